import { withoutSleep } from '../common/sleep.ts';
import { EX_FAST, Extent } from './extent.ts';

/** Allocates runs of pages, for an arena or for swap. It is an extent map that never sleeps. */
export class PageMap {
  private readonly extent: Extent;

  constructor(
    name: string,
    private readonly pages: number,
  ) {
    // malloc cannot supply the memory for its own map, so the storage is fixed, with room for a region on every page.
    this.extent = new Extent({ name, start: 0n, end: BigInt(pages - 1), storage: pages });
  }

  /** Allocates the lowest free run that starts at a multiple of `alignPages`, and returns its first page. */
  take(count: number, alignPages = 1): number | undefined {
    if (count > this.pages) return undefined;
    const request = { size: BigInt(count), alignment: BigInt(alignPages), flags: EX_FAST };
    const found = withoutSleep(this.extent.alloc(request));
    return typeof found === 'bigint' ? Number(found) : undefined;
  }

  /** Allocates the lowest free run within the pages from `from` up to, but not including, `to`. */
  takeWithin(count: number, from: number, to: number): number | undefined {
    if (to > this.pages || count > to - from) return undefined;
    const within = { start: BigInt(from), end: BigInt(to - 1) };
    const found = withoutSleep(this.extent.allocSubregion(within, { size: BigInt(count), flags: EX_FAST }));
    return typeof found === 'bigint' ? Number(found) : undefined;
  }

  give(first: number, count: number): void {
    withoutSleep(this.extent.free(BigInt(first), BigInt(count)));
  }
}
