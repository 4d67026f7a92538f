// Puts a log's futex calls to the kernel. A log shows no stores, and a program that is replayed cannot test a word again
// and go back to sleep. So each wake gets a word of its own, named by a ticket, and sets that just before it wakes. The
// waits that it ended sleep on that word, or find it set if the wake comes first. No wake ever waits for a waiter.

import { getOrCreate } from '../../../kernel/common/get-or-create.ts';
import { ANY_BIT } from '../../../kernel/futex/table.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { ANY_SUCCESS } from '../../trace/outcome.ts';
import { errorOf } from '../../trace/step.ts';
import type { CallLog } from '../call-log.ts';
import type { DescriptorTable } from '../descriptors/table.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import type { TracedProcess, TracedProcesses } from '../processes/traced-process.ts';
import type { TracedCall } from '../traced-call.ts';
import { type FutexCall, matchWakes, type TracedFutexWait, type TracedFutexWake, type Word } from './matching.ts';
import { setTimeouts } from './timeouts.ts';
import { FutexWords } from './words.ts';

/** The word of this ticket stays zero, and nobody wakes it. */
const NEVER_WOKEN = 1;

/** A thread whose exit clears a word, and the call that arranged that. */
interface ExitWake {
  readonly thread: TracedThread;
  readonly setUp: CallNode;
  isTaken: boolean;
}

/** A wait that returned zero, or that `failed` with EAGAIN. `exit` is the thread that it may be joining. */
type EndedWait = TracedFutexWait & {
  readonly word: Word;
  readonly failed: boolean;
  readonly exit: ExitWake | undefined;
};

export class FutexCalls {
  private readonly words = new FutexWords();
  private readonly waits: EndedWait[] = [];
  private readonly wakes: TracedFutexWake[] = [];
  private readonly timedOut: CallNode[] = [];
  /** The threads whose exits clear each word, by pid. The latest is also kept under undefined. */
  private readonly exits = new Map<Word, Map<number | undefined, ExitWake>>();
  /** Each thread's latest futex call, and its wait that a signal broke into. */
  private readonly latest = new Map<TracedThread, CallNode>();
  private readonly interrupted = new Map<TracedThread, { node: CallNode; call: TracedCall }>();
  /** The index of the first call that may be a wait which the log does not show in full. */
  private firstHiddenWait = this.log.isPartial ? 0 : Number.POSITIVE_INFINITY;
  private lastTicket = NEVER_WOKEN;

  constructor(
    private readonly log: CallLog,
    private readonly processes: TracedProcesses,
  ) {}

  noteInterrupted(node: CallNode, call: TracedCall): void {
    const wait = call.op === 'futexwait' ? call : this.resumedWait(node, call);
    if (wait) this.interrupted.set(node.thread, { node, call: wait });
  }

  /** `child` is the thread that the call created, if any. */
  follow(node: CallNode, call: TracedCall, table: DescriptorTable, child: TracedThread | undefined): void {
    const { op, address = 0 } = call;
    const { process } = table;
    this.words.follow(call, table);
    if (child && op !== 'thread') this.words.inherit(process, this.processes.of(child));
    else if (op === 'thread' || op === 'settidaddress') {
      if (address !== 0) this.noteExitWake(this.words.find(process, address), child ?? node.thread, node);
    } else if (op === 'other') this.followOther(node, call, process);
    else if (!op.startsWith('futex') || call.result === 'EINVAL') return;
    else if (!this.log.isOrdered && this.log.threads.length > 1) this.leaveOutside(node);
    else if (op === 'futexwait') this.followWait(node, call, process);
    else this.followWake(node, call, process);
  }

  finish(): void {
    for (const { cutOff, last } of this.log.threads) {
      const unfinished = cutOff ?? (last?.isSystemCall && !last.call ? last : undefined);
      if (unfinished) this.firstHiddenWait = Math.min(this.firstHiddenWait, unfinished.index);
    }
    setTimeouts(this.timedOut);
    matchWakes(this.wakes);
    const tickets = new Map<TracedFutexWake, { ticket: number; holders: number }>();
    for (const wait of this.waits) {
      const { node, word, failed } = wait;
      if (!wait.wake && this.join(wait)) continue;
      const wake = failed ? word.wakeAfterStore(wait) : wait.wake;
      if (wake) {
        const held = getOrCreate(tickets, wake, () => ({ ticket: ++this.lastTicket, holders: 0 }));
        held.holders++;
        this.sleepOn(node, held.ticket, 0);
        node.markSeeded();
      } else if (failed) this.failAtOnce(node);
      else this.leaveOutside(node);
    }
    for (const wake of this.wakes) this.linkWake(wake, tickets.get(wake));
  }

  /** Linux goes on with a timed wait in restart_syscall, after a signal that had no handler. */
  private resumedWait({ thread, id }: CallNode, { what }: TracedCall): TracedCall | undefined {
    const broken = what === 'restart_syscall' ? this.interrupted.get(thread) : undefined;
    let next = broken?.node.next;
    while (next && !next.isSystemCall) next = next.next;
    return next?.id === id ? broken?.call : undefined;
  }

