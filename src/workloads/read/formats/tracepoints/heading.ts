// Parses the heading that perf script, ftrace and trace-cmd put before a tracepoint's fields:
//
//   context seconds: [period] system:event: fields       perf script
//   context seconds: event: fields                       ftrace and trace-cmd
//
// A task's name may hold anything, so parsing finds the event first and works backward. context.ts reads the context.

import { ascii, isBlank, isDigit, type LineCursor } from '../../lines/line-cursor.ts';
import { WordCache } from '../../lines/word-cache.ts';
import { MAX_HEADING, parseContext, TASK_COLUMNS, type TaskContext } from './context.ts';

const CLOSE_PAREN = 0x29;
const COLON = 0x3a;
const DOT = 0x2e;
const ZERO = 0x30;
const PERF_RECORD = ascii('PERF_RECORD_');
/** A 64-bit count has at most twenty digits, and so has any timestamp, with its point. */
const MAX_STAMP_LENGTH = 20;
/** perf pads its period to this many columns, and a tid to fewer. That tells them apart where no time lies between. */
const PERIOD_COLUMNS = 10;
const NS_PER_DIGIT = [1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1];

type Stamp = readonly [seconds: number, ns: number, isCount?: boolean];
const nsOf = (fraction: string): number => Number(fraction.padEnd(9, '0').slice(0, 9));
/** A count is split as if it were nanoseconds, since a number could not hold all its digits. */
const countStamp = (digits: string): Stamp => [Number(digits.slice(0, -9)), Number(digits.slice(-9)), true];
const secondsStamp = (whole: string, fraction?: string): Stamp =>
  fraction === undefined ? countStamp(whole) : [Number(whole), nsOf(fraction)];

