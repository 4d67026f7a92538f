import {
  MAX_EVENTS,
  MAX_PROCESSES,
  MAX_VIRTUAL_NS,
  TOO_MANY_PROCESSES,
  tooMany,
  VIRTUAL_TIME_LIMIT,
} from '../limits.ts';
import type { Origin } from '../results/result.ts';
import { heapShortage } from '../text/heap.ts';
import { BlockEvents } from './block-events.ts';
import { BATCH_SHIFT, type Batch, EventWriter, Kind, LAP_NS, lineAtCpuTime, UNTIL } from './events.ts';
import type { Notes } from './notes.ts';
import { NumberColumn } from './packed/number-column.ts';
import { ReferenceWriter } from './references.ts';
import { createsThread, type StepSpec, Steps } from './step.ts';
import { BIRTH, type Defaults, type Start, type Trace, type TraceThread } from './workload.ts';

const TOO_LATE = `this takes the workload past ${VIRTUAL_TIME_LIMIT}`;
const AT_BOOT: Start = { atNs: 0, nice: 0, command: '', recorded: false };

interface ThreadDraft {
  readonly id: number;
  start?: Start;
  /** The line that creates or starts it. */
  originLine?: number;
  readonly children: number[];
  count: number;
  lastEvent: number;
  /** CPU time that waits for its next event. */
  gapNs: number;
  cpuNs: number;
  sleepNs: number;
  references: number;
}

/** Collects what a reader finds, as the events of one or more threads. */
export class TraceBuilder {
  /** Set by a file that says for itself whether it was recorded. */
  origin: Origin | undefined = undefined;
  defaults: Defaults | undefined = undefined;
  readonly blocks: BlockEvents;
  readonly references = new ReferenceWriter(this);
  /** The index of the thread that new events belong to. */
  current = 0;
  private readonly events = new EventWriter((count) => this.checkRoom(count));
  /** The batch being filled. Set an event's fields at the row that `add` gives; the rest are zero. */
  readonly columns = this.events.open;
  private readonly threads: ThreadDraft[] = [];
  private readonly threadIndexes = new Map<number, number>();
  private readonly nameIds = new Map<string, number>();
  private readonly steps = new Steps();
  private readonly labels = { count: 0, thread: new NumberColumn(), event: new NumberColumn() };
  private hasProcesses = false;
  private systemNs = 0;

  constructor(
    readonly notes: Notes,
    complete: boolean,
  ) {
    this.blocks = new BlockEvents(this, complete);
    this.threadIndex(Number.NaN); // for events that name no thread
  }

  /** The number that the next event will have. */
  get count(): number {
    return this.events.count;
  }

  /** The number by which events refer to a string. */
  name(text: string): number {
    if (!this.nameIds.has(text)) this.nameIds.set(text, this.notes.counted(this.nameIds.size, 'names'));
    return this.nameIds.get(text) as number;
  }

  threadIndex(id: number): number {
    let index = this.threadIndexes.get(id);
    if (index === undefined) {
      if (this.threads.length > MAX_PROCESSES) this.notes.refuse(TOO_MANY_PROCESSES);
      index =
        this.threads.push({
          id,
          children: [],
          count: 0,
          lastEvent: BIRTH,
          gapNs: 0,
          cpuNs: 0,
          sleepNs: 0,
          references: 0,
        }) - 1;
      this.threadIndexes.set(id, index);
    }
    return index;
  }

  /** Makes the thread with this id the current one. */
  switchTo(id: number): void {
    if (this.threads[this.current].id === id) return;
    this.references.endRun();
    this.current = this.threadIndex(id);
  }

  /** Makes the current thread a process with no parent in the workload. */
  start(start: Partial<Start>): void {
    this.checkTime(start.atNs ?? 0);
    this.claim(this.threads[this.current]).start = { ...AT_BOOT, ...start };
  }

  /** Adds CPU time before the current thread's next event. */
  elapse(ns: number): void {
    if (ns > 0) this.references.endRun();
    this.threads[this.current].gapNs += ns;
  }

  countReferences(count: number): void {
    this.threads[this.current].references += count;
  }

  add(kind: Kind): number {
    this.references.endRun();
    const thread = this.threads[this.current];
    thread.lastEvent = this.events.count;
    thread.count++;
    const row = this.events.add(kind, this.notes.line);
    this.columns.thread[row] = this.current;
    this.columns.gapNs[row] = thread.gapNs;
    thread.cpuNs += thread.gapNs;
    thread.gapNs = 0;
    return row;
  }

  pass(kind: typeof Kind.Compute | typeof Kind.Sleep, ns: number): void {
    if (kind === Kind.Compute) this.columns.size[this.add(kind)] = ns;
    else this.addSleep(ns, 0);
    const thread = this.threads[this.current];
    if (kind === Kind.Compute) thread.cpuNs += ns;
    else thread.sleepNs += ns;
    this.checkTime(thread.cpuNs + thread.sleepNs);
    this.hasProcesses ||= this.current !== 0;
  }

  sleepUntil(atNs: number): void {
    this.checkTime(atNs);
    this.addSleep(atNs, UNTIL);
    this.hasProcesses ||= this.current !== 0;
  }

