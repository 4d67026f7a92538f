// The DIAGNOSTIC option of malloc(9): duplicate and unaligned frees, and stray writes.
//
// 4.4BSD fills freed blocks with a known word and looks at it when the block is next handed out, which
// suits one allocator and finds the damage late. Here a record of the blocks is kept outside the arena.
// It works above every allocator, changes no figure, and stops at the line that does the harm.

import { hex } from '../../machine/bits.ts';
import { KernelPanic } from '../common/panic.ts';

/** What the checks remember of a block, for their reports. */
export interface BlockRecord {
  readonly size: number;
  readonly typeName: string;
  /** The line of the workload that requested it. This tells apart blocks that have had the same address. */
  readonly allocatedAtLine: number;
  freedAtLine?: number;
}

export function describeBlock({ size, typeName, allocatedAtLine, freedAtLine }: BlockRecord): string {
  const freed = freedAtLine === undefined ? '' : ` and freed at line ${freedAtLine}`;
  return `a block of ${size} bytes, type ${typeName}, allocated at line ${allocatedAtLine}${freed}`;
}

/** Whether the workload's line `allocatedAtLine` requested the block. An unknown line matches any block. */
const isFromLine = (block: BlockRecord, allocatedAtLine: number | undefined): boolean =>
  allocatedAtLine === undefined || allocatedAtLine === block.allocatedAtLine;

export class Diagnostic {
  /** The latest block at each address, live or not. */
  private readonly blocks = new Map<number, BlockRecord>();

  constructor(private readonly currentLine: () => number) {}

  recordAllocation(address: number, size: number, typeName: string): void {
    this.blocks.set(address, { size, typeName, allocatedAtLine: this.currentLine() });
  }

  /**
   * Records a free, or panics if `address` is not the start of a live block. If the caller knows the line that
   * allocated its block, the block must also be from that line.
   */
  checkFree(address: number, allocatedAtLine: number | undefined): void {
    const block = this.liveBlock(address, allocatedAtLine);
    if (block) {
      block.freedAtLine = this.currentLine();
      return;
    }
    for (const [start, other] of this.blocks) {
      const offset = address - start;
      const isIntended =
        allocatedAtLine === undefined ? offset < other.size : other.allocatedAtLine === allocatedAtLine;
      if (isIntended && offset > 0 && other.freedAtLine === undefined) {
        throw new KernelPanic(`free: unaligned addr ${hex(address)}, ${offset} bytes into ${describeBlock(other)}`);
      }
    }
    const known = allocatedAtLine !== undefined || this.blocks.has(address);
    if (!known) throw new KernelPanic(`free: non-malloced addr ${hex(address)}`);
    throw new KernelPanic(
      `free: duplicated free of ${hex(address)}, ${this.describeHistory(address, allocatedAtLine)}`,
    );
  }

  /** Panics unless the bytes lie in the live block at `address`. */
  checkWrite(address: number, offset: number, length: number, allocatedAtLine: number | undefined): void {
    const block = this.liveBlock(address, allocatedAtLine);
    if (!block) {
      throw new KernelPanic(
        `data modified on freelist: write after free to ${this.describeHistory(address, allocatedAtLine)}`,
      );
    }
    if (offset + length > block.size) {
      throw new KernelPanic(`write of ${length} bytes at offset ${offset}, past the end of ${describeBlock(block)}`);
    }
  }

  private liveBlock(address: number, allocatedAtLine: number | undefined): BlockRecord | undefined {
    const block = this.blocks.get(address);
    return block && block.freedAtLine === undefined && isFromLine(block, allocatedAtLine) ? block : undefined;
  }

  private describeHistory(address: number, allocatedAtLine: number | undefined): string {
    const block = this.blocks.get(address);
    if (block && isFromLine(block, allocatedAtLine)) return describeBlock(block);
    const reused = block ? `; its memory has since gone to ${describeBlock(block)}` : '';
    return `a block allocated at line ${allocatedAtLine}${reused}`;
  }
}
