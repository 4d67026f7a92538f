import { NumberColumn } from './number-column.ts';

const NONE: readonly number[] = [];

/** A list of whole numbers for each of many owners, most of whom have none. Each item links to the one before it. */
export class NumberLists {
  private readonly lasts = new NumberColumn();
  private readonly values = new NumberColumn();
  private readonly earlier = new NumberColumn(1);
  private items = 0;

  add(owner: number, value: number): void {
    const item = this.items++;
    this.values.set(item, value);
    this.earlier.set(item, this.lasts.get(owner));
    this.lasts.set(owner, item);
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
