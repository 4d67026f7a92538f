import { quote } from '../../../../base/input-error.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { Decimal, NumberParser } from './numbers.ts';

const PLAIN_NUMBER = /^(?:\d+|0x[0-9a-f]+)$/i;
/** A spreadsheet saves a number of twelve digits or more as its first few digits and an exponent. */
const ROUNDED = /^\d(?:[.,]\d{1,9})?E\+(?:1[1-9]|[2-9]\d)$/;
const MAY_BE_ROUNDED = 'which a spreadsheet may have rounded; format the column as text';

/** Reads the cells of the current row by the names of their columns, and rejects the row if one is not valid. */
export class CsvRow {
  private cells: string[] = [];

  constructor(
    private readonly columns: ReadonlyMap<string, number>,
    private readonly nearMisses: ReadonlyMap<string, string>,
    private readonly width: number,
    private readonly numbers: NumberParser,
    readonly diagnostics: Diagnostics,
  ) {}

  setCells(cells: string[]): this {
    if (cells.length > this.width && cells.slice(this.width).some(Boolean)) {
      this.reject(`the row has ${cells.length} cells, and the header ${this.width}`);
    }
    this.cells = cells;
    return this;
  }

  get lastCellIsEmpty(): boolean {
    return !this.cells[this.width - 1];
  }

  get lacksCells(): boolean {
    return this.cells.length > 0 && this.cells.length < this.width;
  }

  /** Returns the cell's text, which is empty if the column or the cell is missing. */
  optional(column: string): string {
    const index = this.columns.get(column);
    const text = index === undefined ? '' : (this.cells[index]?.trim() ?? '');
    // An apostrophe in front keeps a spreadsheet from taking a cell for a formula.
    return text[0] === "'" ? text.replace(/^'(?='*[=+\-@]|#)/, '') : text;
  }

  text(column: string): string {
    const text = this.optional(column);
    if (text) return text;
    const near = this.nearMisses.get(column);
    return this.reject(`the row has no ${column}${near ? `; the column ${quote(near)} is not read as that` : ''}`);
  }

  /** Reads a name that other rows may repeat, in one Unicode normal form. It is empty if there is none. */
  identifier(column: string): string {
    const text = this.optional(column);
    if (ROUNDED.test(text)) this.rejectCell(column, MAY_BE_ROUNDED);
    return text.normalize();
  }

  /** Reads a whole number that is not negative, in decimal or with `0x`. */
  unsigned(column: string, fallback?: number): number {
    if (fallback !== undefined && !this.optional(column)) return fallback;
    const text = this.text(column);
    const value = Number(PLAIN_NUMBER.test(text) ? text : this.formattedInteger(column));
    if (value >= 0 && Number.isSafeInteger(value)) return value;
    return this.rejectCell(column, `not a whole number${value > 0 ? ' below 2^53' : ''}`);
  }

  /** Does the same as `unsigned`, for a number of up to 64 bits. */
  unsigned64(column: string): bigint {
    const text = this.text(column);
    // Text such as 7e12 is probably hex without its `0x`, so it must not be read as a number with an exponent.
    const value = PLAIN_NUMBER.test(text) ? BigInt(text) : !/\de\d/i.test(text) && this.formattedInteger(column);
    if (typeof value === 'bigint' && value >= 0n && value < 2n ** 64n) return value;
    return this.rejectCell(column, 'not a 64-bit number in decimal or with 0x');
  }

  /** Reads a whole number that may be negative. */
  integer(column: string): number {
    const text = this.text(column);
    const value = Number(/^-?\d+$/.test(text) ? text : this.formattedInteger(column));
    return Number.isSafeInteger(value) ? value : this.rejectCell(column, 'not a whole number');
  }

  /** Reads the words of a cell that holds a list or a set. */
  words(column: string): string[] {
    return this.optional(column).match(/[^\s|+,[\]]+/g) ?? [];
  }

  /** Reads a time in microseconds, and returns it in whole nanoseconds. */
  nanoseconds(column: string, fallback?: number): number {
    if (fallback !== undefined && !this.optional(column)) return fallback;
    const number = this.decimal(column, true);
    const ns = number ? Math.round(Number(`${number.digits}e${number.power + 3}`)) : Number.NaN;
    return ns >= 0 && Number.isFinite(ns) ? ns : this.rejectCell(column, 'not a number of microseconds');
  }

  reject(reason: string): never {
    return this.diagnostics.rejectLine(reason);
  }

  rejectCell(column: string, problem: string): never {
    return this.reject(`${column} is ${quote(this.optional(column))}, ${problem}`);
  }

  private decimal(column: string, mayHaveFraction: boolean): Decimal | undefined {
    const number = this.numbers.parse(this.text(column), mayHaveFraction);
    return typeof number === 'string' ? this.rejectCell(column, number) : number;
  }

  /** Reads a whole number that has separators, a sign or an exponent. Returns undefined for anything else. */
  private formattedInteger(column: string): bigint | undefined {
    if (ROUNDED.test(this.text(column))) this.rejectCell(column, MAY_BE_ROUNDED);
    const number = this.decimal(column, false);
    if (!number) return undefined;
    const [digits, scale] = [BigInt(number.digits), 10n ** BigInt(Math.abs(number.power))];
    if (number.power >= 0) return digits * scale;
    return digits % scale === 0n ? digits / scale : undefined;
  }
}