/** The less usual ways to write the time. Each pattern matches from the end of the context to the event's name. */
const RARE_STAMPS: readonly (readonly [RegExp, (parts: string[]) => Stamp])[] = [
  // The latency format counts microseconds, and marks a long gap with a sign.
  [/ (\d{1,16})us[ +!#*@$]?: *$/, ([us]) => [0, Number(us) * 1e3]],
  // Its verbose form begins with the line's index.
  [/ [\da-f]{8} \[[\da-f]+\] (\d{1,13})\.(\d{3})ms \(\+[\d.]+ms\): *$/, ([ms, us]) => [0, Number(ms + us) * 1e3]],
  [/ [\da-f]{8} \[[\da-f]+\] (\d{1,20}) \(\+-?\d+\): *$/, ([count]) => countStamp(count)],
  // trace-cmd's --ts-diff adds the gap since the line before.
  [/(\d{1,20})(?:\.(\d+))?: +\(\+-?\d+\) *$/, ([whole, fraction]) => secondsStamp(whole, fraction)],
  // perf's time of day comes before the usual time, or in its place.
  [/\d{4}-\d\d-\d\d [\d:.]+ +(\d{1,20})\.(\d+):[ \d]*$/, ([whole, fraction]) => secondsStamp(whole, fraction)],
  [
    /(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)\.(\d+) [ \d]*$/,
    ([day, time, fraction]) => [Date.parse(`${day}T${time}Z`) / 1e3, nsOf(fraction)],
  ],
];

/** Tells whether any of four bytes is a colon: an XOR with four colons, then the usual test for a zero byte. */
function hasColon(four: number): boolean {
  const bits = four ^ 0x3a3a3a3a;
  return (((bits - 0x01010101) | 0) & ~bits & 0x80808080) !== 0;
}

const isNameStart = (byte: number): boolean => byte === 0x5f || ((byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a);

/** Finds the event, the task and the time in each line. */
export class HeadingParser {
  /** `findEvent` sets these to the bounds of the event's name, including any `system:` before it. */
  nameStart = 0;
  nameEnd = 0;
  /** `readTime` sets these. A clock that counts cycles or events, and not time, gives `isCount`. */
  seconds = 0;
  ns = 0;
  isCount = false;
  /** Each distinct context, in the order of the numbers that `readContext` returns. */
  readonly contexts: TaskContext[] = [];
  private readonly contextNumbers = new WordCache((text) => this.contexts.push(parseContext(text)) - 1);
  private contextEnd = 0;

  /** Finds the event's name, and leaves the cursor at its fields. Returns false if the line names no event. */
  findEvent(line: LineCursor): boolean {
    return this.findEventFrom(line, line.start + TASK_COLUMNS) || this.findEventFrom(line, line.start + 1);
  }

  /** Looks further for an event with a time before it. The long name of a buffer or a task can look like an event. */
  findLaterEvent(line: LineCursor): boolean {
    while (line.at < line.start + MAX_HEADING && this.findEventFrom(line, line.at))
      if (this.readTime(line)) return true;
    return false;
  }

  /** Finds one of perf's own records, whose name need not end in a colon, and leaves the cursor after PERF_RECORD_. */
  findPerfRecord(line: LineCursor): boolean {
    line.at = line.start;
    if (!line.seekWord(PERF_RECORD)) return false;
    this.nameEnd = line.at;
    this.nameStart = line.at - PERF_RECORD.length;
    return true;
  }

  /** Reads the time before the event that was last found. Returns false if there is none. */
  readTime(line: LineCursor): boolean {
    const { bytes, start } = line;
    // This passes perf's period column.
    let end = this.nameStart - 1;
    while (end > start && (isBlank(bytes[end]) || isDigit(bytes[end]))) end--;
    this.contextEnd = this.nameStart;
    if (end <= start) return false;
    if (bytes[end] !== COLON || !isDigit(bytes[end - 1]))
      return (bytes[end] === COLON || bytes[end] === DOT || bytes[end] === CLOSE_PAREN) && this.readRareTime(line);
    let from = end - 1;
    while (from > start && (isDigit(bytes[from - 1]) || bytes[from - 1] === DOT)) from--;
    if (end - from > MAX_STAMP_LENGTH) return false;
    let before = from;
    while (before > start && isBlank(bytes[before - 1])) before--;
    const mayFollowTimeOfDay = isDigit(bytes[before - 1]) && (bytes[before - 7] === DOT || bytes[before - 10] === DOT);
    if (mayFollowTimeOfDay && this.readRareTime(line)) return true;
    this.contextEnd = before;
    this.readSeconds(line, from, end);
    return true;
  }

  /** Returns the number of the line's context. Call `readTime` first. */
  readContext(line: LineCursor): number {
    const isTimed = this.contextEnd < this.nameStart;
    return this.contextNumbers.get(line, line.start, isTimed ? this.contextEnd : this.findUntimedPeriod(line));
  }

  /** Returns the count of events that a line of perf's stands for, or undefined if it has no such column. */
  readPeriod(line: LineCursor): number | undefined {
    const heading = line.bytes.toString('latin1', Math.max(line.start, this.nameStart - MAX_HEADING), this.nameStart);
    const hasPeriod = /[:.]\d+:? +\d+ +$/.test(heading) || this.findUntimedPeriod(line) < this.nameStart;
    return hasPeriod ? Number(heading.trimEnd().split(/\s/).at(-1)) : undefined;
  }

  /** Returns where the period's column begins in a line with no time, or where the event's name does if there is none. */
  private findUntimedPeriod({ bytes, start }: LineCursor): number {
    let end = this.nameStart;
    while (end > start && isBlank(bytes[end - 1])) end--;
    let from = end;
    while (from > start && isDigit(bytes[from - 1])) from--;
    if (from === end) return this.nameStart;
    while (from > start && isBlank(bytes[from - 1])) from--;
    return end - from >= PERIOD_COLUMNS ? from : this.nameStart;
  }

  private readSeconds(line: LineCursor, from: number, end: number): void {
    const { bytes } = line;
    let at = from;
    let seconds = 0;
    for (; at < end && bytes[at] !== DOT; at++) seconds = seconds * 10 + (bytes[at] - ZERO);
    if (at === end) {
      [this.seconds, this.ns, this.isCount = false] = countStamp(line.text(from, end));
      return;
    }
    const digits = Math.min(end - at - 1, 9);
    let fraction = 0;
    for (let digit = at + 1; digit <= at + digits; digit++) fraction = fraction * 10 + (bytes[digit] - ZERO);
    this.seconds = seconds;
    this.ns = fraction * NS_PER_DIGIT[digits];
    this.isCount = false;
  }

  private readRareTime({ bytes, start }: LineCursor): boolean {
    if (this.nameStart - start > MAX_HEADING) return false;
    const heading = bytes.toString('latin1', start, this.nameStart);
    for (const [pattern, toStamp] of RARE_STAMPS) {
      const match = pattern.exec(heading);
      if (!match) continue;
      [this.seconds, this.ns, this.isCount = false] = toStamp(match.slice(1));
      this.contextEnd = start + heading.slice(0, match.index).trimEnd().length;
      return !Number.isNaN(this.seconds);
    }
    return false;
  }

  private findEventFrom(line: LineCursor, from: number): boolean {
    const { bytes, view, start, end } = line;
    for (let colon = from; colon < end; colon++) {
      while (colon + 4 < end && !hasColon(view.getInt32(colon, true))) colon += 4;
      if (bytes[colon] !== COLON || (colon + 1 < end && !isBlank(bytes[colon + 1]))) continue;
      let name = colon;
      while (name > start && !isBlank(bytes[name - 1])) name--;
      if (!isNameStart(bytes[name])) continue;
      this.nameStart = name;
      this.nameEnd = colon;
      line.at = colon + 1;
      return true;
    }
    return false;
  }
}
