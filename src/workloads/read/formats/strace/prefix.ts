// What stands before the call on a line of strace: the pid and the time.

import { SECOND } from '../../../../base/units.ts';

const PREFIX =
  /^\s*(?:\[pid\s+(\d+)(?:<[^>]*>)?\]\s*|(\d+)(?:<[^>]*>)?\s+)?(?:(?:(\d\d):(\d\d):(\d\d)|(\d+)(?=\.))(?:\.(\d+))?\s+(?:\(\+\s*[\d.]+\)\s+)?)?(?:\[[\s\da-f?]+\]\s+)*/;
const DAY_SECONDS = 86_400;
/** Fewer timestamps than this can rise or fall by chance, so they do not tell -r from -ttt. */
const LEAST_STAMPS = 10;

/** Reads pids and times: -t and -tt, which wrap at midnight, -ttt, and -r. */
export class PrefixParser {
  /** Whether times are comparable from one file to another. */
  hasFineTimes = false;
  /** Whether times are in whole seconds. Those say nothing of bursts, so they are read as absent. */
  hasWholeSeconds = false;
  /** Whether bare seconds are the steps of -r, whose first is zero, or close to it if the log's head is lost. */
  private relative: boolean | undefined = undefined;
  /** The latest stamp in bare seconds, and how many of them were above and below the one before. */
  private readonly stamps = { lastNs: Number.NaN, rises: 0, falls: 0 };
  private baseSeconds: number | undefined = undefined;
  private lastNs = 0;

  /** Whether the timestamps behave like the other kind. A clock hardly ever falls, and steps fall as often as they rise. */
  get mayBeMisread(): boolean {
    const { rises, falls } = this.stamps;
    return rises + falls >= LEAST_STAMPS && (this.relative ? falls === 0 : falls > rises / 2);
  }

  /** The next file of a set has the same clock, but begins anywhere on it. */
  nextFile(): void {
    this.lastNs = 0;
    this.stamps.lastNs = Number.NaN;
  }

  /** Whether a line, after its prefix, begins like a call, a signal or an exit. */
  static beginsEntry(text: string): boolean {
    return /^(?:\w+\(|<\.\.\. |--- |\+\+\+ )/.test(text.slice(PREFIX.exec(text)?.[0].length));
  }

  /** Splits a line. Its time counts from the first line, and is NaN if it has no time finer than seconds. */
  read(text: string): { pid: number | undefined; timeNs: number; body: string } {
    const [all, bracketed, bare, hours, minutes, seconds, whole, fraction = ''] = PREFIX.exec(text) as RegExpExecArray;
    const pid = (bracketed ?? bare) === undefined ? undefined : Number(bracketed ?? bare);
    const body = text.slice(all.length);
    this.hasWholeSeconds ||= hours !== undefined && fraction === '';
    if (fraction === '') return { pid, timeNs: Number.NaN, body };

    const ns = Number(fraction.padEnd(9, '0').slice(0, 9));
    const count = hours === undefined ? Number(whole) : (Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds);
    if (hours === undefined) this.noteStamp(count * SECOND + ns);
    if (this.relative) this.lastNs += count * SECOND + ns;
    else {
      this.baseSeconds ??= count;
      this.hasFineTimes = true;
      const timeNs = (count - this.baseSeconds) * SECOND + ns;
      const days = hours === undefined ? 0 : Math.round((this.lastNs - timeNs) / (DAY_SECONDS * SECOND));
      this.lastNs = timeNs + days * DAY_SECONDS * SECOND;
    }
    return { pid, timeNs: this.lastNs, body };
  }

  private noteStamp(ns: number): void {
    const { stamps } = this;
    this.relative ??= ns < SECOND;
    if (ns > stamps.lastNs) stamps.rises++;
    if (ns < stamps.lastNs) stamps.falls++;
    stamps.lastNs = ns;
  }
}
