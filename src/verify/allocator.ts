// What every allocator must do, checked at each call.

import { KIB } from '../base/units.ts';
import type { Allocator } from '../kernel/malloc/allocator.ts';
import type { Arena } from '../kernel/malloc/arena.ts';
import { hex } from '../machine/bits.ts';
import { PageFault } from '../machine/wired-space.ts';
import { guardArena } from './arena.ts';
import { type Block, describeBlock, LiveBlocks } from './blocks.ts';
import { type CallMonitor, shown } from './monitor.ts';

/** The owner of a block writes over this much of each end, so an allocator that keeps anything there loses it. */
const SCRIBBLE = { bytes: 4 * KIB, value: 0xa5 };
/** An audit visits every block. They are spaced so that they add no more than this many visits to each call. */
const VISITS_PER_CALL = 64;

export class CheckedAllocator implements Allocator {
  readonly idle?: () => void;
  private readonly instance: Allocator;
  private readonly calls: Allocator;
  private readonly live = new LiveBlocks();
  private visitsOwed = 0;
  private refusals = 0;

  constructor(
    private readonly arena: Arena,
    create: (arena: Arena) => Allocator,
    private readonly monitor: CallMonitor,
  ) {
    guardArena(arena, this.live, monitor, () => this.refusals++);
    this.instance = monitor.call('create', () => create(arena));
    this.calls = monitor.around('allocator', this.instance);
    const { idle } = this.calls;
    if (idle) {
      this.idle = () => {
        idle();
        this.auditIfDue();
      };
    }
  }

  get headerBytes(): number {
    return this.instance.headerBytes;
  }

  get structureBytes(): number {
    return this.instance.structureBytes;
  }

  get powersOfTwoUpTo(): number {
    return this.instance.powersOfTwoUpTo;
  }

  allocate(size: number): number {
    const { arena, monitor, refusals } = this;
    const address = this.calls.allocate(size);
    // The arena is twice the memory. For a request near that size there is no need to ask.
    const mightFit = size <= (arena.end - arena.base) / 4;
    if (address !== 0) this.accept(address, size);
    else if (mightFit && this.refusals === refusals)
      monitor.fail('refusal', `allocate(${size}) returned 0, although the arena had not refused it pages`);
    monitor.decided(address);
    this.auditIfDue();
    return address;
  }

  free(address: number): void {
    this.live.remove(address);
    this.calls.free(address);
    this.auditIfDue();
  }

  blockBytes(address: number): number {
    return this.calls.blockBytes(address);
  }

  forEachFreeBlock(visit: (start: number, bytes: number) => void): void {
    for (const { start, bytes } of this.audit()) visit(start, bytes);
  }

  /** Each byte of the held pages is in one live block, one free block, or the structures. Gives the free blocks. */
  audit(): Block[] {
    const { arena, monitor, live } = this;
    const free = this.freeBlocks();
    for (const [index, block] of free.entries()) {
      const next = free[index + 1];
      if (next?.start < block.start + block.bytes)
        monitor.fail('overlap', `the free blocks of ${describeBlock(block)} and ${describeBlock(next)} overlap`);
      this.requireHeld(block, 'forEachFreeBlock lists');
    }
    for (const block of live.all) {
      const bytes = this.blockBytes(block.address);
      if (bytes !== block.bytes)
        monitor.fail('size', `blockBytes has changed to ${shown(bytes)} for the live block of ${describeBlock(block)}`);
    }
    const [liveBytes, freeBytes] = [live.all, free].map((blocks) => blocks.reduce((sum, { bytes }) => sum + bytes, 0));
    const heldBytes = arena.heldPages * arena.pageSize;
    if (liveBytes + freeBytes + this.structureBytes !== heldBytes) {
      const accounts = `${liveBytes} are in live blocks, ${freeBytes} in free blocks and ${this.structureBytes} in structureBytes`;
      monitor.fail('leak', `the allocator holds ${heldBytes} bytes of pages, but ${accounts}`);
    }
    this.visitsOwed = live.all.length + free.length;
    return free;
  }

  private auditIfDue(): void {
    this.visitsOwed -= VISITS_PER_CALL;
    if (this.visitsOwed <= 0) this.audit();
  }

  private freeBlocks(): Block[] {
    const free = new Map<number, Block>();
    this.calls.forEachFreeBlock((start, bytes) => {
      if (!(Number.isInteger(start) && Number.isInteger(bytes) && bytes > 0))
        this.monitor.fail('size', `forEachFreeBlock lists a block of ${shown(bytes)} bytes at ${shown(start)}`);
      if (free.has(start)) this.monitor.fail('overlap', `forEachFreeBlock lists the block at ${hex(start)} twice`);
      // At once, since the allocator is about to follow a link that the block's owner has written over.
      const live = this.live.overlapping({ start, bytes });
      if (live)
        this.monitor.fail(
          'overlap',
          `forEachFreeBlock lists ${describeBlock({ start, bytes })}, which overlap the live block of ${describeBlock(live)}`,
        );
      free.set(start, { start, bytes });
    });
    return [...free.values()].sort((a, b) => a.start - b.start);
  }

  private accept(address: number, size: number): void {
    const { arena, monitor, headerBytes } = this;
    const returned = `allocate(${size}) returned`;
    if (!Number.isInteger(address)) monitor.fail('address', `${returned} ${shown(address)}, which is no address`);
    if (address % arena.wordBytes !== 0)
      monitor.fail(
        'alignment',
        `${returned} ${hex(address)}, which is not aligned to a word of ${arena.wordBytes} bytes`,
      );
    this.requireHeld({ start: address, bytes: 1 }, returned);
    const block = { start: address - headerBytes, bytes: this.blockBytes(address), address, size };
    if (!(Number.isInteger(block.bytes) && block.bytes - headerBytes >= Math.max(size, 1)))
      monitor.fail(
        'size',
        `${returned} too small a block: blockBytes is ${shown(block.bytes)}, and headerBytes ${headerBytes}`,
      );
    this.requireHeld(block, returned);
    const other = this.live.overlapping(block);
    if (other)
      monitor.fail(
        'overlap',
        `${returned} ${describeBlock(block)}, which overlap the live block of ${describeBlock(other)}`,
      );
    this.live.add(block);
    const length = Math.min(size, SCRIBBLE.bytes);
    for (const from of [address, address + size - length]) arena.fill(from, length, SCRIBBLE.value);
  }

  private requireHeld(block: Block, source: string): void {
    try {
      this.arena.probe(block.start, block.bytes);
    } catch (fault) {
      if (!(fault instanceof PageFault)) throw fault;
      this.monitor.fail(
        'address',
        `${source} a block that has ${hex(fault.address)}, which is in no page that the allocator holds`,
      );
    }
  }
}
