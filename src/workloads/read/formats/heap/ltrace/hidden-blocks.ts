import type { TraceBuilder } from '../../../../trace/trace-builder.ts';
import type { HeapAddress } from '../heap-functions.ts';
import type { TracedHeaps } from './heaps.ts';

/** A free is compared with this many of the newest hidden blocks. */
const MAX_CANDIDATES = 64;

/** ltrace does not show the address that posix_memalign gives. This matches such blocks to the frees of unknown ones. */
export class HiddenBlocks {
  private readonly byHeap = new Map<number, { readonly key: number; readonly alignment: number }[]>();
  private count = 0;

  constructor(
    private readonly trace: TraceBuilder,
    private readonly heaps: TracedHeaps,
  ) {}

  /** Returns the key for a new block. */
  add(pid: number, alignment: number): number {
    const [heap, key] = [this.heaps.idOf(pid), this.heaps.keyOfHidden(this.count++)];
    const live = this.byHeap.get(heap) ?? [];
    this.byHeap.set(heap, live);
    live.push({ key, alignment });
    this.trace.diagnostics.assume(
      'a free of an unknown address that is aligned for it ends the newest block of posix_memalign, whose address ltrace hides',
    );
    return key;
  }

  /** Returns `key` if its block is live, and otherwise the key of a hidden block that could be at this address. */
  resolve(pid: number, { low }: HeapAddress, key: number): number {
    const live = this.trace.blocks.liveSize(key) < 0 ? this.byHeap.get(this.heaps.idOf(pid)) : undefined;
    if (!live) return key;
    for (let at = live.length - 1; at >= Math.max(0, live.length - MAX_CANDIDATES); at--) {
      if (low % live[at].alignment === 0) return live.splice(at, 1)[0].key;
    }
    return key;
  }
}
