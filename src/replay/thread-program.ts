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
import { referenceRun } from '../workloads/trace/references.ts';
import type { RunnableProgram } from '../workloads/trace/runnable-program.ts';
import { createsThread, type Step, stepFrom } from '../workloads/trace/step.ts';
import { GIVEN_UP, needsCheck } from './conformance/checker.ts';
import type { Script } from './conformance/repair.ts';
import { admitSignal } from './delivery.ts';
import { requestStep } from './initial-state.ts';
import { recordedPriceNs } from './recorded-price.ts';
import type { TraceRun } from './trace-run.ts';

const SIGRETURN = stepFrom({ op: 'sigreturn' });

const isRequest = (kind: number): boolean => kind === EventKind.Alloc || kind === EventKind.Realloc;

/** What the current operation is for: the event itself, a wait for the event's cause, or a signal handler. */
const Purpose = { Event: 0, Cause: 1, Handler: 2 } as const;

/** One thread's events as a program. It runs them in order, and waits only for their causes. */
export class ThreadProgram implements Program<Thread> {
  /** The CPU time of its own events. */
  private readonly eventsNs: number;
  /** The number of the current event, and that of the last event that it had to wait for. */
  event = 0;
  cause = 0;
  /** It is set to make the thread give up the wait that it is in. */
  givesUp = false;
  private purpose: (typeof Purpose)[keyof typeof Purpose] = Purpose.Event;
  private thread!: Thread;
  /** The number of its first event that is not done yet, or the trace's `eventCount` once all are. */
  private cursor: number;
  /** Whether the trace has other threads that may wait for this one, or this one for them. */
  private readonly hasPeers: boolean;
  private batch!: EventBatch;
  private row = 0;
  /** The step of the current event. */
  private step: Step = SIGRETURN;
  /** If that step is checked: the script that checks it, and the step that the script wants taken next. */
  private script: Script | undefined = undefined;
  private nextStep: Step = SIGRETURN;
  /** The CPU time before the current event has been spent. */
  private gapDone = false;
  /** What the kernel charges for work that the recorded bursts include, and that has not come out of a burst yet. */
  private prepaidNs = 0;
  /** The current event is a burst or a run of references. Those have no result, so `next` finds out that it is over. */
  private computing = false;
  private wakeNs: number | undefined = undefined;
  /** When it began to wait for the causes of its next call. A signal among them could have been delivered from then on. */
  private readyNs: number | undefined = undefined;
  /** The CPU times and the returns of the handlers that must run before the current event, last first. */
  private readonly handlerWork: (Step | number)[] = [];

  constructor(
    readonly run: TraceRun,
    private readonly index: number,
    readonly recorded: boolean,
  ) {
    const { cpuNs, overheadNs, references, firstEvent } = run.trace.threads.list[index];
    this.cursor = firstEvent;
    this.hasPeers = run.trace.hasProcesses;
    this.eventsNs =
      run.withoutOverhead(cpuNs, overheadNs) * run.cpuScale + references * run.kernel.machine.profile.referenceNs;
    run.progress.reach(index, THREAD_CREATION);
  }

  get cpuNs(): number {
    const program = this.run.trace.programs?.get(this.index);
    return this.eventsNs + (program ? this.run.programs.cpuNsOf(program) : 0);
  }

  get awaitsCause(): boolean {
    return this.purpose === Purpose.Cause;
  }

  /** Whether the current operation is one of the workload's own requests for memory. */
  get allocating(): boolean {
    const hasEvent = this.cursor < this.run.trace.eventCount;
    return this.purpose === Purpose.Event && hasEvent && isRequest(this.batch?.kind[this.row]);
  }

  next(operation: Operation, thread: Thread): boolean {
    this.thread = thread;
    if (this.recorded) thread.signals.deliverable = 0;
    if (this.handlerWork.length > 0) return this.runHandler(operation);
    if (this.computing) this.advance();
    while (this.cursor < this.run.trace.eventCount) {
      this.event = this.cursor;
      this.batch = this.run.trace.batches[this.event >> BATCH_SHIFT];
      this.row = this.event & (BATCH_EVENTS - 1);
      this.purpose = Purpose.Event;
      operation.line = this.batch.line[this.row];
      const gapNs = this.gapDone ? 0 : this.burstBefore(this.batch, this.row);
      this.gapDone = true;
      if (gapNs > 0) return this.compute(operation, gapNs);
      if (this.begin(operation, this.batch, this.row)) return true;
      this.advance();
    }
    return false;
  }

