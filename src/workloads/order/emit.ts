// Turns an analysed log into events. Its timestamps become CPU bursts and sleeps, and never an order of running.

import { commandOf } from '../../kernel/lifecycle/exec.ts';
import { THREAD_CREATION } from '../trace/events.ts';
import type { TraceBuilder } from '../trace/trace-builder.ts';
import type { Point } from './point.ts';
import type { Recording, Task } from './recording.ts';
import { LONGEST_WORK_NS, type Row } from './row.ts';

/** The CPU time assumed before each call of a log that has no timestamps. */
export const UNTIMED_BURST_NS = 20_000;

/** The calls whose recorded time is not replaced by the machine's own price, unless their row says so. */
const KEEP_THEIR_TIME = new Set(['other', 'read', 'write', 'open', 'flock', 'connect', 'accept']);

class Emitter {
  /** When each task last came out of a call. */
  private readonly returnedNs = new Map<Task, number>();

  constructor(
    private readonly trace: TraceBuilder,
    private readonly timed: boolean,
    private readonly splitsCalls: boolean,
  ) {}

  start(task: Task, originNs: number): void {
    const { trace } = this;
    trace.switchToThread(task.id);
    trace.diagnostics.line = (task.first ?? task.creation)?.line ?? 0;
    const command = task.first?.seen?.op === 'exec' ? commandOf(task.first.seen.path ?? '') : '';
    if (!task.creation)
      trace.startProcess({ atNs: Math.max(0, (task.first?.entryNs ?? 0) - originNs) || 0, command, recorded: true });
    else if (!task.first && task.reapedNs !== undefined) {
      trace.addSleep(Math.max(0, task.reapedNs - task.creation.entryNs) || 0);
    }
    if (task.first) this.open(task.prelude);
  }

  row(row: Row): void {
    const { trace } = this;
    const { task, seen, opening, preparations } = row;
    trace.switchToThread(task.id);
    trace.diagnostics.line = row.resultLine;
    const sinceNs = this.returnedNs.get(task) ?? task.creation?.exitNs;
    if (this.timed) trace.addCpuTime(Math.max(0, row.entryNs - (sinceNs ?? row.entryNs)) || 0);
    else if (seen) trace.addCpuTime(UNTIMED_BURST_NS);

    const spentNs = this.spentNs(row);
    if (row.id === task.last?.id) this.returnedNs.delete(task);
    else this.returnedNs.set(task, row.entryNs + spentNs);
    const own =
      row.time !== 'caused' &&
      row.time !== 'priced' &&
      (!seen || KEEP_THEIR_TIME.has(seen.op) || seen.op === 'sigtake');
    const asleep = own && (row.time === 'outside' || seen?.waits === true || spentNs > LONGEST_WORK_NS);
    const sleeps = asleep && spentNs > 0;
    if (sleeps && preparations.length === 0) trace.addSleep(spentNs);
    if (opening) this.open(opening);
    this.await(row);
    for (const step of preparations) trace.addCall(step);
    if (sleeps && preparations.length > 0) trace.addSleep(spentNs);
    if (seen) trace.addCall(seen, own && !asleep ? spentNs : 0);
    else if (!row.next) trace.addCompute(0); // a burst needs an event to come before
    this.passed(row);
  }

  /** Without -T, the time up to the task's next line goes to a call that waits, and otherwise to the CPU. */
  private spentNs({ seen, time, entryNs, exitNs, spentNs, next }: Row): number {
    if (!Number.isNaN(exitNs - entryNs)) return Math.max(0, exitNs - entryNs);
    if (!this.timed) return Number.isNaN(spentNs) ? (seen?.askedNs ?? 0) : spentNs;
    const untilNextNs = Math.max(0, (next?.entryNs ?? entryNs) - entryNs) || 0;
    if (seen?.askedNs !== undefined) return Math.min(seen.askedNs, untilNextNs) || seen.askedNs;
    // In a single log, a call that waited for another task is split in two by that task's lines.
    const mayHaveWaited =
      !this.splitsCalls && seen?.op !== 'write' && (time === 'caused' || seen?.op === 'wait' || seen?.op === 'vfork');
    return time === 'outside' || (seen?.waits && time !== 'caused') || mayHaveWaited || (!seen && time)
      ? untilNextNs
      : 0;
  }

  private open(opening: Point): void {
    this.await(opening);
    for (const step of opening.preparations) this.trace.addCall(step);
    this.passed(opening);
  }

  private await({ needs }: Point): void {
    const { trace } = this;
    for (const point of needs) {
      point.label ??= trace.newLabel(trace.threadIndex(point.task.id), THREAD_CREATION);
      trace.addWait(point.label);
    }
  }

  private passed(point: Point): void {
    if (!point.wanted) return;
    if (point.label === undefined) point.label = this.trace.newLabel();
    else this.trace.moveLabel(point.label);
  }
}

export function emitEvents(recording: Recording, trace: TraceBuilder): void {
  const { tasks, splitsCalls } = recording;
  const lines = trace.diagnostics.line;
  const originNs = recording.row(0).entryNs;
  const emitter = new Emitter(trace, !Number.isNaN(originNs), splitsCalls);
  for (const task of tasks) emitter.start(task, originNs);
  for (const row of recording.rows()) emitter.row(row);
  trace.diagnostics.line = lines;
}
