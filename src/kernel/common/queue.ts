interface Link<Item> {
  readonly item: Item;
  next: Link<Item> | undefined;
}

/** A first-in, first-out queue in which every operation takes constant time. */
export class Queue<Item> {
  private first: Link<Item> | undefined = undefined;
  private last: Link<Item> | undefined = undefined;

  get empty(): boolean {
    return this.first === undefined;
  }

  /** The item that `take` would give. */
  get head(): Item | undefined {
    return this.first?.item;
  }

  add(item: Item): void {
    const link = { item, next: undefined };
    this.append(link, link);
  }

  take(): Item | undefined {
    const link = this.first;
    if (!link) return undefined;
    this.first = link.next;
    // A dead link in V8's old generation would keep all later links and their items alive until a full collection.
    link.next = undefined;
    return link.item;
  }

  /** Moves all of another queue to the end of this one. */
  appendAll(other: Queue<Item>): void {
    if (other.first) this.append(other.first, other.last);
    other.first = undefined;
  }

  private append(first: Link<Item>, last: Link<Item> | undefined): void {
    if (this.first && this.last) this.last.next = first;
    else this.first = first;
    this.last = last;
  }
}
