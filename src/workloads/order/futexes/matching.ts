// Finds the wake that ended each wait on a futex. A wake ends as many waits as it returned, among those that were under
// way while it was, and Linux takes the oldest first.

import { binarySearch } from '../../../base/binary-search.ts';
import { type CallNode, LONGEST_WORK_NS } from '../graph.ts';

/** The fields that waits and wakes share. The indexes are copied from the node, because matching reads them often. */
export interface FutexCall {
  readonly node: CallNode;
  readonly index: number;
  readonly exitIndex: number;
  readonly bitset: number;
  /** The `exitIndex` of its thread's call before it. Whatever the thread did to the word, it did after that. */
  readonly previousExit: number;
}

export interface TracedFutexWait extends FutexCall {
  wake?: TracedFutexWake;
}

export interface TracedFutexWake extends FutexCall {
  readonly word: Word;
  /** The most that it may wake. */
  readonly limit: number;
  /** The count that it returned. */
  readonly count: number;
  /** The second futex of a requeue, which `moves` waits there, or of a wake-op. */
  readonly second?: { readonly word: Word; readonly limit: number; readonly moves: boolean };
  /** How much of its count the log's waits account for. */
  found: number;
}

const overlap = (wait: TracedFutexWait, wake: TracedFutexWake): boolean =>
  wait.index < wake.exitIndex && wake.index < wait.exitIndex && (wait.bitset & wake.bitset) !== 0;

/** One futex, with the calls on it in the order in which they began. */
export class Word {
  /** The waits that returned zero. */
  readonly waits: TracedFutexWait[] = [];
  readonly wakes: TracedFutexWake[] = [];
  hasWaits = false;
  /** The waits that have begun and have no wake yet, and the place in `waits` of the next to begin. */
  private sleepers: TracedFutexWait[] = [];
  private next = 0;
  /** The waits that have a wake, in the order of their wakes. */
  private readonly woken: TracedFutexWait[] = [];

  /** A word `isNamed` if it is in a file, where a process outside the log could reach it. */
  constructor(readonly isNamed: boolean) {}

  /** Gives a wake up to `count` waits, and returns how many. Choosing those that return first leaves the most for later. */
  end(wake: TracedFutexWake, count: number, horizon: number): number {
    const ended = this.take(wake, count, horizon, (a, b) => a.exitIndex - b.exitIndex);
    for (const wait of ended.sort((a, b) => a.index - b.index)) {
      wait.wake = wake;
      this.restoreQueueOrder(this.woken.push(wait) - 1);
    }
    return ended.length;
  }

  /** Moves up to `count` waits to another futex, and returns how many. */
  move(wake: TracedFutexWake, count: number, horizon: number, target: Word): number {
    const moved = this.take(wake, count, horizon, (a, b) => a.index - b.index);
    for (const wait of moved) target.sleepers.push(wait);
    return moved.length;
  }

  /**
   * Finds the wake that followed the store which made a wait fail with EAGAIN. The store came after the waiter's
   * previous call and before the wait returned, and a program wakes right after it stores, so the nearest is taken.
   */
  wakeAfterStore(wait: TracedFutexWait): TracedFutexWake | undefined {
    const { wakes } = this;
    const distanceNs = ({ node }: TracedFutexWake): number => Math.abs(node.entryNs - wait.node.entryNs);
    const fits = (wake: TracedFutexWake | undefined): boolean =>
      wake !== undefined &&
      wake.node.thread !== wait.node.thread &&
      wake.index >= wait.previousExit &&
      wake.previousExit < wait.exitIndex &&
      (wait.bitset & wake.bitset) !== 0 &&
      (overlap(wait, wake) || !(distanceNs(wake) > LONGEST_WORK_NS));
    const at = binarySearch(0, wakes.length, (each) => wakes[each].index > wait.index);
    const [first, second] = [wakes[at - 1], wakes[at]].filter(fits);
    return second && distanceNs(second) < distanceNs(first) ? second : first;
  }

  /** No wake that is still to be matched began before the index `horizon`, so a wait that was over by then is dropped. */
  private take(
    wake: TracedFutexWake,
    count: number,
    horizon: number,
    order: (a: TracedFutexWait, b: TracedFutexWait) => number,
  ): TracedFutexWait[] {
    if (count <= 0) return [];
    while (this.waits[this.next]?.index < wake.exitIndex) this.sleepers.push(this.waits[this.next++]);
    const candidates = this.sleepers.filter((wait) => overlap(wait, wake));
    const taken = new Set(candidates.sort(order).slice(0, count));
    this.sleepers = this.sleepers.filter((wait) => wait.exitIndex > horizon && !taken.has(wait));
    return [...taken];
  }

  /** An older wait trades wakes with the newer ones that were woken before it, as far as their times allow. */
  private restoreQueueOrder(last: number): void {
    const { woken } = this;
    for (let at = last; at > 0 && woken[at].index < woken[at - 1].index; at--) {
      const [newer, older] = [woken[at - 1], woken[at]];
      const [early, late] = [newer.wake as TracedFutexWake, older.wake as TracedFutexWake];
      if (!overlap(older, early) || !overlap(newer, late)) return;
      [older.wake, newer.wake] = [early, late];
      [woken[at - 1], woken[at]] = [older, newer];
    }
  }
}

/** Sets the `wake` of each wait that one can be found for, and the `found` of each wake. */
export function matchWakes(all: readonly TracedFutexWake[]): void {
  const wakes = all.filter(({ count }) => count > 0).sort((a, b) => a.exitIndex - b.exitIndex);
  const horizons = wakes.map(({ index }) => index);
  for (let at = wakes.length - 2; at >= 0; at--) horizons[at] = Math.min(horizons[at], horizons[at + 1]);
  for (const [at, wake] of wakes.entries()) {
    const { word, count, limit, second } = wake;
    wake.found = word.end(wake, Math.min(count, limit), horizons[at]);
    if (!second) continue;
    const rest = Math.min(count - wake.found, second.limit);
    wake.found += second.moves
      ? word.move(wake, rest, horizons[at], second.word)
      : second.word.end(wake, rest, horizons[at]);
  }
}
