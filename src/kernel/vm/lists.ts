export const NONE = -1;

/** A few doubly linked lists of small integers, such as frames. Each integer is on one list at most. */
export class Lists {
  readonly sizes: Int32Array;
  /** The first `count` nodes head the lists, which are rings; integer `n` is node `n + count`. */
  private older: Int32Array;
  private newer: Int32Array;
  /** One more than the list that each node is on. */
  private member: Uint8Array;

  constructor(private readonly count: number) {
    this.sizes = new Int32Array(count);
    this.older = new Int32Array(1024).map((_, node) => node);
    this.newer = this.older.slice();
    this.member = new Uint8Array(1024);
  }

  listOf(item: number): number {
    return item + this.count < this.member.length ? this.member[item + this.count] - 1 : NONE;
  }

  oldest(list: number): number {
    return this.itemAt(this.newer[list]);
  }

  /** The next newer item on the same list. */
  after(item: number): number {
    return this.itemAt(this.newer[item + this.count]);
  }

  /** Adds an item that is on no list, as the newest. */
  add(list: number, item: number): void {
    const node = item + this.count;
    if (node >= this.member.length) this.grow(2 * node);
    this.link(this.older[list], node, list);
    this.member[node] = list + 1;
    this.sizes[list]++;
  }

  remove(item: number): void {
    const node = item + this.count;
    this.unlink(node);
    this.sizes[this.member[node] - 1]--;
    this.member[node] = 0;
  }

  /** Makes an item the newest of the list that it is on. */
  renew(list: number, item: number): void {
    const node = item + this.count;
    this.unlink(node);
    this.link(this.older[list], node, list);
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

  private itemAt(node: number): number {
    return node < this.count ? NONE : node - this.count;
  }

  private link(before: number, node: number, after: number): void {
    const { older, newer } = this;
    older[node] = before;
    newer[node] = after;
    newer[before] = node;
    older[after] = node;
  }

  private unlink(node: number): void {
    const { older, newer } = this;
    newer[older[node]] = newer[node];
    older[newer[node]] = older[node];
  }

  private grow(nodes: number): void {
    const { older, newer, member } = this;
    this.older = new Int32Array(nodes);
    this.newer = new Int32Array(nodes);
    this.member = new Uint8Array(nodes);
    this.older.set(older);
    this.newer.set(newer);
    this.member.set(member);
  }
}
