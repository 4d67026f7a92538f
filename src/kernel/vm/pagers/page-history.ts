import { growArray } from '../../../machine/grow-array.ts';
import { NONE, SizedLists } from '../../common/lists.ts';

/** Remembers a time above zero for each of some pages, which need not be resident, and the order they were added in. */
export class PageHistory {
  private readonly order = new SizedLists(1);
  private times = new Float64Array(0);

  get size(): number {
    return this.order.sizes[0];
  }

  /** Returns zero for a page that is not remembered. */
  timeOf(page: number): number {
    return this.order.listOf(page) === NONE ? 0 : this.times[page];
  }

  /** Makes a page the newest, in place of any earlier record of it. */
  add(page: number, time: number): void {
    this.forget(page);
    this.order.add(0, page);
    if (page >= this.times.length) this.times = growArray(this.times, 2 * page + 1);
    this.times[page] = time;
  }

  /** Returns the time that the page had, or zero. */
  forget(page: number): number {
    const time = this.timeOf(page);
    if (time !== 0) this.order.remove(page);
    return time;
  }

  /** Forgets the oldest pages until at most `most` are left, and none from before `time`. Returns how many it forgot. */
  trim(most: number, time = 0): number {
    const before = this.size;
    while (this.size > 0 && (this.size > most || this.times[this.order.oldest(0)] < time)) this.order.takeOldest(0);
    return before - this.size;
  }
}
