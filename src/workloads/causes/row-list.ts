import type { PointTable } from './point.ts';
import { Row } from './row.ts';

/** A list that may come to hold most rows of a log, and so keeps only their ids. */
export class RowList {
  private readonly ids: number[] = [];
  private table!: PointTable;

  constructor(rows: Iterable<Row> = []) {
    for (const row of rows) this.push(row);
  }

  get length(): number {
    return this.ids.length;
  }

  /** `index` must be below the length. */
  row(index: number): Row {
    return new Row(this.table, this.ids[index]);
  }

  /** Undefined outside the list. */
  peek(index: number): Row | undefined {
    return index >= 0 && index < this.length ? this.row(index) : undefined;
  }

  push(row: Row): void {
    this.table = row.table;
    this.ids.push(row.id);
  }

  some(test: (row: Row) => boolean): boolean {
    return this.ids.some((id) => test(new Row(this.table, id)));
  }

  filter(test: (row: Row) => boolean): RowList {
    const kept = new RowList();
    for (const row of this) if (test(row)) kept.push(row);
    return kept;
  }

  sortBy(field: 'index' | 'exitIndex' | 'entryNs'): this {
    this.ids.sort((a, b) => new Row(this.table, a)[field] - new Row(this.table, b)[field]);
    return this;
  }

  *[Symbol.iterator](): Generator<Row> {
    for (let index = 0; index < this.length; index++) yield this.row(index);
  }
}
