import { grown } from '../../machine/grown.ts';

/** The node that closes the ring: it is newer than the newest, and older than the oldest. It has no item. */
const ENDS = 0;
const FIRST_ROOM = 16;

/** Something that can be on one `Lru` list. */
export class Link {
  node = ENDS;

  get listed(): boolean {
    return this.node !== ENDS;
  }
}

/**
 * Items in the order of their last use, with every operation in constant time. The ring is of numbered nodes, apart
 * from the items, so that moving one does not bring its neighbours into the host's cache.
 */
export class Lru<Item extends Link> {
  size = 0;
  private older = new Int32Array(FIRST_ROOM);
  private newer = new Int32Array(FIRST_ROOM);
  private readonly items: (Item | undefined)[] = [undefined];
  private readonly spareNodes: number[] = [];

  get oldest(): Item | undefined {
    return this.items[this.newer[ENDS]];
  }

  /** Makes an item the newest, whether or not it was on the list. */
  touch(item: Item): void {
    const node = this.looseNode(item);
    this.insertAfter(this.older[ENDS], node);
  }

  /** Makes it the oldest. */
  age(item: Item): void {
    this.insertAfter(ENDS, this.looseNode(item));
  }

  remove(item: Item): void {
    const { node } = item;
    if (node === ENDS) return;
    this.unlink(node);
    this.items[node] = undefined;
    this.spareNodes.push(node);
    item.node = ENDS;
    this.size--;
  }

  /** The item's node, outside the ring. */
  private looseNode(item: Item): number {
    const { node } = item;
    if (node === ENDS) return this.giveNode(item);
    this.unlink(node);
    return node;
  }

  private giveNode(item: Item): number {
    const node = this.spareNodes.pop() ?? this.items.length;
    if (node === this.older.length) {
      this.older = grown(this.older, 2 * node);
      this.newer = grown(this.newer, 2 * node);
    }
    this.items[node] = item;
    item.node = node;
    this.size++;
    return node;
  }

  private unlink(node: number): void {
    const { older, newer } = this;
    newer[older[node]] = newer[node];
    older[newer[node]] = older[node];
  }

  private insertAfter(before: number, node: number): void {
    const { older, newer } = this;
    const after = newer[before];
    older[node] = before;
    newer[node] = after;
    newer[before] = node;
    older[after] = node;
  }
}
