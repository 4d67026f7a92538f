import { quote } from '../../../base/input-error.ts';
import { decodeGuessing, REPLACEMENT_CHARACTER } from '../../../io/encoding.ts';

const TAB = 0x09;
export const SPACE = 0x20;
const ZERO = 0x30;

export const isDigit = (byte: number): boolean => byte >= ZERO && byte <= ZERO + 9;
export const isBlank = (byte: number): boolean => byte === SPACE || byte === TAB;
export const ascii = (text: string): Uint8Array => Uint8Array.from(Buffer.from(text, 'latin1'));

const HEX_VALUE = new Int8Array(256).map((_, byte) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(byte).toLowerCase()),
);

/** A cursor on one line of a chunk, without the blanks at its end. One object serves for every line of a file. */
export class Line {
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = new DataView(new ArrayBuffer(0));
  start = 0;
  end = 0;
  at = 0;
  /** False for a last line with no line end, which may have been cut. */
  hasLineEnd = true;
  /** The two halves of the number that `hex` last read, as signed 32-bit integers. */
  high = 0;
  low = 0;

  /** `guessed` is told of text that is not UTF-8. Only what a reader asks for is decoded, and so checked. */
  constructor(private readonly guessed: (text: string) => void) {}

  get done(): boolean {
    return this.at >= this.end;
  }

  /** The byte at the cursor; -1 at the end. */
  get byte(): number {
    return this.at < this.end ? this.bytes[this.at] : -1;
  }

  get atWordEnd(): boolean {
    return this.at >= this.end || isBlank(this.bytes[this.at]);
  }

  /** What `hex` last read; exact below 2^53. */
  get hexValue(): number {
    return (this.high >>> 0) * 2 ** 32 + (this.low >>> 0);
  }

  text(from = this.start, to = this.end): string {
    const text = this.bytes.toString('utf8', from, to);
    if (!text.includes(REPLACEMENT_CHARACTER)) return text;
    const guess = decodeGuessing(this.bytes.subarray(from, to));
    if (guess !== text) this.guessed(guess);
    return guess;
  }

  /** The word at `from`, for an error message. */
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

  has(word: Uint8Array, at: number): boolean {
    if (at + word.length > this.end) return false;
    for (let i = 0; i < word.length; i++) if (this.bytes[at + i] !== word[i]) return false;
    return true;
  }

  /** Moves past `word` if it is at the cursor. */
  take(word: Uint8Array): boolean {
    const found = this.has(word, this.at);
    if (found) this.at += word.length;
    return found;
  }

  /** Moves past the next word that begins with `prefix`'s text, to just after that text. */
  seekWord(prefix: Uint8Array): boolean {
    for (this.skipBlanks(); !this.done; this.skipBlanks()) {
      if (this.take(prefix)) return true;
      this.skipWord();
    }
    return false;
  }

  /** Reads a word of decimal digits; -1 if the word is anything else, or too large to be exact. */
  decimal(): number {
    const { bytes, end } = this;
    const from = this.at;
    let value = 0;
    let at = from;
    for (; at < end && isDigit(bytes[at]); at++) value = value * 10 + (bytes[at] - ZERO);
    this.at = at;
    return at > from && this.atWordEnd && value <= Number.MAX_SAFE_INTEGER ? value : -1;
  }

  /** Reads up to 16 hex digits, with or without `0x`, into `high` and `low`. Gives their count; zero unless the word ends there, or `stop` comes. */
  hex(stop = -1): number {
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
}
