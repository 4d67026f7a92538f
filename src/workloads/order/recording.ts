// A log of system calls, between its reader and the events made from it.

import { NumberColumn } from '../trace/packed/number-column.ts';
import { Point, PointTable } from './point.ts';
import { Row } from './row.ts';

/** One thread of the log, from its creation to its end. */
export class Task {
  /** Differs from the pid only where the log has used that before. */
  id = 0;
  pid: number | undefined = undefined;
  first: Row | undefined = undefined;
  last: Row | undefined = undefined;
  creation: Row | undefined = undefined;
  /** The call that it was still in when it ended. */
  cutOff: Row | undefined = undefined;
  /** Its place among the tasks. */
  readonly number: number;
  /** How many rows it has. */
  length = 0;
  /** The log has said that it is gone. */
  ended = false;
  /** For a child that was not traced: when its parent reaped it. */
  reapedNs: number | undefined = undefined;
  /** Its item in each list of looks that it is in, while it has rows to come. See `Turns`. */
  looks: Map<number, number> | undefined = undefined;
  /** The id of its birth. Its prelude has the next. */
  private readonly birthId: number;

  constructor(private readonly table: PointTable) {
    this.number = table.tasks.push(this) - 1;
    this.birthId = table.add(this);
    table.add(this);
  }

  /** Passed as soon as it has been created. */
  get birth(): Point {
    return new Point(this.table, this.birthId);
  }

  /** For a first process: what sets up the state from before the log. */
  get prelude(): Point {
    return new Point(this.table, this.birthId + 1);
  }
}

export class Recording {
  /** How many rows it has. */
  length = 0;
  /** False if their order is only a guess between tasks, as for -ff files without fine timestamps. */
  ordered = true;
  /** Whether a call that others spoke during has a second line, with the time of its return. */
  splitsCalls = true;
  /** Whether it is known to leave out calls or processes. */
  partial = false;
  private readonly table = new PointTable();
  readonly tasks: readonly Task[] = this.table.tasks;
  /** The ids of the rows, in the order in which they began. */
  private readonly order = new NumberColumn(1, this.table.spill);

  addTask(): Task {
    return new Task(this.table);
  }

  addRow(task: Task, line: number, entryNs: number): Row {
    const { table } = this;
    const row = new Row(table, table.add(task));
    table.line.set(row.id, line);
    table.entryNs.set(row.id, entryNs);
    if (task.last) table.next.set(task.last.id, row.id);
    task.first ??= row;
    task.last = row;
    task.length++;
    this.place(row, this.length++);
    row.exitIndex = this.length;
    return row;
  }

  /** Puts a row at a place in the order. */
  place(row: Row, index: number): void {
    row.index = index;
    this.order.set(index, row.id);
  }

  row(index: number): Row {
    return new Row(this.table, this.order.get(index) as number);
  }

  /** In the order in which they began. */
  *rows(from = 0, end = this.length): Generator<Row> {
    for (let index = from; index < end; index++) yield this.row(index);
  }

  some(test: (row: Row) => unknown): boolean {
    for (const row of this.rows()) if (test(row)) return true;
    return false;
  }

  /** Lets go of its temporary file. */
  close(): void {
    this.table.spill.close();
  }
}
