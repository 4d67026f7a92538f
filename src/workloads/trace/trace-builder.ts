import { MAX_EVENTS, MAX_VIRTUAL_NS, tooMany, VIRTUAL_TIME_LIMIT } from '../../base/limits.ts';
import { heapShortage } from '../../io/heap.ts';
import type { Origin } from '../../results/result.ts';
import { BlockEvents } from './block-events.ts';
import { EventWriter, Kind, lineAtCpuTime, UNTIL } from './events.ts';
import type { Notes } from './notes.ts';
import { NumberColumn } from './packed/number-column.ts';
import { ReferenceWriter } from './references.ts';
import { createsThread, type StepSpec, Steps } from './step.ts';
import { ThreadTable } from './thread-table.ts';
import { countReferrers, NAMELESS, type Start, totalCpuNs } from './threads.ts';
import type { Defaults, Trace } from './workload.ts';

const TOO_LATE = `this takes the workload past ${VIRTUAL_TIME_LIMIT}`;

/** Collects what a reader finds, as the events of one or more threads. */
export class TraceBuilder {
  /** Set by a file that says for itself whether it was recorded. */
  origin: Origin | undefined = undefined;
  defaults: Defaults | undefined = undefined;
  readonly blocks: BlockEvents;
  readonly references = new ReferenceWriter(this);
  /** The index of the thread that new events belong to. */
  current = NAMELESS;
  private readonly events = new EventWriter((count) => this.checkRoom(count));
  /** The batch being filled. Set an event's fields at the row that `add` gives; the rest are zero. */
  readonly columns = this.events.open;
  private readonly threads: ThreadTable;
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
    this.threads = new ThreadTable(notes);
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
    return this.threads.indexOf(id);
  }

  /** Makes the thread with this id the current one. */
  switchTo(id: number): void {
    if (this.threads.ids[this.current] === id) return;
    this.references.endRun();
    this.current = this.threadIndex(id);
  }

  /** Makes the current thread a process with no parent in the workload. */
  start(start: Partial<Start>): void {
    this.checkTime(start.atNs ?? 0);
    this.threads.start(this.current, start);
    this.hasProcesses = true;
  }

  /** Adds CPU time before the current thread's next event. */
  elapse(ns: number): void {
    if (ns > 0) this.references.endRun();
    this.threads.gapNs[this.current] += ns;
  }

  countReferences(count: number): void {
    this.threads.references[this.current] += count;
  }

  add(kind: Kind): number {
    this.references.endRun();
    const gapNs = this.threads.append(this.current, this.events.count);
    const row = this.events.add(kind, this.notes.line);
    this.columns.thread[row] = this.current;
    this.columns.gapNs[row] = gapNs;
    return row;
  }

  pass(kind: typeof Kind.Compute | typeof Kind.Sleep, ns: number): void {
    const { cpuNs, sleepNs } = this.threads;
    this.columns.durationNs[this.add(kind)] = ns;
    (kind === Kind.Compute ? cpuNs : sleepNs)[this.current] += ns;
    this.checkTime(cpuNs[this.current] + sleepNs[this.current]);
    this.hasProcesses ||= this.current !== NAMELESS;
  }

  sleepUntil(atNs: number): void {
    this.checkTime(atNs);
    const row = this.add(Kind.Sleep);
    this.columns.durationNs[row] = atNs;
    this.columns.flags[row] = UNTIL;
    this.hasProcesses ||= this.current !== NAMELESS;
  }

  /** Gives the number of the step. */
  call(spec: StepSpec, systemNs = 0): number {
    // A step that names a child is nearly always the only one of its kind, so none is looked for.
    const id = spec.child ? this.steps.add(spec) : this.step(spec);
    if (createsThread(spec.op)) this.threads.create(this.current, this.threadIndex(spec.child ?? 0));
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
    this.columns.operand[row] = step;
    this.columns.durationNs[row] = systemNs;
    this.systemNs += systemNs;
    this.hasProcesses = true;
  }

  /** Changes a step that only one event has, for a reader that learns more about it later. */
  revise(id: number, spec: StepSpec): void {
    this.steps.replace(id, spec);
  }

  /** A new label: by default, for the latest event of the current thread. */
  label(thread = this.current, event = this.threads.lastEvent[thread]): number {
    this.placeLabel(this.labels.count, thread, event);
    return this.labels.count++;
  }

  /** Moves a label that was needed early on: by default, to the latest event of the current thread. */
  placeLabel(label: number, thread = this.current, event = this.threads.lastEvent[thread]): void {
    this.references.endRun();
    this.labels.thread.set(label, thread);
    this.labels.event.set(label, event);
  }

  after(label: number): void {
    this.columns.operand[this.add(Kind.After)] = label;
    this.hasProcesses = true;
  }

  /** As `after`, for an event that has been added already. It needs no label, and so takes less room. */
  follow(event: number): void {
    const distance = this.count - event;
    this.columns.operand[this.add(Kind.Follow)] = distance;
    this.hasProcesses = true;
  }

  finish(): Trace {
    const { notes, blocks, labels, threads } = this;
    this.references.endRun();
    // Each process has addresses of its own.
    const hasProcesses = this.hasProcesses || countReferrers(threads) > 1;
    const events = this.count;
    const references = this.references.finish();
    const batches = this.events.finish();
    if (totalCpuNs(threads) + this.systemNs > MAX_VIRTUAL_NS)
      notes.refuse(TOO_LATE, lineAtCpuTime(batches, MAX_VIRTUAL_NS));
    return {
      batches,
      events,
      threads: hasProcesses ? threads.finish(batches) : threads.finishAsStream(references.count),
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
}
