import type { Random } from '../../machine/random.ts';
import type { Policy } from '../common/policy.ts';

/** What a pager may ask of the kernel. Each look at a frame's reference bit is counted, and priced. */
export interface PagerHost {
  readonly random: Random;
  /** All frames are numbered below this. */
  readonly frames: number;
  /** The frames that pages can have now: those that they do have, unwired, and those that are free for them. */
  capacity(): number;
  /** The references that the workload has made so far. */
  references(): number;
  /** A small number for the page that a frame holds. It names that page while it is out, too. */
  pageOf(frame: number): number;
  /** Reads and clears the hardware's reference bit. */
  takeReferenced(frame: number): boolean;
  isDirty(frame: number): boolean;
  isCleaning(frame: number): boolean;
  /** Starts to write a dirty page, with those dirty neighbours that `mayJoin`. Gives the number of pages: none if swap is full. */
  clean(frame: number, mayJoin?: (frame: number) => boolean): number;
  /** For a daemon: how many more frames it should free, and the freeing of a clean one. That calls `remove`. */
  shortage(): number;
  free(frame: number): void;
  /** For each reference, the number of the next one to the same page. Only a bound may use this. */
  future(): Int32Array;
}

interface Common {
  /** A page has come into a frame, and has been referenced once. */
  admit(frame: number, page: number): void;
  /** The kernel takes a frame away: it is freed or wired. */
  remove(frame: number): void;
  /** Every later reference. The hardware does not report these, so a pager that has this is a bound. */
  referenced?(frame: number): void;
  /** A page's number is about to be used for another page. */
  forget?(page: number): void;
}

/** Pages come in on demand, and one leaves only when no frame is free. */
export interface DemandPager extends Common {
  /** Chooses the frame to give up for `page`, and removes it. There is at least one. */
  evict(page: number): number;
  /** The frame that it chose has to stay. Without this, its page is admitted anew. */
  restore?(frame: number): void;
}

/** The pageout daemon keeps some frames free ahead of need. */
export interface DaemonPager extends Common {
  /** One pass: frees what it can toward the shortage, and starts writing what it cannot. */
  sweep(): void;
  /** The page is not expected to be used soon. */
  deactivate(frame: number): void;
  /** How many frames it thinks inactive. */
  inactive(): number;
}

export type Pager = DemandPager | DaemonPager;
export type PagerPolicy<Settings = Record<string, unknown>> = Policy<PagerHost, Pager, Settings>;

export const SEES_EVERY_REFERENCE = 'sees every reference';
