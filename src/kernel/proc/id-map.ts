import { hashOf } from '../../machine/bits.ts';
import { Link, Lru } from '../lru.ts';

class Slot<Item> extends Link {
  nextInBucket: Slot<Item> | undefined = undefined;

  constructor(
    readonly id: number,
    public item: Item,
  ) {
    super();
  }
}

/**
 * Items by their ids, in the order they came, for those that come and go all the time. A Map would rebuild its table
 * every so often, and each table that it left behind would hold on to its items until the host's next full collection.
 */
export class IdMap<Item> {
  private readonly slots = new Lru<Slot<Item>>();
  private bits = 1;
  private buckets: (Slot<Item> | undefined)[] = [undefined, undefined];

  get size(): number {
    return this.slots.size;
  }

  get(id: number): Item | undefined {
    return this.find(id)?.item;
  }

  has(id: number): boolean {
    return this.find(id) !== undefined;
  }

  /** An id that is there already keeps its place in the order. */
  set(id: number, item: Item): void {
    const old = this.find(id);
    if (old) {
      old.item = item;
      return;
    }
    if (this.size === this.buckets.length) this.grow();
    const slot = new Slot(id, item);
    this.slots.touch(slot);
    this.chain(slot);
  }

  delete(id: number): void {
    const bucket = hashOf(id, this.bits);
    let before: Slot<Item> | undefined;
    let slot = this.buckets[bucket];
    for (; slot && slot.id !== id; slot = slot.nextInBucket) before = slot;
    if (!slot) return;
    if (before) before.nextInBucket = slot.nextInBucket;
    else this.buckets[bucket] = slot.nextInBucket;
    slot.nextInBucket = undefined;
    this.slots.remove(slot);
  }

  /** The earliest item that is wanted. */
  first(wanted: (item: Item) => boolean): Item | undefined {
    const { slots } = this;
    for (let slot = slots.oldest; slot; slot = slots.after(slot)) if (wanted(slot.item)) return slot.item;
    return undefined;
  }

  values(): Item[] {
    return this.slots.values().map(({ item }) => item);
  }

  private find(id: number): Slot<Item> | undefined {
    let slot = this.buckets[hashOf(id, this.bits)];
    while (slot && slot.id !== id) slot = slot.nextInBucket;
    return slot;
  }

  private chain(slot: Slot<Item>): void {
    const bucket = hashOf(slot.id, this.bits);
    slot.nextInBucket = this.buckets[bucket];
    this.buckets[bucket] = slot;
  }

  private grow(): void {
    this.buckets = new Array(1 << ++this.bits).fill(undefined);
    for (const slot of this.slots.values()) this.chain(slot);
  }
}
