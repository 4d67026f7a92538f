// extent(9): which parts of a numbered space are in use, over the full 64-bit range.
//
// Source: OpenBSD's manual page. Its implementation walks a list of regions; this one keeps the gaps
// in trees, so a call takes logarithmic time. A descriptor is asked for only when the number of
// regions really grows, and arguments that the page calls invalid cause a panic.

import { hex } from '../../machine/bits.ts';
import { KernelPanic } from '../common/panic.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import { DESCRIPTOR_BYTES, Descriptors, type ExtentMemory } from './descriptors.ts';
import { FreeSpace } from './free-space.ts';
import { type Constraints, max, min, type Range } from './placement.ts';

// The flags of extent(9), with OpenBSD's values.

/** Fail with ENOMEM rather than wait for a region descriptor. */
export const EX_NOWAIT = 0x00;
/** Wait for a region descriptor. */
export const EX_WAITOK = 0x01;
/** Take the first gap that fits, not the smallest. */
export const EX_FAST = 0x02;
/** Let a signal end a wait for space, with EINTR, or one for a fixed extent's storage, with ENOMEM. */
export const EX_CATCH = 0x04;
/** Keep adjacent regions apart, so that freeing never needs a descriptor. */
export const EX_NOCOALESCE = 0x08;
/** Let a fixed extent borrow descriptors from malloc. */
export const EX_MALLOCOK = 0x10;
/** Wait for the space to become free. */
export const EX_WAITSPACE = 0x20;
/** Count boundary lines from zero, not from the start of the extent. */
export const EX_BOUNDZERO = 0x40;
/** Succeed even where part of the region is allocated already. */
export const EX_CONFLICTOK = 0x80;
/** Create the extent with all its space allocated. */
export const EX_FILLED = 0x100;

export const EX_NOALIGN = 1n;
export const EX_NOBOUNDARY = 0n;

export type ExtentError = 'EAGAIN' | 'ENOMEM' | 'EINTR';

const HEADER_BYTES = 7 * 8;
const LAST_ADDRESS = 2n ** 64n - 1n;
// How extent_print shows the kind of map.
const PRINTED_FIXED = 0x1;
const PRINTED_NOCOALESCE = 0x2;

interface ExtentConfig extends Range {
  readonly name: string;
  readonly flags?: number;
  /** Makes a fixed extent, with room for this many regions. */
  readonly storage?: number;
  /** Needed by an extent that is not fixed, and for EX_MALLOCOK. */
  readonly memory?: ExtentMemory;
  /** Called with the extent when space or a descriptor that somebody waits for is freed. */
  readonly wakeup?: (channel: object) => void;
  /** Called after each search, with the number of gaps that it would have met in a list that is sorted by address. */
  readonly searched?: (gaps: number) => void;
}

interface ExtentRequest {
  readonly size: bigint;
  readonly alignment?: bigint;
  readonly skew?: bigint;
  readonly boundary?: bigint;
  readonly flags?: number;
}

/** The panic for arguments that the manual page calls invalid. The map is as it was before the call. */
export class ExtentMisuse extends KernelPanic {}

export class Extent {
  readonly space = new FreeSpace(this.config);
  private readonly descriptors = new Descriptors(this.config.storage ?? 0, this.config.memory);
  /** Under EX_NOCOALESCE, the end of each region by its start. Otherwise the gaps imply the regions. */
  private readonly separateRegions = (this.config.flags ?? 0) & EX_NOCOALESCE ? new Map<bigint, bigint>() : undefined;
  private readonly fixed = this.config.storage !== undefined;
  private header = 0;
  private hasWaiters = false;
  /** How many blocks the last change that lacked memory had asked for. */
  private blocksWanted = 1;

  /** This is enough for a fixed extent that starts empty. Any other comes from `create`, because that may sleep. */
  constructor(private readonly config: ExtentConfig) {
    if (config.start < 0n || config.end < config.start || config.end > LAST_ADDRESS) this.panic('bad range');
    if (config.storage === undefined ? !config.memory : config.storage < 1) this.panic('no storage for descriptors');
    this.space.give(config);
  }

