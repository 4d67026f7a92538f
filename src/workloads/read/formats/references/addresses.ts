// The formats in which each line is one memory reference: a kind of access, and an address in hexadecimal.

import { HASH, type LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { Format } from '../format.ts';

const COMMA = 0x2c;
const Access = { None: 0, Read: 1, Write: 2 } as const;
type Access = (typeof Access)[keyof typeof Access];
type AccessReader = (line: LineCursor) => Access;

interface AddressFormat extends Pick<Format, 'name' | 'summary' | 'signature' | 'countedLines'> {
  /** Reads a line's address into the cursor's `high` and `low`. Returns `None` if the line is not a reference. */
  readonly readReference: AccessReader;
  /** The other lines that the format has, by the reason to give for skipping them. */
  readonly otherLines?: Readonly<Record<string, RegExp>>;
}

function addressFormat({ readReference, otherLines = {}, ...about }: AddressFormat): Format {
  const read: Format['read'] = (text, { references, diagnostics }) =>
    readLines(text, diagnostics, (line) => {
      const access = readReference(line);
      if (access !== Access.None) {
        references.add(references.encodeAddress(line.high, line.low), access === Access.Write);
        return true;
      }
      const other = line.text();
      const isComment = line.bytes[line.start] === HASH;
      const reason = isComment ? 'comment' : Object.keys(otherLines).find((key) => otherLines[key].test(other));
      if (reason) diagnostics.skip(reason);
      return reason !== undefined;
    });
  return { ...about, origin: 'recorded', showsAllAllocations: true, read };
}

/** Makes a reader of one letter from `reads` or `writes`. At any other word, it leaves the cursor in place. */
function letterReader(reads: string, writes: string): AccessReader {
  const table = new Uint8Array(256);
  for (const letter of reads) table[letter.charCodeAt(0)] = Access.Read;
  for (const letter of writes) table[letter.charCodeAt(0)] = Access.Write;
  return (line) => {
    line.skipBlanks();
    const access = line.atEnd ? Access.None : (table[line.byte] as Access);
    line.at++;
    if (access !== Access.None && line.atWordEnd) return access;
    line.at--;
    return Access.None;
  };
}

function letterThenAddress(reads: string, writes: string): AccessReader {
  const readLetter = letterReader(reads, writes);
  return (line) => {
    const access = readLetter(line);
    if (access !== Access.None) line.expectHex('an address in hexadecimal', COMMA);
    return access;
  };
}

const readLackeyLetter = letterReader('IL', 'SM');
const readROrW = letterReader('Rr', 'Ww');

export const lackey = addressFormat({
  name: 'lackey',
  summary: 'valgrind --tool=lackey --trace-mem=yes',
  signature: /^[ \t]*[ILSM] {1,2}[\da-fA-F]+,\d+[ \t\r]*$/m,
  countedLines: { pattern: /(?:I {2}| [LSM] )[\da-f]{1,16},\d+/, things: 'references' },
  readReference(line) {
    const access = readLackeyLetter(line);
    line.skipBlanks();
    // The program's own output may begin with one of the letters, but is unlikely to go on with hex digits and a comma.
    return line.readHex(COMMA) > 0 && line.byte === COMMA ? access : Access.None;
  },
  otherLines: { 'message from valgrind': /^(?:==|--|\*\*)[\d:. ]+(?:==|--|\*\*)/, superblock: /^SB [\da-f]+$/ },
});

export const dinero = addressFormat({
  name: 'dinero',
  summary: "Dinero's din: 0 for a read, 1 for a write or 2 for a fetch, and then an address",
  signature:
    /^[ \t]*(?:[012][ \t]+(?:0x)?[\da-f]+(?:[ \t]+[\da-f]+)?|[012][ \t]+(?:0x)?[\da-f]{4,16}[ \t].*|[irw][ \t]+(?:0x)?[\da-f]+[ \t]+[\da-f]+)[ \t\r]*$/im,
  countedLines: { pattern: /[012] (?:0x)?[\da-f]{1,16}(?: [\da-f]+)?/, things: 'references' },
  readReference: letterThenAddress('02riRI', '1wW'),
  otherLines: { 'escape record': /^\s*[345mcv]\s+(?:0x)?[\da-f]+\b/i },
});

export const loadStore = addressFormat({
  name: 'load-store',
  summary: 'l or s, and then an address',
  signature: /^[ \t]*[ls][ \t]+(?:0x)?[\da-f]+(?:[ \t]+\d+)?[ \t\r]*$/im,
  countedLines: { pattern: /[ls] (?:0x)?[\da-f]{1,16}(?: \d+)?/, things: 'references' },
  readReference: letterThenAddress('lL', 'sS'),
});

export const readWrite = addressFormat({
  name: 'read-write',
  summary: 'an address, and then R or W',
  signature: /^[ \t]*(?:0x)?[\da-f]+[ \t]+[RW][ \t\r]*$/im,
  countedLines: { pattern: /(?:0x)?[\da-f]{1,16} [RW]/, things: 'references' },
  readReference(line) {
    line.skipBlanks();
    if (line.readHex() === 0) return Access.None;
    const access = readROrW(line);
    if (access === Access.None) line.rejectWord('R or W');
    if (!line.atEnd) line.rejectWord('the end of the line', line.at + 1);
    return access;
  },
});
