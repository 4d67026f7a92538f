import { LinkedLists, NONE } from './lists.ts';

/** The base class of anything that can be on an `Lru` list. An item can be on only one list at a time. */
export class LruNode {
  place = NONE;

  get listed(): boolean {
    return this.place !== NONE;
  }
}

/**
 * Keeps items in the order of their last use, with every operation in constant time. The links are in a typed array and
 * not in the items, so moving an item does not load its neighbours into the real CPU's cache.
 */
export class Lru<Item extends LruNode> {
  private readonly ring = new LinkedLists(1);
  private readonly items: (Item | undefined)[] = [];
  private readonly sparePlaces: number[] = [];

  get size(): number {
    return this.items.length - this.sparePlaces.length;
  }

  get oldest(): Item | undefined {
    return this.size > 0 ? this.items[this.ring.oldest(0)] : undefined;
  }

  /** Lists the items in no particular order. */
  toArray(): Item[] {
    return this.items.filter((item) => item !== undefined);
  }

  /** Makes an item the newest, whether or not it was on the list. */
  touch(item: Item): void {
    if (item.listed) this.ring.moveToNewest(0, item.place);
    else {
      item.place = this.sparePlaces.pop() ?? this.items.length;
      this.items[item.place] = item;
      this.ring.add(0, item.place);
    }
  }

  /** Makes an item the oldest, whether or not it was on the list. */
  moveToOldest(item: Item): void {
    this.touch(item);
    this.ring.moveToOldest(0, item.place);
  }

  remove(item: Item): void {
    if (!item.listed) return;
    this.ring.remove(item.place);
    this.items[item.place] = undefined;
    this.sparePlaces.push(item.place);
    item.place = NONE;
  }
}
