// Decides whether the machine is thrashing, from a sample each second, as 4.3BSD's vmmeter and sched do.
//
// 4.3BSD holds the rate of paging to maxpgio, which stands for a disk that is two thirds busy. This measures that share
// itself, so that it holds for any disk. Only refaults count, since no swap-out can spare a page its first fault.

import { SECOND } from '../../base/units.ts';
import type { VmCore } from './core.ts';
import type { Pages } from './pages.ts';

const MAX_PAGING_SHARE = 2 / 3;
/** The share of the five-second average that remains after one second. */
const DECAY = 4 / 5;
/** Memory is short while less than this share of it is free. 4.3BSD's desfree is this, up to 200 KiB. */
export const DESIRED_FREE = 1 / 8;

export class PagingLoad {
  nextSampleNs = this.isEnabled ? SECOND : Number.POSITIVE_INFINITY;
  /** The share of time in which the disk served refaults while memory was short: since the sample before, and on average. */
  private latest = 0;
  private average = 0;
  /** The time and the totals at the last sample. */
  private last = { nowNs: 0, busyNs: 0, refaultNs: 0 };

  constructor(
    private readonly vm: VmCore & { readonly pages: Pages },
    readonly isEnabled: boolean,
  ) {}

  get isThrashing(): boolean {
    return Math.min(this.latest, this.average) > MAX_PAGING_SHARE;
  }

  get isCalm(): boolean {
    return Math.max(this.latest, this.average) <= MAX_PAGING_SHARE;
  }

  /** Takes a sample, if one is due. */
  update(): void {
    const { host, counts, pages } = this.vm;
    const { nowNs } = host.machine.clock;
    if (nowNs < this.nextSampleNs) return;
    const { last } = this;
    const next = { nowNs, busyNs: host.machine.disk.busyNs, refaultNs: counts.refaultNs };
    const elapsedNs = nowNs - last.nowNs;
    // The disk may also be busy with files, and several faults may wait at once, so each total bounds the other.
    const pagingNs = Math.min(next.busyNs - last.busyNs, next.refaultNs - last.refaultNs, elapsedNs);
    this.latest = pages.free < DESIRED_FREE * pages.capacity ? pagingNs / elapsedNs : 0;
    this.average = this.latest + (this.average - this.latest) * DECAY ** (elapsedNs / SECOND);
    this.last = next;
    this.nextSampleNs = nowNs + SECOND;
  }
}
