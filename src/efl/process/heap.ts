// A process's heap. An instance of the allocator under test, which is the process's own, places its blocks.

import { MAX_EFL_HEAP_BYTES } from '../../base/limits.ts';
import { KIB } from '../../base/units.ts';
import { M_NOWAIT } from '../../kernel/malloc/flags.ts';
import { Malloc } from '../../kernel/malloc/malloc.ts';
import type { Subsystems } from '../../kernel/subsystems.ts';
import { Machine } from '../../machine/machine.ts';

/** The heap's own unit of growth is the machine's page, up to this size. */
const MAX_HEAP_PAGE_BYTES = 64 * KIB;
/** Every allocator aligns its blocks to at least this. */
const WORD_BYTES = 4;

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

interface Block {
  /** Its address in the allocator's arena. */
  readonly address: number;
  readonly size: number;
}

/**
 * The allocator works on a machine of its own, whose clock gives the price of each call. Mapping a page is free there,
 * since the process pays for that when it faults.
 */
function createAllocator({ machine, malloc }: Subsystems) {
  const { profile } = machine;
  const own = new Machine({
    ...profile,
    cpus: 1,
    memoryBytes: MAX_EFL_HEAP_BYTES,
    pageSize: Math.min(profile.pageSize, MAX_HEAP_PAGE_BYTES),
    prices: { ...profile.prices, mapPageNs: 0, unmapPageNs: 0 },
  });
  const host = { currentLine: () => 0, wakeup() {}, usedFrames() {} };
  const allocator = new Malloc(own, { createAllocator: malloc.config.createAllocator }, host);
  return { malloc: allocator, type: allocator.type('heap'), clock: own.clock };
}

export class ProgramHeap {
  readonly start: number;
  /** The address after the highest byte that was ever allocated. */
  end: number;
  /** The price of the latest call. */
  lastNs = 0;
  private allocator: ReturnType<typeof createAllocator> | undefined = undefined;
  /** The live blocks, by the address that the program was given. */
  private blocks = new Map<number, Block>();
  /**
   * Two numbers for each call: the block that was freed or else zero, and the size. An allocator cannot be copied, so
   * the child of a fork makes these calls again, when it first needs one.
   */
  private history: number[] = [];

  constructor(
    private readonly host: Subsystems,
    dataEnd: number,
  ) {
    const pageBytes = Math.min(host.machine.profile.pageSize, MAX_HEAP_PAGE_BYTES);
    this.start = Math.ceil(dataEnd / pageBytes) * pageBytes;
    this.end = this.start;
  }

  get calls(): number {
    return this.history.length / 2;
  }

  /** Returns the address of `count` elements, which lies a whole number of elements from `base`, or else zero. */
  allocate(count: number, elementBytes: number, base: number): number {
    const size = (count + 1) * elementBytes - gcd(elementBytes, gcd(base, WORD_BYTES));
    this.lastNs = 0;
    if (size > MAX_EFL_HEAP_BYTES) return 0;
    const address = this.record(0, size);
    if (address === 0) return 0;
    const first = this.start + address - this.openAllocator().malloc.arena.addressOf(0);
    const given = base + Math.ceil((first - base) / elementBytes) * elementBytes;
    this.blocks.set(given, { address, size });
    this.end = Math.max(this.end, first + size);
    return given;
  }

  /** Returns false if no live block begins there. */
  free(given: number): boolean {
    const block = this.blocks.get(given);
    if (block) this.record(block.address, block.size);
    return this.blocks.delete(given);
  }

  copy(): ProgramHeap {
    const copy = new ProgramHeap(this.host, this.start);
    copy.end = this.end;
    copy.blocks = new Map(this.blocks);
    copy.history = this.history.slice();
    return copy;
  }

  private record(freed: number, size: number): number {
    const { clock } = this.openAllocator();
    const beforeNs = clock.nowNs;
    const address = this.call(freed, size);
    this.lastNs = clock.nowNs - beforeNs;
    this.history.push(freed, size);
    return address;
  }

  private call(freed: number, size: number): number {
    const { malloc, type } = this.openAllocator();
    if (freed === 0) return malloc.allocate(size, type, M_NOWAIT);
    malloc.free(freed, type, size);
    return 0;
  }

  private openAllocator(): ReturnType<typeof createAllocator> {
    if (this.allocator) return this.allocator;
    this.allocator = createAllocator(this.host);
    for (let at = 0; at < this.history.length; at += 2) this.call(this.history[at], this.history[at + 1]);
    return this.allocator;
  }
}
