import { grown } from '../../machine/grown.ts';

export const NONE = -1;

/** A node is an even place among the links. That holds its older neighbour, and the next place its newer one. */
const NEWER = 1;

/** A few doubly linked lists of small integers, such as frames. Each integer is on one list at most. */
export class Lists {
  readonly sizes: Int32Array;
  /** The first `count` nodes head the lists, which are rings. The integers' own nodes follow. */
  private links: Int32Array;
  /** One more than the list that each integer is on. */
  private member = new Uint8Array(1024);

  constructor(private readonly count: number) {
    this.sizes = new Int32Array(count);
    this.links = new Int32Array(this.nodeOf(this.member.length));
    for (let head = 0; head < 2 * count; head += 2) this.links.fill(head, head, head + 2);
  }

  listOf(item: number): number {
    return item < this.member.length ? this.member[item] - 1 : NONE;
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
    if (item >= this.member.length) this.grow(2 * item);
    this.append(list << 1, this.nodeOf(item));
    this.member[item] = list + 1;
    this.sizes[list]++;
  }

  remove(item: number): void {
    this.unlink(this.nodeOf(item));
    this.sizes[this.member[item] - 1]--;
    this.member[item] = 0;
  }

  /** Makes an item the newest of the list that it is on. */
  renew(list: number, item: number): void {
    const node = this.nodeOf(item);
    this.unlink(node);
    this.append(list << 1, node);
  }

  /** Takes an item off its list, and makes it the newest of another. */
  move(list: number, item: number): void {
    this.remove(item);
    this.add(list, item);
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

  private append(head: number, node: number): void {
    const { links } = this;
    const newest = links[head];
    links[node] = newest;
    links[node | NEWER] = head;
    links[newest | NEWER] = node;
    links[head] = node;
  }

  private unlink(node: number): void {
    const { links } = this;
    const older = links[node];
    const newer = links[node | NEWER];
    links[older | NEWER] = newer;
    links[newer] = older;
  }

  private grow(items: number): void {
    this.links = grown(this.links, this.nodeOf(items));
    this.member = grown(this.member, items);
  }
}
