// What each thread was doing at each moment, and who had each CPU. Which thread will answer a request is not known
// when the request is sent, so the past of all of them is kept.

import type { Process, Thread } from '../../../kernel/proc/process.ts';
import { growArray } from '../../../machine/grow-array.ts';
import { ORIGIN, Segments } from './segments.ts';

/** The labels of a thread's segments. A wait for CPU number n has the label `Queued + n`. */
export const State = { Running: 0, Blocked: 1, Asleep: 2, Queued: 3 } as const;
/** No more is kept once there are this many segments, which take about 120 MB. */
const MAX_SEGMENTS = 4_000_000;

/** A process under one command. It is a client once it has read a reply, and a server once it has read a request. */
export interface Party {
  readonly command: string;
  readonly name: string;
  /** Its label in the chains of the CPUs. */
  readonly index: number;
  isClient: boolean;
  isServer: boolean;
}

const IDLE: Party = { command: '', name: '(idle)', index: 0, isClient: false, isServer: false };

/**
 * A thread that is created, or is woken by a thread of its own process, takes over that one's chain. So a request that
 * one thread hands to another has a single chain, as has one that a forked child answers.
 */
export class Schedule {
  readonly threads = new Segments();
  readonly turns = new Segments();
  /** The last segment of each CPU's chain in `turns`. */
  readonly lastTurns: number[] = [];
  readonly parties = [IDLE];
  /** The last segment of each thread's chain, by its serial number. */
  private readonly lastSegments: number[] = [];
  /** For each of the threads' segments, the running time in its chain up to its end. */
  private ranNs = new Float64Array(this.threads.label.length);
  private readonly latestParties = new WeakMap<Process, Party>();

  /** Whether it has stopped recording. */
  get isFull(): boolean {
    return this.threads.length + this.turns.length >= MAX_SEGMENTS;
  }

  partyOf(process: Process): Party {
    const { command, pid } = process;
    const known = this.latestParties.get(process);
    if (known?.command === command) return known;
    const party = { ...IDLE, command, name: command || `process ${pid}`, index: this.parties.length };
    this.parties.push(party);
    this.latestParties.set(process, party);
    return party;
  }

  /** `by` is the thread that woke or created this one. */
  readied(thread: Thread, by: Thread | undefined, isNew: boolean): void {
    const waker = by?.daemon ? undefined : by;
    if (waker && (isNew || waker.process === thread.process))
      this.lastSegments[thread.serial] = this.extend(waker, thread.queuedAtNs, State.Running);
    else this.extend(thread, thread.queuedAtNs, waker ? State.Blocked : State.Asleep);
  }

  dispatched(thread: Thread, waitedNs: number): void {
    this.extend(thread, thread.queuedAtNs + waitedNs, State.Queued + thread.cpu);
  }

  ran(thread: Thread, fromNs: number, toNs: number): void {
    if (this.isFull) return;
    const { turns, lastTurns } = this;
    const idle = turns.extend(lastTurns[thread.cpu] ?? ORIGIN, fromNs, IDLE.index);
    lastTurns[thread.cpu] = turns.extend(idle, toNs, this.partyOf(thread.process).index);
    if (!thread.hog && !thread.daemon) this.extend(thread, toNs, State.Running);
  }

  /** Brings a thread's chain up to `endNs`, and returns its last segment. */
  extend({ serial }: Thread, endNs: number, state: number): number {
    const { threads } = this;
    const last = this.lastSegments[serial] ?? ORIGIN;
    const added = this.isFull ? last : threads.extend(last, endNs, state);
    if (added === last) return last;
    if (added === this.ranNs.length) this.ranNs = growArray(this.ranNs, 2 * added);
    this.ranNs[added] = this.ranNs[last] + (state === State.Running ? endNs - threads.endNs[last] : 0);
    this.lastSegments[serial] = added;
    return added;
  }

  /** The running time between two moments, in the chain that ends with `last`. */
  runningNs(last: number, fromNs: number, toNs: number): number {
    return toNs > fromNs ? this.ranUntil(last, toNs) - this.ranUntil(last, fromNs) : 0;
  }

  private ranUntil(last: number, ns: number): number {
    const { threads } = this;
    const at = threads.find(last, ns);
    return this.ranNs[at] - (threads.label[at] === State.Running ? Math.max(0, threads.endNs[at] - ns) : 0);
  }
}
