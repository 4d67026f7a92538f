// Parses the heading that perf script, ftrace and trace-cmd put before a tracepoint's fields:
//
//   task pid [cpu] seconds: [period] system:event: fields       perf script
//   task-pid (tgid) [cpu] flags seconds: event: fields          ftrace and trace-cmd
//
// Any column may be missing, and a task's name may hold anything, so parsing finds the event first and works backward.

import { ascii, isBlank, isDigit, type LineCursor } from '../../lines/line-cursor.ts';
import { WordCache } from '../../lines/word-cache.ts';

const COLON = 0x3a;
const DOT = 0x2e;
const ZERO = 0x30;
/** A task's name has at most this many characters, so a colon further right is not part of it. */
const TASK_COLUMNS = 16;
/** A longer gap between two lines means that the clock was set, or that two recordings were joined. */
const MAX_GAP_SECONDS = 24 * 3600;
/** A line that is earlier than the one before by more than this is not out of order, but is from another recording. */
const MAX_REORDER_NS = 1e9;
const SWITCH_RECORD = ascii('PERF_RECORD_SWITCH');

/** Tells whether any of four bytes is a colon: an XOR with four colons, then the usual test for a zero byte. */
function hasColon(four: number): boolean {
  const bits = four ^ 0x3a3a3a3a;
  return (((bits - 0x01010101) | 0) & ~bits & 0x80808080) !== 0;
}

const isNameStart = (byte: number): boolean => byte === 0x5f || ((byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a);

/** The task that was running when an event fired. */
export interface TaskContext {
  /** This is zero for the idle task, and -1 if the line does not say. */
  readonly pid: number;
  /** The id of the process, if the line shows it as well as that of the thread. */
  readonly tgid: number | undefined;
  readonly command: string;
  /** This is -1 if the line does not say. */
  readonly cpu: number;
  /** Whether the event fired in an interrupt handler. It is undefined if the line has no column of flags. */
  readonly interrupt: boolean | undefined;
}

const HEADING =
  /^\s*(.*?)(?:-(\d+)\s*(?:\(\s*(?:(\d+)|-+)\))?|\s+(?:(-?\d+)\/)?(-?\d+))\s*(?:\[(-?\d+)\]\s*([\w.]{4,7})?)?\s*$/;

function parseContext(heading: string): TaskContext {
  const [, command = '', ftracePid, ftraceTgid, perfTgid, perfPid, cpu, flags] = HEADING.exec(heading) ?? [];
  const [pid, tgid] = [ftracePid ?? perfPid, ftraceTgid ?? perfTgid];
  return {
    pid: pid === undefined || /\s-1\b/.test(heading) ? -1 : Number(pid),
    tgid: tgid === undefined ? undefined : Number(tgid),
    command,
    cpu: Number(cpu ?? -1),
    interrupt: flags === undefined ? undefined : /^..[hHsz]/.test(flags),
  };
}

/** Finds the event, the task and the time in each line. */
export class HeadingParser {
  /** `findEvent` sets these to the bounds of the event's name, including any `system:` before it. */
  nameStart = 0;
  nameEnd = 0;
  /** `readHeading` sets these two. The time counts from the first line, and never runs backward. */
  context: TaskContext = parseContext('');
  nowNs = 0;
  /** Whether the time stands still after a line that is out of order, until later lines have caught up. */
  waitsForLateLines = false;
  private readonly contexts = new WordCache(parseContext);
  private lastSeconds = -1;
  private lastNs = 0;

  /** Finds the event's name, and leaves the cursor at its fields. Returns false if the line names no event. */
  findEvent(line: LineCursor): boolean {
    return this.findEventFrom(line, line.start + TASK_COLUMNS) || this.findEventFrom(line, line.start + 1);
  }

  /** Does the same for one of perf's switch records, whose name has no colon after it. */
  findSwitchRecord(line: LineCursor): boolean {
    line.at = line.start;
    if (!line.seekWord(SWITCH_RECORD)) return false;
    this.nameEnd = line.at;
    this.nameStart = line.at - SWITCH_RECORD.length;
    return true;
  }

  /** Tells whether a timestamp comes before the event that `findEvent` found. */
  isTimed(line: LineCursor): boolean {
    return this.timestampEnd(line) >= 0;
  }

  /** Reads the task and the time that come before the event that `findEvent` found. */
  readHeading(line: LineCursor): void {
    const { bytes } = line;
    const end = this.timestampEnd(line);
    let at = end < 0 ? this.nameStart : end;
    while (end >= 0 && at > line.start && (isDigit(bytes[at - 1]) || bytes[at - 1] === DOT)) at--;
    this.context = this.contexts.get(line, line.start, at);
    this.nowNs += this.advanceClock(bytes, at, end);
  }

  /** Reads a timestamp, and returns the time since the previous one. */
  private advanceClock(bytes: Uint8Array, from: number, end: number): number {
    let at = from;
    let seconds = 0;
    for (; at < end && bytes[at] !== DOT; at++) seconds = seconds * 10 + (bytes[at] - ZERO);
    if (at >= end) return 0; // with no fraction, the clock counts events or cycles, not time
    let ns = 0;
    for (let digit = at + 1; digit <= at + 9; digit++) ns = ns * 10 + (digit < end ? bytes[digit] - ZERO : 0);

    const known = this.lastSeconds >= 0 && seconds - this.lastSeconds <= MAX_GAP_SECONDS;
    const gapNs = known ? (seconds - this.lastSeconds) * 1e9 + ns - this.lastNs : 0;
    if (gapNs < 0 && gapNs > -MAX_REORDER_NS && this.waitsForLateLines) return 0;
    this.lastSeconds = seconds;
    this.lastNs = ns;
    return Math.max(0, gapNs);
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

  /** Returns the index of the colon after the timestamp, or -1. It searches back past perf's period column. */
  private timestampEnd(line: LineCursor): number {
    const { bytes, start } = line;
    let at = this.nameStart - 1;
    while (at > start && (isBlank(bytes[at]) || isDigit(bytes[at]))) at--;
    return at > start && bytes[at] === COLON && isDigit(bytes[at - 1]) ? at : -1;
  }
}
