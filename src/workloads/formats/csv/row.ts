import { quote } from '../../../input-error.ts';
import type { Notes } from '../../notes.ts';

/** The cells of the current row, by the name of their column. */
export class CsvRow {
  private readonly columns = new Map<string, number>();
  private readonly width: number;
  private cells: string[] = [];

  constructor(
    header: string[],
    readonly notes: Notes,
  ) {
    this.width = header.length;
    header.forEach((cell, index) => {
      const name = cell
        .trim()
        .replace(/(?<=[a-z])(?=Us$)|[ -]+/g, '_')
        .toLowerCase();
      if (name && this.columns.has(name)) notes.fail(`two columns are named ${quote(name)}`);
      this.columns.set(name, index);
    });
  }

  fill(cells: string[]): this {
    if (cells.length > this.width && cells.slice(this.width).some(Boolean)) {
      this.notes.fail(`the row has ${cells.length} cells, and the header ${this.width}`);
    }
    this.cells = cells;
    return this;
  }

  /** Whether the row stops before its last column has a value. */
  get isShort(): boolean {
    return !this.cells[this.width - 1];
  }

  get lacksCells(): boolean {
    return this.cells.length > 0 && this.cells.length < this.width;
  }

  /** Empty where the column or the cell is missing. */
  optional(column: string): string {
    const text = this.cells[this.columns.get(column) ?? -1]?.trim() ?? '';
    if (text.includes('\ufffd')) this.notes.fail(`${column} is not UTF-8 text; save the file as CSV UTF-8`);
    return text.replace(/^'(?='*[=+\-@]|#)/, ''); // the mark that keeps a spreadsheet from running a cell
  }

  text(column: string): string {
    return this.optional(column) || this.notes.fail(`the row has no ${column}`);
  }

  /** A whole number, in decimal or with `0x`. */
  whole(column: string, fallback?: number): number {
    if (fallback !== undefined && !this.optional(column)) return fallback;
    const text = this.text(column);
    const value = /^(?:\d+(?:\.0{1,2})?|0x[0-9a-f]+)$/i.test(text) ? Number(text) : Number.NaN;
    if (Number.isSafeInteger(value)) return value;
    return this.notes.fail(
      `${column} is ${quote(text)}, not a whole number${Number.isNaN(value) ? '' : ' below 2^53'}`,
    );
  }

  /** A whole number of up to 64 bits. */
  wide(column: string): bigint {
    const text = this.text(column);
    const value = /^(?:\d+|0x[0-9a-f]+)$/i.test(text) ? BigInt(text) : undefined;
    return value !== undefined && value < 2n ** 64n
      ? value
      : this.notes.fail(`${column} is ${quote(text)}, not a 64-bit number in decimal or with 0x`);
  }

  /** A whole number that may be negative. */
  integer(column: string): number {
    const text = this.text(column);
    return /^[-+]?\d{1,15}(?:\.0{1,2})?$/.test(text)
      ? Number(text)
      : this.notes.fail(`${column} is ${quote(text)}, not a whole number`);
  }

  /** The words of a cell that holds a list or a set. */
  words(column: string): string[] {
    return this.optional(column).match(/[^\s|+,[\]]+/g) ?? [];
  }

  /** A time in microseconds, as whole nanoseconds. */
  nanoseconds(column: string, fallback?: number): number {
    if (fallback !== undefined && !this.optional(column)) return fallback;
    const text = this.text(column);
    const ns = /^\d+(?:\.\d+)?(?:e[-+]?\d+)?$/i.test(text) ? Math.round(Number(text) * 1000) : Number.NaN;
    return Number.isSafeInteger(ns) ? ns : this.notes.fail(`${column} is ${quote(text)}, not a number of microseconds`);
  }
}
