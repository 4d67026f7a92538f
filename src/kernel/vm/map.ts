import type { Structure } from '../malloc/structures.ts';
import type { VmObject } from './object.ts';
import type { FileWindow, SwapWindow } from './read-ahead-windows.ts';

export const PROT_READ = 1;
export const PROT_WRITE = 2;
export const PROT_EXEC = 4;

/** A mapping of the pages from `start` up to, but not including, `end`. */
export class MapEntry {
  /** Anonymous memory has no object until it is first touched. */
  object: VmObject | undefined = undefined;
  /** Adding this to a page's number gives its index in the object. */
  shift = 0;
  protection = PROT_READ | PROT_WRITE;
  /** Others who map the object see writes to it, and fork shares it with the child. */
  shared = false;
  /** The object must not be changed: the first write makes a shadow of it. */
  needsCopy = false;
  /** What madvise said, which steers read-ahead. With `sequential`, each fault also deactivates the page before it. */
  advice: 'normal' | 'random' | 'sequential' = 'normal';
  /** The state of read-ahead, from the first fault that needs it. */
  fileWindow: FileWindow | undefined = undefined;
  swapWindow: SwapWindow | undefined = undefined;
  /** `unknown` fills a space whose layout is not known. Unlike a real mapping, `findSpace` treats it as free. */
  role: 'mapping' | 'stack' | 'unknown' = 'mapping';
  /** The address of its structure in kernel memory. */
  address = 0;

  /** The entry is for private anonymous memory, unless `attributes`, which may be another entry, says otherwise. */
  constructor(
    public start: number,
    public end: number,
    attributes?: Partial<MapEntry>,
  ) {
    Object.assign(this, attributes, { start, end });
  }
}

/** The entries of one address space, in order and without overlap. */
export class VmMap {
  readonly entries: MapEntry[] = [];
  /** The index of the entry that was looked up last, which is tried first. */
  private hint = 0;

  constructor(private readonly vmentry: Structure) {}

  lookup(page: number): MapEntry | undefined {
    let entry = this.hint < this.entries.length ? this.entries[this.hint] : undefined;
    if (entry !== undefined && entry.start <= page && page < entry.end) return entry;
    this.hint = this.indexFrom(page);
    entry = this.entries[this.hint];
    return entry && entry.start <= page ? entry : undefined;
  }

  /** Returns the entry that holds a page, or else the first one above it. */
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

  /** Returns the start of the lowest run of `pages` free pages at or above `from`. */
  findSpace(from: number, pages: number): number {
    let start = from;
    for (let at = this.indexFrom(from); at < this.entries.length && this.entries[at].start < start + pages; at++) {
      if (this.entries[at].role !== 'unknown') start = this.entries[at].end;
    }
    return start;
  }

  /** The entry's range must be free, and the caller must have counted the entry's reference to its object. */
  insert(entry: MapEntry): void {
    entry.address = this.vmentry.allocateNoWait();
    this.entries.splice(this.indexFrom(entry.start), 0, entry);
  }

  /** Returns the entries from `start` up to `end`, after splitting any that cross those bounds. */
  clip(start: number, end: number): MapEntry[] {
    this.splitAt(start);
    this.splitAt(end);
    return this.entries.slice(this.indexFrom(start), this.indexFrom(end));
  }

  /** Removes entries that `clip` returned. The caller must have released their objects. */
  remove(entries: readonly MapEntry[]): void {
    if (entries.length > 0) this.entries.splice(this.indexFrom(entries[0].start), entries.length);
    for (const { address } of entries) this.vmentry.free(address);
  }

  private splitAt(page: number): void {
    const entry = this.lookup(page);
    if (!entry || entry.start === page) return;
    const upper = new MapEntry(page, entry.end, entry);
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
