import { quote } from '../../../../base/input-error.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { Decimal, Numbers } from './numbers.ts';

const PLAIN = /^(?:\d+|0x[0-9a-f]+)$/i;
/** From twelve digits on, a spreadsheet saves the first six and an exponent. */
const ROUNDED = /^\d(?:[.,]\d{1,9})?E\+(?:1[1-9]|[2-9]\d)$/;

/** The cells of the current row, by the name of their column. */
export class CsvRow {
  private cells: string[] = [];

  constructor(
    private readonly columns: ReadonlyMap<string, number>,
    private readonly nearMisses: ReadonlyMap<string, string>,
    private readonly width: number,
    private readonly numbers: Numbers,
    readonly diagnostics: Diagnostics,
  ) {}

  fill(cells: string[]): this {
    if (cells.length > this.width && cells.slice(this.width).some(Boolean)) {
      this.diagnostics.rejectLine(`the row has ${cells.length} cells, and the header ${this.width}`);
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
    return text[0] === "'" ? text.replace(/^'(?='*[=+\-@]|#)/, '') : text; // the mark that keeps a spreadsheet from running a cell
  }

  text(column: string): string {
    return this.optional(column) || this.refuseMissing(column);
  }

  /** A name that other rows may share, however its accents are stored. Empty if there is none. */
  name(column: string): string {
    const text = this.optional(column);
    this.refuseRounded(column, text);
    return text.normalize();
  }

  /** A whole number, in decimal or with `0x`. */
  whole(column: string, fallback?: number): number {
    if (fallback !== undefined && !this.optional(column)) return fallback;
    const text = this.text(column);
    const value = Number(PLAIN.test(text) ? text : this.spelt(column));
    if (value >= 0 && Number.isSafeInteger(value)) return value;
    return this.refuse(column, `not a whole number${value > 0 ? ' below 2^53' : ''}`);
  }

  /** A whole number of up to 64 bits. */
  wide(column: string): bigint {
    const text = this.text(column);
    // Bare hex such as 7e12 is no number with an exponent.
    const value = PLAIN.test(text) ? BigInt(text) : /\de\d/i.test(text) ? undefined : this.spelt(column);
    return value !== undefined && value >= 0n && value < 2n ** 64n
      ? value
      : this.refuse(column, 'not a 64-bit number in decimal or with 0x');
  }

  /** A whole number that may be negative. */
  integer(column: string): number {
    const text = this.text(column);
    const value = Number(/^-?\d+$/.test(text) ? text : this.spelt(column));
    return Number.isSafeInteger(value) ? value : this.refuse(column, 'not a whole number');
  }

  /** The words of a cell that holds a list or a set. */
  words(column: string): string[] {
    return this.optional(column).match(/[^\s|+,[\]]+/g) ?? [];
  }

  /** A time in microseconds, as whole nanoseconds. */
  nanoseconds(column: string, fallback?: number): number {
    if (fallback !== undefined && !this.optional(column)) return fallback;
    const number = this.decimal(column, true);
    const ns = number ? Math.round(Number(`${number.digits}e${number.power + 3}`)) : Number.NaN;
    return ns >= 0 && Number.isFinite(ns) ? ns : this.refuse(column, 'not a number of microseconds');
  }

  private refuse(column: string, fault: string): never {
    return this.diagnostics.rejectLine(`${column} is ${quote(this.optional(column))}, ${fault}`);
  }

  private refuseMissing(column: string): never {
    const near = this.nearMisses.get(column);
    return this.diagnostics.rejectLine(
      `the row has no ${column}${near ? `; the column ${quote(near)} is not read as that` : ''}`,
    );
  }

  private refuseRounded(column: string, text: string): void {
    if (ROUNDED.test(text)) this.refuse(column, 'which a spreadsheet may have rounded; format the column as text');
  }

  private decimal(column: string, mayHaveFraction: boolean): Decimal | undefined {
    const number = this.numbers.read(this.text(column), mayHaveFraction);
    return typeof number === 'string' ? this.refuse(column, number) : number;
  }

  /** A whole number that has marks, a sign or an exponent; undefined if the cell holds none. */
  private spelt(column: string): bigint | undefined {
    this.refuseRounded(column, this.text(column));
    const number = this.decimal(column, false);
    if (!number) return undefined;
    const [digits, scale] = [BigInt(number.digits), 10n ** BigInt(Math.abs(number.power))];
    if (number.power >= 0) return digits * scale;
    return digits % scale === 0n ? digits / scale : undefined;
  }
}
