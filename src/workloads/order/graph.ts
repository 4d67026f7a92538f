// The graph of causes: a node for each place in a thread's program, and an edge for each thing that it waits for.
// A log has millions of nodes, so their fields are kept in columns, and a node object is only a handle on those.
// Two handles may stand for the same node, so compare their ids.

import { MS, SECOND } from '../../base/units.ts';
import { DOUBT } from '../trace/doubts.ts';
import { RecordTable } from '../trace/record-table.ts';
import type { StepSpec } from '../trace/step.ts';
import { Column, ListColumn, OptionalColumn } from './column.ts';
import { amend, type TracedCall } from './traced-call.ts';

/** A call that took longer than this was waiting for something. A shorter one was doing work in the kernel. */
export const LONGEST_WORK_NS = MS;

/**
 * What becomes of a call's recorded time. It may stay a `sleep` on the world outside, give way to a wait for a `cause`,
 * or give way to the kernel's `price` for the call. If it is `undecided`, emit.ts goes by the call and its length.
 */
const TIMINGS = ['undecided', 'sleep', 'cause', 'price'] as const;
type Timing = (typeof TIMINGS)[number];

const Flag = { Awaited: 1, SystemCall: 2, Seeded: 4, Trivial: 8, Accept: 16, MayBlock: 32, UnseenCause: 64 } as const;

/** The threads of a log, and a column for each field of a node, indexed by the node's id. */
export class Graph {
  readonly threads: TracedThread[] = [];
  readonly records = new RecordTable<TracedCall>((call) => call);
  readonly thread = new Column(Int32Array);
  readonly index = new Column(Int32Array);
  readonly flags = new Column(Uint8Array);
  readonly dependencies = new ListColumn();
  readonly assumedSteps = new ListColumn();
  readonly call = new OptionalColumn();
  readonly doubts = new Column(Uint16Array);
  readonly line = new Column(Int32Array);
  readonly exitIndex = new Column(Int32Array);
  readonly entryNs = new Column(Float64Array, Number.NaN);
  readonly spentNs = new Column(Float64Array, Number.NaN);
  readonly exitNs = new Column(Float64Array, Number.NaN);
  readonly longestNs = new Column(Float64Array, Number.NaN);
  readonly wholeSecondsNs = new Column(Float64Array, Number.NaN);
  readonly timing = new Column(Uint8Array);
  readonly next = new OptionalColumn();
  readonly prelude = new OptionalColumn();
  private nodes = 0;

  /** Adds a node to a thread, and returns its id. */
  addNode(thread: TracedThread): number {
    this.thread.set(this.nodes, thread.number);
    return this.nodes++;
  }
}

/** One thread of the log, from its creation to its end. */
export class TracedThread {
  /** Its place in `Graph.threads`. */
  readonly number: number;
  pid: number | undefined = undefined;
  /** The id that replay knows it by. That differs from the pid only if the log has used the pid before. */
  id = 0;
  /** The call that created it, which a first process lacks. */
  creation: CallNode | undefined = undefined;
  /** For a first thread that shares its process with others: the process's leader, and when the log first shows it. */
  attachment: { readonly leader: TracedThread; readonly atNs: number } | undefined = undefined;
  /** These are undefined for a child that was not traced. */
  first: CallNode | undefined = undefined;
  last: CallNode | undefined = undefined;
  callCount = 0;
  /** The call that it was still in when it ended. */
  cutOff: CallNode | undefined = undefined;
  /** If it outlives the log, it waits at this node after its last call. */
  tail: OrderNode | undefined = undefined;
  /** The log has said that it is gone. */
  ended = false;
  /** For a child that was not traced: the time from its creation until it was reaped. */
  lifeNs: number | undefined = undefined;
  /** It passes this node as soon as it has been created. */
  readonly birth: OrderNode;
  /** A first process sets up the state from before the log at this node. */
  readonly setUp: OrderNode;

  constructor(graph: Graph) {
    this.number = graph.threads.push(this) - 1;
    this.birth = new OrderNode(graph, graph.addNode(this));
    this.setUp = new OrderNode(graph, graph.addNode(this));
  }

  descendsFrom(ancestor: TracedThread): boolean {
    for (let each: TracedThread | undefined = this; each; each = each.creation?.thread)
      if (each === ancestor) return true;
    return false;
  }

  /** Whether it is the leader of a first process, which nothing in the replay creates. */
  get isRoot(): boolean {
    return !this.creation && (this.attachment?.leader ?? this) === this;
  }
}

