// Plain data as bytes. A value begins with a whole number, at seven bits to a byte, whose lowest bits are a tag.

import { growArray } from '../../../machine/grow-array.ts';

const Tag = { Whole: 0, Pages: 1, Negative: 2, Word: 3, Text: 4, List: 5, Boolean: 6, Other: 7 } as const;
const TAGS = 8;
/** What follows the tag `Other`: a record, or a number as text. */
const Other = { Record: 0, Number: 1 } as const;
/** Most large numbers are addresses and sizes of whole pages. */
const PAGE_SIZE = 4096;
/** So many different strings are kept once and referred to by number. Later ones are written out each time. */
const MAX_WORDS = 4096;
const END_OF_RECORD = 0;

const utf8 = { encoder: new TextEncoder(), decoder: new TextDecoder('utf-8', { ignoreBOM: true }) };

/** Writes and reads records of numbers, strings, booleans, and lists and records of those. Undefined fields are left out. */
export class RecordCodec {
  /** Holds the latest record to be written. */
  draft = new Uint8Array(0);
  private source: Uint8Array = this.draft;
  /** The place of the next byte to write or read. */
  private at = 0;
  readonly words: string[] = [];
  private readonly wordNumbers = new Map<string, number>();

  /** Puts these fields of a record in `draft`, and gives how many bytes they take. */
  write(record: object, fields: readonly string[]): number {
    this.at = 0;
    this.writeRecord(record, fields);
    return this.at;
  }

  read(source: Uint8Array, start: number): object {
    this.source = source;
    this.at = start;
    return this.readRecord();
  }

  addWord(text: string): number {
    this.wordNumbers.set(text, this.words.length);
    return this.words.push(text) - 1;
  }

  private writeRecord(record: object, fields: readonly string[] = Object.keys(record)): void {
    for (const field of fields) {
      const value = record[field as keyof object];
      if (value === undefined) continue;
      this.writeWhole((this.wordNumbers.get(field) ?? this.addWord(field)) + 1);
      this.writeValue(value);
    }
    this.writeWhole(END_OF_RECORD);
  }

  private readRecord(): object {
    const record: Record<string, unknown> = {};
    for (let field = this.readWhole(); field !== END_OF_RECORD; field = this.readWhole())
      record[this.words[field - 1]] = this.readValue();
    return record;
  }

  private writeValue(value: unknown): void {
    if (typeof value === 'number') this.writeNumber(value);
    else if (typeof value === 'string') this.writeString(value);
    else if (typeof value === 'boolean') this.writeTagged(Tag.Boolean, Number(value));
    else if (Array.isArray(value)) {
      this.writeTagged(Tag.List, value.length);
      for (const item of value) this.writeValue(item);
    } else {
      this.writeTagged(Tag.Other, Other.Record);
      this.writeRecord(value as object);
    }
  }

  private readValue(): unknown {
    const tagged = this.readWhole();
    const whole = Math.floor(tagged / TAGS);
    switch (tagged - TAGS * whole) {
      case Tag.Whole:
        return whole;
      case Tag.Pages:
        return whole * PAGE_SIZE;
      case Tag.Negative:
        return -whole;
      case Tag.Word:
        return this.words[whole];
      case Tag.Text:
        this.at += whole;
        return utf8.decoder.decode(this.source.subarray(this.at - whole, this.at));
      case Tag.List: {
        const list: unknown[] = [];
        while (list.length < whole) list.push(this.readValue());
        return list;
      }
      case Tag.Boolean:
        return whole === 1;
      default:
        return whole === Other.Record ? this.readRecord() : Number(this.readValue());
    }
  }

  private writeNumber(value: number): void {
    if (!Number.isInteger(value) || Math.abs(value) >= Number.MAX_SAFE_INTEGER / TAGS) {
      this.writeTagged(Tag.Other, Other.Number);
      this.writeString(String(value));
    } else if (value < 0) this.writeTagged(Tag.Negative, -value);
    else if (value % PAGE_SIZE === 0) this.writeTagged(Tag.Pages, value / PAGE_SIZE);
    else this.writeTagged(Tag.Whole, value);
  }

  private writeString(text: string): void {
    const word = this.wordNumbers.get(text) ?? (this.wordNumbers.size < MAX_WORDS ? this.addWord(text) : undefined);
    if (word !== undefined) {
      this.writeTagged(Tag.Word, word);
      return;
    }
    const length = Buffer.byteLength(text);
    this.writeTagged(Tag.Text, length);
    utf8.encoder.encodeInto(text, this.withRoom(length).subarray(this.at));
    this.at += length;
  }

  private writeTagged(tag: number, whole: number): void {
    this.writeWhole(whole * TAGS + tag);
  }

  private writeWhole(whole: number): void {
    const bytes = this.withRoom(8);
    let rest = whole;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes[this.at++] = 0x80 | (rest & 0x7f);
    bytes[this.at++] = rest;
  }

  private readWhole(): number {
    let whole = 0;
    for (let worth = 1; ; worth *= 0x80) {
      const byte = this.source[this.at++];
      whole += (byte & 0x7f) * worth;
      if (byte < 0x80) return whole;
    }
  }

  private withRoom(length: number): Uint8Array {
    if (this.at + length > this.draft.length) this.draft = growArray(this.draft, 2 * (this.at + length));
    return this.draft;
  }
}
