import { NONE, Rings } from '../common/lists.ts';

/** Something that can be on one `Lru` list. */
export class LruNode {
  place = NONE;

  get listed(): boolean {
    return this.place !== NONE;
  }
}

/**
 * Items in the order of their last use, with every operation in constant time. The ring is of their numbered places,
 * so that moving an item does not bring its neighbours into the host's cache.
 */
export class Lru<Item extends LruNode> {
  private readonly ring = new Rings(1);
  private readonly items: (Item | undefined)[] = [];
  private readonly sparePlaces: number[] = [];

  get size(): number {
    return this.items.length - this.sparePlaces.length;
  }

  get oldest(): Item | undefined {
    return this.size > 0 ? this.items[this.ring.oldest(0)] : undefined;
  }

  /** Makes an item the newest, whether or not it was on the list. */
  touch(item: Item): void {
    if (item.listed) this.ring.renew(0, item.place);
    else {
      item.place = this.sparePlaces.pop() ?? this.items.length;
      this.items[item.place] = item;
      this.ring.add(0, item.place);
    }
  }

  /** Makes it the oldest. */
  age(item: Item): void {
    this.touch(item);
    this.ring.age(0, item.place);
  }

  remove(item: Item): void {
    if (!item.listed) return;
    this.ring.remove(item.place);
    this.items[item.place] = undefined;
    this.sparePlaces.push(item.place);
    item.place = NONE;
  }
}
