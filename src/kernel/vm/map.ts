import type { Structure } from '../malloc/structures.ts';
import type { VmObject } from './object.ts';

export const PROT_READ = 1;
export const PROT_WRITE = 2;
export const PROT_EXEC = 4;

/** The pages from `start` up to `end`, and what is behind them. */
export interface MapEntry {
  start: number;
  end: number;
  /** Anonymous memory has none until it is first touched. */
  object: VmObject | undefined;
  /** What is added to a page's number to give its index in the object. */
  shift: number;
  protection: number;
  /** Writes are seen by others who map the object, and fork shares it. */
  shared: boolean;
  /** The object must not be changed: the first write makes a shadow of it. */
  needsCopy: boolean;
  sequential: boolean;
  /** `unknown` is memory that the workload never told us about, which gives way to any new mapping. */
  role: 'mapping' | 'stack' | 'unknown';
  address: number;
}

export function anonymousEntry(start: number, end: number, role: MapEntry['role'] = 'mapping'): MapEntry {
  const protection = PROT_READ | PROT_WRITE;
  return {
    start,
    end,
    object: undefined,
    shift: 0,
    protection,
    shared: false,
    needsCopy: false,
    sequential: false,
    role,
    address: 0,
  };
}

/** The entries of one address space, in order and without overlap. */
export class VmMap {
  readonly entries: MapEntry[] = [];
  private hint = 0;

  constructor(private readonly vmentry: Structure) {}

  lookup(page: number): MapEntry | undefined {
    let entry = this.hint < this.entries.length ? this.entries[this.hint] : undefined;
    if (entry !== undefined && entry.start <= page && page < entry.end) return entry;
    this.hint = this.indexFrom(page);
    entry = this.entries[this.hint];
    return entry && entry.start <= page ? entry : undefined;
  }

  /** The first entry that ends above a page. */
  next(page: number): MapEntry | undefined {
    return this.entries[this.indexFrom(page)];
  }

  /** Whether every page from `start` up to `end` is mapped. */
  covers(start: number, end: number): boolean {
    let reached = start;
    for (let at = this.indexFrom(start); reached < end && this.entries[at]?.start <= reached; at++)
      reached = this.entries[at].end;
    return reached >= end;
  }

  /** The lowest page from `from` at which `pages` are free. */
  findSpace(from: number, pages: number): number {
    let start = from;
    for (let at = this.indexFrom(from); at < this.entries.length && this.entries[at].start < start + pages; at++) {
      if (this.entries[at].role !== 'unknown') start = this.entries[at].end;
    }
    return start;
  }

  /** Its range is free. The entry brings its own reference to its object. */
  insert(entry: MapEntry): void {
    entry.address = this.vmentry.allocateNoWait();
    this.entries.splice(this.indexFrom(entry.start), 0, entry);
  }

  /** The entries from `start` up to `end`, after splitting those that reach beyond. */
  clip(start: number, end: number): MapEntry[] {
    this.splitAt(start);
    this.splitAt(end);
    return this.entries.slice(this.indexFrom(start), this.indexFrom(end));
  }

  /** Takes out what `clip` gave. The caller has seen to their objects. */
  remove(entries: readonly MapEntry[]): void {
    if (entries.length > 0) this.entries.splice(this.indexFrom(entries[0].start), entries.length);
    for (const { address } of entries) this.vmentry.free(address);
  }

  private splitAt(page: number): void {
    const entry = this.lookup(page);
    if (!entry || entry.start === page) return;
    const upper = { ...entry, start: page };
    entry.end = page;
    if (entry.object) entry.object.references++;
    this.insert(upper);
  }

  private indexFrom(page: number): number {
    let [low, high] = [0, this.entries.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.entries[middle].end > page) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
