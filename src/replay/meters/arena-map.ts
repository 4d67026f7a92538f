import type { Malloc } from '../../kernel/malloc/malloc.ts';
import { ceilLog2, pow2 } from '../../machine/bits.ts';
import type { ArenaMap } from '../../results/result.ts';

/** The most moments and bands that a map has; it has at least half as many, given enough calls and pages. */
const MOMENTS = 48;
const BANDS = 48;

/** The arena at one moment. */
interface Snapshot {
  readonly call: number;
  readonly timeNs: number;
  readonly heldPages: number;
  /** By the power of two that their length rounds up to. */
  readonly freeBytes: readonly number[];
  readonly bandPages: number;
  readonly bands: readonly Band[];
}

interface Band {
  held: number;
  freeBytes: number;
  /** By size of block, as a power of two: the pages. */
  readonly sizes: Map<number, number>;
}

const bandPagesFor = (spanPages: number): number => pow2(ceilLog2(Math.max(1, Math.ceil(spanPages / BANDS))));
const emptyBands = (count: number): Band[] =>
  Array.from({ length: count }, () => ({ held: 0, freeBytes: 0, sizes: new Map() }));

function addPages({ sizes }: Band, size: number, pages: number): void {
  sizes.set(size, (sizes.get(size) ?? 0) + pages);
}

/** Looks at the arena's pages at even intervals of calls: which are held, for what size of block, and how full. */
export class ArenaSurvey {
  /** The number of calls after which it next wants a look. */
  dueAt: number;
  private interval: number;
  private snapshots: Snapshot[] = [];
  /** By page: the size of the block that was put there last, as a power of two. The paper calls this kmemsizes. */
  private readonly sizeOf: Uint8Array;

  constructor(
    private readonly malloc: Malloc,
    expectedCalls: number,
  ) {
    this.interval = Math.max(1, Math.ceil(expectedCalls / (MOMENTS - 1)));
    this.dueAt = this.interval;
    this.sizeOf = new Uint8Array(malloc.arena.pages);
  }

  allocated(address: number, blockBytes: number): void {
    const { arena } = this.malloc;
    const [first, size] = [arena.pageOf(address), ceilLog2(blockBytes)];
    this.sizeOf[first] = size;
    if (blockBytes > arena.pageSize) this.sizeOf.fill(size, first, first + Math.floor(blockBytes / arena.pageSize));
  }

  look(call: number, timeNs: number): void {
    if (this.snapshots.at(-1)?.call !== call) this.snapshots.push(this.snapshot(call, timeNs));
    if (this.snapshots.length === MOMENTS) {
      this.snapshots = this.snapshots.filter((_, index) => index % 2 === 1);
      this.interval *= 2;
    }
    this.dueAt = call + this.interval;
  }

  /** The free blocks of each size at the first look that found the most pages held. */
  freeAtFullest(): readonly number[] {
    return this.snapshots.reduce((fullest, each) => (each.heldPages > fullest.heldPages ? each : fullest)).freeBytes;
  }

  map(): ArenaMap {
    const { spanPages, pageSize } = this.malloc.arena;
    const bandPages = bandPagesFor(spanPages);
    const moments = this.snapshots.map((snapshot) => {
      const bands = emptyBands(Math.ceil(spanPages / bandPages));
      for (const [index, { held, freeBytes, sizes }] of snapshot.bands.entries()) {
        const band = bands[Math.floor((index * snapshot.bandPages) / bandPages)];
        band.held += held;
        band.freeBytes += freeBytes;
        for (const [size, pages] of sizes) addPages(band, size, pages);
      }
      return {
        call: snapshot.call,
        timeUs: snapshot.timeNs / 1000,
        sizes: bands.map(
          ({ sizes }) => [...sizes].reduce((most, each) => (each[1] > most[1] ? each : most), [0, 0])[0],
        ),
        fills: bands.map(({ held, freeBytes }) =>
          held > 0 ? Math.max(0, Math.round(100 - (100 * freeBytes) / (held * pageSize))) : 0,
        ),
      };
    });
    return { bandPages, moments };
  }

  private snapshot(call: number, timeNs: number): Snapshot {
    const { arena, allocator } = this.malloc;
    const bandPages = bandPagesFor(arena.spanPages);
    const bandBytes = bandPages * arena.pageSize;
    const bands = emptyBands(Math.ceil(arena.spanPages / bandPages));
    const freeBytes: number[] = [];
    for (let page = 0; page < arena.spanPages; page++) {
      if (!arena.isMapped(page)) continue;
      const band = bands[Math.floor(page / bandPages)];
      band.held++;
      addPages(band, this.sizeOf[page] || ceilLog2(arena.pageSize), 1);
    }
    allocator.forEachFreeBlock((start, bytes) => {
      freeBytes[ceilLog2(bytes)] = (freeBytes[ceilLog2(bytes)] ?? 0) + bytes;
      const [from, to] = [start - arena.base, start - arena.base + bytes];
      for (let band = Math.floor(from / bandBytes); band * bandBytes < to && bands[band]; band++)
        bands[band].freeBytes += Math.min(to, (band + 1) * bandBytes) - Math.max(from, band * bandBytes);
    });
    return { call, timeNs, heldPages: arena.heldPages, freeBytes, bandPages, bands };
  }
}
