// Turns a log with its causes into events. Its timestamps become CPU bursts and sleeps, and never an order of running.

import { commandOf } from '../../kernel/lifecycle/exec.ts';
import { THREAD_CREATION } from '../trace/events.ts';
import { argumentsOf, type StepSpec } from '../trace/step.ts';
import type { TraceBuilder } from '../trace/trace-builder.ts';
import type { CallLog } from './call-log.ts';
import { callTimesOf } from './call-times.ts';
import { OptionalColumn } from './column.ts';
import { type CallNode, LONGEST_WORK_NS, type OrderNode, type TracedThread } from './graph.ts';
import { estimateOverhead } from './overhead/overhead.ts';
import type { TracedCall } from './traced-call.ts';

/** These calls keep their recorded time while their timing is undecided. All others take the kernel's price. */
const KEEP_THEIR_TIME = new Set(['other', 'read', 'write', 'open', 'flock', 'connect', 'accept', 'sigtake']);

/** The step for a call, without the hints that only the importer needs. */
function stepOf(node: CallNode, call: TracedCall): StepSpec {
  const { op, result, seeded, doubts = 0 } = call;
  const step: Record<string, unknown> = { op, result };
  for (const [name] of argumentsOf(op)) step[name] = call[name];
  if (op !== 'other' && (seeded || node.isSeeded)) step.seeded = true;
  if (op !== 'other' && (doubts || node.doubts)) step.doubts = doubts | node.doubts;
  return step as unknown as StepSpec;
}

class Emitter {
  private readonly times = callTimesOf(this.log);
  readonly overheads = this.log.hasTimestamps ? estimateOverhead(this.log, this.times.gapsNs) : undefined;
  /** The trace's label for each node that is awaited, by the node's id. */
  private readonly labels = new OptionalColumn();
  private readonly originNs = this.log.at(0).stampNs;
  /** The time from the log's first call to the latest moment so far. It stays zero if there are no timestamps. */
  elapsedNs = 0;

  constructor(
    private readonly log: CallLog,
    private readonly trace: TraceBuilder,
  ) {}

  emitStart({ id, first, creation, lifeNs, setUp, attachment, isRoot }: TracedThread): void {
    const { trace } = this;
    trace.switchToThread(id);
    trace.diagnostics.line = (first ?? creation)?.line ?? 0;
    if (isRoot) {
      const command = first?.call?.op === 'exec' ? commandOf(first.call.path ?? '') : '';
      trace.startProcess({
        atNs: Math.max(0, (attachment?.atNs ?? first?.stampNs ?? 0) - this.originNs) || 0,
        command,
        recorded: true,
      });
    } else if (lifeNs !== undefined) trace.addSleep(lifeNs);
    if (first || creation) this.emitAssumedSteps(setUp);
  }

  emitCall(node: CallNode): void {
    const { trace } = this;
    const { thread, index, call, timing, prelude, assumedSteps } = node;
    trace.switchToThread(thread.id);
    trace.diagnostics.line = node.line;
    trace.addCpuTime(this.times.gapsNs[index]);
    trace.addCpuOverhead(this.overheads?.beforeNs[index] ?? 0);

    const spentNs = this.times.spentNs[index];
    const overheadNs = Math.min(spentNs, this.overheads?.withinNs[index] ?? 0);
    if (node.entryNs + spentNs - this.originNs > this.elapsedNs)
      this.elapsedNs = node.entryNs + spentNs - this.originNs;
    const keepsTime = timing === 'undecided' && (!call || KEEP_THEIR_TIME.has(call.op));
    const slept = timing === 'sleep' || (keepsTime && (call?.waits === true || spentNs > LONGEST_WORK_NS));
    const sleepNs = slept ? spentNs : 0;

    // An assumed step may start something that the call then waits for, such as a packet on its way.
    if (sleepNs > 0 && assumedSteps.length === 0) trace.addSleep(sleepNs, overheadNs);
    if (prelude) this.emitAssumedSteps(prelude);
    this.emitWaits(node);
    for (const step of assumedSteps) trace.addCall(step);
    if (sleepNs > 0 && assumedSteps.length > 0) trace.addSleep(sleepNs, overheadNs);
    if (call && keepsTime && !slept) trace.addCall(stepOf(node, call), spentNs, overheadNs);
    else if (call) trace.addCall(stepOf(node, call));
    else if (node.isSystemCall) trace.addCall({ op: 'unfinished' });
    else if (!node.next) trace.addCompute(0); // The thread's last burst needs an event to come before.
    this.placeLabel(node);
    if (thread.tail && !node.next) this.emitAssumedSteps(thread.tail);
  }

  private emitAssumedSteps(node: OrderNode): void {
    this.emitWaits(node);
    for (const step of node.assumedSteps) this.trace.addCall(step);
    this.placeLabel(node);
  }

  /** A node that has not been emitted yet gets a label at its thread's birth, which is moved when the node is emitted. */
  private emitWaits({ dependencies }: OrderNode): void {
    const { trace, labels } = this;
    for (const { id, thread } of dependencies) {
      const label = labels.get(id) ?? trace.newLabel(trace.threadIndex(thread.id), THREAD_CREATION);
      labels.set(id, label);
      trace.addWait(label);
    }
  }

  private placeLabel({ id, isAwaited }: OrderNode): void {
    if (!isAwaited) return;
    const label = this.labels.get(id);
    if (label === undefined) this.labels.set(id, this.trace.newLabel());
    else this.trace.moveLabel(label);
  }
}

/** `afterCall` may add events of its own to the call's thread, such as a request to malloc. */
export function emitEvents(log: CallLog, trace: TraceBuilder, afterCall?: (node: CallNode) => void): void {
  const lastLine = trace.diagnostics.line;
  const emitter = new Emitter(log, trace);
  for (const thread of log.threads) emitter.emitStart(thread);
  for (const node of log.calls()) {
    emitter.emitCall(node);
    afterCall?.(node);
  }
  trace.diagnostics.line = lastLine;
  const { elapsedNs } = emitter;
  if (elapsedNs > 0) trace.timing = { elapsedNs, cpus: log.cpus, showsSwitches: false };
  trace.overhead = emitter.overheads?.summary;
}
