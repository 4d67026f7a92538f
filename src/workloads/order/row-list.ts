import { NumberColumn } from '../trace/packed/number-column.ts';
import type { PointTable } from './point.ts';
import { Row } from './row.ts';

/** Most lists are shorter than this, and a column would be too large for them. */
const HEAD_ROWS = 256;

/** A list that may come to hold most rows of a log, and so keeps only their ids. */
export class RowList {
  length = 0;
  private readonly head: number[] = [];
  private rest: NumberColumn | undefined = undefined;
  private table!: PointTable;

  constructor(rows: Iterable<Row> = []) {
    for (const row of rows) this.push(row);
  }

  /** `index` must be below the length. */
  row(index: number): Row {
    return new Row(this.table, this.idAt(index));
  }

  /** Undefined outside the list. */
  peek(index: number): Row | undefined {
    return index >= 0 && index < this.length ? this.row(index) : undefined;
  }

  push(row: Row): void {
    this.table = row.table;
    this.put(this.length++, row.id);
  }

  some(test: (row: Row, index: number) => boolean): boolean {
    for (let index = 0; index < this.length; index++) if (test(this.row(index), index)) return true;
    return false;
  }

  filter(test: (row: Row) => boolean): RowList {
    const kept = new RowList();
    for (const row of this) if (test(row)) kept.push(row);
    return kept;
  }

  /** Only a list that is out of order is brought into memory whole. */
  sortBy(field: 'index' | 'exitIndex' | 'entryNs'): this {
    if (!this.some((row, index) => index > 0 && row[field] < this.row(index - 1)[field])) return this;
    const ids = Array.from({ length: this.length }, (_, index) => this.idAt(index));
    ids.sort((a, b) => new Row(this.table, a)[field] - new Row(this.table, b)[field]);
    for (const [index, id] of ids.entries()) this.put(index, id);
    return this;
  }

  *[Symbol.iterator](): Generator<Row> {
    for (let index = 0; index < this.length; index++) yield this.row(index);
  }

  private idAt(index: number): number {
    return index < HEAD_ROWS ? this.head[index] : (this.rest?.get(index) as number);
  }

  private put(index: number, id: number): void {
    if (index < HEAD_ROWS) this.head[index] = id;
    else {
      this.rest ??= new NumberColumn(0, this.table.spill);
      this.rest.set(index, id);
    }
  }
}
