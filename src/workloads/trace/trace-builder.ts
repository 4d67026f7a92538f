import { MAX_EVENTS, MAX_VIRTUAL_NS, tooMany, VIRTUAL_TIME_LIMIT } from '../../base/limits.ts';
import { heapExhaustedMessage } from '../../io/heap.ts';
import { growArray } from '../../machine/grow-array.ts';
import type { Origin } from '../../results/result.ts';
import { BlockEventWriter } from './block-event-writer.ts';
import type { Diagnostics } from './diagnostics.ts';
import { ABSOLUTE_TIME, type EventBatch, EventKind, type EventSink, EventWriter } from './events.ts';
import { ReferenceWriter } from './reference-writer.ts';
import type { RunnableProgram } from './runnable-program.ts';
import { createsThread, type StepSpec, Steps } from './step.ts';
import { countThreadsWithReferences, DEFAULT_THREAD, type ProcessStart, ThreadTable, totalCpuNs } from './threads.ts';
import type { RecordedTiming, RunDefaults, Trace, TracerOverhead } from './workload.ts';

const PAST_TIME_LIMIT = `this takes the workload past ${VIRTUAL_TIME_LIMIT}`;

/** Finds the line at which the CPU time of all threads together passes the limit of virtual time. */
function linePastTimeLimit(batches: readonly EventBatch[]): number | undefined {
  let totalNs = 0;
  for (const { length, kind, line, gapNs, durationNs } of batches) {
    for (let row = 0; row < length; row++) {
      totalNs += gapNs[row] + (kind[row] === EventKind.Sleep ? 0 : durationNs[row]);
      if (totalNs > MAX_VIRTUAL_NS) return line[row];
    }
  }
  return undefined;
}

/**
 * Builds a `Trace`. A reader or a generator chooses a thread with `switchToThread`, and then adds events to it:
 * allocations through `blocks`, memory references through `references`, and the rest with the `add` methods.
 * To make one thread wait for another, it puts a label on an event of the second, and adds a wait to the first.
 */
export class TraceBuilder implements EventSink {
  /** A reader sets these four if the file itself states them. */
  origin: Origin | undefined = undefined;
  defaults: RunDefaults | undefined = undefined;
  timing: RecordedTiming | undefined = undefined;
  overhead: TracerOverhead | undefined = undefined;
  readonly blocks: BlockEventWriter;
  readonly references = new ReferenceWriter(this);
  /** The index of the thread that new events belong to. */
  currentThread = DEFAULT_THREAD;
  private readonly events = new EventWriter(() => this.checkSizeLimits());
  /** The caller of `addEvent` sets the event's fields here. */
  readonly columns = this.events.columns;
  private readonly threads: ThreadTable;
  private readonly typeNumbers = new Map<string, number>();
  private readonly steps = new Steps();
  private readonly programs = new Map<number, RunnableProgram>();
  private labels = { thread: new Int32Array(64), event: new Int32Array(64) };
  private labelCount = 0;
  private hasProcesses = false;
  private totalSystemNs = 0;

  constructor(
    readonly diagnostics: Diagnostics,
    showsAllAllocations: boolean,
  ) {
    this.blocks = new BlockEventWriter(this, showsAllAllocations);
    this.threads = new ThreadTable(diagnostics);
  }

  get eventCount(): number {
    return this.events.count;
  }

  /** Returns the number by which events refer to a type of allocation. */
  internType(name: string): number {
    const { typeNumbers } = this;
    if (!typeNumbers.has(name)) typeNumbers.set(name, this.diagnostics.checkTableSize(typeNumbers.size, 'names'));
    return typeNumbers.get(name) as number;
  }

  threadIndex(id: number): number {
    return this.threads.indexOf(id);
  }

  /** Makes the thread with this id the current one. NaN chooses the default thread. */
  switchToThread(id: number): void {
    if (this.thread.id === id) return;
    this.references.endRun();
    this.currentThread = this.threadIndex(id);
  }

  /** Declares the current thread to be a process that has no parent in the workload. */
  startProcess(start: Partial<ProcessStart>): void {
    this.checkTimeLimit(start.atNs ?? 0);
    this.threads.setStart(this.currentThread, start);
    this.hasProcesses = true;
  }

  /** Adds CPU time before a thread's next event. If no event follows, the time is dropped. */
  addCpuTime(ns: number, thread = this.currentThread): void {
    if (ns > 0) this.references.endRun();
    this.threads.list[thread].pendingCpuNs += ns;
  }

  /** Marks part of the CPU time that was just added as a tracer's overhead. */
  addCpuOverhead(ns: number): void {
    this.thread.pendingOverheadNs += ns;
  }

  countReferences(count: number): void {
    this.thread.references += count;
  }

  /** Adds an event to the current thread, and returns its row in `columns`. */
  addEvent(kind: EventKind): number {
    this.references.endRun();
    const { thread, columns } = this;
    thread.lastEvent = this.events.count;
    const row = this.events.addRow();
    columns.kind[row] = kind;
    columns.thread[row] = this.currentThread;
    columns.line[row] = this.diagnostics.line;
    columns.gapNs[row] = thread.pendingCpuNs;
    thread.cpuNs += thread.pendingCpuNs;
    thread.pendingCpuNs = 0;
    if (thread.pendingOverheadNs > 0) {
      columns.gapOverheadNs[row] = thread.pendingOverheadNs;
      thread.overheadNs += thread.pendingOverheadNs;
      thread.pendingOverheadNs = 0;
    }
    return row;
  }

