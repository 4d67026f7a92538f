// Reads a line that has a kind of access and an address, in either order, and perhaps a size.

import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { HASH, isDigit, type LineCursor } from '../../lines/line-cursor.ts';
import type { InputOptions } from '../../options.ts';
import type { NumberReader } from './number-reader.ts';
import { Access, accessTable } from './plain-addresses.ts';
import { type FurtherFields, lineEndChecker, type OtherLines, skipOtherLine } from './reference-format.ts';

export interface AddressGrammar {
  readonly name: string;
  /** The letters and words, in lower case, that mark a read and a write. A file may have them in either case. */
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  /** The usual letters, for an error message. Only a format that gives these can have the address first. */
  readonly letters?: string;
  /** Dinero's digits for the kinds of access. After one of them, any number may follow the address, and then a comment. */
  readonly hasLabels?: boolean;
  /** A longer number in the place of the size could be the real address, after that of an instruction. */
  readonly maxSizeDigits: number;
  /** What becomes of a line with further fields, unless the format is named. */
  readonly furtherFields: FurtherFields;
  readonly otherLines?: OtherLines;
}

/** A sentence may begin with `I` or `Read`, and goes on with words. */
const PROSE = /^[a-z]+:? +\S/i;
const MAX_WORD_LETTERS = 6;
const MAX_NUMBER_DIGITS = 16;
const isMark = (byte: number): boolean => byte === 0x2c || byte === 0x3a || byte === 0x3b;
const atFieldEnd = (line: LineCursor): boolean => line.atWordEnd || isMark(line.bytes[line.at]);

/** Moves past blanks, and one comma, colon or semicolon among them. */
function skipGap(line: LineCursor): void {
  line.skipBlanks();
  if (!isMark(line.byte)) return;
  line.at++;
  line.skipBlanks();
}

const inBothCases = (words: readonly string[]): string[] => words.flatMap((word) => [word, word.toUpperCase()]);
export const accessTableOf = ({ reads, writes }: AddressGrammar): Uint8Array =>
  accessTable(inBothCases(reads), inBothCases(writes));

/** Makes a reader of a kind of access. At any other field, it leaves the cursor in place. */
function accessReader(grammar: AddressGrammar): (line: LineCursor) => Access {
  const { reads, writes } = grammar;
  const byWord = new Map<string, Access>();
  for (const word of reads) byWord.set(word, Access.Read);
  for (const word of writes) byWord.set(word, Access.Write);
  const byByte = accessTableOf(grammar);
  return (line) => {
    const from = line.at;
    let access = line.atEnd ? Access.None : (byByte[line.bytes[line.at++]] as Access);
    if (access !== Access.None && !atFieldEnd(line)) {
      while (line.at - from <= MAX_WORD_LETTERS && !atFieldEnd(line)) line.at++;
      access = byWord.get(line.bytes.toString('latin1', from, line.at).toLowerCase()) ?? Access.None;
    }
    if (access === Access.None) line.at = from;
    return access;
  };
}

export function addressLineReader(
  grammar: AddressGrammar,
  numbers: NumberReader,
  diagnostics: Diagnostics,
  options: InputOptions,
): (line: LineCursor) => boolean {
  const { name, letters, maxSizeDigits, furtherFields, otherLines } = grammar;
  const readAccess = accessReader(grammar);
  const checkLineEnd = lineEndChecker(name, furtherFields, diagnostics, options);
  const expected = `${numbers.notation.unit === 'byte' ? 'an' : 'a'} ${numbers.expected}`;

  function readRest(line: LineCursor, hasLabel: boolean): void {
    skipGap(line);
    const from = line.at;
    const digits = line.readHex();
    const isTooLong = digits > (hasLabel ? MAX_NUMBER_DIGITS : maxSizeDigits);
    if (digits === 0 || isTooLong) line.at = from;
    line.skipBlanks();
    if (grammar.hasLabels && !isTooLong && !line.atEnd && line.byte !== HASH)
      diagnostics.assume('the further fields of a line are a comment');
    else checkLineEnd(line);
  }

  return (line) => {
    line.skipBlanks();
    const first = line.byte;
    let access = readAccess(line);
    const hasLabel = access !== Access.None && isDigit(first);
    if (access !== Access.None) {
      skipGap(line);
      const from = line.at;
      if (!(numbers.read(line) && atFieldEnd(line)))
        return PROSE.test(line.text(from)) ? false : line.rejectWord(expected, from);
    } else if (letters && numbers.read(line) && atFieldEnd(line)) {
      skipGap(line);
      access = readAccess(line);
      if (access === Access.None) line.rejectWord(letters);
    } else if (letters && isDigit(first) && /^\s*\w+\W+[rwls]\b/i.test(line.text())) {
      line.at = line.start;
      line.skipBlanks();
      line.rejectWord(expected);
    } else return skipOtherLine(line, diagnostics, otherLines);
    if (!line.atEnd) readRest(line, hasLabel);
    numbers.add(access === Access.Write);
    return true;
  };
}
