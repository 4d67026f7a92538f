import { PAGE_NUMBERS } from '../../../trace/events.ts';
import { RENUMBERED_BASE, type ReferenceWriter } from '../../../trace/reference-writer.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { isDigit, type LineCursor } from '../../lines/line-cursor.ts';
import type { InputOptions, NumberBase, ReferenceUnit } from '../../options.ts';
import type { NumberEvidence } from './number-evidence.ts';

const ZERO = 0x30;
const LOWER_X = 0x78;
const MAX_HEX_DIGITS = 16;
const MAX_DECIMAL_DIGITS = 20;

export interface Notation {
  readonly base: NumberBase;
  readonly unit: ReferenceUnit;
}

/** Reads addresses or page numbers, in either base, and adds them to a trace as references. */
export class NumberReader {
  /** What the reader expects, for an error message. */
  readonly expected: string;
  private readonly isHex: boolean;
  private readonly flags: number;
  private value = 0;

  constructor(
    private readonly references: ReferenceWriter,
    readonly notation: Notation,
  ) {
    this.isHex = notation.base === 16;
    this.flags = notation.unit === 'page' ? PAGE_NUMBERS : 0;
    this.expected = `${this.flags ? 'page number' : 'address'} in ${this.isHex ? 'hexadecimal' : 'decimal'}`;
  }

  /** Moves past the number at the cursor, and tells whether there is one. The caller checks what follows it. */
  read(line: LineCursor): boolean {
    const { bytes, at: from, end } = line;
    const hasPrefix = bytes[from] === ZERO && from + 1 < end && (bytes[from + 1] | 0x20) === LOWER_X;
    if (this.isHex || hasPrefix) {
      line.readHex();
      const digits = line.at - from - (hasPrefix ? 2 : 0);
      if (digits === 0 || digits > MAX_HEX_DIGITS) return false;
      this.value = line.hexValue;
      if (this.value >= RENUMBERED_BASE) this.encode((BigInt(line.high >>> 0) << 32n) | BigInt(line.low >>> 0));
      return true;
    }
    let value = 0;
    let at = from;
    for (; at < end && isDigit(bytes[at]); at++) value = value * 10 + (bytes[at] - ZERO);
    line.at = at;
    this.value = value;
    if (value < RENUMBERED_BASE) return at > from;
    return at - from <= MAX_DECIMAL_DIGITS && this.encode(BigInt(bytes.toString('latin1', from, at)));
  }

  /** Adds a reference to the number that was last read. */
  add(isWrite: boolean): void {
    this.references.add(this.value, isWrite, this.flags);
  }

  /** Sets the value from a number that is too large to be exact. Returns false for an address of over 64 bits. */
  private encode(number: bigint): boolean {
    if (this.flags) this.value = this.references.encodePage(number);
    else this.value = this.references.encodeAddress(Number(number >> 32n), Number(BigInt.asIntN(32, number)));
    return this.flags !== 0 || number < 2n ** 64n;
  }
}

const ASSUMED_BASES = {
  10: 'the numbers are decimal; --base 16 reads hex',
  16: 'the numbers are hex; --base 10 reads decimal',
};
const ASSUMED_UNITS = {
  byte: 'a number is the address of a byte; --unit page reads page numbers',
  page: 'a bare number is a page number; --unit byte reads addresses',
};

/**
 * Makes a reader for the notation that the options give. What they leave out comes from the evidence if that is sure,
 * and otherwise from `usual`, and is stated as an assumption.
 */
export function numberReaderFor(
  { references, diagnostics }: TraceBuilder,
  options: InputOptions,
  evidence: NumberEvidence,
  usual: Notation,
): NumberReader {
  const shown = evidence.base === 'hex' ? 16 : evidence.base === 'decimal' ? 10 : undefined;
  const { base = shown ?? usual.base, unit = usual.unit } = options;
  // Page numbers are told apart in the same way in either base.
  const isBaseAssumed = options.base === undefined && shown !== 16 && unit === 'byte';
  if (isBaseAssumed) diagnostics.assume(ASSUMED_BASES[base]);
  if (options.unit === undefined) diagnostics.assume(ASSUMED_UNITS[unit]);
  return new NumberReader(references, { base, unit });
}
