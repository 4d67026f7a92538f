import { Lru } from './lru.ts';
import type { Entry } from './vnode.ts';

/** Longer names are not cached: NCHNAMLEN. */
const LONGEST_NAME = 31;

export interface SplitPath {
  readonly absolute: boolean;
  /** There is at least one: the root's is `.`. */
  readonly names: readonly string[];
  readonly endsWithSlash: boolean;
}

/** The names that were looked up last, those that were not found among them. */
export class NameCache {
  /** Paths translated; the names in them; and those that were found here. */
  paths = 0;
  names = 0;
  hits = 0;
  private readonly entries = new Lru<Entry>();
  private readonly splits = new Map<string, SplitPath>();
  private readonly spellings = new Map<string, string>();

  constructor(private readonly capacity: number) {}

  /** Each path is split once. That only saves the host's time, and is no part of the model. */
  split(path: string): SplitPath {
    let split = this.splits.get(path);
    if (!split) {
      split = {
        absolute: path.startsWith('/'),
        names: (path.match(/[^/]+/g) ?? ['.']).map((name) => this.intern(name)),
        endsWithSlash: path.endsWith('/'),
      };
      this.splits.set(path, split);
    }
    return split;
  }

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

  /** Equal names become one string, which the host compares by its address. */
  private intern(name: string): string {
    if (!this.spellings.has(name)) this.spellings.set(name, name);
    return this.spellings.get(name) as string;
  }
}
