// Belady's optimum (1966): the page whose next use is furthest away leaves. No pager has fewer faults.
// It follows one fixed sequence of references, so it cannot be used where the schedule decides that sequence.

import { KNOWS_THE_FUTURE } from '../../common/policy.ts';
import type { DemandPager, PagerHost, PagerPolicy } from '../pager.ts';

/** Keeps the frames in a heap, with the one whose next use is furthest away on top. */
class Opt implements DemandPager {
  private readonly heap: number[] = [];
  private readonly heapIndex: Int32Array;
  private readonly nextUse: Int32Array;
  private readonly future: Int32Array;
  /** The number of references so far. The kernel reports each one once, to `admit` or to `referenced`. */
  private position = 0;

  constructor(host: PagerHost) {
    this.heapIndex = new Int32Array(host.frames);
    this.nextUse = new Int32Array(host.frames);
    this.future = host.future();
  }

  admit(frame: number): void {
    this.heapIndex[frame] = this.heap.push(frame) - 1;
    this.referenced(frame);
  }

  restore(frame: number): void {
    this.sift(frame, this.heap.push(frame) - 1);
  }

  referenced(frame: number): void {
    this.nextUse[frame] = this.future[this.position++];
    this.sift(frame, this.heapIndex[frame]);
  }

  remove(frame: number): void {
    const last = this.heap.pop() as number;
    if (last !== frame) this.sift(last, this.heapIndex[frame]);
  }

  evict(): number {
    const [frame] = this.heap;
    this.remove(frame);
    return frame;
  }

  /** Moves a frame up or down the heap from the index `from`, to where it belongs. */
  private sift(frame: number, from: number): void {
    const { heap, nextUse } = this;
    let at = from;
    for (; at > 0 && nextUse[heap[(at - 1) >> 1]] < nextUse[frame]; at = (at - 1) >> 1)
      this.put(heap[(at - 1) >> 1], at);
    for (let child = 2 * at + 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && nextUse[heap[child + 1]] > nextUse[heap[child]]) child++;
      if (nextUse[heap[child]] <= nextUse[frame]) break;
      this.put(heap[child], at);
    }
    this.put(frame, at);
  }

  private put(frame: number, at: number): void {
    this.heap[at] = frame;
    this.heapIndex[frame] = at;
  }
}

export const opt: PagerPolicy = {
  name: 'opt',
  summary: "Belady's optimum: the page that will be needed last leaves",
  bound: KNOWS_THE_FUTURE,
  parameters: {},
  create: (host) => new Opt(host),
};
