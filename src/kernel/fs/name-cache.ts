// The name cache, which every kind of file system may use in its lookup. It is keyed by directory vnode and name.

import { Lru, LruNode } from '../common/lru.ts';
import type { Component, NameUse } from './operations.ts';

/** Longer names are not cached. */
const NCHNAMLEN = 31;

/** What the cache keeps in each vnode. */
interface CachedVnode<Node extends CachedVnode<Node>> {
  cachedNames: Map<string, CacheEntry<Node>> | undefined;
  capability: number;
}

/** An entry without a vnode says that the name is absent. */
export class CacheEntry<Node extends CachedVnode<Node>> extends LruNode {
  private readonly directoryCapability = this.directory.capability;
  private readonly capability = this.vnode?.capability ?? 0;

  constructor(
    readonly directory: Node,
    readonly name: string,
    readonly vnode: Node | undefined,
  ) {
    super();
  }

  get isValid(): boolean {
    return this.directoryCapability === this.directory.capability && this.capability === (this.vnode?.capability ?? 0);
  }
}

/** Keeps the most recently used names, including those that were not found. */
export class NameCache<Node extends CachedVnode<Node>> {
  /** The paths that were translated, the names in those paths, and how many of the names were found here. */
  paths = 0;
  names = 0;
  hits = 0;
  private readonly entries = new Lru<CacheEntry<Node>>();

  constructor(public capacity: number) {}

  /**
   * This is cache_lookup. A name that is about to be added or removed loses its entry and counts as a miss, since the
   * directory must be searched for its place in any case.
   */
  lookUp(directory: Node, name: Component, use: NameUse): CacheEntry<Node> | undefined {
    let entry = name.hint as CacheEntry<Node> | undefined;
    if (entry?.directory !== directory || !entry.listed) {
      entry = directory.cachedNames?.get(name.text);
      name.hint = entry;
      if (!entry) return undefined;
    }
    if (!entry.isValid || use === (entry.vnode ? 'remove' : 'create')) {
      this.drop(entry);
      return undefined;
    }
    this.hits++;
    this.entries.touch(entry);
    return entry;
  }

  /** Adds an entry, and evicts the oldest if the cache is full. */
  enter(directory: Node, name: string, vnode: Node | undefined): void {
    if (name.length > NCHNAMLEN) return;
    this.remove(directory, name);
    const entry = new CacheEntry(directory, name, vnode);
    directory.cachedNames ??= new Map();
    directory.cachedNames.set(name, entry);
    this.entries.touch(entry);
    if (this.entries.size > this.capacity) this.drop(this.entries.oldest as CacheEntry<Node>);
  }

  remove(directory: Node, name: string): void {
    const entry = directory.cachedNames?.get(name);
    if (entry) this.drop(entry);
  }

  /** Voids every name of a vnode, and every name in it, without a search. This is cache_purge. */
  purge(vnode: Node): void {
    vnode.capability++;
  }

  private drop(entry: CacheEntry<Node>): void {
    this.entries.remove(entry);
    entry.directory.cachedNames?.delete(entry.name);
  }
}