/** A place in a thread's program, which other threads can wait for. */
export class OrderNode {
  constructor(
    readonly graph: Graph,
    readonly id: number,
  ) {}

  get thread(): TracedThread {
    return this.graph.threads[this.graph.thread.get(this.id)];
  }

  /** The place of its call among all calls, in the order in which they began. */
  get index(): number {
    return this.graph.index.get(this.id);
  }

  /** When its call began. It is NaN if the log does not tell. */
  get entryNs(): number {
    return this.graph.entryNs.get(this.id);
  }

  /** Whether its call began only after `other` had returned, both by the order of the lines and by their times. */
  beginsAfter(other: CallNode): boolean {
    return this.index >= other.exitIndex && !(this.entryNs <= other.exitNs);
  }

  /** Whether some other node depends on this one. */
  get isAwaited(): boolean {
    return this.hasFlag(Flag.Awaited);
  }

  get dependencies(): OrderNode[] {
    const ids = this.graph.dependencies.get(this.id);
    return (ids.length > 1 ? [...new Set(ids)] : ids).map((id) => new OrderNode(this.graph, id));
  }

  /** The steps that set up state at this node, once its dependencies have been passed. */
  get assumedSteps(): StepSpec[] {
    return this.graph.assumedSteps.get(this.id).map((id) => this.graph.records.at(id));
  }

  /** Makes this node wait until `other` has been passed. A thread keeps its own order anyway. */
  dependsOn(other: OrderNode | undefined): void {
    if (!other || other.thread === this.thread) return;
    this.graph.dependencies.append(this.id, other.id);
    other.setFlag(Flag.Awaited);
  }

  assume(step: StepSpec): void {
    this.graph.assumedSteps.append(this.id, this.graph.records.intern({ assumed: true, ...step }));
  }

  protected hasFlag(flag: number): boolean {
    return (this.graph.flags.get(this.id) & flag) !== 0;
  }

  protected setFlag(flag: number): void {
    this.graph.flags.set(this.id, this.graph.flags.get(this.id) | flag);
  }
}

/** Makes each node wait for the one before it. */
export function chain(nodes: readonly OrderNode[]): void {
  for (const [index, node] of nodes.entries()) node.dependsOn(nodes[index - 1]);
}

/** One system call, or one delivery of a signal. */
export class CallNode extends OrderNode {
  /** It is undefined for a call that never returned, and for a line that is no event. */
  get call(): TracedCall | undefined {
    const id = this.graph.call.get(this.id);
    return id === undefined ? undefined : this.graph.records.at(id);
  }

  /** Whether the line is a system call, and not one of the tracer's reports of a signal or of a thread's end. */
  get isSystemCall(): boolean {
    return this.hasFlag(Flag.SystemCall);
  }

  /** Whether the host's kernel does next to nothing for the call, so that its recorded time is the tracer's. */
  get isTrivial(): boolean {
    return this.hasFlag(Flag.Trivial);
  }

  /** Whether the call is an accept, which is known even if it never returned. */
  get isAccept(): boolean {
    return this.hasFlag(Flag.Accept);
  }

  /** Whether the call is of a kind that can wait. It is only worked out in a log that lacks durations. */
  get mayBlock(): boolean {
    return this.hasFlag(Flag.MayBlock);
  }

  /** Whether it waits for something that need have no line in the log, such as a child that is not traced. */
  get hasUnseenCause(): boolean {
    return this.hasFlag(Flag.UnseenCause);
  }

  get isSeeded(): boolean {
    return this.hasFlag(Flag.Seeded);
  }

  get doubts(): number {
    return this.graph.doubts.get(this.id);
  }

  /** The line that has its result, or else the line on which it began. */
  get line(): number {
    return this.graph.line.get(this.id);
  }

  /** The index of the first call that began after this one had returned. */
  get exitIndex(): number {
    return this.graph.exitIndex.get(this.id);
  }

  /** Each of these times is NaN if the log does not tell it. A log may tell how long a call took but not when. */
  get spentNs(): number {
    return this.graph.spentNs.get(this.id);
  }

  get exitNs(): number {
    const ns = this.graph.exitNs.get(this.id);
    return Number.isNaN(ns) ? this.entryNs + this.spentNs : ns;
  }

  set exitNs(ns: number) {
    this.graph.exitNs.set(this.id, ns);
  }

