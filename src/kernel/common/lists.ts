import { growArray } from '../../machine/grow-array.ts';

export const NONE = -1;

const INITIAL_CAPACITY = 1024;
/** Each node takes two cells of `links`: the even one for its older neighbour, and the odd one for its newer. */
const NEWER = 1;

/** A few doubly linked lists of small integers, such as frame numbers. Each integer is on at most one list. */
export class LinkedLists {
  /** The first `count` nodes are the heads of the circular lists. The nodes of the integers follow them. */
  private links: Int32Array;

  constructor(private readonly count: number) {
    this.links = new Int32Array(this.nodeOf(INITIAL_CAPACITY));
    for (let head = 0; head < 2 * count; head += 2) this.links.fill(head, head, head + 2);
  }

  oldest(list: number): number {
    return this.itemAt(this.links[(list << 1) | NEWER]);
  }

  /** Returns the next newer item on the same list, or NONE. */
  after(item: number): number {
    return this.itemAt(this.links[this.nodeOf(item) | NEWER]);
  }

  /** Adds an item that is on no list, as the newest. */
  add(list: number, item: number): void {
    const node = this.nodeOf(item);
    if (node >= this.links.length) this.links = growArray(this.links, 2 * node);
    this.linkBefore(list << 1, node);
  }

  remove(item: number): void {
    this.unlink(this.nodeOf(item));
  }

  /** Makes an item the newest of the list that it is on. */
  moveToNewest(list: number, item: number): void {
    const node = this.nodeOf(item);
    this.unlink(node);
    this.linkBefore(list << 1, node);
  }

  /** Makes an item the oldest of the list that it is on. */
  moveToOldest(list: number, item: number): void {
    const node = this.nodeOf(item);
    this.unlink(node);
    this.linkBefore(this.links[(list << 1) | NEWER], node);
  }

  takeOldest(list: number): number {
    const item = this.oldest(list);
    if (item !== NONE) this.remove(item);
    return item;
  }

  private nodeOf(item: number): number {
    return (item + this.count) << 1;
  }

  private itemAt(node: number): number {
    return Math.max(NONE, (node >> 1) - this.count);
  }

  /** Links `node` in as the older neighbour of `newer`. Before a list's head, that makes it the newest. */
  private linkBefore(newer: number, node: number): void {
    const { links } = this;
    const older = links[newer];
    links[node] = older;
    links[node | NEWER] = newer;
    links[older | NEWER] = node;
    links[newer] = node;
  }

  private unlink(node: number): void {
    const { links } = this;
    const older = links[node];
    const newer = links[node | NEWER];
    links[older | NEWER] = newer;
    links[newer] = older;
  }
}

/** Linked lists that also know their sizes, and which list each integer is on. */
export class SizedLists extends LinkedLists {
  readonly sizes: Int32Array;
  /** For each integer, the number of its list plus one. Zero means that it is on none. */
  private listPlusOne = new Uint8Array(INITIAL_CAPACITY);

  constructor(count: number) {
    super(count);
    this.sizes = new Int32Array(count);
  }

  listOf(item: number): number {
    return item < this.listPlusOne.length ? this.listPlusOne[item] - 1 : NONE;
  }

  override add(list: number, item: number): void {
    super.add(list, item);
    if (item >= this.listPlusOne.length) this.listPlusOne = growArray(this.listPlusOne, 2 * item);
    this.listPlusOne[item] = list + 1;
    this.sizes[list]++;
  }

  override remove(item: number): void {
    super.remove(item);
    this.sizes[this.listPlusOne[item] - 1]--;
    this.listPlusOne[item] = 0;
  }

  /** Takes an item off its list, and makes it the newest of another. */
  move(list: number, item: number): void {
    this.remove(item);
    this.add(list, item);
  }
}
