import { Lru } from './lru.ts';
import type { DirectoryEntry } from './vnode.ts';

/** Longer names are not cached. */
const NCHNAMLEN = 31;

/** Caches the most recently used directory entries, including those of names that were not found. */
export class NameCache {
  /** The paths that were translated, the names in those paths, and how many of the names were found here. */
  paths = 0;
  names = 0;
  hits = 0;
  private readonly entries = new Lru<DirectoryEntry>();

  constructor(private readonly capacity: number) {}

  /** Returns whether an entry is cached, like cache_lookup. An entry no longer counts once its vnode has left core. */
  lookUp(entry: DirectoryEntry): boolean {
    this.names++;
    if (!entry.listed || entry.vnode?.inCore === false) return false;
    this.hits++;
    this.entries.touch(entry);
    return true;
  }

  /** Adds an entry, and evicts the oldest if the cache is full. */
  enter(name: string, entry: DirectoryEntry): void {
    const { entries } = this;
    if (name.length > NCHNAMLEN) return;
    entries.touch(entry);
    if (entries.size > this.capacity) entries.remove(entries.oldest as DirectoryEntry);
  }
}