  /** extent_create. Returns undefined if malloc has no memory for the map and EX_WAITOK is not set. */
  static *create(config: ExtentConfig): Blocking<Extent | undefined> {
    const { flags = 0, memory } = config;
    const extent = new Extent(config);
    while (memory && !extent.fixed && !extent.header) {
      extent.header = memory.allocate(HEADER_BYTES);
      if (!extent.header && !(yield* extent.awaitMemory(flags, HEADER_BYTES))) return undefined;
    }
    if (flags & EX_FILLED && (yield* extent.allocRegion(config.start, config.end - config.start + 1n, flags))) {
      extent.destroy();
      return undefined;
    }
    return extent;
  }

  /** extent_destroy: frees all the memory that the map took. */
  destroy(): void {
    this.descriptors.giveAll();
    if (this.header) this.config.memory?.free(this.header, HEADER_BYTES);
    this.header = 0;
  }

  /** extent_alloc: allocates a region anywhere in the extent, and returns its start. */
  alloc(request: ExtentRequest): Blocking<bigint | ExtentError> {
    return this.allocSubregion(this.config, request);
  }

  /** extent_alloc_subregion: allocates a region `within` a part of the extent, and returns its start. */
  allocSubregion(within: Range, request: ExtentRequest): Blocking<bigint | ExtentError> {
    const { size, flags = 0 } = request;
    const constraints = this.checkedConstraints(within, request);
    return this.allocateAt(size, flags, () => this.search(constraints, (flags & EX_FAST) !== 0));
  }

  /** extent_alloc_region: allocates exactly this region. Returns undefined on success. */
  *allocRegion(start: bigint, size: bigint, flags = 0): Blocking<ExtentError | undefined> {
    const range = this.checkedRange(start, size);
    if (flags & EX_CONFLICTOK && flags & EX_WAITSPACE) this.panic('EX_CONFLICTOK and EX_WAITSPACE exclude each other');
    const result = yield* this.allocateAt(size, flags, () =>
      flags & EX_CONFLICTOK || this.space.isFree(range) ? start : undefined,
    );
    return typeof result === 'bigint' ? undefined : result;
  }

  /** extent_free. Freeing the middle of a region splits it, which needs a descriptor. */
  *free(start: bigint, size: bigint, flags = 0): Blocking<'ENOMEM' | undefined> {
    const range = this.checkedRange(start, size);
    while (!this.adjustDescriptors(this.growthOnFree(range), flags)) {
      if (!(yield* this.awaitMemory(flags))) return 'ENOMEM';
    }
    this.separateRegions?.delete(start);
    this.space.give(range);
    this.wakeSleepers();
    return undefined;
  }

  /** The allocated regions, lowest first. */
  regions(): Range[] {
    if (!this.separateRegions) return this.space.allocated(this.config);
    return [...this.separateRegions]
      .map(([start, end]) => ({ start, end }))
      .sort((a, b) => (a.start < b.start ? -1 : 1));
  }

  /** extent_print. */
  print(): string {
    const show = ({ start, end }: Range): string => `${hex(start)} - ${hex(end)}`;
    const flags = (this.fixed ? PRINTED_FIXED : 0) | (this.separateRegions ? PRINTED_NOCOALESCE : 0);
    const rows = this.regions().map((region) => `     ${show(region)}\n`);
    return `extent \`${this.config.name}' (${show(this.config)}), flags = ${hex(flags)}\n${rows.join('')}`;
  }

  /** First fit stops at the gap that it takes. Best fit goes on to the end of the subregion, unless that gap is exact. */
  private search(constraints: Constraints, isFirstFit: boolean): bigint | undefined {
    const { space } = this;
    const start = isFirstFit ? space.firstFit(constraints) : space.bestFit(constraints);
    if (!this.config.searched) return start;
    const [gap] = start === undefined ? [] : space.gaps({ start, end: start });
    const stopsEarly = gap && (isFirstFit || gap.end - gap.start + 1n === constraints.size);
    this.config.searched(space.gapsUpTo(stopsEarly ? gap.start : constraints.within.end));
    return start;
  }

  /** Allocates at the address that `find` returns. It is asked again after each sleep, as the map may have changed. */
  private *allocateAt(size: bigint, flags: number, find: () => bigint | undefined): Blocking<bigint | ExtentError> {
    for (;;) {
      const start = find();
      if (start === undefined) {
        if (!(flags & EX_WAITSPACE)) return 'EAGAIN';
        this.hasWaiters = true;
        const sleep = uninterruptibly(this, `space in ${this.config.name}`, Priority.Disk);
        if ((yield { ...sleep, interruptible: (flags & EX_CATCH) !== 0 }) === 'interrupted') return 'EINTR';
      } else if (this.occupy({ start, end: start + size - 1n }, flags)) return start;
      else if (!(yield* this.awaitMemory(flags))) return 'ENOMEM';
    }
  }