  /** Gives the number of the step. */
  call(spec: StepSpec, systemNs = 0): number {
    // A step that names a child is nearly always the only one of its kind, so none is looked for.
    const id = spec.child ? this.steps.add(spec) : this.step(spec);
    if (createsThread(spec.op)) {
      this.threads[this.current].children.push(this.claim(this.threads[this.threadIndex(spec.child ?? 0)]).id);
    }
    this.take(id, systemNs);
    return id;
  }

  /** The number of a step, to `take` as often as is wanted. It must not be one that creates a thread. */
  step(spec: StepSpec): number {
    if (spec.action !== undefined) this.checkTime(spec.durationNs ?? 0); // how long the handler computes
    return this.notes.counted(this.steps.intern(spec), 'distinct calls');
  }

  take(step: number, systemNs = 0): void {
    const row = this.add(Kind.Call);
    this.columns.name[row] = step;
    this.columns.size[row] = systemNs;
    this.systemNs += systemNs;
    this.hasProcesses = true;
  }

  /** Changes a step that only one event has, for a reader that learns more about it later. */
  revise(id: number, spec: StepSpec): void {
    this.steps.replace(id, spec);
  }

  /** A new label: by default, for the latest event of the current thread. */
  label(thread = this.current, event = this.threads[thread].lastEvent): number {
    this.placeLabel(this.labels.count, thread, event);
    return this.labels.count++;
  }

  /** Moves a label that was needed early on: by default, to the latest event of the current thread. */
  placeLabel(label: number, thread = this.current, event = this.threads[thread].lastEvent): void {
    this.references.endRun();
    this.labels.thread.set(label, thread);
    this.labels.event.set(label, event);
  }

  after(label: number): void {
    this.columns.name[this.add(Kind.After)] = label;
    this.hasProcesses = true;
  }

  finish(): Trace {
    const { notes, blocks, labels } = this;
    this.references.endRun();
    // Each process has addresses of its own.
    const hasProcesses = this.hasProcesses || this.threads.filter((thread) => thread.references > 0).length > 1;
    const events = this.count;
    const references = this.references.finish();
    const batches = this.events.finish();
    const cpuNs = this.threads.reduce((sum, thread) => sum + thread.cpuNs, 0);
    if (cpuNs + this.systemNs > MAX_VIRTUAL_NS) notes.refuse(TOO_LATE, lineAtCpuTime(batches, MAX_VIRTUAL_NS));
    return {
      batches,
      events,
      threads: hasProcesses
        ? this.finishThreads(batches, events)
        : [{ id: 1, start: AT_BOOT, children: [], events: undefined, cpuNs, references: references.count }],
      hasProcesses,
      hasAllocations: blocks.slots > 0,
      references,
      complete: blocks.complete,
      names: [...this.nameIds.keys()],
      steps: this.steps,
      labels: { thread: labels.thread.toArray(labels.count), event: labels.event.toArray(labels.count) },
      blocks: blocks.slots,
      lines: notes.line,
      files: notes.files,
      unmatchedFrees: blocks.unmatchedFrees,
      impliedFrees: blocks.impliedFrees,
      skipped: notes.skipped,
    };
  }

  private checkTime(ns: number): void {
    if (!(ns <= MAX_VIRTUAL_NS)) this.notes.refuse(TOO_LATE);
  }

  private checkRoom(events: number): void {
    const shortage = events >= MAX_EVENTS ? tooMany(MAX_EVENTS, 'events') : heapShortage();
    if (shortage) this.notes.refuse(shortage);
  }

  private addSleep(ns: number, flags: number): void {
    const row = this.add(Kind.Sleep);
    this.columns.block[row] = Math.floor(ns / LAP_NS);
    this.columns.size[row] = ns % LAP_NS;
    this.columns.flags[row] = flags;
  }

  /** A thread comes into being once. */
  private claim(thread: ThreadDraft): ThreadDraft {
    if (thread.originLine !== undefined)
      this.notes.fail(`process ${thread.id} was already created at line ${thread.originLine}`);
    thread.originLine = this.notes.line;
    this.hasProcesses = true;
    return thread;
  }

  private refuseCycles(): void {
    const reached = new Set(this.threads.filter(({ start, originLine }) => start || originLine === undefined));
    for (const { children } of reached) for (const id of children) reached.add(this.threads[this.threadIndex(id)]);
    const lost = this.threads.find((thread) => !reached.has(thread));
    if (lost)
      this.notes.fail(
        `process ${lost.id} descends from a process that is its own ancestor, so it never starts`,
        lost.originLine,
      );
  }

  /** A thread that nothing creates or starts is there from the beginning, if it has anything to do. */
  private finishThreads(batches: readonly Batch[], events: number): TraceThread[] {
    const numbers = new Uint32Array(events);
    let taken = 0;
    const lists = this.threads.map(({ count }) => {
      taken += count;
      return numbers.subarray(taken - count, taken);
    });
    const filled = new Uint32Array(lists.length);
    for (const [index, { length, thread }] of batches.entries()) {
      for (let row = 0; row < length; row++) lists[thread[row]][filled[thread[row]]++] = (index << BATCH_SHIFT) + row;
    }
    this.refuseCycles();
    let spareId = 1;
    while (this.threadIndexes.has(spareId)) spareId++;
    return this.threads.map(({ id, start, originLine, children, count, cpuNs, references }, index) => ({
      id: index === 0 ? spareId : id,
      start: start ?? (originLine === undefined && count > 0 ? AT_BOOT : undefined),
      children,
      events: lists[index],
      cpuNs,
      references,
    }));
  }
}
