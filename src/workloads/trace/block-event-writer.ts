import { M_CANFAIL, M_WAITOK } from '../../kernel/malloc/flags.ts';
import { EventKind, type EventSink, IMPLIED_FREE, MISUSE } from './events.ts';

/** The flags of a request whose input gives none: it may wait, and its caller copes with failure. */
export const DEFAULT_MALLOC_FLAGS = M_WAITOK | M_CANFAIL;

export type BlockAccess = typeof EventKind.ReadBlock | typeof EventKind.WriteBlock;

const NONE = -1;
const MISUSE_WARNING = 'misuse of a block, which is skipped unless --diagnostic or --malloc-debug can catch it';

/**
 * Adds the events that allocate, free and access blocks, under the rules that all formats share.
 *
 * A reader identifies a block by a `key`: a small integer that is the same each time that an address or an id appears.
 * Events identify it by a `slot`, an index into the arrays in which replay keeps its blocks. A key keeps its slot from
 * one allocation to the next, unless two threads could then use the slot at once.
 */
export class BlockEventWriter {
  slots = 0;
  unmatchedFrees = 0;
  impliedFrees = 0;
  /** By key: the slot of the latest block, its size while it is live, and the event that allocated it. */
  private readonly slotOf: number[] = [];
  private readonly sizeOf: number[] = [];
  private readonly allocEventOf: number[] = [];
  /** By key: the thread that allocated the block, or NONE once another thread has freed it. */
  private readonly ownerOf: number[] = [];

  /** If the input shows all allocations, a second free of a block is a bug in the program, not a gap in the input. */
  constructor(
    private readonly sink: EventSink,
    public showsAllAllocations: boolean,
  ) {}

  /** A reader calls this when it finds that its input lacks calls, or mixes those of several heaps. */
  markIncomplete(): void {
    this.showsAllAllocations = false;
    this.sink.diagnostics.retractWarning(MISUSE_WARNING);
  }

  /** Returns the size of the live block with this key, or a negative number if there is none. */
  liveSize(key: number): number {
    return key < this.sizeOf.length ? this.sizeOf[key] : NONE;
  }

  everAllocated(key: number): boolean {
    return key < this.slotOf.length && this.slotOf[key] >= 0;
  }

  alloc(key: number, size: number, type: number, flags = DEFAULT_MALLOC_FLAGS): void {
    this.addRequest(EventKind.Alloc, key, size, type, flags);
  }

  /** If the old block is not live, this adds a plain request, and a free that is unmatched or a misuse. */
  realloc(oldKey: number, key: number, size: number, type: number, flags = DEFAULT_MALLOC_FLAGS): void {
    if (this.liveSize(oldKey) < 0) {
      if (oldKey === key && this.showsAllAllocations && this.everAllocated(key)) this.free(key);
      this.alloc(key, size, type, flags);
      if (oldKey !== key) this.free(oldKey);
      return;
    }
    const oldSlot = this.slotOf[oldKey];
    const dependency = this.dependencyOn(oldKey);
    if (dependency !== 0) this.ownerOf[oldKey] = NONE;
    this.sizeOf[oldKey] = NONE;
    const row = this.addRequest(EventKind.Realloc, key, size, type, flags);
    this.sink.columns.offset[row] = oldSlot;
    this.sink.columns.operand[row] = dependency;
  }

  /** Frees a block through a pointer `offset` bytes into it. */
  free(key: number, offset = 0): void {
    const live = this.liveSize(key) >= 0;
    if (live && offset === 0) {
      this.addUseOfKey(EventKind.Free, key);
      this.sizeOf[key] = NONE;
      return;
    }
    this.unmatchedFrees++;
    if (this.showsAllAllocations && this.everAllocated(key)) {
      this.markMisuse(this.addUseOfKey(EventKind.Free, key), offset, live ? 'unaligned free' : 'duplicate free');
    } else this.sink.diagnostics.skip('free of an unknown block');
  }

  /** Reads or writes part of a block. The key must have been allocated at some time. */
  access(kind: BlockAccess, key: number, offset: number, length: number): void {
    const size = this.sizeOf[key];
    const row = this.addUseOfKey(kind, key);
    this.sink.columns.size[row] = length;
    this.sink.columns.offset[row] = offset;
    if (offset + length > size) this.markMisuse(row, offset, size < 0 ? 'use after free' : 'access past its end');
  }

  private addRequest(kind: EventKind, key: number, size: number, type: number, flags: number): number {
    const { sink } = this;
    const { columns } = sink;
    while (this.slotOf.length <= key)
      for (const list of [this.slotOf, this.sizeOf, this.allocEventOf, this.ownerOf]) list.push(NONE);
    if (this.sizeOf[key] >= 0) {
      this.impliedFrees++;
      columns.flags[this.addUseOfKey(EventKind.Free, key)] = IMPLIED_FREE;
    }
    // Threads may replay in any order, so only a thread that had a slot to itself may use it again.
    if (this.ownerOf[key] !== sink.currentThread) this.slotOf[key] = this.slots++;
    this.ownerOf[key] = sink.currentThread;
    this.allocEventOf[key] = sink.eventCount;
    this.sizeOf[key] = size;
    const row = sink.addEvent(kind);
    columns.block[row] = this.slotOf[key];
    columns.size[row] = size;
    columns.type[row] = type;
    columns.flags[row] = flags;
    return row;
  }

  /** If another thread allocated the block, labels that event and returns the label plus one. Otherwise returns 0. */
  private dependencyOn(key: number): number {
    const owner = this.ownerOf[key];
    if (owner === this.sink.currentThread || owner === NONE) return 0;
    return this.sink.newLabel(owner, this.allocEventOf[key]) + 1;
  }

  private addUseOfKey(kind: EventKind, key: number): number {
    const dependency = this.dependencyOn(key);
    if (dependency !== 0 && kind === EventKind.Free) this.ownerOf[key] = NONE;
    const row = this.sink.addEvent(kind);
    this.sink.columns.block[row] = this.slotOf[key];
    this.sink.columns.operand[row] = dependency;
    return row;
  }

  private markMisuse(row: number, offset: number, detail: string): void {
    this.sink.columns.flags[row] = MISUSE;
    this.sink.columns.offset[row] = offset;
    this.sink.diagnostics.warn(MISUSE_WARNING, detail);
  }
}
