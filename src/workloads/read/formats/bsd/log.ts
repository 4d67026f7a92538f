// What both readers make of a log's lines. A call's result often names a thread whose lines came before it, so the
// threads are only worked out once the whole log has been read.

import { MAX_EVENTS, tooMany } from '../../../../base/limits.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { RecordTable } from '../../../trace/record-table.ts';
import type { BsdStep } from './calls/step.ts';
import { StampColumn } from './stamps.ts';
import type { UtraceRequest } from './utrace.ts';

/** Whose line it is. truss shows the pid only with -f, and both tools show the thread only with -H. */
export interface Speaker {
  readonly pid: number | undefined;
  readonly tid: number | undefined;
}

/** A call, a delivery, an end, a request to malloc, or the first line of a new thread or process. */
export class LogEntry implements Speaker {
  /** The positions of the lines at which it began and ended. It may begin between two lines, and may never end. */
  start: number;
  end: number;
  entryNs = Number.NaN;
  spentNs = Number.NaN;
  /** The call's name. It is undefined for a line that is not a system call. */
  name: string | undefined = undefined;
  request: UtraceRequest | undefined = undefined;
  /** It only says that a thread has begun. */
  isBirth = false;
  private stepId = -1;

  constructor(
    private readonly steps: RecordTable<BsdStep>,
    readonly pid: number | undefined,
    readonly tid: number | undefined,
    public line: number,
    position: number,
  ) {
    this.start = position;
    this.end = position;
  }

  get step(): BsdStep | undefined {
    return this.stepId < 0 ? undefined : this.steps.at(this.stepId);
  }

  set step(step: BsdStep | undefined) {
    this.stepId = step ? this.steps.intern(step) : -1;
  }
}

export class BsdLog {
  readonly entries: LogEntry[] = [];
  readonly stamps = new StampColumn(this.diagnostics);
  /** The pids of the processes that have several threads, whose lines the log does not tell apart. */
  readonly mergedPids = new Set<number | undefined>();
  /** Whether the log says that it has lost records. */
  hasGaps = false;
  /** Whether only the times of return are known, so that a call's time includes the computing before it. */
  hidesDurations = false;
  private readonly steps = new RecordTable<BsdStep>((step) => step);

  constructor(readonly diagnostics: Diagnostics) {}

  add({ pid, tid }: Speaker, position: number, step?: BsdStep): LogEntry {
    if (this.entries.length >= MAX_EVENTS) this.diagnostics.rejectFile(tooMany(MAX_EVENTS, 'events'));
    const entry = new LogEntry(this.steps, pid, tid, this.diagnostics.line, position);
    entry.step = step;
    this.entries.push(entry);
    return entry;
  }
}
