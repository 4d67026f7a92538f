// The fast path for lines that have a letter and an address in hex, as programs print them.

import { CARRIAGE_RETURN, NEWLINE } from '../../../../io/chunks.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { isDigit, type LineCursor } from '../../lines/line-cursor.ts';

export const Access = { None: 0, Read: 1, Write: 2 } as const;
export type Access = (typeof Access)[keyof typeof Access];

const SPACE = 0x20;
const COMMA = 0x2c;
const ZERO = 0x30;
const LOWER_X = 0x78;
const MAX_HEX_DIGITS = 16;
const MAX_SIZE_DIGITS = 4;
/** Holds one more than the value of each hex digit, and zero for any other byte. */
const HEX_DIGITS = new Int8Array(256).map((_, byte) => Number.parseInt(String.fromCharCode(byte), 16) + 1);

/** Maps each byte to the kind of access that it stands for. */
export function accessTable(reads: readonly string[], writes: readonly string[]): Uint8Array {
  const table = new Uint8Array(256);
  for (const word of reads) if (word.length === 1) table[word.charCodeAt(0)] = Access.Read;
  for (const word of writes) if (word.length === 1) table[word.charCodeAt(0)] = Access.Write;
  return table;
}

interface PlainLayout {
  readonly accessOfByte: Uint8Array;
  /** A comma and a size must follow the address. */
  readonly needsSize: boolean;
  readonly mayEndWithLetter: boolean;
}

/** Makes a `readBulk` for `readLines`. It stops at any line that is unusual, and leaves that to the format's own reader. */
export function plainAddressReader({ references, diagnostics }: TraceBuilder, layout: PlainLayout) {
  const { accessOfByte, needsSize, mayEndWithLetter } = layout;
  return ({ bytes }: LineCursor, from: number): number => {
    // The bytes end with a line end, at which each of the inner loops stops.
    let start = from;
    while (start < bytes.length) {
      let at = bytes[start] === SPACE ? start + 1 : start;
      let access = accessOfByte[bytes[at]];
      if (access !== Access.None && bytes[++at] !== SPACE) break;
      while (bytes[at] === SPACE) at++;
      if (bytes[at] === ZERO && bytes[at + 1] === LOWER_X) at += 2;
      const firstDigit = at;
      let high = 0;
      let low = 0;
      for (let digit = HEX_DIGITS[bytes[at]]; digit > 0; digit = HEX_DIGITS[bytes[++at]]) {
        high = (high << 4) | (low >>> 28);
        low = (low << 4) | (digit - 1);
      }
      if (at === firstDigit || at - firstDigit > MAX_HEX_DIGITS) break;
      if (access === Access.None) {
        if (!mayEndWithLetter || bytes[at] !== SPACE) break;
        access = accessOfByte[bytes[at + 1]];
        if (access === Access.None) break;
        at += 2;
      } else if (bytes[at] === (needsSize ? COMMA : SPACE)) {
        const lastDigit = at++ + MAX_SIZE_DIGITS;
        while (at <= lastDigit && isDigit(bytes[at])) at++;
      } else if (needsSize) break;
      if (bytes[at] === CARRIAGE_RETURN) at++;
      if (bytes[at] !== NEWLINE) break;
      diagnostics.line++;
      references.add(references.encodeAddress(high, low), access === Access.Write);
      start = at + 1;
    }
    return start;
  };
}
