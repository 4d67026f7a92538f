// The DIAGNOSTIC option of malloc(9): duplicate and unaligned frees, and stray writes.
//
// 4.4BSD fills freed blocks with a known word and looks at it when the block is next handed out, which
// suits one allocator and finds the damage late. Here a record of the blocks is kept outside the arena.
// It works above every allocator, changes no figure, and stops at the line that does the harm.

import { hex } from '../../machine/bits.ts';
import { KernelPanic } from '../common/panic.ts';
import { type BlockRecord, describe } from './block-record.ts';

interface Block extends BlockRecord {
  readonly address: number;
}

export class Diagnostic {
  /** The latest block at each address, live or not. */
  private readonly blocks = new Map<number, Block>();

  constructor(private readonly currentLine: () => number) {}

  allocated(address: number, size: number, typeName: string): void {
    this.blocks.set(address, { address, size, typeName, bornAt: this.currentLine() });
  }

  /** Panics unless `address` is the start of a live block: the one born at `bornAt`, if the caller knows that. */
  freeing(address: number, bornAt: number | undefined): void {
    const block = this.liveBlock(address, bornAt);
    if (block) {
      block.freedAt = this.currentLine();
      return;
    }
    for (const other of this.blocks.values()) {
      const offset = address - other.address;
      const meant = bornAt === undefined ? offset < other.size : other.bornAt === bornAt;
      if (meant && offset > 0 && other.freedAt === undefined) {
        throw new KernelPanic(`free: unaligned addr ${hex(address)}, ${offset} bytes into ${describe(other)}`);
      }
    }
    const known = bornAt !== undefined || this.blocks.has(address);
    if (!known) throw new KernelPanic(`free: non-malloced addr ${hex(address)}`);
    throw new KernelPanic(`free: duplicated free of ${hex(address)}, ${this.history(address, bornAt)}`);
  }

  /** Panics unless the bytes lie in the live block at `address`. */
  writing(address: number, offset: number, length: number, bornAt: number | undefined): void {
    const block = this.liveBlock(address, bornAt);
    if (!block) {
      throw new KernelPanic(`data modified on freelist: write after free to ${this.history(address, bornAt)}`);
    }
    if (offset + length > block.size) {
      throw new KernelPanic(`write of ${length} bytes at offset ${offset}, past the end of ${describe(block)}`);
    }
  }

  private liveBlock(address: number, bornAt: number | undefined): Block | undefined {
    const block = this.blocks.get(address);
    return block && block.freedAt === undefined && (bornAt ?? block.bornAt) === block.bornAt ? block : undefined;
  }

  private history(address: number, bornAt: number | undefined): string {
    const block = this.blocks.get(address);
    if (block && (bornAt ?? block.bornAt) === block.bornAt) return describe(block);
    const reused = block ? `; its memory has since gone to ${describe(block)}` : '';
    return `a block allocated at line ${bornAt}${reused}`;
  }
}
