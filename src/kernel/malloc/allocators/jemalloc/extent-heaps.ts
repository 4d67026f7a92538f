import { lowestBit } from '../../../../machine/counted-bits.ts';
import type { Arena } from '../../arena.ts';
import { type Descriptors, Field } from './descriptors.ts';
import { classOfUnits, unitsOfClass } from './size-classes.ts';

/** Pairing heaps of extents, each with the lowest address first. */
export class ExtentHeaps {
  private readonly roots = this.arena.table(this.count);

  constructor(
    private readonly arena: Arena,
    private readonly descriptors: Descriptors,
    private readonly count: number,
  ) {}

  /** Returns zero if the heap is empty. */
  first(heap: number): number {
    return this.roots.get(heap);
  }

  add(heap: number, extent: number): void {
    this.descriptors.set(extent, Field.Child, 0);
    this.roots.set(heap, this.meld(this.roots.get(heap), extent));
  }

  remove(heap: number, extent: number): void {
    const { descriptors, roots } = this;
    const root = roots.get(heap);
    const children = this.meldSiblings(descriptors.get(extent, Field.Child));
    if (extent === root) {
      roots.set(heap, children);
      return;
    }
    const previous = descriptors.get(extent, Field.Previous);
    const next = descriptors.get(extent, Field.Next);
    descriptors.set(previous, descriptors.get(previous, Field.Child) === extent ? Field.Child : Field.Next, next);
    if (next !== 0) descriptors.set(next, Field.Previous, previous);
    this.meld(root, children);
  }

  /** Makes one root the first child of the other, and returns the other. Either may be zero. */
  private meld(a: number, b: number): number {
    if (a === 0 || b === 0) return a || b;
    const { descriptors } = this;
    const parent = descriptors.isLower(a, b) ? a : b;
    const child = parent === a ? b : a;
    const next = descriptors.get(parent, Field.Child);
    descriptors.set(child, Field.Next, next);
    if (next !== 0) descriptors.set(next, Field.Previous, child);
    descriptors.set(child, Field.Previous, parent);
    descriptors.set(parent, Field.Child, child);
    return parent;
  }

  /** Melds siblings in pairs, and then the pairs from the last to the first. */
  private meldSiblings(first: number): number {
    const { descriptors } = this;
    let pairs = 0;
    for (let a = first; a !== 0; ) {
      const b = descriptors.get(a, Field.Next);
      const rest = b && descriptors.get(b, Field.Next);
      const pair = this.meld(a, b);
      descriptors.set(pair, Field.Next, pairs);
      pairs = pair;
      a = rest;
    }
    let root = 0;
    while (pairs !== 0) {
      const pair = pairs;
      pairs = descriptors.get(pair, Field.Next);
      root = this.meld(root, pair);
    }
    return root;
  }
}

/** The free extents of one state (eset_t). Each is in the heap for the largest class, with its padding, that it holds. */
export class ExtentSet {
  private readonly classes = classOfUnits(this.arena.pages) + 2;
  private readonly heaps = new ExtentHeaps(this.arena, this.descriptors, this.classes);
  /** A bit for each heap that has an extent. */
  private readonly bitmap = this.arena.table(Math.ceil(this.classes / 32), 32);

  constructor(
    private readonly arena: Arena,
    private readonly descriptors: Descriptors,
    readonly state: number,
    private readonly padPages: number,
  ) {}

  add(extent: number): void {
    const heap = this.heapOf(this.descriptors.get(extent, Field.Pages));
    this.descriptors.set(extent, Field.State, this.state);
    this.heaps.add(heap, extent);
    this.bitmap.set(heap >> 5, this.bitmap.get(heap >> 5) | (1 << (heap & 31)));
  }

  remove(extent: number): void {
    const heap = this.heapOf(this.descriptors.get(extent, Field.Pages));
    this.heaps.remove(heap, extent);
    if (this.heaps.first(heap) === 0) this.bitmap.set(heap >> 5, this.bitmap.get(heap >> 5) & ~(1 << (heap & 31)));
  }

  /** Finds the lowest extent in the classes that are sure to hold `pages`, and no larger than `maxPages`, or zero. */
  firstFit(pages: number, maxPages: number): number {
    const from = pages === 1 ? 0 : this.heapOf(pages - 1) + 1;
    let lowest = 0;
    for (let index = from >> 5, mask = -1 << (from & 31); 32 * index < this.classes; index++, mask = -1) {
      for (let bits = this.bitmap.get(index) & mask; bits !== 0; bits &= bits - 1) {
        const heap = 32 * index + lowestBit(bits);
        if (unitsOfClass(heap) > maxPages) return lowest;
        const extent = this.heaps.first(heap);
        if (lowest === 0 || this.descriptors.isLower(extent, lowest)) lowest = extent;
      }
    }
    return lowest;
  }

  private heapOf(pages: number): number {
    const usable = pages - this.padPages;
    if (usable === 0) return 0;
    return classOfUnits(unitsOfClass(classOfUnits(usable + 1) - 1) + this.padPages);
  }
}
