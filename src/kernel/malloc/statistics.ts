import { KIB } from '../../base/units.ts';
import { ceilLog2 } from '../../machine/bits.ts';

/**
 * A running sum that can report what it was at the latest peak of some other quantity. The caller numbers those peaks.
 * The gauge saves its value only at its first change after a peak, so a new peak costs nothing, however many gauges
 * there are.
 */
class PeakGauge {
  private value = 0;
  private saved = 0;
  private savedPeak = 0;

  /** `peak` is the number of the latest peak. */
  add(amount: number, peak: number): void {
    if (this.savedPeak !== peak) {
      this.saved = this.value;
      this.savedPeak = peak;
    }
    this.value += amount;
  }

  valueAt(peak: number): number {
    return this.savedPeak === peak ? this.saved : this.value;
  }
}

/** One use of kernel memory, with its limit and its statistics (4.4BSD's kmemstats). Sizes are whole blocks. */
export class MallocType {
  inUse = 0;
  memUseBytes = 0;
  highUseBytes = 0;
  /** The number of requests that were met. */
  requests = 0;
  failures = 0;
  /** The bytes by which its live blocks exceed what was requested. */
  readonly excess = new PeakGauge();

  constructor(
    readonly name: string,
    readonly limitBytes = Number.POSITIVE_INFINITY,
  ) {}

  get atLimit(): boolean {
    return this.memUseBytes >= this.limitBytes;
  }
}

/** One bucket for each power of two. Sizes stay below 2^53. */
const BUCKETS = 54;

/** Counts the requests to malloc and the blocks that are live, independently of the allocator under test. */
export class MallocStatistics {
  requests = 0;
  /** The number of requests for 1 KiB or less. */
  smallRequests = 0;
  frees = 0;
  failures = 0;
  /** The reallocs that were met, those of them that the allocator met by resizing, and the bytes that they copied. */
  reallocs = 0;
  resizes = 0;
  copiedBytes = 0;
  /** The number of times that a request had to wait. */
  sleeps = 0;
  /** The sum of all requests, met or not. */
  requestedBytes = 0;
  /** The live blocks: the bytes asked for, the blocks' whole length, and their headers. */
  liveRequestedBytes = 0;
  liveBlockBytes = 0;
  liveHeaderBytes = 0;
  /** The highest that `liveRequestedBytes` has been, and the number of times that it has set a new peak. */
  private peakRequestedBytes = -1;
  peaks = 0;
  /** These are indexed by the power of two that a block's length rounds up to. */
  readonly bucketInUse = new Float64Array(BUCKETS);
  readonly bucketRequests = new Float64Array(BUCKETS);
  readonly bucketExcess = Array.from({ length: BUCKETS }, () => new PeakGauge());

  recordFailure(type: MallocType, size: number): void {
    this.countRequest(size);
    this.failures++;
    type.failures++;
  }

  recordAllocation(type: MallocType, size: number, blockBytes: number, headerBytes: number): void {
    this.countRequest(size);
    this.countLive(1, type, size, blockBytes, headerBytes);
    this.bucketRequests[ceilLog2(blockBytes)]++;
    type.requests++;
    if (type.memUseBytes > type.highUseBytes) type.highUseBytes = type.memUseBytes;
    if (this.liveRequestedBytes <= this.peakRequestedBytes) return;
    this.peakRequestedBytes = this.liveRequestedBytes;
    this.peaks++;
  }

  recordFree(type: MallocType, size: number, blockBytes: number, headerBytes: number): void {
    this.frees++;
    this.countLive(-1, type, size, blockBytes, headerBytes);
  }

  /** Adds a block to the totals of live blocks, or takes it out of them. */
  private countLive(sign: 1 | -1, type: MallocType, size: number, blockBytes: number, headerBytes: number): void {
    const bucket = ceilLog2(blockBytes);
    this.liveRequestedBytes += sign * size;
    this.liveBlockBytes += sign * blockBytes;
    this.liveHeaderBytes += sign * headerBytes;
    this.bucketInUse[bucket] += sign;
    type.inUse += sign;
    type.memUseBytes += sign * blockBytes;
    if (blockBytes === size) return;
    type.excess.add(sign * (blockBytes - size), this.peaks);
    this.bucketExcess[bucket].add(sign * (blockBytes - size), this.peaks);
  }

  private countRequest(size: number): void {
    this.requests++;
    this.requestedBytes += size;
    if (size <= KIB) this.smallRequests++;
  }
}
