import { KIB } from '../../base/units.ts';
import type { Machine } from '../../machine/machine.ts';
import { PageFault } from '../../machine/wired-space.ts';
import type { Prices } from '../../machine/work.ts';
import { KernelPanic } from '../common/panic.ts';
import { type Blocking, Priority, type Sleep, uninterruptibly } from '../common/sleep.ts';
import type { Allocator } from './allocator.ts';
import { Arena } from './arena.ts';
import { DebugMalloc, type DebugSelection } from './debug.ts';
import { Diagnostic } from './diagnostic.ts';
import { M_CANFAIL, M_NOWAIT, M_ZERO } from './flags.ts';
import { MallocStatistics, MallocType } from './statistics.ts';

/** What a client's write leaves in its block. */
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
  /** The allocator has taken frames, or has failed to get those for `bytes`. */
  usedFrames(bytes: number): void;
}

export interface MallocObserver {
  /** Follows every malloc and free, while the machine's work counters still describe it. */
  called(costNs: number): void;
  /** Comes before that, for a block that the allocator has given. */
  placed(address: number, blockBytes: number): void;
  idled(costNs: number): void;
}

/** malloc(9): types, limits, flags and checks, above whichever allocator is under test. */
export class Malloc {
  readonly arena: Arena;
  readonly allocator: Allocator;
  readonly statistics = new MallocStatistics();
  readonly types = new Map<string, MallocType>();
  observer: MallocObserver | undefined = undefined;
  private readonly diagnostic: Diagnostic | undefined;
  private readonly debug: DebugMalloc | undefined;
  private readonly prices: Prices;

  /** Whether somebody sleeps until memory is freed. */
  private wanted = false;
  private lastCostNs = 0;

  constructor(
    private readonly machine: Machine,
    private readonly config: MallocConfig,
    private readonly host: MallocHost,
  ) {
    const { currentLine } = host;
    this.prices = machine.profile.prices;
    this.arena = new Arena(machine);
    this.allocator = config.createAllocator(this.arena);
    if (config.diagnostic) this.diagnostic = new Diagnostic(currentLine);
    if (config.debug) this.debug = new DebugMalloc(machine, this.arena.end, config.debug, currentLine);
  }

  /** The whole pages held for malloc's clients: the paper's "required". */
  get requiredBytes(): number {
    return (this.arena.heldPages + (this.debug?.heldPages ?? 0)) * this.arena.pageSize;
  }

  /** Those pages, and the ones that hold the allocator's tables. */
  get heldFrames(): number {
    return this.requiredBytes / this.arena.pageSize + this.arena.tableFrames;
  }

  /** The type of this name, made at its first use. */
  type(name: string): MallocType {
    let type = this.types.get(name);
    if (!type) {
      const limits = this.config.typeLimits;
      type = new MallocType(name, limits?.get(name) ?? limits?.get('*') ?? Number.POSITIVE_INFINITY);
      this.types.set(name, type);
    }
    return type;
  }

  /**
   * A block, or zero if the type is at its limit or memory is short; this never sleeps. A caller that
   * relies on success and asks for more than the machine has could wait for ever, so that is a panic.
   */
  allocate(size: number, type: MallocType, flags: number): number {
    return this.attempt(size, type, flags) || this.fail(size, type);
  }

  /** As `allocate`, but sleeps until the request can be met. Only a forced wake makes it give up. */
  *allocateWaiting(size: number, type: MallocType, flags: number): Blocking<number> {
    for (;;) {
      const address = this.attempt(size, type, flags);
      if (address !== 0) return address;
      if (size > this.machine.profile.memoryBytes) return this.fail(size, type);
      const atLimit = type.memUseBytes >= type.limitBytes;
      const reason = atLimit
        ? `type ${type.name} to fall below its limit`
        : `${size} bytes of memory for type ${type.name}`;
      this.wanted ||= !atLimit;
      this.statistics.sleeps++;
      if ((yield uninterruptibly(atLimit ? type : this, reason, Priority.Swap + 2)) === 'interrupted')
        return this.fail(size, type);
    }
  }

  /** Whether a sleep is one for memory. */
  isAwaited(sleep: Sleep | undefined): boolean {
    return sleep?.channel === this || sleep?.channel instanceof MallocType;
  }

