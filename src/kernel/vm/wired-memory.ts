import type { FramePool } from '../../machine/physical-memory.ts';

/** Memory that the kernel wires on behalf of processes, such as all page tables. Parts smaller than a page share frames. */
export class WiredMemory {
  bytes = 0;
  peakBytes = 0;
  private readonly taken: number[] = [];

  /** Without a `pool`, the bytes are only counted. `onFreed` is called after frames have gone back to the pool. */
  constructor(
    private readonly pool: FramePool | undefined,
    private readonly pageSize: number,
    private readonly onFreed: () => void,
  ) {}

  get frames(): number {
    return this.taken.length;
  }

  /** The number of frames that `grow` would take. */
  framesFor(moreBytes: number): number {
    return this.pool ? Math.ceil((this.bytes + moreBytes) / this.pageSize) - this.taken.length : 0;
  }

  /** The caller must have made room for it. */
  grow(bytes: number): void {
    const { pool } = this;
    if (pool)
      for (let left = Math.min(this.framesFor(bytes), pool.free); left > 0; left--) this.taken.push(pool.take());
    this.bytes += bytes;
    if (this.bytes > this.peakBytes) this.peakBytes = this.bytes;
  }

  shrink(bytes: number): void {
    this.bytes -= bytes;
    const spare = -this.framesFor(0);
    for (let left = spare; left > 0; left--) this.pool?.give(this.taken.pop() as number);
    if (spare > 0) this.onFreed();
  }
}
