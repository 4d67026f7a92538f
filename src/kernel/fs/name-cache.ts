import { Lru } from './lru.ts';
import type { Entry } from './vnode.ts';

/** Longer names are not cached: NCHNAMLEN. */
const LONGEST_NAME = 31;

/** The names that were looked up last, those that were not found among them. */
export class NameCache {
  /** Paths translated; the names in them; and those that were found here. */
  paths = 0;
  names = 0;
  hits = 0;
  private readonly entries = new Lru<Entry>();

  constructor(private readonly capacity: number) {}

  /** cache_lookup. An entry is void once its vnode has left core. */
  has(entry: Entry): boolean {
    this.names++;
    if (!entry.listed || entry.vnode?.inCore === false) return false;
    this.hits++;
    this.entries.touch(entry);
    return true;
  }

  /** cache_enter. */
  enter(name: string, entry: Entry): void {
    const { entries } = this;
    if (name.length > LONGEST_NAME) return;
    entries.touch(entry);
    if (entries.size > this.capacity) entries.remove(entries.oldest as Entry);
  }
}
