import type { TraceBuilder } from '../../trace/trace-builder.ts';
import { AddressKeys } from './address-keys.ts';

/** The C library's blocks start at multiples of this many bytes. */
const BLOCK_ALIGN = 8;
/** This many bytes before an unknown pointer are searched for a block that contains it. */
const SEARCH_BYTES = 1024;

/** Turns the heap addresses of a C program, in one or more processes, into the keys of blocks. */
export class HeapPointers {
  private readonly keys = new AddressKeys();

  constructor(private readonly trace: TraceBuilder) {}

  keyOf(high: number, low: number, pid = 0): number {
    return this.keys.intern(high, low, pid);
  }

  /** Frees the block at an address. A pointer a little way into a live block is an unaligned free of that block. */
  free(high: number, low: number, pid = 0): void {
    const key = this.keyOf(high, low, pid);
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
