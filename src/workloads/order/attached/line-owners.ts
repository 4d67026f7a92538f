// Finds the thread that each line of a log belongs to. A tracer may leave the pid out while it traces just one thread,
// a child may speak before its fork returns, and a pid may be used again.

import type { CallLog } from '../call-log.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';

/** What a line does: it begins a call or reports a signal, it has the second half of a call, or it reports an end. */
export type LineKind = 'begins' | 'resumes' | 'ends';

export const isExit = (call: TracedCall | undefined): boolean => call?.op === 'exit' || call?.op === 'threadexit';

export class LineOwners {
  /** The pids that the tracer says it attached to, each with the count of threads that it gave. */
  readonly threadCounts = new Map<number, number>();
  /** Those of them that it announced before the first call. */
  readonly attachedPids = new Set<number>();
  /** The thread of the first lines, if those have no pid. */
  unnamed: TracedThread | undefined = undefined;
  /** Whether a call may have made a pid namespace, in which forks return other pids than those on the lines. */
  hasNamespaces = false;
  /** Whether some child has a line above that of its fork, as it may if a call is only written when it returns. */
  hasEarlyChild = false;
  /** The latest thread with each pid. */
  private readonly byPid = new Map<number, TracedThread>();
  private readonly live = new Set<TracedThread>();
  /** These have made their exit call, and the log has not reported their end. */
  private readonly exiting = new Set<TracedThread>();
  /** The announced pids that have had no line yet. */
  private readonly silent = new Set<number>();
  private latest: TracedThread | undefined = undefined;

  /** `isInCall` says whether a thread has begun a call that has not returned. */
  constructor(
    private readonly calls: CallLog,
    private readonly isInCall: (thread: TracedThread) => boolean,
  ) {}

  /** `isInLine` says that the notice broke into a call's line. */
  attach(pid: number, threadCount: number, isInLine: boolean): void {
    this.threadCounts.set(pid, threadCount);
    if (this.calls.length === 0 && !isInLine) this.attachedPids.add(pid);
    const known = this.byPid.get(pid);
    if (known && !known.ended) this.live.add(known);
    else this.silent.add(pid);
  }

  detach(pid: number): void {
    const thread = this.byPid.get(pid);
    this.silent.delete(pid);
    if (thread) this.live.delete(thread);
  }

  /** Notes that a thread has begun a call. */
  noteCall(thread: TracedThread): void {
    if (!thread.last) this.live.add(thread);
    this.latest = thread;
  }

  /** Old logs have no line for a thread's end, so its exit call retires it too, though more lines may follow that. */
  retire(thread: TracedThread, isFinal: boolean): void {
    this.live.delete(thread);
    this.exiting[isFinal ? 'delete' : 'add'](thread);
    thread.ended = isFinal;
  }

  /** A thread has made an exec, and goes on under its leader's pid. */
  supersede(leaderPid: number, pid: number): void {
    const successor = this.byPid.get(pid);
    if (successor) this.byPid.set(leaderPid, successor);
  }

  /** The child may have had a line already. A thread with its pid from before this call is another process. */
  linkChild(node: CallNode, pid: number): void {
    const known = this.byPid.get(pid);
    const first = known?.creation ? undefined : known?.first;
    const isEarly =
      first && first.index < node.index && first.entryNs > node.entryNs && !node.thread.descendsFrom(first.thread);
    const isChild = known && first && (isEarly || first.index > node.index);
    if (isEarly) this.hasEarlyChild = true;
    // In a namespace, the pid may be that of another thread outside, whose lines stay its own.
    const isTaken = !isChild && this.hasNamespaces && known && this.live.has(known);
    const isAnnounced = this.silent.has(pid);
    const child = isChild ? known : this.newThread(isTaken ? undefined : pid);
    child.pid = pid;
    this.calls.linkChild(node, child);
    // Until the child has a line of its own, it may not be traced.
    if (!child.first && !isAnnounced) this.live.delete(child);
  }

  threadOf(pid: number | undefined, kind: LineKind): TracedThread {
    if (pid === undefined) return this.onlyThread(kind);
    const known = this.byPid.get(pid);
    if (known && !known.ended && !(isExit(known.last?.call) && kind !== 'ends')) return known;
    const { unnamed } = this;
    const mayBeUnnamed = unnamed && unnamed.pid === undefined && !this.threadCounts.has(pid);
    // A thread that is in a call cannot begin another.
    if (mayBeUnnamed && !unnamed.ended && !(kind === 'begins' && this.isInCall(unnamed)))
      return this.assignPid(unnamed, pid);
    return this.newThread(pid);
  }

  assignPid(thread: TracedThread, pid: number): TracedThread {
    thread.pid = pid;
    this.byPid.set(pid, thread);
    this.silent.delete(pid);
    return thread;
  }

  newThread(pid: number | undefined): TracedThread {
    const thread = this.calls.addThread();
    this.live.add(thread);
    return pid === undefined ? thread : this.assignPid(thread, pid);
  }

  private onlyThread(kind: LineKind): TracedThread {
    const { latest, live } = this;
    if (kind === 'ends' && latest && !latest.ended && !live.has(latest)) return latest;
    // If the log leaves out the ends of threads, several may seem to be alive.
    if (kind === 'resumes') for (const thread of live) if (this.isInCall(thread)) return thread;
    const [only] = live;
    if (only) return only;
    const [exiting] = this.exiting;
    if (kind === 'ends' && exiting) return exiting;
    const [announced] = this.silent;
    if (announced !== undefined) return this.newThread(announced);
    // Under a filter, the first process may have its first line after its children have ended.
    if (latest && !(latest.ended && !this.unnamed)) return latest;
    this.unnamed = this.newThread(undefined);
    return this.unnamed;
  }
}
