import { growArray } from '../../machine/grow-array.ts';

export const NONE = -1;

const FIRST_ITEMS = 1024;
/** A node is an even place among the links. That holds its older neighbour, and the next place its newer one. */
const NEWER = 1;

/** A few doubly linked lists of small integers, such as frames. Each integer is on one list at most. */
export class Rings {
  /** The first `count` nodes head the lists. The integers' own nodes follow. */
  private links: Int32Array;

  constructor(private readonly count: number) {
    this.links = new Int32Array(this.nodeOf(FIRST_ITEMS));
    for (let head = 0; head < 2 * count; head += 2) this.links.fill(head, head, head + 2);
  }

  oldest(list: number): number {
    return this.itemAt(this.links[(list << 1) | NEWER]);
  }

  /** The next newer item on the same list. */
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
  renew(list: number, item: number): void {
    const node = this.nodeOf(item);
    this.unlink(node);
    this.linkBefore(list << 1, node);
  }

  /** Makes it the oldest. */
  age(list: number, item: number): void {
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

  /** The newest node of a list comes before its head. */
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

/** Rings that also know their sizes, and which of them each integer is on. */
export class Lists extends Rings {
  readonly sizes: Int32Array;
  /** One more than each integer's list. */
  private member = new Uint8Array(FIRST_ITEMS);

  constructor(count: number) {
    super(count);
    this.sizes = new Int32Array(count);
  }

  listOf(item: number): number {
    return item < this.member.length ? this.member[item] - 1 : NONE;
  }

  override add(list: number, item: number): void {
    super.add(list, item);
    if (item >= this.member.length) this.member = growArray(this.member, 2 * item);
    this.member[item] = list + 1;
    this.sizes[list]++;
  }

  override remove(item: number): void {
    super.remove(item);
    this.sizes[this.member[item] - 1]--;
    this.member[item] = 0;
  }

  /** Takes an item off its list, and makes it the newest of another. */
  move(list: number, item: number): void {
    this.remove(item);
    this.add(list, item);
  }
}
