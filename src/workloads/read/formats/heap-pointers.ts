import type { TraceBuilder } from '../../trace/trace-builder.ts';
import { KeyTable } from '../lines/key-table.ts';

/** The C library's blocks start at multiples of this. */
const BLOCK_ALIGN = 8;
/** How far back from an unknown pointer to look for a block that holds it. */
const SEARCH_BYTES = 1024;

/** A C program's heap addresses, in one or more processes, as a trace's keys. */
export class HeapPointers {
  private readonly keys = new KeyTable();

  constructor(private readonly trace: TraceBuilder) {}

  key(high: number, low: number, pid = 0): number {
    return this.keys.intern(high, low, pid);
  }

  /** Frees the block at an address. A pointer into the first part of a live block is an unaligned free of that. */
  free(high: number, low: number, pid = 0): void {
    const key = this.key(high, low, pid);
    const address = low >>> 0;
    const search = this.trace.blocks.everAllocated(key) ? 0 : Math.min(SEARCH_BYTES, address);
    for (let offset = address % BLOCK_ALIGN || BLOCK_ALIGN; offset <= search; offset += BLOCK_ALIGN) {
      const holder = this.keys.find(high, (address - offset) | 0, pid);
      if (holder >= 0 && offset < this.trace.blocks.liveSize(holder)) {
        this.trace.blocks.free(holder, offset);
        return;
      }
    }
    this.trace.blocks.free(key);
  }
}
