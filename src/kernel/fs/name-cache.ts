import { Lru } from './lru.ts';
import type { DirectoryEntry } from './vnode.ts';

/** Longer names are not cached: NCHNAMLEN. */
const LONGEST_NAME = 31;

/** The names that were looked up last, those that were not found among them. */
export class NameCache {
  /** Paths translated; the names in them; and those that were found here. */
  paths = 0;
  names = 0;
  hits = 0;
  private readonly entries = new Lru<DirectoryEntry>();

  constructor(private readonly capacity: number) {}

  /** cache_lookup. An entry is void once its vnode lookUp left core. */
  lookUp(entry: DirectoryEntry): boolean {
    this.names++;
    if (!entry.listed || entry.vnode?.inCore === false) return false;
    this.hits++;
    this.entries.touch(entry);
    return true;
  }

  /** cache_enter. */
  enter(name: string, entry: DirectoryEntry): void {
    const { entries } = this;
    if (name.length > LONGEST_NAME) return;
    entries.touch(entry);
    if (entries.size > this.capacity) entries.remove(entries.oldest as DirectoryEntry);
  }
}
