import { M_CANFAIL, M_WAITOK } from '../kernel/malloc/flags.ts';
import type { Origin } from '../results/result.ts';
import { EventWriter, Kind, STRAY } from './events.ts';
import type { Notes } from './notes.ts';
import type { Trace } from './workload.ts';

/** The flags of a request that names none: it may wait, and its caller copes with failure. */
export const ORDINARY_FLAGS = M_WAITOK | M_CANFAIL;

const NOT_LIVE = -1;
const MISUSE = 'misuse of a block, which is skipped unless --diagnostic or --malloc-debug can catch it';

/**
 * Turns what a reader finds into events, under the rules that all allocation formats share.
 * A `key` is the reader's own number for an address or an id: small, and the same each time it is seen.
 */
export class TraceBuilder {
  /** Set by a file that says for itself whether it was recorded. */
  origin: Origin | undefined;
  private readonly events = new EventWriter();
  private readonly nameIds = new Map<string, number>();
  /** By key: the slot of its latest block, and that block's size while it is live. */
  private readonly slotOf: number[] = [];
  private readonly sizeOf: number[] = [];
  private slots = 1;
  /** The slot that no key has, for a block that is reallocated in place and so lives twice for a moment. */
  private spareSlot = 0;
  private gapNs = 0;
  private unmatchedFrees = 0;
  private impliedFrees = 0;

  /** In a `complete` recording no allocation goes unseen, so a second free is the program's own fault. */
  constructor(
    readonly notes: Notes,
    private readonly complete: boolean,
  ) {}

  /** The number by which events refer to a string. */
  name(text: string): number {
    let id = this.nameIds.get(text);
    if (id === undefined) {
      id = this.nameIds.size;
      this.nameIds.set(text, id);
    }
    return id;
  }

  /** Adds CPU time before the next event. */
  elapse(ns: number): void {
    this.gapNs += ns;
  }

  /** The size of the live block with this key; negative if there is none. */
  liveSize(key: number): number {
    return key < this.sizeOf.length ? this.sizeOf[key] : NOT_LIVE;
  }

  alloc(key: number, size: number, type: number, flags = ORDINARY_FLAGS): void {
    while (this.slotOf.length <= key) {
      this.slotOf.push(NOT_LIVE);
      this.sizeOf.push(NOT_LIVE);
    }
    if (this.slotOf[key] < 0) this.slotOf[key] = this.slots++;
    else if (this.sizeOf[key] >= 0) {
      this.impliedFrees++;
      this.free(key);
    }
    const { open } = this.events;
    const row = this.add(Kind.Alloc, this.slotOf[key]);
    open.size[row] = size;
    open.name[row] = type;
    open.flags[row] = flags;
    this.sizeOf[key] = size;
  }

  /** A request, then a free of the old block. */
  realloc(oldKey: number, key: number, size: number, type: number, flags = ORDINARY_FLAGS): void {
    if (oldKey !== key) {
      this.alloc(key, size, type, flags);
      this.free(oldKey);
    } else if (this.liveSize(key) < 0) this.alloc(key, size, type, flags);
    else {
      const oldSlot = this.slotOf[key];
      this.slotOf[key] = this.spareSlot;
      this.spareSlot = oldSlot;
      this.sizeOf[key] = NOT_LIVE;
      this.alloc(key, size, type, flags);
      this.add(Kind.Free, oldSlot);
    }
  }

  /** Frees by a pointer `offset` bytes into the block. */
  free(key: number, offset = 0): void {
    const live = this.liveSize(key) >= 0;
    if (live && offset === 0) {
      this.add(Kind.Free, this.slotOf[key]);
      this.sizeOf[key] = NOT_LIVE;
      return;
    }
    this.unmatchedFrees++;
    if (this.complete && this.everAllocated(key)) {
      this.markStray(this.add(Kind.Free, this.slotOf[key]), offset, live ? 'unaligned free' : 'duplicate free');
    } else this.notes.skip('free of an unknown block');
  }

  everAllocated(key: number): boolean {
    return key < this.slotOf.length && this.slotOf[key] >= 0;
  }

  /** Reads or writes part of a block that has been allocated at some time. */
  access(kind: typeof Kind.ReadBlock | typeof Kind.WriteBlock, key: number, offset: number, length: number): void {
    const size = this.sizeOf[key];
    const row = this.add(kind, this.slotOf[key]);
    this.events.open.size[row] = length;
    this.events.open.offset[row] = offset;
    if (offset + length > size) this.markStray(row, offset, size < 0 ? 'use after free' : 'access past its end');
  }

  pass(kind: typeof Kind.Compute | typeof Kind.Sleep, ns: number): void {
    this.events.open.size[this.add(kind, 0)] = ns;
  }

  finish(): Trace {
    return {
      batches: this.events.finish(),
      names: [...this.nameIds.keys()],
      blocks: this.slots,
      lines: this.notes.line,
      unmatchedFrees: this.unmatchedFrees,
      impliedFrees: this.impliedFrees,
      skipped: this.notes.skipped,
    };
  }

  private add(kind: Kind, block: number): number {
    const row = this.events.add(kind, this.notes.line);
    this.events.open.block[row] = block;
    this.events.open.gapNs[row] = this.gapNs;
    this.gapNs = 0;
    return row;
  }

  private markStray(row: number, offset: number, what: string): void {
    this.events.open.flags[row] = STRAY;
    this.events.open.offset[row] = offset;
    this.notes.warn(MISUSE, what);
  }
}
