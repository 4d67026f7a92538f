import type { Arena, Table } from './arena.ts';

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

interface Run {
  readonly first: number;
  readonly length: number;
}

function merge(arena: Arena, a: Run, b: Run): Run {
  const first = Math.min(a.first, b.first);
  let tail = first;
  let other = Math.max(a.first, b.first);
  // Follow one chain for as long as its addresses are the lower ones, so that only a change of chain costs a write.
  while (other !== 0) {
    const next = arena.load(tail);
    if (next !== 0 && next < other) tail = next;
    else {
      arena.store(tail, other);
      tail = other;
      other = next;
    }
  }
  return { first, length: a.length + b.length };
}

/**
 * Sorts a chain of blocks by address, in place, and returns its new first block. It merges the runs that are already in
 * order, so a long sorted list with a few new blocks costs about two passes.
 */
export function sortChain(arena: Arena, first: number): number {
  const runs: Run[] = []; // each longer than the next
  const mergeLastTwo = (): void => {
    const [a, b] = runs.splice(-2);
    runs.push(merge(arena, a, b));
  };
  for (let start = first; start !== 0; ) {
    let last = start;
    let length = 1;
    let next = arena.load(last);
    for (; next > last; next = arena.load(last), length++) last = next;
    if (next !== 0) arena.store(last, 0);
    while (runs.length > 1 && runs[runs.length - 2].length < length) mergeLastTwo();
    runs.push({ first: start, length });
    while (runs.length > 1 && runs[runs.length - 2].length < 2 * runs[runs.length - 1].length) mergeLastTwo();
    start = next;
  }
  while (runs.length > 1) mergeLastTwo();
  return runs[0]?.first ?? 0;
}

/** Doubly linked lists whose heads are in a table, and whose links are two words in each member. */
export class BlockLists {
  private readonly previousAt = this.nextAt + this.arena.wordBytes;

  /** The links begin `nextAt` bytes into a member. */
  constructor(
    private readonly arena: Arena,
    private readonly heads: Pick<Table, 'get' | 'set'>,
    private readonly nextAt = 0,
  ) {}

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
