import type { Machine } from '../../machine/machine.ts';
import { getOrCreate } from '../common/get-or-create.ts';
import { KernelPanic } from '../common/panic.ts';
import { type Blocking, Priority, type Sleep, uninterruptibly } from '../common/sleep.ts';
import { type BlockSource, BlockSources } from './block-sources.ts';
import { CallCosts } from './call-costs.ts';
import type { MallocConfig, MallocHost, MallocObserver } from './config.ts';
import { BlockContents } from './contents.ts';
import { Diagnostic } from './diagnostic.ts';
import { M_CANFAIL, M_NOWAIT, M_ZERO } from './flags.ts';
import type { OldBlock } from './old-block.ts';
import { MallocStatistics, MallocType } from './statistics.ts';

/** malloc(9): types, limits, flags and checks, above whichever allocator is under test. */
export class Malloc {
  private readonly sources = new BlockSources(this.machine, this.config, this.host);
  readonly arena = this.sources.arena;
  readonly caches = this.sources.caches;
  readonly allocator = this.sources.allocator;
  readonly costs = new CallCosts(this.machine, this.caches);
  readonly statistics = new MallocStatistics();
  readonly types = new Map<string, MallocType>();
  observer: MallocObserver | undefined = undefined;
  private readonly diagnostic = this.config.diagnostic ? new Diagnostic(this.host.currentLine) : undefined;
  readonly contents = new BlockContents(this.machine, this.sources, this.diagnostic);
  private readonly prices = this.machine.profile.prices;

  /** Whether a thread is sleeping until memory is freed. */
  private hasWaiters = false;

  constructor(
    private readonly machine: Machine,
    readonly config: MallocConfig,
    private readonly host: MallocHost,
  ) {}

  /** The bytes in all the pages that are held for malloc's clients. McKusick and Karels call this "required". */
  get requiredBytes(): number {
    return this.sources.heldPages * this.arena.pageSize;
  }

  /** The frames held for malloc's clients and for the allocator's tables. */
  get heldFrames(): number {
    return this.sources.heldPages + this.arena.tableFrames;
  }

  /** Returns the type with this name, and creates it at its first use. */
  type(name: string): MallocType {
    const limits = this.config.typeLimits;
    return getOrCreate(this.types, name, () => new MallocType(name, limits?.get(name) ?? limits?.get('*')));
  }

  /**
   * Returns a block, or zero if the type is at its limit or memory is short. It never sleeps. A request for more than
   * the machine has could never be met, so it panics unless it has M_NOWAIT or M_CANFAIL. With `old` this is realloc:
   * the block replaces that one, which stays live if the request fails.
   */
  allocate(size: number, type: MallocType, flags: number, old?: OldBlock): number {
    const address = old ? this.tryReallocate(size, type, flags, old) : this.tryAllocate(size, type, flags);
    return address || this.recordFailure(size, type);
  }

  /** Like `allocate`, but sleeps until the request can be met. It gives up only if the sleep is ended by force. */
  *allocateWaiting(size: number, type: MallocType, flags: number, old?: OldBlock): Blocking<number> {
    for (;;) {
      const address = old ? this.tryReallocate(size, type, flags, old) : this.tryAllocate(size, type, flags);
      if (address !== 0) return address;
      if (size > this.machine.profile.memoryBytes) return this.recordFailure(size, type);
      const atLimit = old ? this.limitRefuses(size, type, old) : type.atLimit;
      const reason = atLimit
        ? `type ${type.name} to fall below its limit`
        : `${size} bytes of memory for type ${type.name}`;
      this.hasWaiters ||= !atLimit;
      this.statistics.sleeps++;
      if ((yield uninterruptibly(atLimit ? type : this, reason, Priority.Swap + 2)) === 'interrupted')
        return this.recordFailure(size, type);
    }
  }

  isWaitForMemory(sleep: Sleep | undefined): boolean {
    return sleep?.channel === this || sleep?.channel instanceof MallocType;
  }

  /** Wakes the threads that wait for memory. Call it after frames have been freed. */
  wakeMemoryWaiters(): void {
    if (!this.hasWaiters) return;
    this.hasWaiters = false;
    this.host.wakeup(this);
  }

  /**
   * Tries a request once, and returns zero if it cannot be met. Such a try takes time, but is not counted as a call or
   * a failure, because the caller may wait and try again.
   */
  tryAllocate(size: number, type: MallocType, flags: number): number {
    this.beginRequest(size, type, flags);
    const source = this.sources.forRequest(size, type);
    const address = type.atLimit ? 0 : this.sources.allocate(source, size, type);
    this.costs.charge(1, 0, address !== 0 && source === this.allocator);
    if (!this.endRequest(address, size)) return 0;
    this.recordAllocation(source, address, size, type);
    if (flags & M_ZERO) this.contents.zero(address, size);
    this.observer?.onCall(this.requiredBytes);
    return address;
  }

