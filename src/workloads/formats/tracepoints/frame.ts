// The frame that perf script, ftrace and trace-cmd put around a tracepoint's fields:
//
//   task pid [cpu] seconds: [period] system:event: fields       perf script
//   task-pid (tgid) [cpu] flags seconds: event: fields          ftrace and trace-cmd
//
// Any column may be missing, and a task's name may hold anything, so the line is read from the event outward.

import { isBlank, isDigit, type Line } from '../input/line.ts';
import type { Notes } from '../notes.ts';

const COLON = 0x3a;
const DOT = 0x2e;
const ZERO = 0x30;
/** A task's name has at most this many characters, so a colon further right is not part of it. */
const TASK_COLUMNS = 16;
/** A longer step means that the clock was set, or that two recordings were joined. */
const MAX_GAP_SECONDS = 24 * 3600;

const LOST =
  /^CPU: ?\d+ \[(?:LOST \d* ?EVENTS|\d* ?EVENTS DROPPED)\]|PERF_RECORD_LOST|\blost \d+ (?:chunks|samples|events)/;
const OVERRUN = /^# entries-in-buffer\/entries-written: (\d+)\/(\d+)/;
const HEADER = /^(?:#|cpus=\d|version = \d|CPU \d+ is empty|Warning:$)|\bPERF_RECORD_[A-Z]/;
const STACK_FRAME = /^\s*=> |^\s+[0-9a-f]+(?: \S.*)?$|: <(?:user )?stack trace ?>$/;

const isNameStart = (byte: number): boolean => byte === 0x5f || ((byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a);

/** Finds the event and the time in each line. */
export class TracepointLine {
  /** Where the event's name is, with its system if it has one, after `findEvent`. */
  nameStart = 0;
  nameEnd = 0;
  private lastSeconds = -1;
  private lastNs = 0;

  /** Leaves the cursor at the event's fields. False if the line names no event. */
  findEvent(line: Line): boolean {
    return this.findEventFrom(line, line.start + TASK_COLUMNS) || this.findEventFrom(line, line.start + 1);
  }

  /** Whether a timestamp comes before the event that was found. */
  isTimed(line: Line): boolean {
    return this.timestampEnd(line) >= 0;
  }

  /** The time since the last line that this was asked about; zero where there is none, or it runs backward. */
  gapNs(line: Line): number {
    const { bytes } = line;
    const end = this.timestampEnd(line);
    let at = end;
    while (at > line.start && (isDigit(bytes[at - 1]) || bytes[at - 1] === DOT)) at--;
    let seconds = 0;
    for (; at < end && bytes[at] !== DOT; at++) seconds = seconds * 10 + (bytes[at] - ZERO);
    if (at >= end) return 0; // a clock that counts events or cycles
    let ns = 0;
    for (let digit = at + 1; digit <= at + 9; digit++) ns = ns * 10 + (digit < end ? bytes[digit] - ZERO : 0);

    const known = this.lastSeconds >= 0 && seconds - this.lastSeconds <= MAX_GAP_SECONDS;
    const gapNs = known ? (seconds - this.lastSeconds) * 1e9 + ns - this.lastNs : 0;
    this.lastSeconds = seconds;
    this.lastNs = ns;
    return Math.max(0, gapNs);
  }

  private findEventFrom(line: Line, from: number): boolean {
    const { bytes, start, end } = line;
    for (let colon = from; colon < end; colon++) {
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

  /** The colon after the timestamp, looking back past perf's period column; -1 if there is none. */
  private timestampEnd(line: Line): number {
    const { bytes, start } = line;
    let at = this.nameStart - 1;
    while (at > start && (isBlank(bytes[at]) || isDigit(bytes[at]))) at--;
    return at > start && bytes[at] === COLON && isDigit(bytes[at - 1]) ? at : -1;
  }
}

/** Accounts for the lines that the tracers write besides events. False if this is none of them. */
export function readTracerRemark(text: string, notes: Notes): boolean {
  const [, kept, written] = OVERRUN.exec(text) ?? [];
  if (LOST.test(text) || Number(kept) < Number(written)) {
    notes.warn('the tracer lost events, so some blocks will look leaked or unknown', text.trim().replace(/\s+/g, ' '));
    notes.skip('report of lost events');
  } else if (HEADER.test(text)) notes.skip('header');
  else if (STACK_FRAME.test(text)) notes.skip('call stack');
  else return false;
  return true;
}
