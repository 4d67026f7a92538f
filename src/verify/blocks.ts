import { binarySearch } from '../base/binary-search.ts';
import { hex } from '../machine/bits.ts';

/** A whole block, including its header. */
export interface Block {
  readonly start: number;
  readonly bytes: number;
}

interface LiveBlock extends Block {
  /** The address and the size of the data that belongs to the block's owner. */
  readonly address: number;
  readonly size: number;
}

export const describeBlock = ({ start, bytes }: Block): string => `${bytes} bytes at ${hex(start)}`;

/** The live blocks, which never overlap, sorted by address. */
export class LiveBlocks {
  readonly all: LiveBlock[] = [];

  add(block: LiveBlock): void {
    this.all.splice(this.firstEndingAfter(block.start), 0, block);
  }

  /** `address` is that of a live block. */
  remove(address: number): void {
    this.all.splice(this.firstEndingAfter(address), 1);
  }

  /** Gives the lowest block that contains any of these bytes. */
  overlapping({ start, bytes }: Block): LiveBlock | undefined {
    const block = this.all[this.firstEndingAfter(start)];
    return block?.start < start + bytes ? block : undefined;
  }

  private firstEndingAfter(address: number): number {
    return binarySearch(0, this.all.length, (at) => this.all[at].start + this.all[at].bytes > address);
  }
}
