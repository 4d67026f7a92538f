// What Linux's two pagers share: when kswapd runs, and how it frees a page that it has chosen.
//
// Source: Linux 6.1, mm/page_alloc.c and shrink_folio_list in mm/vmscan.c. Departs in writing dirty pages of files as
// it does anonymous ones, where Linux leaves most of them to its flusher threads.

import { NONE, type SizedLists } from '../../common/lists.ts';
import { count } from '../../common/policy.ts';
import type { PagerHost } from '../pager.ts';

/** The two types of page, which have lists of their own. */
export const ANON = 0;
export const FILE = 1;

const MAX_SWAPPINESS = 200;
export const SWAPPINESS = count('how readily anonymous pages go, against those of files; 100 is even', 60, 1, 199);

/** The weight that swappiness gives to reclaiming pages of a type. */
export const weightOf = (type: number, swappiness: number): number =>
  type === ANON ? swappiness : MAX_SWAPPINESS - swappiness;

/**
 * The gap between Linux's watermarks, with pages of 4 KiB: a quarter of min_free_kbytes, which is four times the root of
 * the memory in KiB, or a thousandth of memory if that is more. The kernel's own reserve stands for the lowest mark.
 */
export const watermarkGap = (frames: number): number => Math.ceil(Math.max(Math.sqrt(frames) / 2, frames / 1000));

export const Reclaimed = { Freed: 0, Writing: 1, NoSwap: 2 } as const;

export class Reclaimer {
  /** Pages wait on the list `writing` while the disk takes them. `evicting` is told of each just before it is freed. */
  constructor(
    private readonly host: PagerHost,
    private readonly lists: SizedLists,
    private readonly writing: number,
    private readonly mayJoin: (frame: number) => boolean,
    private readonly evicting: (frame: number) => void,
  ) {}

  /** Whether more frames are wanted than the writes in progress will give. */
  isShort(): boolean {
    return this.host.shortage() > this.lists.sizes[this.writing];
  }

  /** Frees a page, or else starts to write it. If swap has no room for it, it stays where it is. */
  reclaim(frame: number): number {
    const { host } = this;
    if (!host.isCleaning(frame) && host.isDirty(frame) && host.clean(frame, this.mayJoin) === 0)
      return Reclaimed.NoSwap;
    if (host.isCleaning(frame)) {
      this.lists.move(this.writing, frame);
      return Reclaimed.Writing;
    }
    this.evicting(frame);
    host.free(frame);
    return Reclaimed.Freed;
  }

  /** Puts each page whose write has ended at the old end of the list that `listFor` gives, to be looked at next. */
  collectWritten(listFor: (frame: number) => number): void {
    const { lists } = this;
    for (let frame = lists.oldest(this.writing); frame !== NONE; ) {
      const next = lists.after(frame);
      if (!this.host.isCleaning(frame)) {
        const list = listFor(frame);
        lists.move(list, frame);
        lists.moveToOldest(list, frame);
      }
      frame = next;
    }
  }
}