  /** Resizes the old block if the allocator can, and otherwise moves it. A guarded block always moves. */
  private tryReallocate(size: number, type: MallocType, flags: number, old: OldBlock): number {
    const { allocator, sources, statistics } = this;
    const { work } = this.machine;
    this.beginRequest(size, type, flags);
    const oldSource = sources.ofBlock(old.address);
    const oldBytes = sources.blockBytes(oldSource, old.address);
    const source = sources.forRequest(size, type);
    const allowed = !this.limitRefuses(size, type, old);
    const unguarded = source === allocator && oldSource === allocator;
    const resized = allowed && unguarded ? sources.resize(old.address, size) : 0;
    const address = resized || (allowed ? sources.allocate(source, size, type) : 0);
    const requiredBytes = this.requiredBytes;
    const moves = address !== resized;
    if (moves) oldSource.free(old.address);
    // No client looks at what its block holds, so the copy is priced but the host is spared it.
    const movedBytes = moves ? Math.min(size, old.size) : 0;
    this.costs.charge(1, moves ? 1 : 0, address !== 0 && unguarded, movedBytes);
    if (!this.endRequest(address, size)) return 0;

    const wasAtLimit = old.type.atLimit;
    this.diagnostic?.checkFree(old.address, old.allocatedAtLine);
    statistics.recordFree(old.type, old.size, oldBytes, oldSource.headerBytes);
    this.recordAllocation(source, address, size, type);
    statistics.reallocs++;
    if (!moves) statistics.resizes++;
    statistics.copiedBytes += work.copiedBytes + movedBytes;
    if (flags & M_ZERO && size > old.size) this.contents.zero(address + old.size, size - old.size);
    this.observer?.onCall(requiredBytes);
    if (wasAtLimit) this.host.wakeup(old.type);
    this.wakeMemoryWaiters();
    return address;
  }

  /** A realloc's old block does not count against its type's limit, and may always shrink. */
  private limitRefuses(size: number, type: MallocType, old: OldBlock): boolean {
    if (!type.atLimit || old.type !== type) return type.atLimit;
    const oldBytes = this.sources.blockBytes(this.sources.ofBlock(old.address), old.address);
    return size > old.size && type.memUseBytes - oldBytes >= type.limitBytes;
  }

  private beginRequest(size: number, type: MallocType, flags: number): void {
    if (size > this.machine.profile.memoryBytes && !(flags & (M_NOWAIT | M_CANFAIL))) {
      throw new KernelPanic(`malloc: allocation too large: ${size} bytes of type ${type.name}, without M_CANFAIL`);
    }
    this.machine.work.reset();
  }

  /** Tells the pageout daemon of a try that asked for frames, and returns whether the try was met. */
  private endRequest(address: number, size: number): boolean {
    const { work, profile } = this.machine;
    if (work.arenaCalls > 0) this.host.usedFrames(address === 0 && size <= profile.memoryBytes ? size : 0);
    return address !== 0;
  }

  private recordAllocation(source: BlockSource, address: number, size: number, type: MallocType): void {
    const blockBytes = this.sources.blockBytes(source, address);
    this.statistics.recordAllocation(type, size, blockBytes, source.headerBytes);
    if (source === this.allocator) this.observer?.onBlockAllocated(address, blockBytes);
    this.diagnostic?.recordAllocation(address, size, type.name);
  }

  private recordFailure(size: number, type: MallocType): 0 {
    this.statistics.recordFailure(type, size);
    this.observer?.onCall(this.requiredBytes);
    return 0;
  }

  /**
   * Frees a block, and ignores a null address. `type` and `size` are those of the request. They are only for the
   * statistics, and the allocator is not told them. `allocatedAtLine` is the workload's line that made the request, if
   * known.
   */
  free(address: number, type: MallocType, size: number, allocatedAtLine?: number): void {
    if (address === 0) return;
    this.diagnostic?.checkFree(address, allocatedAtLine);
    const wasAtLimit = type.atLimit;
    this.machine.work.reset();
    const source = this.sources.ofBlock(address);
    this.statistics.recordFree(type, size, this.sources.blockBytes(source, address), source.headerBytes);
    source.free(address);
    this.costs.charge(0, 1, source === this.allocator);
    this.observer?.onCall(this.requiredBytes);
    if (wasAtLimit) this.host.wakeup(type);
    this.wakeMemoryWaiters();
  }

  /** Gives the blocks in the CPUs' caches back to the allocator. The caller's CPU does the work. */
  drainCaches(): void {
    if (!this.caches?.cachedBytes) return;
    this.machine.work.reset();
    this.caches.drain();
    this.costs.charge(0, 0, false);
    this.wakeMemoryWaiters();
  }

  /** Lets the allocator use idle time. Its work is reported, but delays nobody. */
  idle(): void {
    if (!this.allocator.idle) return;
    this.machine.work.reset();
    this.allocator.idle();
    this.machine.work.finish();
    this.observer?.onIdleWork(this.machine.work.costNs(this.prices));
    if (this.machine.work.pagesUnmapped > 0) this.wakeMemoryWaiters();
  }
}
