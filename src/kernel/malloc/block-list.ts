import type { Arena } from './arena.ts';
import type { Table } from './table.ts';

/** Links `count` blocks that lie `stride` apart through their first words, and ends the chain with null. */
export function chainBlocks(arena: Arena, first: number, stride: number, count: number): void {
  const last = first + (count - 1) * stride;
  for (let block = first; block !== last; block += stride) arena.store(block, block + stride);
  arena.store(last, 0);
}

/** Visits a chain of blocks that are linked through their first words. */
export function walkChain(arena: Arena, first: number, visit: (block: number) => void): void {
  for (let block = first; block !== 0; block = arena.load(block)) visit(block);
}

/** Doubly linked lists whose heads are in a table, and whose links are two words in each member. */
export class BlockLists {
  private readonly nextAt: number;
  private readonly previousAt: number;

  /** The links begin `linksAt` bytes into a member. */
  constructor(
    private readonly arena: Arena,
    private readonly heads: Pick<Table, 'get' | 'set'>,
    linksAt = 0,
  ) {
    this.nextAt = linksAt;
    this.previousAt = linksAt + arena.wordBytes;
  }

  first(list: number): number {
    return this.heads.get(list);
  }

  next(block: number): number {
    return this.arena.load(block + this.nextAt);
  }

  push(list: number, block: number): void {
    this.link(list, 0, block, this.first(list));
  }

  /** Puts `block` between two neighbours on the list, either of which may be null. */
  link(list: number, previous: number, block: number, next: number): void {
    const { arena } = this;
    arena.store(block + this.nextAt, next);
    arena.store(block + this.previousAt, previous);
    if (next !== 0) arena.store(next + this.previousAt, block);
    if (previous !== 0) arena.store(previous + this.nextAt, block);
    else this.heads.set(list, block);
  }

  /** Puts `block` on the list in place of `old`. */
  replace(list: number, old: number, block: number): void {
    this.link(list, this.arena.load(old + this.previousAt), block, this.next(old));
  }

  /** Takes `block` off the list, and returns whether the list is now empty. */
  remove(list: number, block: number): boolean {
    const { arena } = this;
    const next = this.next(block);
    const previous = arena.load(block + this.previousAt);
    if (next !== 0) arena.store(next + this.previousAt, previous);
    if (previous !== 0) arena.store(previous + this.nextAt, next);
    else this.heads.set(list, next);
    return next === 0 && previous === 0;
  }

  forEach(list: number, visit: (block: number) => void): void {
    for (let block = this.first(list); block !== 0; block = this.next(block)) visit(block);
  }
}
