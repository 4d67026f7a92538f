import { SECOND } from '../../../../base/units.ts';
import { Column } from '../../../order/column.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';

/** A stamp of more seconds than this is a date. */
const LEAST_DATE_S = 1e8;
/**
 * A clock may step back a little between CPUs. A column holds intervals if more than some `share` of its lines fall to
 * under that `ratio` of the line before.
 */
const INTERVAL_SIGNS = [
  { ratio: 0.5, share: 0.02 },
  { ratio: 0.99, share: 0.25 },
];

/** The first column of times in a log. Neither tool says whether it holds a clock or intervals, so its values must tell. */
export class StampColumn {
  /** The count of lines so far. A line's place in this column is its position in the log. */
  length = 0;
  /** The count of lines that have a time. */
  timed = 0;
  private readonly values = new Column(Float64Array, Number.NaN);
  /** The seconds of the first date are taken from every date, so that nanoseconds stay exact. */
  private firstDateS: number | undefined = undefined;
  private dates = 0;
  private readonly falls = INTERVAL_SIGNS.map(() => 0);
  /** The first line whose time is over a second before that of the line above. */
  private earlierLine: number | undefined = undefined;

  constructor(private readonly diagnostics: Diagnostics) {}

  /** Adds a line, and returns its position. A line with no time takes that of the line before it. */
  add(text: string | undefined): number {
    const beforeNs = this.length > 0 ? this.nsAt(this.length - 1) : Number.NaN;
    let ns = beforeNs;
    if (text) {
      const [whole, fraction] = text.split('.');
      const isDate = Number(whole) > LEAST_DATE_S;
      if (isDate) this.firstDateS ??= Number(whole);
      const seconds = isDate ? Number(whole) - (this.firstDateS ?? 0) + Number(`0.${fraction}`) : Number(text);
      ns = Math.round(seconds * SECOND);
      this.dates += Number(isDate);
      for (const [at, { ratio }] of INTERVAL_SIGNS.entries()) this.falls[at] += Number(ns < ratio * beforeNs);
      if (ns < beforeNs - SECOND) this.earlierLine ??= this.diagnostics.line;
      this.timed++;
    }
    this.values.set(this.length, ns);
    return this.length++;
  }

  /** Whether the column holds dates, which leave no doubt that it is a clock. */
  get hasDates(): boolean {
    return this.dates > 1;
  }

  get holdsIntervals(): boolean {
    const fallsOften = INTERVAL_SIGNS.some(({ share }, at) => this.falls[at] > share * this.timed);
    return !this.hasDates && (fallsOften || (this.dates === 1 && this.timed > 1));
  }

  /** Call this if the column is taken for a clock. One that goes back is damaged, and would give bursts that never were. */
  checkClock(): void {
    if (this.earlierLine !== undefined)
      this.diagnostics.rejectFile(
        'the time goes back by over a second; is this line damaged, or the start of another log?',
        this.earlierLine,
      );
  }

  nsAt(position: number): number {
    return this.values.get(position);
  }

  /** Turns the time since the line before into a clock. */
  accumulate(): void {
    for (let [position, sumNs] = [0, 0]; position < this.length; position++) {
      if (position > 0) sumNs += this.nsAt(position) || 0;
      this.values.set(position, sumNs);
    }
  }
}