  done(result: Result): boolean {
    const { batch, row, run } = this;
    if (this.purpose !== Purpose.Event) return false;
    const kind = batch.kind[row];
    if (kind === EventKind.Call) return this.finishCall(result);
    if (result === 'ERESTART') return false;
    if (isRequest(kind)) run.blocks.granted(batch, row, result as number);
    else if (kind === EventKind.Free) run.blocks.freed(batch.block[row]);
    this.advance();
    return true;
  }

  caught(handlerNs: number): void {
    if (this.recorded) this.thread.signals.deliverable = 0;
    else this.handlerWork.push(SIGRETURN, handlerNs);
  }

  child(id: number): Program<Thread> {
    return new ThreadProgram(this.run, this.run.progress.indexOf(id), this.recorded);
  }

  ended(): void {
    this.run.progress.end(this.index);
  }

  /** Fills in the operation for an event. Returns false if the event needs none. */
  private begin(operation: Operation, batch: EventBatch, row: number): boolean {
    const { run } = this;
    switch (batch.kind[row] as EventKind) {
      case EventKind.Alloc:
        run.blocks.request(operation, batch, row);
        return true;
      case EventKind.Realloc:
        if (!this.awaitBlock(operation, batch, row)) run.blocks.requestAgain(operation, batch, row);
        return true;
      case EventKind.Compute:
        this.computing = true;
        return this.compute(operation, batch.durationNs[row]);
      case EventKind.References:
        this.computing = true;
        return this.touch(operation, batch, row);
      case EventKind.Sleep:
        this.wakeNs ??=
          (batch.flags[row] & ABSOLUTE_TIME ? 0 : run.kernel.machine.clock.nowNs) + this.durationNs(batch, row);
        if (batch.flags[row] & ABSOLUTE_TIME && this.wakeNs <= run.kernel.machine.clock.nowNs) return false;
        operation.op = Op.Sleep;
        operation.sleep = interruptibly(this, 'the world outside', Priority.Pause, this.wakeNs);
        return true;
      case EventKind.Wait:
        return this.awaitLabel(operation, batch.operand[row]);
      case EventKind.Call:
        return this.beginCall(operation, batch, row);
      default:
        return this.awaitBlock(operation, batch, row) || run.blocks.use(operation, batch, row);
    }
  }

  /** Waits for the other thread that allocates the event's block. Returns false if there is no need. */
  private awaitBlock(operation: Operation, batch: EventBatch, row: number): boolean {
    return this.hasPeers && batch.operand[row] > 0 && this.awaitLabel(operation, batch.operand[row] - 1);
  }

  /** Returns the CPU time before an event. Where that includes the kernel's work, the kernel's price comes out of it. */
  private burstBefore(batch: EventBatch, row: number): number {
    const { trace, kernel, cpuScale } = this.run;
    if (!trace.timing?.showsSwitches) return this.run.withoutOverhead(batch.gapNs[row], batch.gapOverheadNs[row]);
    if (batch.kind[row] === EventKind.Call)
      this.prepaidNs += recordedPriceNs(trace.steps.at(batch.operand[row]), this.thread, kernel.machine.profile.prices);
    const paidNs = Math.min(this.prepaidNs, batch.gapNs[row] * cpuScale);
    this.prepaidNs -= paidNs;
    return paidNs > 0 ? batch.gapNs[row] - paidNs / cpuScale : batch.gapNs[row];
  }

  private durationNs(batch: EventBatch, row: number): number {
    return this.run.withoutOverhead(batch.durationNs[row], batch.durationOverheadNs[row]);
  }

  private compute(operation: Operation, ns: number): true {
    this.readyNs = undefined;
    operation.op = Op.Compute;
    operation.durationNs = Math.round(ns * this.run.cpuScale);
    return true;
  }