  /** When it began, even if the log only tells the second. */
  get stampNs(): number {
    const ns = this.entryNs;
    return Number.isNaN(ns) ? this.graph.wholeSecondsNs.get(this.id) : ns;
  }

  /** Leaves the call's time to `stampNs` alone. Two halves whose stamps are over a second apart still give a duration. */
  putStampAside(): void {
    const ns = this.exitNs - this.entryNs;
    if (ns > SECOND && Number.isNaN(this.spentNs)) this.graph.spentNs.set(this.id, ns);
    this.graph.wholeSecondsNs.set(this.id, this.entryNs);
    this.graph.entryNs.set(this.id, Number.NaN);
    this.exitNs = Number.NaN;
  }

  /** How long the call took, or else the most that the lines after it allow. */
  get longestNs(): number {
    const ns = this.graph.longestNs.get(this.id);
    return Number.isNaN(ns) ? this.spentNs || this.exitNs - this.entryNs : ns;
  }

  set longestNs(ns: number) {
    this.graph.longestNs.set(this.id, ns);
  }

  /** How long the call took. If the log does not tell, one that can block is given all it can have taken, and others none. */
  get waitedNs(): number {
    return this.mayBlock || Number.isNaN(this.graph.longestNs.get(this.id)) ? this.longestNs : 0;
  }

  get isSlow(): boolean {
    return this.waitedNs > LONGEST_WORK_NS;
  }

  get timing(): Timing {
    return TIMINGS[this.graph.timing.get(this.id)];
  }

  set timing(timing: Timing) {
    this.graph.timing.set(this.id, TIMINGS.indexOf(timing));
  }

  /** The thread's next call. */
  get next(): CallNode | undefined {
    const id = this.graph.next.get(this.id);
    return id === undefined ? undefined : new CallNode(this.graph, id);
  }

  /** The node just before this one, if it has one, for assumed steps that have causes and effects of their own. */
  get prelude(): OrderNode | undefined {
    const id = this.graph.prelude.get(this.id);
    return id === undefined ? undefined : new OrderNode(this.graph, id);
  }

  ensurePrelude(): OrderNode {
    const prelude = this.prelude ?? new OrderNode(this.graph, this.graph.addNode(this.thread));
    this.graph.prelude.set(this.id, prelude.id);
    this.graph.index.set(prelude.id, this.index);
    this.graph.entryNs.set(prelude.id, this.entryNs);
    return prelude;
  }

  /** Whether this call began before another thread's earlier call had returned. */
  overlaps(earlier: CallNode | undefined): boolean {
    return earlier !== undefined && earlier.thread !== this.thread && earlier.exitIndex > this.index;
  }

  /** Stores what the log shows. Only a reader calls this: the importer has no way to change a recorded result. */
  record(call: TracedCall | undefined): void {
    this.graph.call.set(this.id, call && this.graph.records.intern(call));
  }

  /** Changes how the call is put to the kernel. */
  revise(changes: Partial<Omit<TracedCall, 'result'>>): void {
    this.record(amend(this.call as TracedCall, changes));
  }

  /** Gives a result to a delivery or a sigreturn, whose outcome shows only in the lines around it. */
  inferResult(result: string): void {
    const call = this.call as TracedCall;
    this.record(amend(call, { result: call.result ?? result }));
  }

  /** Leaves a call on an object that the kernel does not have to take its recorded time, and do nothing else. */
  leaveUnmodelled(): void {
    const { op, what, result } = this.call as TracedCall;
    this.record({ op: 'other', what: op === 'other' ? what : op, result });
    this.timing = 'undecided';
  }

  /** Notes that the world outside decides the result of a call that the kernel still makes. */
  leaveResultOutside(): void {
    this.markSeeded();
    this.addDoubts(DOUBT.OUTSIDE);
  }

  /** Removes the step of a call that a signal broke into, or of a line that only the tracer caused. */
  dropStep(): void {
    this.record(undefined);
  }

  markSystemCall(): void {
    this.setFlag(Flag.SystemCall);
  }

  markTrivial(): void {
    this.setFlag(Flag.Trivial);
  }

  markAccept(): void {
    this.setFlag(Flag.Accept);
  }

  markMayBlock(): void {
    this.setFlag(Flag.MayBlock);
  }

  markUnseenCause(): void {
    this.setFlag(Flag.UnseenCause);
  }

  markSeeded(): void {
    this.setFlag(Flag.Seeded);
  }

  addDoubts(doubts: number): void {
    if (doubts !== 0) this.graph.doubts.set(this.id, this.doubts | doubts);
  }
}
