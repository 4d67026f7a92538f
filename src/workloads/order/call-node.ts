// The node for one call of a log: what was recorded, how long it took, and what the importer has found out about it.

import { MS, SECOND } from '../../base/units.ts';
import { DOUBT } from '../trace/doubts.ts';
import { NodeFlag, OrderNode } from './graph.ts';
import { amend, type TracedCall } from './traced-call.ts';

/** A call that took longer than this was waiting for something. A shorter one was doing work in the kernel. */
export const LONGEST_WORK_NS = MS;

/**
 * What becomes of a call's recorded time. It may stay a `sleep` on the world outside, give way to a wait for a `cause`,
 * or give way to the kernel's `price` for the call. If it is `undecided`, emit.ts goes by the call and its length.
 */
const TIMINGS = ['undecided', 'sleep', 'cause', 'price'] as const;
type Timing = (typeof TIMINGS)[number];

/** One system call, or one delivery of a signal. */
export class CallNode extends OrderNode {
  /** It is undefined for a call that never returned, and for a line that is no event. */
  get call(): TracedCall | undefined {
    const id = this.graph.call.get(this.id);
    return id === undefined ? undefined : this.graph.records.at(id);
  }

  /** Whether the line is a system call, and not one of the tracer's reports of a signal or of a thread's end. */
  get isSystemCall(): boolean {
    return this.hasFlag(NodeFlag.SystemCall);
  }

  /** Whether the host's kernel does next to nothing for the call, so that its recorded time is the tracer's. */
  get isTrivial(): boolean {
    return this.hasFlag(NodeFlag.Trivial);
  }

  /** Whether the call is an accept, which is known even if it never returned. */
  get isAccept(): boolean {
    return this.hasFlag(NodeFlag.Accept);
  }

  /** Whether the call is of a kind that can wait. It is only worked out in a log that lacks durations. */
  get mayBlock(): boolean {
    return this.hasFlag(NodeFlag.MayBlock);
  }

  /** Whether it waits for something that need have no line in the log, such as a child that is not traced. */
  get hasUnseenCause(): boolean {
    return this.hasFlag(NodeFlag.UnseenCause);
  }

  get isSeeded(): boolean {
    return this.hasFlag(NodeFlag.Seeded);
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
    this.setFlag(NodeFlag.SystemCall);
  }

  markTrivial(): void {
    this.setFlag(NodeFlag.Trivial);
  }

  markAccept(): void {
    this.setFlag(NodeFlag.Accept);
  }

  markMayBlock(): void {
    this.setFlag(NodeFlag.MayBlock);
  }

  markUnseenCause(): void {
    this.setFlag(NodeFlag.UnseenCause);
  }

  markSeeded(): void {
    this.setFlag(NodeFlag.Seeded);
  }

  addDoubts(doubts: number): void {
    if (doubts !== 0) this.graph.doubts.set(this.id, this.doubts | doubts);
  }
}