  addCompute(ns: number): void {
    this.addTimedEvent(EventKind.Compute, ns);
    this.thread.cpuNs += ns;
    this.checkTimeLimit(this.thread.cpuNs + this.thread.sleepNs);
  }

  /** `overheadNs` is the part of the time that a tracer added, here and for a call. */
  addSleep(ns: number, overheadNs = 0): void {
    this.columns.durationOverheadNs[this.addTimedEvent(EventKind.Sleep, ns)] = overheadNs;
    this.thread.sleepNs += ns;
    this.checkTimeLimit(this.thread.cpuNs + this.thread.sleepNs);
  }

  addSleepUntil(atNs: number): void {
    this.checkTimeLimit(atNs);
    this.columns.flags[this.addTimedEvent(EventKind.Sleep, atNs)] = ABSOLUTE_TIME;
  }

  /** Adds a system call that spent `systemNs` in the kernel, and returns the number of its step. */
  addCall(spec: StepSpec, systemNs = 0, overheadNs = 0): number {
    // A step that names a child hardly ever comes twice, so it is not worth looking for an equal one.
    const step = spec.child ? this.steps.add(spec) : this.internStep(spec);
    if (createsThread(spec.op)) this.threads.addChild(this.currentThread, this.threadIndex(spec.child ?? 0));
    this.addInternedCall(step, systemNs, overheadNs);
    return step;
  }

  /** Numbers a step, so that `addInternedCall` can add it many times. The step must not create a thread. */
  internStep(spec: StepSpec): number {
    // In a step that installs a signal handler, the duration is the handler's CPU time. A timeout may never run out.
    if (spec.action !== undefined || spec.op === 'nanosleep') this.checkTimeLimit(spec.durationNs ?? 0);
    return this.diagnostics.checkTableSize(this.steps.intern(spec), 'distinct calls');
  }

  addInternedCall(step: number, systemNs = 0, overheadNs = 0): void {
    const row = this.addEvent(EventKind.Call);
    this.columns.operand[row] = step;
    this.columns.durationNs[row] = systemNs;
    this.columns.durationOverheadNs[row] = overheadNs;
    this.totalSystemNs += systemNs;
    this.hasProcesses = true;
  }

  /** Makes the current thread run a program to its end. No event may follow. */
  addProgram(program: RunnableProgram): void {
    this.programs.set(this.currentThread, program);
    this.addCall({ op: 'exit' });
  }

  /** Corrects a step that names a child, for a reader that learns more about the call from a later line. */
  replaceStep(step: number, spec: StepSpec): void {
    this.steps.replace(step, spec);
  }

  /** Puts a new label on an event: by default, the latest of the current thread. */
  newLabel(thread = this.currentThread, event = this.threads.list[thread].lastEvent): number {
    const label = this.labelCount++;
    const { labels } = this;
    if (label === labels.event.length)
      this.labels = { thread: growArray(labels.thread, 2 * label), event: growArray(labels.event, 2 * label) };
    this.moveLabel(label, thread, event);
    return label;
  }

  /** Moves a label to another event. This lets a wait be added before the event that it waits for. */
  moveLabel(label: number, thread = this.currentThread, event = this.threads.list[thread].lastEvent): void {
    this.references.endRun();
    this.labels.thread[label] = thread;
    this.labels.event[label] = event;
  }

  /** Makes the current thread wait until the labelled event is done. */
  addWait(label: number): void {
    this.columns.operand[this.addEvent(EventKind.Wait)] = label;
    this.hasProcesses = true;
  }

  finish(): Trace {
    const { diagnostics, blocks, labels, labelCount, threads, eventCount } = this;
    const references = this.references.finish();
    // Threads that make references each need an address space of their own, so they must run as processes.
    const hasProcesses = this.hasProcesses || countThreadsWithReferences(threads) > 1;
    const batches = this.events.finish();
    if (totalCpuNs(threads) + this.totalSystemNs > MAX_VIRTUAL_NS)
      diagnostics.rejectFile(PAST_TIME_LIMIT, linePastTimeLimit(batches));
    return {
      batches,
      eventCount,
      threads: hasProcesses ? threads.finish(batches, eventCount) : threads.finishAsOneThread(references.count),
      hasProcesses,
      ...(this.programs.size > 0 && { programs: this.programs }),
      hasAllocations: blocks.slots > 0,
      references,
      showsAllAllocations: blocks.showsAllAllocations,
      typeNames: [...this.typeNumbers.keys()],
      steps: this.steps,
      labels: { thread: labels.thread.slice(0, labelCount), event: labels.event.slice(0, labelCount) },
      blockSlots: blocks.slots,
      lines: diagnostics.line,
      files: diagnostics.files,
      unmatchedFrees: blocks.unmatchedFrees,
      impliedFrees: blocks.impliedFrees,
      skipped: diagnostics.skipped,
      timing: hasProcesses ? this.timing : undefined,
      overhead: this.overhead,
    };
  }

  private get thread() {
    return this.threads.list[this.currentThread];
  }

  private addTimedEvent(kind: EventKind, ns: number): number {
    const row = this.addEvent(kind);
    this.columns.durationNs[row] = ns;
    this.hasProcesses ||= this.currentThread !== DEFAULT_THREAD;
    return row;
  }

  private checkTimeLimit(ns: number): void {
    if (!(ns <= MAX_VIRTUAL_NS)) this.diagnostics.rejectFile(PAST_TIME_LIMIT);
  }

  private checkSizeLimits(): void {
    const problem = this.eventCount >= MAX_EVENTS ? tooMany(MAX_EVENTS, 'events') : heapExhaustedMessage();
    if (problem) this.diagnostics.rejectFile(problem);
  }
}
