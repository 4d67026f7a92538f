import { interruptibly, Priority } from '../kernel/common/sleep.ts';
import type { Result } from '../kernel/common/syscall.ts';
import type { Thread } from '../kernel/proc/process.ts';
import { Op, type Operation, type Program } from '../kernel/proc/program.ts';
import {
  ABSOLUTE_TIME,
  BATCH_EVENTS,
  BATCH_SHIFT,
  type EventBatch,
  EventKind,
  THREAD_CREATION,
} from '../workloads/trace/events.ts';
import { outcomeText, signalText } from '../workloads/trace/outcome.ts';
import { referenceRun } from '../workloads/trace/references.ts';
import { createsThread, type Step, stepFrom } from '../workloads/trace/step.ts';
import { EventCursor } from '../workloads/trace/threads.ts';
import { repairs } from './conformance/repair.ts';
import { admit, arrange, foresee, insist } from './delivery.ts';
import { requestStep } from './initial-state.ts';
import type { TraceRun } from './trace-run.ts';

const SIGRETURN = stepFrom({ op: 'sigreturn' });

/** What the operation in hand is for. */
const For = { Event: 0, Cause: 1, Aside: 2 } as const;

/** One thread's events as a program. It runs them in order, and waits only for their causes. */
export class ThreadProgram implements Program<Thread> {
  readonly cpuNs: number;
  /** The number of the event in hand, and of the last one that it had to wait for. */
  event = 0;
  cause = 0;
  private purpose: (typeof For)[keyof typeof For] = For.Event;
  /** Set to give up the wait that it is in. */
  forced = false;
  private thread!: Thread;
  private readonly cursor: EventCursor;
  /** Whether its trace has others that may wait for it, or it for them. */
  private readonly hasPeers: boolean;
  private batch!: EventBatch;
  private row = 0;
  private step: Step = SIGRETURN;
  private gapDone = false;
  /** The event in hand is a burst or a run of references. Those have no result, so `next` finds out that it is over. */
  private computing = false;
  private wakeNs: number | undefined = undefined;
  /** When it began to wait for the causes of its next call. A signal among them could have been delivered from then on. */
  private readyNs: number | undefined = undefined;
  /** What must be done before the event in hand, last first: a handler's time and its return, or repairs. */
  private readonly asides: (Step | number)[] = [];

  constructor(
    readonly run: TraceRun,
    private readonly index: number,
    readonly recorded: boolean,
  ) {
    const { threads, eventCount, hasProcesses } = run.trace;
    this.cursor = new EventCursor(threads, index, eventCount);
    this.hasPeers = hasProcesses;
    const { cpuNs, references } = threads.list[index];
    this.cpuNs = cpuNs * run.cpuScale + references * run.kernel.machine.profile.referenceNs;
    run.progress.reach(index, THREAD_CREATION);
  }

  get awaitsCause(): boolean {
    return this.purpose === For.Cause;
  }

  /** Whether the operation in hand is one of the workload's own requests for memory. */
  get allocating(): boolean {
    return this.purpose === For.Event && !this.cursor.over && this.batch?.kind[this.row] === EventKind.Alloc;
  }

  next(operation: Operation, thread: Thread): boolean {
    this.thread = thread;
    if (this.recorded) thread.signals.deliverable = 0;
    if (this.asides.length > 0) return this.aside(operation);
    if (this.computing) this.advance();
    while (!this.cursor.over) {
      this.event = this.cursor.event;
      this.batch = this.run.trace.batches[this.event >> BATCH_SHIFT];
      this.row = this.event & (BATCH_EVENTS - 1);
      this.purpose = For.Event;
      operation.line = this.batch.line[this.row];
      const gapNs = this.gapDone ? 0 : this.batch.gapNs[this.row];
      this.gapDone = true;
      if (gapNs > 0) return this.compute(operation, gapNs);
      if (this.begin(operation, this.batch, this.row)) return true;
      this.advance();
    }
    return false;
  }

  done(result: Result): boolean {
    const { batch, row, run } = this;
    if (this.purpose !== For.Event) return false;
    const kind = batch.kind[row];
    if (kind === EventKind.Call) return this.returned(this.step, result);
    if (result === 'ERESTART') return false;
    if (kind === EventKind.Alloc) run.blocks.granted(batch.block[row], result as number);
    this.advance();
    return true;
  }

  caught(handlerNs: number): void {
    if (this.recorded) this.thread.signals.deliverable = 0;
    else this.asides.push(SIGRETURN, handlerNs);
  }

  child(id: number): Program<Thread> {
    return new ThreadProgram(this.run, this.run.progress.indexOf(id), this.recorded);
  }

  ended(): void {
    this.run.progress.end(this.index);
  }

