import { NumberColumn } from './number-column.ts';
import type { Spill } from './spill.ts';

const NONE: readonly number[] = [];

/** A list of whole numbers for each of many owners, most of whom have none. Each item links to the one before it. */
export class NumberLists {
  private readonly lasts: NumberColumn;
  private readonly values: NumberColumn;
  private readonly earlier: NumberColumn;
  private items = 0;

  constructor(spill?: Spill) {
    this.lasts = new NumberColumn(0, spill);
    this.values = new NumberColumn(0, spill);
    this.earlier = new NumberColumn(1, spill);
  }

  /** Gives the number of the new item. */
  add(owner: number, value: number): number {
    const item = this.items++;
    this.values.set(item, value);
    this.earlier.set(item, this.lasts.get(owner));
    this.lasts.set(owner, item);
    return item;
  }

  replace(item: number, value: number): void {
    this.values.set(item, value);
  }

  /** In the order in which they were added. */
  of(owner: number): readonly number[] {
    let item = this.lasts.get(owner);
    if (item === undefined) return NONE;
    const list: number[] = [];
    for (; item !== undefined; item = this.earlier.get(item)) list.push(this.values.get(item) as number);
    return list.reverse();
  }
}
