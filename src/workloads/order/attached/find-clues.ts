// Goes through a log for what shows which of its first threads are one process.

import { binarySearch } from '../../../base/binary-search.ts';
import { appendToGroup } from '../../../base/group-by.ts';
import type { CallLog } from '../call-log.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { Clues } from './clues.ts';
import { DescriptorClues } from './descriptor-clues.ts';
import type { ThreadGroups } from './groups.ts';

/** A call, and the first thread whose process made it. */
interface Act {
  readonly node: CallNode;
  readonly thread: TracedThread;
}

export class ClueFinder {
  readonly clues = new Clues();
  private readonly descriptors = new DescriptorClues(this.clues);
  /** For each thread of a first process, the first thread that it descends from. */
  private readonly origins = new Map<TracedThread, TracedThread>();
  private readonly originsByPid = new Map<number | undefined, TracedThread>();
  /** The calls on private futexes that woke somebody, by address, and those that were woken. */
  private readonly wakes = new Map<number | undefined, Act[]>();
  private readonly waits: Act[] = [];
  /** The latest thread to end its whole process, for each exit status and each signal. */
  private readonly enders = new Map<string, TracedThread>();

  constructor(
    private readonly log: CallLog,
    private readonly groups: ThreadGroups,
  ) {}

  run(firstThreads: readonly TracedThread[]): Clues {
    const { log } = this;
    for (const thread of firstThreads) this.noteOrigin(thread, thread);
    for (const node of log.calls()) {
      const { call } = node;
      const thread = this.origins.get(node.thread);
      if (log.isOrdered) this.descriptors.follow(node, call, thread);
      if (!call || !thread) continue;
      if (call.op === 'thread') this.noteOrigin(log.childOf(node) as TracedThread, thread);
      else if (call.op === 'getpid' && Number(call.result) > 0) this.groups.name(thread, Number(call.result));
      else if (call.op === 'tkill') this.tkill(call);
      else if (log.isOrdered && call.isPrivateFutex) this.futex({ node, thread }, call);
      else if (log.isOrdered) this.followEnd(node, call, thread);
    }
    this.descriptors.finishOpens(log.length);
    for (const wait of this.waits) this.clues.add('together', wait.thread, this.wakerOf(wait));
    return this.clues;
  }

  private noteOrigin(thread: TracedThread, origin: TracedThread): void {
    this.origins.set(thread, origin);
    this.originsByPid.set(thread.pid, origin);
  }

  private tkill({ target, processId, result }: TracedCall): void {
    const thread = this.originsByPid.get(target);
    if (thread && processId !== undefined && result === '0') this.groups.name(thread, processId);
  }

  private futex(act: Act, { op, address, result }: TracedCall): void {
    if (op !== 'futexwait' && Number(result) > 0) appendToGroup(this.wakes, address, act);
    else if (op === 'futexwait' && result === '0') this.waits.push(act);
  }

  /** Processes that were forked from one another have their futexes at the same addresses, so only a sole wake counts. */
  private wakerOf({ node }: Act): TracedThread | undefined {
    const wakes = this.wakes.get(node.call?.address) ?? [];
    const end = binarySearch(0, wakes.length, (at) => wakes[at].node.index >= node.exitIndex);
    const overlaps = (at: number): boolean => wakes[at]?.node.exitIndex > node.index;
    return overlaps(end - 1) && !overlaps(end - 2) ? wakes[end - 1].thread : undefined;
  }

  /** A thread that ends without an exit or a delivery of its own has been ended by another of its process. */
  private followEnd(node: CallNode, { op, status, signal, result, isFault }: TracedCall, thread: TracedThread): void {
    const isKilled = op === 'deliver' && result === 'killed';
    if (op !== 'exit' && !isKilled && (op !== 'threadexit' || node.isSystemCall)) return;
    const how = isKilled ? `signal ${signal}` : `status ${(status ?? 0) & 0xff}`;
    // Only the line of a delivery says whether the signal was a fault.
    if (op !== 'exit' && isFault === undefined) this.clues.add('together', thread, this.enders.get(how));
    else {
      this.clues.add('likelyApart', thread, this.enders.get(how));
      this.enders.set(how, thread);
    }
  }
}
