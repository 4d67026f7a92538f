// What the text of a strace log shows about pids, apart from the pid that begins each line.

import type { LineOwners } from '../../../order/attached/line-owners.ts';
import type { CallNode, TracedThread } from '../../../order/graph.ts';
import type { PidHints } from '../../../order/processes/pid-namespaces.ts';
import type { ParsedCall } from './syntax.ts';

const RETURNS_OWN_PID = /^(?:getpid|gettid|set_tid_address|setsid)$/;
/** These are the first calls of a child or a thread that the C library has made. */
const FIRST_OF_CHILD = /^(?:set_robust_list|rseq|execve)\(/;
/** What --pidns-translation adds after a pid, and the end of that pid. */
const OUTER_PID = /(?<!\d)(\d{1,10})(?:<[^<>]{0,64}>)? \/\* (\d+) in strace's PID NS \*\//g;

export const withoutOuterPids = (text: string): string =>
  text.includes('PID NS') ? text.replace(OUTER_PID, '$1') : text;

export class StracePids implements PidHints {
  readonly pairs = new Map<number, [inner: number, outer: number][]>();
  readonly ownPids = new Map<TracedThread, number>();
  /** The threads whose first line is that of a new child, and came before any fork that returned their pid. */
  private readonly newborn = new Set<TracedThread>();

  constructor(private readonly owners: LineOwners) {}

  /** Whether a thread that no call is known to have created began during the log. */
  isNewborn(thread: TracedThread): boolean {
    const { threadCounts, attachedPids } = this.owners;
    const { pid = 0 } = thread;
    return threadCounts.has(pid) ? !attachedPids.has(pid) : this.newborn.has(thread);
  }

  /** The pid on the lines of the child that a call has created, as far as the call's own line tells. */
  childPidOf(node: CallNode): number {
    const pid = node.call?.child as number;
    return this.pairs.get(node.id)?.findLast(([inner]) => inner === pid)?.[1] ?? pid;
  }

  /** Notes the text with which a thread has begun a call. */
  noteStart(thread: TracedThread, text: string): void {
    if (!thread.creation && thread.callCount === 1 && FIRST_OF_CHILD.test(text)) this.newborn.add(thread);
  }

  notePairs(node: CallNode, text: string): void {
    if (!text.includes('PID NS')) return;
    const pairs = [...text.matchAll(OUTER_PID)].map(([, inner, outer]): [number, number] => [
      Number(inner),
      Number(outer),
    ]);
    if (pairs.length > 0) this.pairs.set(node.id, pairs);
  }

  /** Call this after `notePairs`. A thread whose lines have no pid takes the one that a call gives as its own. */
  noteOwnPid({ id, thread }: CallNode, call: ParsedCall): void {
    if (thread.creation || !call.succeeded || !RETURNS_OWN_PID.test(call.name)) return;
    if (thread.pid === undefined) this.owners.assignPid(thread, this.pairs.get(id)?.[0][1] ?? call.value);
    if (call.name !== 'getpid' && !this.ownPids.has(thread)) this.ownPids.set(thread, call.value);
  }
}
