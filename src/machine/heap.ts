/** A binary min-heap. Items with equal keys leave in ascending `order`, which by default is the order of adding. */
export class Heap<Item> {
  private readonly items: Item[] = [];
  /**
   * The key and the order of each item, in pairs. Keeping them out of the items saves a host cache miss at each
   * comparison in a large heap.
   */
  private readonly ranks: number[] = [];
  private added = 0;

  get size(): number {
    return this.items.length;
  }

  get top(): Item | undefined {
    return this.items.length > 0 ? this.items[0] : undefined;
  }

  add(item: Item, key: number, order = this.added++): void {
    this.ranks.push(key, order);
    this.siftUp(this.items.push(item) - 1, item, key, order);
  }

  /** Removes and returns an item that passes a test, and prefers one that is near the top. */
  takeWhere(isWanted: (item: Item) => boolean): Item | undefined {
    const at = this.items.findIndex(isWanted);
    if (at < 0) return undefined;
    this.siftUp(at, this.items[at], Number.NEGATIVE_INFINITY, 0);
    return this.take();
  }

  /** Removes and returns the top item. */
  take(): Item | undefined {
    const { items, ranks, top } = this;
    const last = items.pop();
    const order = ranks.pop() as number;
    const key = ranks.pop() as number;
    if (last === undefined || items.length === 0) return top;
    let at = 0;
    for (let child = 1; child < items.length; at = child, child = 2 * at + 1) {
      const rank = 2 * child;
      if (child + 1 < items.length && precedes(ranks[rank + 2], ranks[rank + 3], ranks[rank], ranks[rank + 1])) child++;
      if (!precedes(ranks[2 * child], ranks[2 * child + 1], key, order)) break;
      this.put(at, items[child], ranks[2 * child], ranks[2 * child + 1]);
    }
    this.put(at, last, key, order);
    return top;
  }

  private siftUp(from: number, item: Item, key: number, order: number): void {
    const { items, ranks } = this;
    let at = from;
    for (let parent = (at - 1) >> 1; at > 0; at = parent, parent = (at - 1) >> 1) {
      if (!precedes(key, order, ranks[2 * parent], ranks[2 * parent + 1])) break;
      this.put(at, items[parent], ranks[2 * parent], ranks[2 * parent + 1]);
    }
    this.put(at, item, key, order);
  }

  private put(at: number, item: Item, key: number, order: number): void {
    this.items[at] = item;
    this.ranks[2 * at] = key;
    this.ranks[2 * at + 1] = order;
  }
}

function precedes(key: number, order: number, otherKey: number, otherOrder: number): boolean {
  return key < otherKey || (key === otherKey && order < otherOrder);
}
