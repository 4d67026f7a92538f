/** Something that can be on one `Lru` list. */
export class Link {
  older: Link | undefined = undefined;
  newer: Link | undefined = undefined;

  get listed(): boolean {
    return this.older !== undefined;
  }
}

/** Items in the order of their last use, with every operation in constant time. */
export class Lru<Item extends Link> {
  size = 0;
  /** Closes the ring: it is newer than the newest, and older than the oldest. */
  private readonly ends = new Link();

  constructor() {
    this.ends.older = this.ends;
    this.ends.newer = this.ends;
  }

  get oldest(): Item | undefined {
    return this.size > 0 ? (this.ends.newer as Item) : undefined;
  }

  /** The next newer item. */
  after({ newer }: Item): Item | undefined {
    return newer === this.ends ? undefined : (newer as Item);
  }

  /** Oldest first. */
  values(): Item[] {
    const items: Item[] = [];
    for (let item = this.oldest; item; item = this.after(item)) items.push(item);
    return items;
  }

  /** Makes an item the newest, whether or not it was on the list. */
  touch(item: Item): void {
    this.remove(item);
    this.insertAfter(this.ends.older as Link, item);
  }

  /** Makes it the oldest. */
  age(item: Item): void {
    this.remove(item);
    this.insertAfter(this.ends, item);
  }

  remove(item: Item): void {
    const { older, newer } = item;
    if (!older || !newer) return;
    older.newer = newer;
    newer.older = older;
    item.older = undefined;
    item.newer = undefined;
    this.size--;
  }

  private insertAfter(older: Link, item: Item): void {
    const newer = older.newer as Link;
    item.older = older;
    item.newer = newer;
    older.newer = item;
    newer.older = item;
    this.size++;
  }
}
