// Works out which thread each entry of a log belongs to, and which call created that thread.

import type { CallLog } from '../../../order/call-log.ts';
import type { CallNode, TracedThread } from '../../../order/graph.ts';
import type { BsdStep } from './calls/step.ts';
import type { BsdLog, LogEntry } from './log.ts';

/** FreeBSD and OpenBSD number their threads from here up, above every pid. Other ids are replaced by made-up ones. */
const FIRST_UNIQUE_TID = 100_000;
const FIRST_MADE_UP_TID = 5_000_000;

/** A process, from its first line or its fork until its pid is used again. */
export class BsdProcess {
  /** Its threads, by the ids that the log gives them. */
  readonly threads = new Map<number | undefined, TracedThread>();
  /** The threads that it has created, and that have had no line yet. */
  readonly unseen: TracedThread[] = [];
  hasEnded = false;

  constructor(
    readonly leader: TracedThread,
    /** Whether it has several threads, whose lines the log does not tell apart. The leader then makes all its calls. */
    readonly isMerged: boolean,
  ) {}
}

/** Fills a log of calls with entries, which must come in the order in which they began. */
export class ThreadLinker {
  private readonly byPid = new Map<number | undefined, BsdProcess>();
  private readonly byThread = new Map<TracedThread, BsdProcess>();
  private readonly unnamedPid: number;
  private madeUpTids = 0;

  constructor(
    private readonly log: BsdLog,
    private readonly calls: CallLog,
  ) {
    // Without -f, truss shows a pid only as the result of getpid.
    const query = log.entries.find(({ pid, name }) => pid === undefined && name === 'getpid');
    this.unnamedPid = Number(query?.step?.result) || 1;
  }

  processOf(thread: TracedThread): BsdProcess {
    return this.byThread.get(thread) as BsdProcess;
  }

  /** Returns the node of an entry, or undefined if it needs none. */
  add(entry: LogEntry): CallNode | undefined {
    const thread = this.threadOf(entry);
    if (!thread || entry.isBirth) return undefined;
    const process = this.processOf(thread);
    let { step, entryNs, spentNs } = entry;
    if (process.isMerged) {
      // The calls of its threads overlap, so each keeps only the part of its time that the others have left.
      const lateNs = Math.max(0, (thread.last?.exitNs ?? entryNs) - entryNs) || 0;
      [entryNs, spentNs] = [entryNs + lateNs, Math.max(0, spentNs - lateNs)];
      if (step?.op === 'threadexit') step = { op: 'other', what: entry.name };
    }
    const node = this.calls.begin(thread, entry.line, entryNs);
    this.calls.finish(node, entry.line, spentNs);
    if (entry.name !== undefined) node.markSystemCall();
    node.record(step && this.follow(node, step, process));
    return node;
  }

  /** Returns the step with the ids by which the importer knows its threads. */
  private follow(node: CallNode, step: BsdStep, process: BsdProcess): BsdStep {
    const { op, child: childId, target = 0, joinedTid } = step;
    if (op === 'fork' || op === 'vfork') this.calls.linkChild(node, this.addProcess(childId).leader);
    else if (op === 'thread') {
      const child = this.addThread(process, childId);
      this.calls.linkChild(node, child);
      if (childId === undefined) process.unseen.push(child);
      else process.threads.set(childId, child);
      return { ...step, child: child.pid };
    } else if (op === 'tkill') {
      // Unless a thread has that id, a target of zero is the caller. A log without threads has only one that it could be.
      const isCaller = target === 0 || process.threads.has(undefined);
      const receiver = process.threads.get(target) ?? (isCaller ? node.thread : undefined);
      return receiver ? { ...step, target: receiver.pid } : { op: 'other', what: 'thr_kill' };
    } else if (op === 'futexwait' && joinedTid !== undefined) {
      const joined = process.threads.get(joinedTid);
      if (joined?.creation?.call?.op === 'thread') joined.creation.revise({ address: step.address });
      return { ...step, value: joined?.pid ?? 0 };
    } else if (op === 'threadexit') node.thread.ended = true;
    else if (op === 'exit' || (op === 'deliver' && step.result === 'killed')) {
      process.hasEnded = true;
      node.thread.ended = true;
    }
    return step;
  }

  private threadOf({ pid, tid, step }: LogEntry): TracedThread | undefined {
    let process = this.byPid.get(pid);
    const known = process?.threads.get(tid);
    // Other threads may still be running when one has begun to end the process.
    if (known?.ended && (process?.isMerged || step?.op === 'threadexit' || step?.op === 'exit')) return undefined;
    if (known && !known.ended) return known;
    if (!process || (process.hasEnded && known)) process = this.addProcess(pid);
    const thread = process.threads.size === 0 ? process.leader : (process.unseen.shift() ?? this.attach(process));
    if (thread !== process.leader && tid !== undefined && tid >= FIRST_UNIQUE_TID) thread.pid = tid;
    process.threads.set(tid, thread);
    return thread;
  }

  /** Adds a thread that no call in the log created. */
  private attach(process: BsdProcess): TracedThread {
    const { leader } = process;
    const thread = this.addThread(process, undefined);
    if (leader.creation) {
      // The log has lost the call that created it, so the leader is taken to do that now.
      const node = this.calls.begin(leader, leader.last?.line ?? 0, leader.last?.exitNs ?? leader.creation.exitNs);
      node.record({ op: 'thread', child: thread.pid });
      this.calls.linkChild(node, thread);
    } else {
      leader.attachment ??= { leader, atNs: leader.first?.entryNs ?? Number.NaN };
      thread.attachment = leader.attachment;
    }
    return thread;
  }

  private addProcess(pid: number | undefined): BsdProcess {
    const leader = this.calls.addThread();
    const process = new BsdProcess(leader, this.log.mergedPids.has(pid));
    leader.pid = pid ?? this.unnamedPid;
    this.byPid.set(pid, process);
    this.byThread.set(leader, process);
    return process;
  }

  private addThread(process: BsdProcess, tid: number | undefined): TracedThread {
    const thread = this.calls.addThread();
    thread.pid = tid !== undefined && tid >= FIRST_UNIQUE_TID ? tid : FIRST_MADE_UP_TID + this.madeUpTids++;
    this.byThread.set(thread, process);
    return thread;
  }
}
