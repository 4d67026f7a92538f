// Which pages to read ahead. Each mapping has a window on its file and one on swap.
//
// Source: Linux 6.1: do_sync_mmap_readahead and do_async_mmap_readahead in mm/filemap.c, ondemand_readahead in
// mm/readahead.c, and swap_ra_info in mm/swap_state.c. A fault always asks for the largest window, so the slow start
// that read(2) gets does not apply. Departs in having no large folios, and no fault-around to map cached neighbours.

/** The pages from `start` up to `end`. Whoever reaches the `marker` starts the next window, without waiting for it. */
export interface Window {
  readonly start: number;
  readonly end: number;
  readonly marker?: number;
}

/** Reading around stops while misses lead hits by more than this (MMAP_LOTSAMISS). The lead counts to ten times it. */
const MANY_MISSES = 100;

export class FileWindow {
  private last: Window | undefined = undefined;
  private misses = 0;

  /** A fault has found its page in memory. */
  hit(): void {
    if (this.misses > 0) this.misses--;
  }

  /** Gives the pages around a fault, with the marker at their last quarter. */
  around(index: number, size: number): Window | undefined {
    if (this.misses < 10 * MANY_MISSES) this.misses++;
    if (this.misses > MANY_MISSES) return undefined;
    const start = Math.max(0, index - (size >> 1));
    return this.open(start, size, size - (size >> 2));
  }

  /** Gives the pages after a fault in a sequential range. Only a file's start, or the last window's end, begins a stream. */
  after(index: number, size: number): Window {
    const isStream = index === 0 || index === this.last?.end;
    return isStream ? this.open(index, size, size - (size >> 1)) : { start: index, end: index + size };
  }

  /** Gives the window that follows a marker. If that was an earlier window's, this one starts at the first absent page. */
  next(marker: number, size: number, isAbsent: (index: number) => boolean): Window | undefined {
    if (marker === this.last?.marker) return this.open(this.last.end, size, 0);
    for (let start = marker + 1; start <= marker + size; start++) if (isAbsent(start)) return this.open(start, size, 0);
    return undefined;
  }

  private open(start: number, size: number, markerAt: number): Window {
    this.last = { start, end: start + size, marker: start + markerAt };
    return this.last;
  }
}

/** A new mapping is credited with this many hits, so that its first fault reads a full cluster. */
const FIRST_HITS = 4;

export class SwapWindow {
  private lastIndex = Number.NEGATIVE_INFINITY;
  private size = 0;
  private hits = FIRST_HITS;

  /** A page that was read ahead has been used. */
  hit(index: number): void {
    this.hits++;
    this.lastIndex = index;
  }

  /** The window grows with the hits since the last fault, shrinks by at most half, and lies the way that faults move. */
  around(index: number, most: number): Window {
    const step = index - this.lastIndex;
    const wanted = this.hits > 0 ? 2 ** Math.ceil(Math.log2(this.hits + 2)) : Math.abs(step) === 1 ? 2 : 1;
    const size = Math.max(Math.min(wanted, most), this.size >> 1);
    const start = index - (step === 1 ? 0 : step === -1 ? size - 1 : (size - 1) >> 1);
    this.lastIndex = index;
    this.size = size;
    this.hits = 0;
    return { start, end: start + size };
  }
}
