// What stands before the call on a line of strace: the pid and the time.

import { SECOND } from '../../../../base/units.ts';

const PREFIX =
  /^\s*(?:\[pid\s+(\d+)(?:<[^>]*>)?\]\s*|(\d+)(?:<[^>]*>)?\s+)?(?:(?:(\d\d):(\d\d):(\d\d)|(\d+))(?:\.(\d+))?\s+(?:\(\+\s*(\d+)(?:\.(\d+))?\)\s+)?)?(?:\[(?:[\s\da-f?]+|[a-z][\w:]{0,99}_t\b[\w:.,-]{0,99})\]\s+)*/;
/** A clock in whole seconds at the start of a line has nine digits or more, and no pid has. */
const LEADING_CLOCK = /^\s*\d{9,}\s/;
/** The first step of -r is zero, which is no pid either. */
const LEADING_ZERO = /^\s*0\s/;
const DAY_SECONDS = 86_400;
/** Fewer timestamps than this can rise or fall by chance, so they do not tell -r from -ttt. */
const LEAST_STAMPS = 10;

const nsOf = (fraction: string): number => Number(fraction.padEnd(9, '0').slice(0, 9));

/** Reads pids and times, at any precision: -t and -tt, which wrap at midnight, -ttt, -r, and -r beside one of the others. */
export class PrefixParser {
  /** Whether the times are those of a clock, and so comparable from one file to another. */
  hasClock = false;
  /** How many digits the finest stamp has after its point. It is undefined if there are no stamps. */
  digits: number | undefined = undefined;
  /** Whether bare seconds are the steps of -r, whose first is zero, or close to it if the log's head is lost. */
  isRelative: boolean | undefined = undefined;
  /** Whether the first bare stamp was neither zero nor a date, so that its kind is a guess. */
  isKindGuessed = false;
  /** Whether a whole number at the start of a line is a step of -r, and not a pid. */
  private beginsWithStep: boolean | undefined = undefined;
  private isFileOfSet = false;
  /** The latest stamp in bare seconds, and how many of them were above and below the one before. */
  private readonly stamps = { lastNs: Number.NaN, rises: 0, falls: 0 };
  private baseSeconds: number | undefined = undefined;
  private lastNs = 0;

  /** Whether the timestamps behave like the other kind. A clock hardly ever falls, and steps fall as often as they rise. */
  get mayBeMisread(): boolean {
    const { rises, falls } = this.stamps;
    return rises + falls >= LEAST_STAMPS && (this.isRelative ? falls === 0 : falls > rises / 2);
  }

  /** The next file of a set has the same clock, but begins anywhere on it. */
  nextFile(): void {
    this.isFileOfSet = true;
    this.lastNs = 0;
    this.stamps.lastNs = Number.NaN;
  }

  /** Whether a line, after its prefix, begins like a call, a signal or an exit. */
  static beginsEntry(text: string): boolean {
    return /^(?:\w+\(|<\.\.\. |--- |\+\+\+ )/.test(text.slice(PrefixParser.match(text)[0].length));
  }

  /** An empty pid is put before a line that begins with a stamp in whole seconds, so that the stamp is not taken for one. */
  private static match(text: string, beginsWithStep = false): RegExpExecArray {
    const parts = PREFIX.exec(text) as RegExpExecArray;
    if (parts[2] === undefined || !(beginsWithStep || (parts[2].length > 8 && LEADING_CLOCK.test(text)))) return parts;
    const shifted = PREFIX.exec(`0 ${text}`) as RegExpExecArray;
    return Object.assign(shifted, { 0: shifted[0].slice(2), 2: undefined });
  }

  /** Splits a line. Its time counts from the first line's second, and is NaN if it has none. */
  read(text: string): { pid: number | undefined; timeNs: number; body: string } {
    this.beginsWithStep ??= LEADING_ZERO.test(text);
    const parts = PrefixParser.match(text, this.beginsWithStep);
    const [all, bracketed, bare, hours, minutes, seconds, whole, fraction = '', step, stepFraction = ''] = parts;
    const pid = (bracketed ?? bare) === undefined ? undefined : Number(bracketed ?? bare);
    const body = text.slice(all.length);
    if (hours === undefined && whole === undefined) return { pid, timeNs: Number.NaN, body };

    // A step counts from the latest line of any file, so the steps in one file of a set do not add up.
    const usesStep = fraction === '' && stepFraction !== '' && !this.isFileOfSet;
    this.digits = Math.max(this.digits ?? 0, (usesStep ? stepFraction : fraction).length);
    const ns = nsOf(fraction);
    const count = hours === undefined ? Number(whole) : (Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds);
    if (hours === undefined) this.noteStamp(count * SECOND + ns);
    if (usesStep) this.lastNs += Number(step) * SECOND + nsOf(stepFraction);
    else if (this.isRelative) this.lastNs += count * SECOND + ns;
    else {
      this.baseSeconds ??= count;
      this.hasClock = true;
      const timeNs = (count - this.baseSeconds) * SECOND + ns;
      const days = hours === undefined ? 0 : Math.round((this.lastNs - timeNs) / (DAY_SECONDS * SECOND));
      this.lastNs = timeNs + days * DAY_SECONDS * SECOND;
    }
    return { pid, timeNs: this.lastNs, body };
  }

  private noteStamp(ns: number): void {
    const { stamps } = this;
    if (this.isRelative === undefined) this.isKindGuessed = ns > 0 && ns < 1e8 * SECOND;
    this.isRelative ??= ns < SECOND;
    if (ns > stamps.lastNs) stamps.rises++;
    if (ns < stamps.lastNs) stamps.falls++;
    stamps.lastNs = ns;
  }
}
