import { KIB } from '../../base/units.ts';
import { codeCounter } from '../../machine/code-counter.ts';
import type { Machine } from '../../machine/machine.ts';
import { PageFault } from '../../machine/wired-space.ts';
import { getOrCreate } from '../common/get-or-create.ts';
import { KernelPanic } from '../common/panic.ts';
import { type Blocking, Priority, type Sleep, uninterruptibly } from '../common/sleep.ts';
import type { Allocator } from './allocator.ts';
import { Arena } from './arena.ts';
import { CallCosts } from './call-costs.ts';
import { CpuCaches } from './cpu-caches.ts';
import { DebugMalloc, type DebugSelection } from './debug.ts';
import { Diagnostic } from './diagnostic.ts';
import { M_CANFAIL, M_NOWAIT, M_ZERO } from './flags.ts';
import type { OldBlock } from './old-block.ts';
import { MallocStatistics, MallocType } from './statistics.ts';

/** The byte with which a client's write fills its block. */
const WRITTEN_BYTE = 0xa5;

/** Where a block comes from. */
type Source = Allocator | DebugMalloc;

export interface MallocConfig {
  readonly createAllocator: (arena: Arena) => Allocator;
  /** The most memory that each type may hold, by its name; `*` stands for all the others. */
  readonly typeLimits?: ReadonlyMap<string, number>;
  /** The most blocks of each size in each CPU's cache. Without it there are no caches. */
  readonly cpuCache?: number;
  readonly diagnostic?: boolean;
  readonly debug?: DebugSelection;
}

interface MallocHost {
  /** The line of the workload that is running, for the checks' reports. */
  currentLine(): number;
  wakeup(channel: object): void;
  /** Called after the allocator has asked for frames. `bytes` is the size of a request that failed, or else zero. */
  usedFrames(bytes: number): void;
}

export interface MallocObserver {
  /**
   * Called after every malloc, realloc and free, while the machine's work counters still describe that call.
   * `requiredBytes` is what is held now, or what a realloc held while it had both blocks.
   */
  onCall(costNs: number, requiredBytes: number): void;
  /** Called before `onCall` when the allocator has returned a block. */
  onBlockAllocated(address: number, blockBytes: number): void;
  onIdleWork(costNs: number): void;
}

/** malloc(9): types, limits, flags and checks, above whichever allocator is under test. */
export class Malloc {
  readonly arena = new Arena(this.machine);
  private readonly policy = this.config.createAllocator(this.arena);
  readonly caches = this.config.cpuCache
    ? new CpuCaches(this.machine, this.arena, this.policy, this.config.cpuCache)
    : undefined;
  /** The allocator under test, behind the caches if there are any. */
  readonly allocator: Allocator = this.caches ?? this.policy;
  readonly costs = new CallCosts(this.machine, this.caches);
  readonly statistics = new MallocStatistics();
  readonly types = new Map<string, MallocType>();
  observer: MallocObserver | undefined = undefined;
  private readonly diagnostic = this.config.diagnostic ? new Diagnostic(this.host.currentLine) : undefined;
  private readonly debug =
    this.config.debug && new DebugMalloc(this.machine, this.arena.end, this.config.debug, this.host.currentLine);
  private readonly canResize = typeof this.allocator.resizeBlock === 'function';
  private readonly prices = this.machine.profile.prices;

  /** Whether a thread is sleeping until memory is freed. */
  private hasWaiters = false;
  private lastCostNs = 0;

  constructor(
    private readonly machine: Machine,
    private readonly config: MallocConfig,
    private readonly host: MallocHost,
  ) {}

  /** The bytes in all the pages that are held for malloc's clients. McKusick and Karels call this "required". */
  get requiredBytes(): number {
    return (this.arena.heldPages + (this.debug?.heldPages ?? 0)) * this.arena.pageSize;
  }

  /** The frames held for malloc's clients and for the allocator's tables. */
  get heldFrames(): number {
    return this.requiredBytes / this.arena.pageSize + this.arena.tableFrames;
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
    const source = this.debug?.selects(size, type) ? this.debug : this.allocator;
    const address = type.atLimit ? 0 : this.allocateFrom(source, size, type);
    this.lastCostNs = this.costs.charge(this.prices.mallocNs, address !== 0 && source !== this.debug);
    if (!this.endRequest(address, size)) return 0;
    this.recordAllocation(source, address, size, type);
    if (flags & M_ZERO) this.zero(address, size);
    this.observer?.onCall(this.lastCostNs, this.requiredBytes);
    return address;
  }

