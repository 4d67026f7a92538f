import { M_CANFAIL, M_WAITOK } from '../../kernel/malloc/flags.ts';
import { IMPLIED, Kind, STRAY } from './events.ts';
import type { TraceBuilder } from './trace-builder.ts';

/** The flags of a request that names none: it may wait, and its caller copes with failure. */
export const ORDINARY_FLAGS = M_WAITOK | M_CANFAIL;

const NONE = -1;
const MISUSE = 'misuse of a block, which is skipped unless --diagnostic or --malloc-debug can catch it';

/**
 * Makes the events of allocations, under the rules that all formats share.
 * A `key` is the reader's own number for an address or an id: small, and the same each time it is seen.
 */
export class BlockEvents {
  slots = 0;
  unmatchedFrees = 0;
  impliedFrees = 0;
  /** By key: the slot of its latest block, that block's size while it is live, and the event that allocated it. */
  private readonly slotOf: number[] = [];
  private readonly sizeOf: number[] = [];
  private readonly eventOf: number[] = [];
  /** By key: the thread that allocated it; after its free, only if that thread has had it to itself. */
  private readonly ownerOf: number[] = [];
  /** A slot that no key has, and its thread: for a block that is reallocated in place, and so lives twice for a moment. */
  private spare = { slot: NONE, owner: NONE };

  /** In a `complete` recording no allocation goes unseen, so a second free is the program's own fault. */
  constructor(
    private readonly trace: TraceBuilder,
    public complete: boolean,
  ) {}

  /** For a reader that finds out that its file is not the record of one sound heap. */
  markIncomplete(): void {
    this.complete = false;
    this.trace.notes.retract(MISUSE);
  }

  /** The size of the live block with this key; negative if there is none. */
  liveSize(key: number): number {
    return key < this.sizeOf.length ? this.sizeOf[key] : NONE;
  }

  everAllocated(key: number): boolean {
    return key < this.slotOf.length && this.slotOf[key] >= 0;
  }

  alloc(key: number, size: number, type: number, flags = ORDINARY_FLAGS): void {
    const { trace } = this;
    while (this.slotOf.length <= key)
      for (const list of [this.slotOf, this.sizeOf, this.eventOf, this.ownerOf]) list.push(NONE);
    if (this.sizeOf[key] >= 0) {
      this.impliedFrees++;
      trace.columns.flags[this.use(Kind.Free, key)] = IMPLIED;
    }
    // Threads replay in any order, so a slot is only used again by a thread that had it to itself.
    if (this.ownerOf[key] !== trace.current) this.slotOf[key] = this.slots++;
    this.ownerOf[key] = trace.current;
    this.eventOf[key] = trace.count;
    this.sizeOf[key] = size;
    const row = trace.add(Kind.Alloc);
    const { columns } = trace;
    columns.block[row] = this.slotOf[key];
    columns.size[row] = size;
    columns.name[row] = type;
    columns.flags[row] = flags;
  }

  /** A request, then a free of the old block. */
  realloc(oldKey: number, key: number, size: number, type: number, flags = ORDINARY_FLAGS): void {
    if (oldKey !== key) {
      this.alloc(key, size, type, flags);
      this.free(oldKey);
    } else if (this.liveSize(key) < 0) {
      if (this.complete && this.everAllocated(key)) this.free(key);
      this.alloc(key, size, type, flags);
    } else {
      const old = { slot: this.slotOf[key], owner: this.ownerOf[key] };
      const cause = this.causeOf(key);
      [this.slotOf[key], this.ownerOf[key], this.sizeOf[key]] = [this.spare.slot, this.spare.owner, NONE];
      this.spare = cause === 0 ? old : { slot: NONE, owner: NONE };
      this.alloc(key, size, type, flags);
      this.addUse(Kind.Free, old.slot, cause);
    }
  }

  /** Frees by a pointer `offset` bytes into the block. */
  free(key: number, offset = 0): void {
    const live = this.liveSize(key) >= 0;
    if (live && offset === 0) {
      this.use(Kind.Free, key);
      this.sizeOf[key] = NONE;
      return;
    }
    this.unmatchedFrees++;
    if (this.complete && this.everAllocated(key)) {
      this.markStray(this.use(Kind.Free, key), offset, live ? 'unaligned free' : 'duplicate free');
    } else this.trace.notes.skip('free of an unknown block');
  }

  /** Reads or writes part of a block that has been allocated at some time. */
  access(kind: typeof Kind.ReadBlock | typeof Kind.WriteBlock, key: number, offset: number, length: number): void {
    const size = this.sizeOf[key];
    const row = this.use(kind, key);
    this.trace.columns.size[row] = length;
    this.trace.columns.offset[row] = offset;
    if (offset + length > size) this.markStray(row, offset, size < 0 ? 'use after free' : 'access past its end');
  }

  /** One more than the label of the key's allocation, if another thread made that; else zero. */
  private causeOf(key: number): number {
    const owner = this.ownerOf[key];
    return owner === this.trace.current || owner === NONE ? 0 : this.trace.label(owner, this.eventOf[key]) + 1;
  }

  private use(kind: Kind, key: number): number {
    const cause = this.causeOf(key);
    if (cause !== 0 && kind === Kind.Free) this.ownerOf[key] = NONE;
    return this.addUse(kind, this.slotOf[key], cause);
  }

  private addUse(kind: Kind, slot: number, cause: number): number {
    const row = this.trace.add(kind);
    this.trace.columns.block[row] = slot;
    this.trace.columns.name[row] = cause;
    return row;
  }

  private markStray(row: number, offset: number, what: string): void {
    this.trace.columns.flags[row] = STRAY;
    this.trace.columns.offset[row] = offset;
    this.trace.notes.warn(MISUSE, what);
  }
}