  private touch(operation: Operation, batch: EventBatch, row: number): true {
    const { trace, kernel } = this.run;
    const recorded = referenceRun(trace.references, batch, row, kernel.vm.pageSize);
    const { references } = this.thread;
    references.addresses = recorded.addresses;
    references.writes = recorded.writes;
    references.at = recorded.from;
    references.end = recorded.to;
    references.pagesPerUnit = recorded.pagesPerUnit;
    references.missesArePaid = trace.references.partial;
    this.readyNs = undefined;
    operation.op = Op.Touch;
    return true;
  }

  private awaitLabel(operation: Operation, label: number): boolean {
    const { labels } = this.run.trace;
    const sleep = this.givesUp ? undefined : this.run.progress.waitFor(labels.thread[label], labels.event[label]);
    if (!sleep) return false;
    this.purpose = Purpose.Cause;
    this.readyNs ??= this.run.kernel.machine.clock.nowNs;
    this.cause = labels.event[label];
    operation.op = Op.Sleep;
    operation.sleep = sleep;
    return true;
  }

  /** Begins the current event's call, or goes on with its script. Returns false if there is nothing to do. */
  private beginCall(operation: Operation, batch: EventBatch, row: number): boolean {
    const { run, thread, recorded } = this;
    if (!this.script) {
      const step = run.trace.steps.at(batch.operand[row]);
      const program = step.op === 'exit' && run.trace.programs?.get(this.index);
      if (program) return this.handOver(operation, program);
      this.step = step;
      this.nextStep = step;
      if (needsCheck(step, recorded)) {
        this.script = run.checker.check(step, thread, operation.line, recorded);
        if (!this.resumeScript(0)) return false;
      }
    }
    const { step, nextStep } = this;
    if (nextStep !== step) return this.call(operation, nextStep, 0);
    const readyNs = this.readyNs ?? run.kernel.machine.clock.nowNs;
    const request = step.op === 'deliver' ? admitSignal(run.kernel, thread, step, readyNs) : step;
    return this.call(operation, request, this.durationNs(batch, row));
  }

  /** From here on the program drives the thread. */
  private handOver(operation: Operation, program: RunnableProgram): boolean {
    const { run, thread } = this;
    thread.program = run.programs.of(program).start(thread, { cpuNs: () => this.cpuNs, ended: () => this.ended() });
    return thread.program.next(operation, thread);
  }

  /** Gives the script a result. Returns whether it wants another step taken. */
  private resumeScript(result: Result): boolean {
    const next = this.script?.next(result);
    if (!next || next.done) return false;
    this.nextStep = next.value;
    return true;
  }

  private call(operation: Operation, step: Step, systemNs: number): true {
    requestStep(operation, step);
    operation.durationNs = Math.round(systemNs * this.run.cpuScale);
    return true;
  }

  private runHandler(operation: Operation): boolean {
    const work = this.handlerWork.pop() as Step | number;
    this.purpose = Purpose.Handler;
    operation.line = this.thread.line;
    return typeof work === 'number' ? this.compute(operation, work) : this.call(operation, work, 0);
  }

  /** Takes the result of a call. Returns false if the call has to be made again. */
  private finishCall(result: Result): boolean {
    const { step, nextStep, thread, givesUp } = this;
    const { progress, failedCalls } = this.run;
    if (result === 'ERESTART' && nextStep.op !== 'deliver' && !givesUp) return false;
    if (!nextStep.assumed) this.readyNs = undefined;
    if (nextStep === step) failedCalls.note(step.op, result, thread.line);
    if (createsThread(nextStep.op) && typeof result === 'string') progress.end(progress.indexOf(step.args.child ?? 0));
    this.givesUp = false;
    if (this.resumeScript(givesUp ? GIVEN_UP : result)) return true;
    // Whoever waits for the end of a thread is told by `ended`, when the thread has really gone.
    this.advance(!thread.exiting && !(step.op === 'deliver' && step.result === 'killed'));
    return true;
  }

  private advance(reached = true): void {
    if (this.hasPeers && reached) this.run.progress.reach(this.index, this.event);
    const { nextEvent } = this.run.trace.threads;
    this.cursor = nextEvent ? nextEvent[this.cursor] : this.cursor + 1;
    this.script = undefined;
    this.gapDone = false;
    this.computing = false;
    this.givesUp = false;
    this.wakeNs = undefined;
  }
}