  private followOther(node: CallNode, call: TracedCall, process: TracedProcess): void {
    const wait = this.resumedWait(node, call);
    if (wait) {
      const { op, address, value, bitset, isPrivateFutex } = wait;
      node.revise({ op, address, value, bitset, isPrivateFutex, deadline: wait.deadline ?? { clock: 'monotonic' } });
      this.followWait(node, node.call as TracedCall, process);
    } else if (call.what?.startsWith('futex_')) this.firstHiddenWait = Math.min(this.firstHiddenWait, node.index);
  }

  private noteExitWake(word: Word, thread: TracedThread, setUp: CallNode): void {
    const exit = { thread, setUp, isTaken: false };
    getOrCreate(this.exits, word, () => new Map())
      .set(thread.pid, exit)
      .set(undefined, exit);
  }

  private describe(node: CallNode, { bitset = ANY_BIT }: TracedCall): FutexCall {
    const { thread, index, exitIndex } = node;
    let previous = thread.creation;
    for (let each = this.latest.get(thread) ?? thread.first; each && each.id !== node.id; each = each.next)
      previous = each;
    this.latest.set(thread, node);
    return { node, index, exitIndex, bitset, previousExit: Math.min(previous?.exitIndex ?? 0, index) };
  }

  private followWait(node: CallNode, call: TracedCall, process: TracedProcess): void {
    const word = this.words.find(process, call.address ?? 0, call.isPrivateFutex);
    word.hasWaits = true;
    node.timing = 'cause';
    if (call.result === 'ETIMEDOUT') {
      node.revise({ ticket: NEVER_WOKEN, value: 0, seeded: true });
      this.timedOut.push(node);
      return;
    }
    // Only a tracer lets an ignored signal break into a wait, so the time before that was spent on the same cause.
    const broken = this.interrupted.get(node.thread)?.node;
    if (broken?.next && !broken.next.call && broken.next.next?.id === node.id) broken.timing = 'cause';
    const exits = this.exits.get(word);
    const exit = exits?.get(call.value) ?? exits?.get(undefined);
    const wait = Object.assign(this.describe(node, call), { word, failed: call.result === 'EAGAIN', exit });
    this.waits.push(wait);
    if (!wait.failed) word.waits.push(wait);
  }

  private followWake(node: CallNode, call: TracedCall, process: TracedProcess): void {
    const { op, address = 0, newAddress, count: limit = 1, newCount = 1, result } = call;
    node.timing = 'price';
    if (errorOf(call)) {
      this.failAtOnce(node);
      return;
    }
    const wordAt = (each: number): Word => this.words.find(process, each, call.isPrivateFutex);
    const moves = op === 'futexrequeue';
    const second =
      newAddress === undefined
        ? undefined
        : { word: wordAt(newAddress), limit: moves ? newCount : newCount || 1, moves };
    const count = result === ANY_SUCCESS ? limit : Number(result);
    const wake = Object.assign(this.describe(node, call), { word: wordAt(address), limit, count, second, found: 0 });
    this.wakes.push(wake);
    wake.word.wakes.push(wake);
  }

  /** Has a wait sleep until a thread exits, if that is what ended it. An exit wakes only one thread. */
  private join({ node, exit, exitIndex }: EndedWait): boolean {
    if (!exit || exit.isTaken) return false;
    const { thread, setUp } = exit;
    if (thread === node.thread || !thread.ended || !thread.last || thread.last.index >= exitIndex) return false;
    const ticket = ++this.lastTicket;
    exit.isTaken = true;
    setUp.revise({ ticket });
    if (setUp.thread === thread) setUp.assume({ op: 'futexstore', address: 0, ticket, value: thread.id });
    if (node.call?.value !== thread.pid) node.markSeeded();
    node.dependsOn(setUp);
    this.sleepOn(node, ticket, thread.id);
    return true;
  }

  /** The wait lasts until its cause, however long that takes, so it loses its timeout. */
  private sleepOn(node: CallNode, ticket: number, value: number): void {
    node.revise({ ticket, value, durationNs: undefined });
    node.addDoubts(DOUBT.SCHEDULE);
  }

  /** The log does not show who changed the word, so the call just finds it changed. */
  private failAtOnce(node: CallNode): void {
    node.revise({ ticket: NEVER_WOKEN, value: 1, seeded: true });
  }

  private leaveOutside(node: CallNode): void {
    const { op, result } = node.call as TracedCall;
    node.revise({ op: 'other', what: 'futex' });
    node.leaveUnmodelled();
    if (op === 'futexwait' && result !== 'EAGAIN') node.timing = 'sleep';
  }

  private linkWake(wake: TracedFutexWake, held: { ticket: number; holders: number } | undefined): void {
    const { node, word, second, count, limit, found } = wake;
    if (held) {
      node.assume({ op: 'futexstore', address: node.call?.address, ticket: held.ticket, value: 1 });
      node.revise({ ticket: held.ticket, count: Math.max(limit, held.holders) });
    }
    if (held || word.hasWaits || word.isNamed || second?.word.hasWaits) node.markSeeded();
    if (found === count) node.addDoubts(held || count > 0 ? DOUBT.SCHEDULE : 0);
    else if (count <= limit + (second?.limit ?? 0) && (word.isNamed || second || this.firstHiddenWait < wake.exitIndex))
      node.addDoubts(DOUBT.OUTSIDE);
  }
}