  /** Fills in the operation for an event; false if it needs none. */
  private begin(operation: Operation, batch: EventBatch, row: number): boolean {
    const { run } = this;
    switch (batch.kind[row] as EventKind) {
      case EventKind.Alloc:
        run.blocks.request(operation, batch, row);
        return true;
      case EventKind.Compute:
        this.computing = true;
        return this.compute(operation, batch.durationNs[row]);
      case EventKind.References:
        this.computing = true;
        return this.touch(operation, batch, row);
      case EventKind.Sleep:
        this.wakeNs ??= (batch.flags[row] & ABSOLUTE_TIME ? 0 : run.kernel.machine.clock.nowNs) + batch.durationNs[row];
        if (batch.flags[row] & ABSOLUTE_TIME && this.wakeNs <= run.kernel.machine.clock.nowNs) return false;
        operation.op = Op.Sleep;
        operation.sleep = interruptibly(this, 'the world outside', Priority.Pause, this.wakeNs);
        return true;
      case EventKind.Wait:
        return this.awaitLabel(operation, batch.operand[row]);
      case EventKind.Call:
        this.step = run.trace.steps.at(batch.operand[row]);
        return this.call(operation, this.step, batch.durationNs[row]);
      default:
        return (
          (this.hasPeers && batch.operand[row] > 0 && this.awaitLabel(operation, batch.operand[row] - 1)) ||
          run.blocks.use(operation, batch, row)
        );
    }
  }

  private compute(operation: Operation, ns: number): true {
    this.readyNs = undefined;
    operation.op = Op.Compute;
    operation.durationNs = Math.round(ns * this.run.cpuScale);
    return true;
  }

  private touch(operation: Operation, batch: EventBatch, row: number): true {
    const { trace, kernel } = this.run;
    const { addresses, writes, from, to, pagesPerUnit } = referenceRun(
      trace.references,
      batch,
      row,
      kernel.vm.pageSize,
    );
    const { references } = this.thread;
    references.addresses = addresses;
    references.writes = writes;
    references.at = from;
    references.end = to;
    references.pagesPerUnit = pagesPerUnit;
    this.readyNs = undefined;
    operation.op = Op.Touch;
    return true;
  }

  /** Compares a result with the recorded one. */
  private check(call: string, recorded: string, computed: string, line: number): boolean {
    return this.run.fidelity.check(call, recorded, computed, {
      files: this.run.trace.files,
      line,
      pid: this.thread.id,
    });
  }

  private awaitLabel(operation: Operation, label: number): boolean {
    const { labels } = this.run.trace;
    return this.await(operation, labels.thread[label], labels.event[label]);
  }

  private await(operation: Operation, thread: number, event: number): boolean {
    const sleep = this.forced ? undefined : this.run.progress.waitFor(thread, event);
    if (!sleep) return false;
    this.purpose = For.Cause;
    this.readyNs ??= this.run.kernel.machine.clock.nowNs;
    this.cause = event;
    operation.op = Op.Sleep;
    operation.sleep = sleep;
    return true;
  }

  private call(operation: Operation, step: Step, systemNs: number): true {
    requestStep(operation, step.op === 'deliver' ? this.deliver(step, operation.line) : step);
    operation.durationNs = Math.round(systemNs * this.run.cpuScale);
    return true;
  }

  private deliver(step: Step<'deliver'>, line: number): Step {
    const { thread } = this;
    const { kernel } = this.run;
    const computed = arrange(kernel, thread, step) ? foresee(thread, step) : 'not sent';
    const { result } = step;
    const call = `delivery of ${signalText(step.args.signal)}`;
    if (result === undefined ? computed === 'not sent' : !this.check(call, result, computed, line))
      insist(kernel, thread, step);
    return admit(kernel, thread, step, this.readyNs ?? kernel.machine.clock.nowNs);
  }

  private aside(operation: Operation): boolean {
    const aside = this.asides.pop() as Step | number;
    this.purpose = For.Aside;
    operation.line = this.thread.line;
    return typeof aside === 'number' ? this.compute(operation, aside) : this.call(operation, aside, 0);
  }

  private returned(step: Step, result: Result): boolean {
    const { thread, run } = this;
    if (result === 'ERESTART' && step.op !== 'deliver' && !this.forced) return false;
    if (!step.assumed) this.readyNs = undefined;
    run.failedCalls.note(step.op, result, thread.line);
    if (step.op === 'other') run.fidelity.unmodelled(step.args.what);
    else if (step.op !== 'deliver' && !step.assumed) this.compare(step, result);
    if (createsThread(step.op) && typeof result === 'string')
      run.progress.end(run.progress.indexOf(step.args.child ?? 0));
    // Whoever waits for an end is told by `ended`, when the process has really gone.
    this.advance(!thread.exiting && !(step.op === 'deliver' && step.result === 'killed'));
    return true;
  }

  /** A recorded call with no result of its own to compare at least did not fail with EBADF, or block for good. */
  private compare(step: Step, result: Result): void {
    const { thread, forced } = this;
    const recorded = step.result ?? (this.recorded && (result === 'EBADF' || forced) ? 'success' : undefined);
    if (recorded === undefined) return;
    const computed = forced ? 'waits for ever' : outcomeText(step, result);
    const call = step.op === 'fcntl' ? `fcntl ${step.args.what}` : step.op;
    if (!this.check(call, recorded, computed, thread.line) && this.recorded) {
      this.asides.push(...repairs(thread, step, result).reverse());
    }
  }

  private advance(reached = true): void {
    if (this.hasPeers && reached) this.run.progress.reach(this.index, this.event);
    this.cursor.advance();
    this.gapDone = false;
    this.computing = false;
    this.forced = false;
    this.wakeNs = undefined;
  }
}