  /** Resizes the old block if the allocator can, and otherwise moves it. A guarded block always moves. */
  private tryReallocate(size: number, type: MallocType, flags: number, old: OldBlock): number {
    const { allocator, statistics, prices } = this;
    const { work } = this.machine;
    this.beginRequest(size, type, flags);
    const oldSource = this.sourceOf(old.address);
    const oldBytes = this.blockBytes(oldSource, old.address);
    const source = this.debug?.selects(size, type) ? this.debug : allocator;
    const allowed = !this.limitRefuses(size, type, old);
    const unguarded = source === allocator && oldSource === allocator;
    const resized = (allowed && unguarded && this.canResize && allocator.resizeBlock?.(old.address, size)) || 0;
    const address = resized || (allowed ? this.allocateFrom(source, size, type) : 0);
    const requiredBytes = this.requiredBytes;
    const moves = address !== resized;
    if (moves) oldSource.free(old.address);
    // No client looks at what its block holds, so the copy is priced but the host is spared it.
    const movedBytes = moves ? Math.min(size, old.size) : 0;
    const entryNs = prices.mallocNs + (moves ? prices.freeNs : 0);
    this.lastCostNs = this.costs.charge(entryNs, address !== 0 && unguarded, movedBytes);
    if (!this.endRequest(address, size)) return 0;

    const wasAtLimit = old.type.atLimit;
    this.diagnostic?.checkFree(old.address, old.allocatedAtLine);
    statistics.recordFree(old.type, old.size, oldBytes, oldSource.headerBytes);
    this.recordAllocation(source, address, size, type);
    statistics.reallocs++;
    if (!moves) statistics.resizes++;
    statistics.copiedBytes += work.copiedBytes + movedBytes;
    if (flags & M_ZERO && size > old.size) this.zero(address + old.size, size - old.size);
    this.observer?.onCall(this.lastCostNs, requiredBytes);
    if (wasAtLimit) this.host.wakeup(old.type);
    this.wakeMemoryWaiters();
    return address;
  }

  /** A realloc's old block does not count against its type's limit, and may always shrink. */
  private limitRefuses(size: number, type: MallocType, old: OldBlock): boolean {
    if (!type.atLimit || old.type !== type) return type.atLimit;
    const oldBytes = this.blockBytes(this.sourceOf(old.address), old.address);
    return size > old.size && type.memUseBytes - oldBytes >= type.limitBytes;
  }

  private beginRequest(size: number, type: MallocType, flags: number): void {
    if (size > this.machine.profile.memoryBytes && !(flags & (M_NOWAIT | M_CANFAIL))) {
      throw new KernelPanic(`malloc: allocation too large: ${size} bytes of type ${type.name}, without M_CANFAIL`);
    }
    this.machine.work.reset();
  }

  private allocateFrom(source: Source, size: number, type: MallocType): number {
    return source === this.debug ? source.allocate(size, type) : this.allocator.allocate(size);
  }

  /** Tells the pageout daemon of a try that asked for frames, and returns whether the try was met. */
  private endRequest(address: number, size: number): boolean {
    const { work, profile } = this.machine;
    if (work.arenaCalls > 0) this.host.usedFrames(address === 0 && size <= profile.memoryBytes ? size : 0);
    return address !== 0;
  }

  private recordAllocation(source: Source, address: number, size: number, type: MallocType): void {
    const blockBytes = this.blockBytes(source, address);
    this.statistics.recordAllocation(type, size, blockBytes, source.headerBytes);
    if (source !== this.debug) this.observer?.onBlockAllocated(address, blockBytes);
    this.diagnostic?.recordAllocation(address, size, type.name);
  }

  private recordFailure(size: number, type: MallocType): 0 {
    this.statistics.recordFailure(type, size);
    this.observer?.onCall(this.lastCostNs, this.requiredBytes);
    return 0;
  }

  private sourceOf(address: number): Source {
    return this.debug?.owns(address) ? this.debug : this.allocator;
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
    const source = this.sourceOf(address);
    this.statistics.recordFree(type, size, this.blockBytes(source, address), source.headerBytes);
    source.free(address);
    const costNs = this.costs.charge(this.prices.freeNs, source !== this.debug);
    this.observer?.onCall(costNs, this.requiredBytes);
    if (wasAtLimit) this.host.wakeup(type);
    this.wakeMemoryWaiters();
  }

  /** Gives the blocks in the CPUs' caches back to the allocator. The caller's CPU does the work. */
  drainCaches(): void {
    if (!this.caches?.cachedBytes) return;
    this.machine.work.reset();
    this.caches.drain();
    this.costs.charge(0, false);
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

  /**
   * Whether a check would catch misuse of the block at `address`. Misuse that is not caught could corrupt the
   * allocator's lists.
   */
  detectsMisuse(address: number, reading: boolean): boolean {
    return (this.diagnostic !== undefined && !reading) || this.debug?.owns(address) === true;
  }

  /** A client's read or write of `length` bytes, at `offset` from the start of its block. */
  access(address: number, offset: number, length: number, write: boolean, allocatedAtLine?: number): void {
    if (write) this.diagnostic?.checkWrite(address, offset, length, allocatedAtLine);
    const debug = this.debug?.owns(address) ? this.debug : undefined;
    try {
      if (write) (debug ?? this.arena).fill(address + offset, length, WRITTEN_BYTE);
      else (debug ?? this.arena).probe(address + offset, length);
    } catch (fault) {
      if (!(fault instanceof PageFault)) throw fault;
      const where = debug ? `: ${debug.explain(fault.address)}` : '';
      throw new KernelPanic(`kernel ${fault.message} on a ${write ? 'write' : 'read'}${where}`);
    }
  }

  /** Returns a block's length, without charging for the work that the allocator does to find it. */
  private blockBytes(source: Source, address: number): number {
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

  /** Clears a block for M_ZERO. That takes as long under any allocator, so the call's reported cost leaves it out. */
  private zero(address: number, size: number): void {
    (this.debug?.owns(address) ? this.debug : this.arena).fill(address, size, 0);
    this.machine.clock.spend(Math.ceil((size * this.prices.zeroKibNs) / KIB));
  }
}