  /** Wakes those who wait for memory, after frames have been given back. */
  memoryFreed(): void {
    if (!this.wanted) return;
    this.wanted = false;
    this.host.wakeup(this);
  }

  /** One try at a request. A try that fails takes time, but is not yet a failure, nor a call. */
  attempt(size: number, type: MallocType, flags: number): number {
    const { machine, statistics } = this;
    if (size > machine.profile.memoryBytes && !(flags & (M_NOWAIT | M_CANFAIL))) {
      throw new KernelPanic(`malloc: allocation too large: ${size} bytes of type ${type.name}, without M_CANFAIL`);
    }
    machine.work.reset();
    const debug = this.debug?.selects(size, type) ? this.debug : undefined;
    let address = 0;
    if (type.memUseBytes < type.limitBytes)
      address = debug ? debug.allocate(size, type) : this.allocator.allocate(size);
    this.lastCostNs = this.charge(this.prices.mallocNs);
    if (machine.work.arenaCalls > 0)
      this.host.usedFrames(address === 0 && size <= machine.profile.memoryBytes ? size : 0);
    if (address === 0) return 0;

    if (debug) statistics.allocated(type, size, debug.blockBytes(address), 0);
    else {
      const blockBytes = this.blockBytes(address);
      statistics.allocated(type, size, blockBytes, this.allocator.headerBytes);
      this.observer?.placed(address, blockBytes);
    }
    this.diagnostic?.allocated(address, size, type.name);
    if (flags & M_ZERO) this.zero(address, size);
    this.observer?.called(this.lastCostNs);
    return address;
  }

  private fail(size: number, type: MallocType): 0 {
    this.statistics.failed(type, size);
    this.observer?.called(this.lastCostNs);
    return 0;
  }

  /**
   * Frees a block; a null address is ignored. `type` and `size` are those of the request, and serve the
   * statistics alone: the allocator is not told them. `bornAt` is the line of the request, if known.
   */
  free(address: number, type: MallocType, size: number, bornAt?: number): void {
    if (address === 0) return;
    this.diagnostic?.freeing(address, bornAt);
    const wasAtLimit = type.memUseBytes >= type.limitBytes;
    this.machine.work.reset();
    if (this.debug?.owns(address)) {
      this.statistics.freed(type, size, this.debug.blockBytes(address), 0);
      this.debug.free(address);
    } else {
      this.statistics.freed(type, size, this.blockBytes(address), this.allocator.headerBytes);
      this.allocator.free(address);
    }
    const costNs = this.charge(this.prices.freeNs);
    this.observer?.called(costNs);
    if (wasAtLimit) this.host.wakeup(type);
    this.memoryFreed();
  }

  /** Lets the allocator use idle time. Its work is reported, but delays nobody. */
  idle(): void {
    if (!this.allocator.idle) return;
    this.machine.work.reset();
    this.allocator.idle();
    this.observer?.idled(this.machine.work.costNs(this.prices));
    if (this.machine.work.pagesUnmapped > 0) this.memoryFreed();
  }

  /** Whether misuse of the block at `address` would be caught. Uncaught, it could wreck the allocator's lists. */
  watches(address: number, reading: boolean): boolean {
    return (this.diagnostic !== undefined && !reading) || this.debug?.owns(address) === true;
  }

  /** A client's read or write of `length` bytes, at `offset` from the start of its block. */
  access(address: number, offset: number, length: number, write: boolean, bornAt?: number): void {
    if (write) this.diagnostic?.writing(address, offset, length, bornAt);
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

  /** Asks the allocator without charging it for the answer. */
  private blockBytes(address: number): number {
    const { work } = this.machine;
    const { reads } = work;
    const bytes = this.allocator.blockBytes(address);
    work.reads = reads;
    return bytes;
  }

  private charge(entryNs: number): number {
    const costNs = entryNs + this.machine.work.costNs(this.prices);
    this.machine.clock.spend(costNs);
    return costNs;
  }

  /** Takes time, but the same under every allocator, so it is no part of a call's cost. */
  private zero(address: number, size: number): void {
    (this.debug?.owns(address) ? this.debug : this.arena).fill(address, size, 0);
    this.machine.clock.spend(Math.ceil((size * this.prices.zeroKibNs) / KIB));
  }
}
