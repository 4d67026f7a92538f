// The BSD kernel allocator with the cure that its authors proposed for stranded pages. When the machine
// is idle, each free list is sorted by address, and a page whose blocks are all free is given back.
// New requests then fill the low pages, so the high ones get the chance to empty.
//
// Source: McKusick and Karels (1988), section 7. Adds a sweep after `interval` calls with no idle time
// among them; the call that reaches the interval pays for that sweep.

import { pow2, roundDown } from '../../../machine/counted-bits.ts';
import { count } from '../../common/policy.ts';
import type { AllocatorPolicy } from '../allocator.ts';
import type { Arena } from '../arena.ts';
import { sortChain } from '../block-list.ts';
import { BsdAllocator, type BsdSettings, bsdParameters } from './bsd.ts';

type Settings = BsdSettings & { interval: number };

class ReclaimingAllocator extends BsdAllocator {
  private readonly interval: number;
  private callsSinceSweep = 0;

  constructor(arena: Arena, settings: Settings) {
    super(arena, settings);
    this.interval = settings.interval;
  }

  override allocate(size: number): number {
    const block = super.allocate(size);
    this.countCall();
    return block;
  }

  override free(address: number): void {
    super.free(address);
    this.countCall();
  }

  idle(): void {
    if (this.callsSinceSweep === 0) return;
    this.callsSinceSweep = 0;
    for (let list = 0; list < this.lists; list++) this.sweep(list);
  }

  private countCall(): void {
    if (++this.callsSinceSweep === this.interval) this.idle();
  }

  /** Sorts one list, and frees each page whose blocks are all on it. */
  private sweep(list: number): void {
    const { arena, heads } = this;
    const size = pow2(this.minIndex + list);
    const pages = arena.pagesFor(size);
    const blocksPerPage = (pages * arena.pageSize) / size;
    let block = sortChain(arena, heads.get(list));
    heads.set(list, block);

    let lastKept = 0;
    while (block !== 0) {
      const page = roundDown(block, arena.pageSize);
      let last = block;
      let free = 0;
      for (; block !== 0 && block < page + arena.pageSize; block = arena.load(block), free++) last = block;
      if (free < blocksPerPage) lastKept = last;
      else {
        if (lastKept === 0) heads.set(list, block);
        else arena.store(lastKept, block);
        arena.freePages(page, pages);
      }
    }
    this.tails?.set(list, lastKept);
  }
}

export const bsdReclaim: AllocatorPolicy<Settings> = {
  name: 'bsd-reclaim',
  summary: 'bsd, but it sorts its lists when idle and gives back empty pages',
  parameters: { ...bsdParameters, interval: count('sweep after this many calls without idle time', 1000, 1) },
  create: (arena, settings) => new ReclaimingAllocator(arena, settings),
};
