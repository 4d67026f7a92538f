import { KIB } from '../../base/units.ts';
import type { Machine } from '../../machine/machine.ts';
import { PageFault } from '../../machine/wired-space.ts';
import { getOrCreate } from '../common/get-or-create.ts';
import { KernelPanic } from '../common/panic.ts';
import { type Blocking, Priority, type Sleep, uninterruptibly } from '../common/sleep.ts';
import type { Allocator } from './allocator.ts';
import { Arena } from './arena.ts';
import { DebugMalloc, type DebugSelection } from './debug.ts';
import { Diagnostic } from './diagnostic.ts';
import { M_CANFAIL, M_NOWAIT, M_ZERO } from './flags.ts';
import { MallocStatistics, MallocType } from './statistics.ts';

/** The byte with which a client's write fills its block. */
const WRITTEN_BYTE = 0xa5;

export interface MallocConfig {
  readonly createAllocator: (arena: Arena) => Allocator;
  /** The most memory that each type may hold, by its name; `*` stands for all the others. */
  readonly typeLimits?: ReadonlyMap<string, number>;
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
  /** Called after every malloc and free, while the machine's work counters still describe that call. */
  onCall(costNs: number): void;
  /** Called before `onCall` when the allocator has returned a block. */
  onBlockAllocated(address: number, blockBytes: number): void;
  onIdleWork(costNs: number): void;
}

/** malloc(9): types, limits, flags and checks, above whichever allocator is under test. */
export class Malloc {
  readonly arena = new Arena(this.machine);
  readonly allocator = this.config.createAllocator(this.arena);
  readonly statistics = new MallocStatistics();
  readonly types = new Map<string, MallocType>();
  observer: MallocObserver | undefined = undefined;
  private readonly diagnostic = this.config.diagnostic ? new Diagnostic(this.host.currentLine) : undefined;
  private readonly debug =
    this.config.debug && new DebugMalloc(this.machine, this.arena.end, this.config.debug, this.host.currentLine);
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
   * the machine has could never be met, so it panics unless it has M_NOWAIT or M_CANFAIL.
   */
  allocate(size: number, type: MallocType, flags: number): number {
    return this.tryAllocate(size, type, flags) || this.recordFailure(size, type);
  }

  /** Like `allocate`, but sleeps until the request can be met. It gives up only if the sleep is ended by force. */
  *allocateWaiting(size: number, type: MallocType, flags: number): Blocking<number> {
    for (;;) {
      const address = this.tryAllocate(size, type, flags);
      if (address !== 0) return address;
      if (size > this.machine.profile.memoryBytes) return this.recordFailure(size, type);
      const { atLimit } = type;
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
    const { machine, statistics } = this;
    if (size > machine.profile.memoryBytes && !(flags & (M_NOWAIT | M_CANFAIL))) {
      throw new KernelPanic(`malloc: allocation too large: ${size} bytes of type ${type.name}, without M_CANFAIL`);
    }
    machine.work.reset();
    const debug = this.debug?.selects(size, type) ? this.debug : undefined;
    let address = 0;
    if (!type.atLimit) address = debug ? debug.allocate(size, type) : this.allocator.allocate(size);
    this.lastCostNs = this.charge(this.prices.mallocNs);
    if (machine.work.arenaCalls > 0)
      this.host.usedFrames(address === 0 && size <= machine.profile.memoryBytes ? size : 0);
    if (address === 0) return 0;

    const source = debug ?? this.allocator;
    const blockBytes = this.blockBytes(source, address);
    statistics.recordAllocation(type, size, blockBytes, source.headerBytes);
    if (!debug) this.observer?.onBlockAllocated(address, blockBytes);
    this.diagnostic?.recordAllocation(address, size, type.name);
    if (flags & M_ZERO) this.zero(address, size);
    this.observer?.onCall(this.lastCostNs);
    return address;
  }

  private recordFailure(size: number, type: MallocType): 0 {
    this.statistics.recordFailure(type, size);
    this.observer?.onCall(this.lastCostNs);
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
    const source = this.debug?.owns(address) ? this.debug : this.allocator;
    this.statistics.recordFree(type, size, this.blockBytes(source, address), source.headerBytes);
    source.free(address);
    const costNs = this.charge(this.prices.freeNs);
    this.observer?.onCall(costNs);
    if (wasAtLimit) this.host.wakeup(type);
    this.wakeMemoryWaiters();
  }

  /** Lets the allocator use idle time. Its work is reported, but delays nobody. */
  idle(): void {
    if (!this.allocator.idle) return;
    this.machine.work.reset();
    this.allocator.idle();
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

  /** Returns a block's length, without charging for the words that the allocator reads to find it. */
  private blockBytes(source: Allocator | DebugMalloc, address: number): number {
    const { work } = this.machine;
    const { reads } = work;
    const bytes = source.blockBytes(address);
    work.reads = reads;
    return bytes;
  }

  private charge(entryNs: number): number {
    const costNs = entryNs + this.machine.work.costNs(this.prices);
    this.machine.clock.spend(costNs);
    return costNs;
  }

  /** Clears a block for M_ZERO. That takes as long under any allocator, so the call's reported cost leaves it out. */
  private zero(address: number, size: number): void {
    (this.debug?.owns(address) ? this.debug : this.arena).fill(address, size, 0);
    this.machine.clock.spend(Math.ceil((size * this.prices.zeroKibNs) / KIB));
  }
}
