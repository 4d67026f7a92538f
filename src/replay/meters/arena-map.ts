import type { Malloc } from '../../kernel/malloc/malloc.ts';
import { ceilLog2, pow2, shiftRight } from '../../machine/bits.ts';
import type { ArenaMap } from '../../results/result.ts';

/** The size of a map. With enough calls and pages, it has at least half this many snapshots and bands. */
const MAX_SNAPSHOTS = 48;
const MAX_BANDS = 48;

/** The arena at one moment. */
interface Snapshot {
  readonly call: number;
  readonly timeNs: number;
  readonly heldPages: number;
  /** The bytes in free blocks, indexed by the power of two that a block's length rounds up to. */
  readonly freeBytes: Float64Array;
  readonly bandPages: number;
  readonly bands: readonly Band[];
}

/** A range of neighbouring pages, which is one row of the map. */
interface Band {
  held: number;
  freeBytes: number;
  /** The number of pages used for each size of block. A size is the exponent of a power of two. */
  readonly sizes: Map<number, number>;
}

const bandPagesFor = (spanPages: number): number => pow2(ceilLog2(Math.max(1, Math.ceil(spanPages / MAX_BANDS))));
const emptyBands = (count: number): Band[] =>
  Array.from({ length: count }, () => ({ held: 0, freeBytes: 0, sizes: new Map() }));

function addPages({ sizes }: Band, size: number, pages: number): void {
  sizes.set(size, (sizes.get(size) ?? 0) + pages);
}

/**
 * Records the report's map of the arena. At even intervals of calls, it notes which pages are held, for what size of
 * block, and how full they are.
 */
export class ArenaMapRecorder {
  /** The number of the call after which the next snapshot is due. */
  nextSnapshotCall: number;
  private interval: number;
  private snapshots: Snapshot[] = [];
  /** For each page, the size of the last block allocated there, as the exponent of a power of two. */
  private readonly blockSizeOfPage: Uint8Array;

  constructor(
    private readonly malloc: Malloc,
    expectedCalls: number,
  ) {
    this.interval = Math.max(1, Math.ceil(expectedCalls / (MAX_SNAPSHOTS - 1)));
    this.nextSnapshotCall = this.interval;
    this.blockSizeOfPage = new Uint8Array(malloc.arena.pages);
  }

  recordBlock(address: number, blockBytes: number): void {
    const { arena } = this.malloc;
    const [first, size] = [arena.pageOf(address), ceilLog2(blockBytes)];
    this.blockSizeOfPage[first] = size;
    if (blockBytes > arena.pageSize)
      this.blockSizeOfPage.fill(size, first, first + Math.floor(blockBytes / arena.pageSize));
  }

  takeSnapshot(call: number, timeNs: number): void {
    if (this.snapshots.at(-1)?.call !== call) this.snapshots.push(this.readArena(call, timeNs));
    if (this.snapshots.length === MAX_SNAPSHOTS) {
      this.snapshots = this.snapshots.filter((_, index) => index % 2 === 1);
      this.interval *= 2;
    }
    this.nextSnapshotCall = call + this.interval;
  }

  /** The free bytes of each size, in the first snapshot that has the most pages held. */
  freeAtFullest(): Float64Array {
    return this.snapshots.reduce((fullest, each) => (each.heldPages > fullest.heldPages ? each : fullest)).freeBytes;
  }

  /** Earlier snapshots had a smaller arena and so narrower bands, which are merged here to the final width. */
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

  private readArena(call: number, timeNs: number): Snapshot {
    const { arena, allocator } = this.malloc;
    const bandPages = bandPagesFor(arena.spanPages);
    const bandBytes = bandPages * arena.pageSize;
    const bands = emptyBands(Math.ceil(arena.spanPages / bandPages));
    const freeBytes = new Float64Array(this.malloc.statistics.bucketInUse.length);
    // The map leaves out the unused pages below the arena's upper half.
    const { spanPages, gapPages } = arena;
    const gapStart = arena.pages / 2 - gapPages;
    for (let row = 0; row < spanPages; row++) {
      const page = row < gapStart ? row : row + gapPages;
      if (!arena.isMapped(page)) continue;
      const band = bands[Math.floor(row / bandPages)];
      band.held++;
      addPages(band, this.blockSizeOfPage[page] || ceilLog2(arena.pageSize), 1);
    }
    const { base } = arena;
    const gapAddress = arena.addressOf(gapStart);
    const gapBytes = gapPages * arena.pageSize;
    const bandShift = ceilLog2(bandBytes);
    allocator.forEachFreeBlock((start, bytes) => {
      freeBytes[ceilLog2(bytes)] += bytes;
      let from = start - base - (start < gapAddress ? 0 : gapBytes);
      const to = from + bytes;
      for (let band = shiftRight(from, bandShift); from < to && band < bands.length; band++) {
        const end = Math.min(to, (band + 1) * bandBytes);
        bands[band].freeBytes += end - from;
        from = end;
      }
    });
    return { call, timeNs, heldPages: arena.heldPages, freeBytes, bandPages, bands };
  }
}
