import { codeCounter } from '../../machine/code-counter.ts';
import type { Machine } from '../../machine/machine.ts';
import type { Allocator } from './allocator.ts';
import { Arena } from './arena.ts';
import type { MallocConfig, MallocHost } from './config.ts';
import { CpuCaches } from './cpu-caches.ts';
import { DebugMalloc } from './debug.ts';
import type { MallocType } from './statistics.ts';

export type BlockSource = Allocator | DebugMalloc;

/** Where malloc's blocks come from: the allocator under test, or the guarded pages of MALLOC_DEBUG. */
export class BlockSources {
  readonly arena = new Arena(this.machine);
  private readonly policy = this.config.createAllocator(this.arena);
  readonly caches = this.config.cpuCache
    ? new CpuCaches(this.machine, this.arena, this.policy, this.config.cpuCache)
    : undefined;
  /** The allocator under test, behind the caches if there are any. */
  readonly allocator: Allocator = this.caches ?? this.policy;
  readonly debug =
    this.config.debug && new DebugMalloc(this.machine, this.arena.end, this.config.debug, this.host.currentLine);
  private readonly canResize = typeof this.policy.resizeBlock === 'function';

  constructor(
    private readonly machine: Machine,
    private readonly config: MallocConfig,
    private readonly host: MallocHost,
  ) {}

  get heldPages(): number {
    return this.arena.heldPages + (this.debug?.heldPages ?? 0);
  }

  forRequest(size: number, type: MallocType): BlockSource {
    return this.debug?.selects(size, type) ? this.debug : this.allocator;
  }

  ofBlock(address: number): BlockSource {
    return this.debug?.owns(address) ? this.debug : this.allocator;
  }

  allocate(source: BlockSource, size: number, type: MallocType): number {
    return source === this.debug ? source.allocate(size, type) : this.allocator.allocate(size);
  }

  /** Resizes a block that has no guard page. Returns zero if it must move. */
  resize(address: number, size: number): number {
    return (this.canResize && this.allocator.resizeBlock?.(address, size)) || 0;
  }

  /** Returns a block's length, without charging for the work that the allocator does to find it. */
  blockBytes(source: BlockSource, address: number): number {
    const { work } = this.machine;
    const { reads } = work;
    const { operations, isCharging } = codeCounter;
    codeCounter.isCharging = false;
    const bytes = source.blockBytes(address);
    codeCounter.isCharging = isCharging;
    codeCounter.operations = operations;
    work.reads = reads;
    return bytes;
  }
}
