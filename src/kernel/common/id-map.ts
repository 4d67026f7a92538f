import { fibonacciHash } from '../../machine/bits.ts';

class Slot<Item> {
  earlier: Slot<Item> | undefined = undefined;
  later: Slot<Item> | undefined = undefined;
  nextInBucket: Slot<Item> | undefined = undefined;

  constructor(
    readonly id: number,
    public item: Item,
  ) {}
}

/**
 * A map from ids to items that keeps the order of insertion, for items that are added and deleted all the time. V8
 * rebuilds a Map's table after many deletions, and each old table keeps its items alive until a full garbage
 * collection.
 */
export class IdMap<Item> {
  size = 0;
  private earliest: Slot<Item> | undefined = undefined;
  private latest: Slot<Item> | undefined = undefined;
  private bits = 1;
  private buckets: (Slot<Item> | undefined)[] = [undefined, undefined];

  get(id: number): Item | undefined {
    return this.find(id)?.item;
  }

  has(id: number): boolean {
    return this.find(id) !== undefined;
  }

  /** An id that is already in the map keeps its place in the order. */
  set(id: number, item: Item): void {
    const old = this.find(id);
    if (old) {
      old.item = item;
      return;
    }
    if (this.size++ === this.buckets.length) this.grow();
    const slot = new Slot(id, item);
    this.linkInOrder(this.latest, slot);
    this.linkInOrder(slot, undefined);
    this.addToBucket(slot);
  }

  delete(id: number): void {
    const bucket = fibonacciHash(id, this.bits);
    let before: Slot<Item> | undefined;
    let slot = this.buckets[bucket];
    for (; slot && slot.id !== id; slot = slot.nextInBucket) before = slot;
    if (!slot) return;
    if (before) before.nextInBucket = slot.nextInBucket;
    else this.buckets[bucket] = slot.nextInBucket;
    this.linkInOrder(slot.earlier, slot.later);
    slot.earlier = slot.later = slot.nextInBucket = undefined;
    this.size--;
  }

  /** Returns the earliest item for which `wanted` is true. */
  first(wanted: (item: Item) => boolean): Item | undefined {
    for (let slot = this.earliest; slot; slot = slot.later) if (wanted(slot.item)) return slot.item;
    return undefined;
  }

  values(): Item[] {
    const items: Item[] = [];
    for (let slot = this.earliest; slot; slot = slot.later) items.push(slot.item);
    return items;
  }

  private find(id: number): Slot<Item> | undefined {
    let slot = this.buckets[fibonacciHash(id, this.bits)];
    while (slot && slot.id !== id) slot = slot.nextInBucket;
    return slot;
  }

  /** Makes two slots neighbours in the order. Undefined stands for either end. */
  private linkInOrder(earlier: Slot<Item> | undefined, later: Slot<Item> | undefined): void {
    if (earlier) earlier.later = later;
    else this.earliest = later;
    if (later) later.earlier = earlier;
    else this.latest = earlier;
  }

  private addToBucket(slot: Slot<Item>): void {
    const bucket = fibonacciHash(slot.id, this.bits);
    slot.nextInBucket = this.buckets[bucket];
    this.buckets[bucket] = slot;
  }

  private grow(): void {
    this.buckets = new Array(1 << ++this.bits).fill(undefined);
    for (let slot = this.earliest; slot; slot = slot.later) this.addToBucket(slot);
  }
}
