import { quote } from '../../../base/input-error.ts';
import { decodeGuessing, REPLACEMENT_CHARACTER } from '../../../io/encoding.ts';
import type { Diagnostics } from '../../trace/diagnostics.ts';
import { warnGuessedEncoding } from './warnings.ts';

const TAB = 0x09;
const SPACE = 0x20;
export const HASH = 0x23;
const ZERO = 0x30;

export const isDigit = (byte: number): boolean => byte >= ZERO && byte <= ZERO + 9;
export const isBlank = (byte: number): boolean => byte === SPACE || byte === TAB;
export const ascii = (text: string): Uint8Array => Uint8Array.from(Buffer.from(text, 'latin1'));

const HEX_VALUE = new Int8Array(256).map((_, byte) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(byte).toLowerCase()),
);

/**
 * Parses one line in place, as bytes. The line runs from `start` to `end` in `bytes`, without its trailing blanks, and
 * `at` is the current position. One cursor is reused for every line of a file.
 */
export class LineCursor {
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = new DataView(new ArrayBuffer(0));
  start = 0;
  end = 0;
  at = 0;
  /** This is false for a last line that has no line end, and so may be cut short. */
  hasLineEnd = true;
  /** The two halves of the number that `readHex` last read, as signed 32-bit integers. */
  high = 0;
  low = 0;
  private lastWarnedLine = 0;

  constructor(private readonly diagnostics: Diagnostics) {}

  get atEnd(): boolean {
    return this.at >= this.end;
  }

  /** The byte at the cursor, or -1 at the end of the line. */
  get byte(): number {
    return this.at < this.end ? this.bytes[this.at] : -1;
  }

  get atWordEnd(): boolean {
    return this.at >= this.end || isBlank(this.bytes[this.at]);
  }

  /** The number that `readHex` last read. It is exact below 2^53. */
  get hexValue(): number {
    return (this.high >>> 0) * 2 ** 32 + (this.low >>> 0);
  }

  /** Points the cursor at the next line, and counts it. Returns false if that line is blank. */
  moveTo(start: number, lineEnd: number): boolean {
    let end = lineEnd;
    while (end > start && this.bytes[end - 1] <= SPACE) end--;
    this.diagnostics.line++;
    this.start = start;
    this.at = start;
    this.end = end;
    return end > start;
  }

  /** Decodes part of the line, and warns if it is not UTF-8. Bytes that no reader asks for are never checked. */
  text(from = this.start, to = this.end): string {
    const text = this.bytes.toString('utf8', from, to);
    if (!text.includes(REPLACEMENT_CHARACTER)) return text;
    const guess = decodeGuessing(this.bytes.subarray(from, to));
    if (guess === text) return text;
    // A reader may ask for the text of one line several times.
    if (this.diagnostics.line !== this.lastWarnedLine) warnGuessedEncoding(this.diagnostics, guess);
    this.lastWarnedLine = this.diagnostics.line;
    return guess;
  }

  /** Quotes the word at `from` for an error message, and moves the cursor past it. */
  quoteWord(from: number): string {
    this.at = from;
    this.skipWord();
    return from < this.end ? quote(this.text(from, this.at)) : 'the end of the line';
  }

  skipBlanks(): void {
    const { bytes, end } = this;
    let { at } = this;
    while (at < end && isBlank(bytes[at])) at++;
    this.at = at;
  }

  skipWord(): void {
    const { bytes, end } = this;
    let { at } = this;
    while (at < end && !isBlank(bytes[at])) at++;
    this.at = at;
  }

  /** Moves past `word` if it is at the cursor, and tells whether it was. */
  accept(word: Uint8Array): boolean {
    const { bytes, at } = this;
    if (at + word.length > this.end) return false;
    for (let i = 0; i < word.length; i++) if (bytes[at + i] !== word[i]) return false;
    this.at += word.length;
    return true;
  }

  /** Moves to just after `prefix` in the next word that begins with it. Returns false if there is no such word. */
  seekWord(prefix: Uint8Array): boolean {
    for (this.skipBlanks(); !this.atEnd; this.skipBlanks()) {
      if (this.accept(prefix)) return true;
      this.skipWord();
    }
    return false;
  }

  /** Reads a word of decimal digits. Returns -1 if the word is anything else, or is too large to be exact. */
  readDecimal(): number {
    const { bytes, end } = this;
    const from = this.at;
    let value = 0;
    let at = from;
    for (; at < end && isDigit(bytes[at]); at++) value = value * 10 + (bytes[at] - ZERO);
    this.at = at;
    return at > from && this.atWordEnd && value <= Number.MAX_SAFE_INTEGER ? value : -1;
  }

  /**
   * Reads up to 16 hex digits, with or without `0x`, into `high` and `low`, and returns their count. Returns zero
   * unless a blank, the end of the line or the byte `stop` follows them.
   */
  readHex(stop = -1): number {
    const { bytes, end } = this;
    let { at } = this;
    if (at + 1 < end && bytes[at] === ZERO && (bytes[at + 1] | 0x20) === 0x78) at += 2;
    const from = at;
    let high = 0;
    let low = 0;
    for (; at < end && HEX_VALUE[bytes[at]] >= 0; at++) {
      high = (high << 4) | (low >>> 28);
      low = (low << 4) | HEX_VALUE[bytes[at]];
    }
    this.at = at;
    this.high = high;
    this.low = low;
    return (this.atWordEnd || bytes[at] === stop) && at - from <= 16 ? at - from : 0;
  }

  /** Rejects the line, because the word at `from` is not what was `expected`. */
  rejectWord(expected: string, from = this.at): never {
    return this.diagnostics.rejectLine(`expected ${expected}, not ${this.quoteWord(from)}`);
  }

  /** Skips blanks, and then reads a decimal number or rejects the line. `what` names the number in the error. */
  expectDecimal(what: string): number {
    this.skipBlanks();
    const from = this.at;
    const value = this.readDecimal();
    return value >= 0 ? value : this.rejectWord(what, from);
  }

  /** Skips blanks, and then reads a hex number into `high` and `low` or rejects the line. */
  expectHex(what: string, stop?: number): void {
    this.skipBlanks();
    const from = this.at;
    if (this.readHex(stop) === 0) this.rejectWord(what, from);
  }

  expectEnd(): void {
    this.skipBlanks();
    if (!this.atEnd) this.rejectWord('the end of the line');
  }
}