  /** Records `range` as allocated. Returns false if that needs a descriptor and there is none. */
  private occupy(range: Range, flags: number): boolean {
    if (this.separateRegions) {
      // With EX_CONFLICTOK the regions already there stay whole, and each gap between them becomes one.
      const gaps = this.space.gaps(range);
      if (!this.adjustDescriptors(gaps.length, flags)) return false;
      for (const gap of gaps) this.separateRegions.set(max(gap.start, range.start), min(gap.end, range.end));
    } else {
      const merged = this.space.allocated(this.space.widened(range)).length;
      if (!this.adjustDescriptors(1 - merged, flags)) return false;
    }
    this.space.take(range);
    return true;
  }

  /** How many more regions there will be once `range` is freed. */
  private growthOnFree(range: Range): number {
    const around = this.space.widened(range);
    const [region] = this.space.allocated(around).filter(({ end }) => end >= range.end);
    const found = this.separateRegions
      ? this.separateRegions.get(range.start) === range.end
      : region?.start <= range.start;
    if (!found) this.panic(`free of ${hex(range.start)} - ${hex(range.end)}: no such region`);
    return this.separateRegions ? -1 : Number(region.start < range.start) + Number(region.end > range.end) - 1;
  }

  /**
   * Takes or frees descriptors for a change in the number of regions. If too few are available, it changes nothing and
   * returns false.
   */
  private adjustDescriptors(growth: number, flags: number): boolean {
    for (let taken = 0; taken < growth; taken++) {
      if (this.descriptors.take(this.mayMalloc(flags))) continue;
      this.descriptors.give(taken);
      this.blocksWanted = growth;
      return false;
    }
    if (growth < 0) {
      this.descriptors.give(-growth);
      this.wakeSleepers();
    }
    return true;
  }

  private mayMalloc(flags: number): boolean {
    return !this.fixed || (flags & EX_MALLOCOK) !== 0;
  }

  /** Sleeps until memory for a descriptor may be free. Returns false at once if the flags forbid waiting. */
  private *awaitMemory(flags: number, bytes = DESCRIPTOR_BYTES): Blocking<boolean> {
    if (!(flags & EX_WAITOK)) return false;
    const memory = this.mayMalloc(flags) ? this.config.memory : undefined;
    if (memory?.awaitRoom) return yield* memory.awaitRoom(bytes, this.blocksWanted);
    if (!memory) this.hasWaiters = true;
    const sleep = uninterruptibly(memory ?? this, `a descriptor for ${this.config.name}`, Priority.Disk);
    return (yield { ...sleep, interruptible: (flags & EX_CATCH) !== 0 }) !== 'interrupted';
  }

  private wakeSleepers(): void {
    if (this.hasWaiters) this.config.wakeup?.(this);
    this.hasWaiters = false;
  }

  private checkedRange(start: bigint, size: bigint): Range {
    const end = start + size - 1n;
    if (size < 1n) this.panic('bad size');
    if (start < this.config.start || end > this.config.end) this.panic(`${hex(start)} - ${hex(end)} lies outside`);
    return { start, end };
  }

  private checkedConstraints(within: Range, request: ExtentRequest): Constraints {
    const { size, alignment = EX_NOALIGN, skew = 0n, boundary = EX_NOBOUNDARY, flags = 0 } = request;
    if (within.start < this.config.start || within.end > this.config.end) this.panic('bad subregion');
    if (size < 1n || size > within.end - within.start + 1n) this.panic('bad size');
    if (alignment < 1n || alignment & (alignment - 1n)) this.panic('alignment is not a power of two');
    if (skew < 0n || skew >= alignment) this.panic('skew is not below the alignment');
    if (boundary !== EX_NOBOUNDARY && boundary < size + skew) this.panic('boundary is below size plus skew');
    return { size, alignment, skew, boundary, within, origin: flags & EX_BOUNDZERO ? 0n : this.config.start };
  }

  private panic(cause: string): never {
    throw new ExtentMisuse(`extent "${this.config.name}": ${cause}`);
  }
}
