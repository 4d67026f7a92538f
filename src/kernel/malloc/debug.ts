// The MALLOC_DEBUG option of malloc(9). A chosen block ends exactly at an unmapped guard page, and is
// itself unmapped when freed, so the hardware catches reads and writes past its end or after its life.
//
// Departs from the manual page in guarding blocks of any length, not only those that fit one page.

import { hex } from '../../machine/bits.ts';
import type { Machine } from '../../machine/machine.ts';
import { WiredSpace } from '../../machine/wired-space.ts';
import { KernelPanic } from '../common/panic.ts';
import { PageMap } from '../extent/page-map.ts';
import { type BlockRecord, describeBlock } from './diagnostic.ts';
import type { MallocType } from './statistics.ts';

/** The type that is always guarded: M_DEBUG. */
export const DEBUG_TYPE = 'debug';

/** Which requests to guard. A field that is left out matches every request. */
export interface DebugSelection {
  readonly type?: string;
  readonly minSize?: number;
  readonly maxSize?: number;
}

interface GuardedBlock extends BlockRecord {
  readonly firstPage: number;
  /** The number of mapped pages. The guard page follows them. */
  readonly pages: number;
}

export class DebugMalloc extends WiredSpace {
  readonly headerBytes = 0;
  private readonly addresses = new PageMap('debug_map', this.pages);
  private readonly live = new Map<number, GuardedBlock>();
  /** Freed blocks, oldest first. Their addresses stay reserved, and so keep faulting, until space runs out. */
  private readonly freed: GuardedBlock[] = [];

  constructor(
    machine: Machine,
    base: number,
    private readonly selection: DebugSelection,
    private readonly currentLine: () => number,
  ) {
    // As many addresses as a 32-bit machine with the most memory has left above its arena.
    super(machine, base, Math.floor(1.5 * machine.frames.total));
  }

  selects(size: number, type: MallocType): boolean {
    const { type: name = type.name, minSize = 0, maxSize = size } = this.selection;
    return type.name === DEBUG_TYPE || (name === type.name && size >= minSize && size <= maxSize);
  }

  owns(address: number): boolean {
    return address >= this.base;
  }

  allocate(size: number, type: MallocType): number {
    const pages = Math.max(1, Math.ceil(size / this.pageSize));
    this.machine.work.arenaCalls++;
    const firstPage = pages > this.machine.frames.free ? undefined : this.reserve(pages + 1);
    if (firstPage === undefined) return 0;
    this.map(firstPage, pages);
    const address = this.addressOf(firstPage + pages) - size;
    this.live.set(address, { firstPage, pages, size, typeName: type.name, allocatedAtLine: this.currentLine() });
    return address;
  }

  blockBytes(address: number): number {
    return this.liveBlock(address).pages * this.pageSize;
  }

  free(address: number): void {
    const block = this.liveBlock(address);
    this.machine.work.arenaCalls++;
    this.unmap(block.firstPage, block.pages);
    block.freedAtLine = this.currentLine();
    this.live.delete(address);
    this.freed.push(block);
  }

  /** Says which guarded block a faulting address belongs to, for the panic's message. */
  explain(address: number): string {
    const block = this.blockContaining(address);
    if (!block) return 'far from any guarded block';
    return `${block.freedAtLine === undefined ? 'in the guard page after' : 'use after free of'} ${describeBlock(block)}`;
  }

  private liveBlock(address: number): GuardedBlock {
    const block = this.live.get(address);
    if (block) return block;
    const near = this.blockContaining(address);
    if (near?.freedAtLine === undefined) {
      throw new KernelPanic(`debug_free: unaligned addr ${hex(address)}${near ? `, in ${describeBlock(near)}` : ''}`);
    }
    throw new KernelPanic(`debug_free: duplicated free of ${describeBlock(near)}`);
  }

  private blockContaining(address: number): GuardedBlock | undefined {
    const page = this.pageOf(address);
    const holds = ({ firstPage, pages }: GuardedBlock): boolean => page >= firstPage && page <= firstPage + pages;
    return [...this.live.values()].find(holds) ?? this.freed.find(holds);
  }

  /** Reserves addresses for `pages`. If there is no room, it reuses those of the blocks that were freed longest ago. */
  private reserve(pages: number): number | undefined {
    for (;;) {
      const first = this.addresses.take(pages);
      if (first !== undefined || this.freed.length === 0) return first;
      // Release the older half in one go, so that a long run seldom needs to do this.
      for (const block of this.freed.splice(0, Math.ceil(this.freed.length / 2))) {
        this.addresses.give(block.firstPage, block.pages + 1);
      }
    }
  }
}
