// The formats in which a line has an address and a letter for the kind of access, and perhaps a size.

import { readLines } from '../../lines/read-lines.ts';
import { labelsDoubt, lettersDoubt, sizeDoubt, weighAddresses } from './address-doubts.ts';
import { type AddressGrammar, accessTableOf, addressLineReader } from './address-lines.ts';
import { numberReaderFor } from './number-reader.ts';
import { plainAddressReader } from './plain-addresses.ts';
import type { ReferenceFormat } from './reference-format.ts';
import { mostLinesMatch, peekTopLines, topLinesOf } from './top-lines.ts';

/** The parts of the patterns below: a number in either base, what stands between fields, and the end of a line. */
const NUMBER = String.raw`(?:0[xX])?[\da-fA-F]{1,20}`;
const GAP = String.raw`(?:[ \t]*[,:;][ \t]*|[ \t]+)`;
const END = String.raw`[ \t\r]*(?:#.*)?$`;
const SIZE = String.raw`(?:0x)?[\da-fA-F]{1,5}`;
/** A few short words of prose, such as `S bad`, can be a letter and a number in hex. */
const HAS_DIGIT = String.raw`(?=(?:\S.{0,40})?\d)`;

const wholeLine = (...forms: string[]): RegExp => new RegExp(String.raw`^[ \t]*(?:${forms.join('|')})${END}`, 'm');

type AddressFormat = AddressGrammar &
  Pick<ReferenceFormat, 'name' | 'summary' | 'signature' | 'countedLines'> & {
    /** Matches a whole line of the format, even one that another format could have too. */
    readonly usualLine: RegExp;
  };

function addressFormat(grammar: AddressFormat): ReferenceFormat {
  const { name, summary, signature, countedLines, usualLine } = grammar;
  return {
    name,
    summary,
    signature,
    countedLines,
    origin: 'recorded',
    showsAllAllocations: true,
    takes: ['base', 'unit'],
    resembles: (text) => mostLinesMatch(text, usualLine),
    doubt(text, options) {
      const lines = topLinesOf(text);
      const ofLabels = grammar.hasLabels ? labelsDoubt(text, options) : undefined;
      return ofLabels ?? sizeDoubt(lines, grammar) ?? lettersDoubt(lines, grammar, options);
    },
    async read(text, trace, options) {
      const [lines, all] = await peekTopLines(text, trace.diagnostics);
      const evidence = weighAddresses(lines, grammar);
      // Dinero's manual says hex, so a user who names that format gets it even for numbers that have no letters.
      const base = grammar.hasLabels && options.format === name && evidence.base === 'decimal' ? 'open' : evidence.base;
      const usualBase = options.unit === 'page' && !evidence.isPadded ? 10 : 16;
      const numbers = numberReaderFor(trace, options, { ...evidence, base }, { base: usualBase, unit: 'byte' });
      if (grammar.hasLabels && lines.some((line) => /^\s*[012]\s/.test(line)))
        trace.diagnostics.assume('the first number is 0 for a read, 1 for a write or 2 for a fetch');
      const isPlain = numbers.notation.base === 16 && numbers.notation.unit === 'byte';
      const layout = { accessOfByte: accessTableOf(grammar), needsSize: false, mayEndWithLetter: !grammar.hasLabels };
      const read = addressLineReader(grammar, numbers, trace.diagnostics, options);
      await readLines(all, trace.diagnostics, read, isPlain ? plainAddressReader(trace, layout) : undefined);
    },
  };
}

const DINERO_LABELLED = String.raw`[012][ \t]+${NUMBER}(?:[ \t]+${NUMBER})?`;
const dineroLettered = (letters: string, address = NUMBER) => String.raw`[${letters}][ \t]+${address}[ \t]+${SIZE}`;

export const dinero = addressFormat({
  name: 'dinero',
  summary: "Dinero's din: 0 for a read, 1 for a write or 2 for a fetch, and then an address",
  // A .rep file has lines such as `r 10 32`, and heaptrack's has `i 401136 1`, so those alone are no sign.
  signature: wholeLine(
    DINERO_LABELLED,
    dineroLettered('wW'),
    dineroLettered('rR', String.raw`(?=\d*[a-fA-FxX])${NUMBER}`),
  ),
  usualLine: wholeLine(
    String.raw`[012][ \t]+${NUMBER}(?:[ \t]+[^\d\s-].*)?`,
    String.raw`[012][ \t]+(?:0[xX])?[\da-fA-F]{4,16}[ \t].*`,
    dineroLettered('riwRIW'),
  ),
  countedLines: { pattern: /[012] (?:0x)?[\da-f]{1,16}(?: [\da-f]{1,16})?/, things: 'references' },
  reads: ['0', '2', 'r', 'i'],
  writes: ['1', 'w'],
  hasLabels: true,
  furtherFields: 'warn',
  maxSizeDigits: 5,
  otherLines: { 'escape record': /^\s*[345mcv]\s+(?:0x)?[\da-f]+(?:\s+(?:0x)?[\da-f]+)?(?:\s+[^\d\s-]|$)/i },
});

const R_OR_W = '(?:[RWrw]|[Rr]ead|[Ww]rite|READ|WRITE)';
const READ_WRITE_LINE = [`${NUMBER}${GAP}${R_OR_W}(?:${GAP}${SIZE})?`, `${R_OR_W}${GAP}${NUMBER}(?:${GAP}${SIZE})?`];

export const readWrite = addressFormat({
  name: 'read-write',
  summary: 'an address, with R or W before or after it',
  // A letter, an address and a size with only blanks between them are Dinero's. Heaptrack has lines such as `R 1f4`.
  signature: wholeLine(
    String.raw`${HAS_DIGIT}(?!${dineroLettered('rwRW')}${END}|R [\da-f]+${END})(?:${READ_WRITE_LINE.join('|')})`,
  ),
  usualLine: wholeLine(...READ_WRITE_LINE),
  countedLines: { pattern: /(?:0x)?[\da-f]{1,16} [RW]|[RWrw] (?:0x)?[\da-f]{1,16}/, things: 'references' },
  reads: ['r', 'read', 'i', 'ifetch'],
  writes: ['w', 'write'],
  letters: 'R or W',
  // Many traces have an instruction's address, R or W, and then the address of the data.
  furtherFields: 'refuse',
  maxSizeDigits: 5,
});

const L_OR_S = '(?:[LSls]|[Ll]oad|[Ss]tore|LOAD|STORE)';
const LOAD_STORE_LINE = [
  `${NUMBER}${GAP}${L_OR_S}(?:${GAP}${SIZE})?`,
  String.raw`${L_OR_S}${GAP}${NUMBER}(?:${GAP}\d+)?`,
];

export const loadStore = addressFormat({
  name: 'load-store',
  summary: 'an address, with L or S before or after it',
  // Lackey has lines such as `L 0401ab70,8`, and heaptrack's strings can be `s 1 0` or `s add`.
  signature: wholeLine(
    String.raw`${HAS_DIGIT}(?![LS] {1,2}[\da-fA-F]+,\d|s (?:[\da-f]{1,3}|[a-f]+)\b)(?:${LOAD_STORE_LINE.join('|')})`,
  ),
  usualLine: wholeLine(...LOAD_STORE_LINE),
  countedLines: { pattern: /[ls] (?:0x)?[\da-f]{1,16}(?: \d{1,9})?/, things: 'references' },
  reads: ['l', 'load', 'i'],
  writes: ['s', 'store', 'm'],
  letters: 'L or S',
  furtherFields: 'warn',
  // In some traces the third field counts the instructions since the last reference.
  maxSizeDigits: 9,
});
