import { choice } from '../common/policy.ts';
import type { Arena } from './arena.ts';
import { BlockLists } from './block-list.ts';
import { type FreeIndex, sizeInTag } from './tagged-heap.ts';

export type ListOrder = 'address' | 'lifo';

export const orderParameter = (orders: readonly ListOrder[]) => choice('the order of the free list', orders);

/** All the free blocks of a tagged heap on one list, to be searched from the front. */
export abstract class FreeList implements FreeIndex {
  protected readonly list = new BlockLists(this.arena, this.arena.table(1), this.arena.wordBytes);

  constructor(
    private readonly arena: Arena,
    private readonly order: ListOrder,
  ) {}

  abstract find(size: number): number;

  add(block: number): void {
    const { list } = this;
    let previous = 0;
    let next = list.first(0);
    for (; this.order === 'address' && next !== 0 && next < block; next = list.next(next)) previous = next;
    list.link(0, previous, block, next);
  }

  remove(block: number): void {
    this.list.remove(0, block);
  }

  replace(old: number, _oldSize: number, block: number): void {
    if (block !== old) this.list.replace(0, old, block);
  }

  forEach(visit: (block: number) => void): void {
    this.list.forEach(0, visit);
  }

  protected sizeOf(block: number): number {
    return sizeInTag(this.arena.load(block));
  }
}
