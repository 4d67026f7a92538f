// The places in a log's programs. A log has millions, so their fields are kept in columns. A `Point` is only a handle
// on those, made when it is wanted: two of them may stand for the same place, so compare their ids.

import { NumberColumn } from '../packed/number-column.ts';
import { NumberLists } from '../packed/number-lists.ts';
import { RecordTable } from '../packed/record-table.ts';
import type { StepSpec } from '../step.ts';
import type { Task } from './recording.ts';
import type { Sighting } from './sighting.ts';

/** A column for each field of `Point` and `Row`, by the point's id. Tasks, points and sightings are held by number. */
export class PointTable {
  readonly tasks: Task[] = [];
  readonly sightings = new RecordTable<Sighting>(Object.keys, (seen) => seen);
  readonly task = new NumberColumn();
  readonly index = new NumberColumn(1);
  readonly wanted = new NumberColumn();
  readonly label = new NumberColumn();
  readonly needs = new NumberLists();
  readonly steps = new NumberLists();
  readonly seen = new NumberColumn();
  readonly line = new NumberColumn();
  readonly laterLines = new NumberColumn();
  readonly exitIndex = new NumberColumn(1);
  readonly entryNs = new NumberColumn();
  readonly exitNs = new NumberColumn();
  readonly spentNs = new NumberColumn();
  readonly time = new NumberColumn();
  readonly next = new NumberColumn(1);
  readonly opening = new NumberColumn(1);
  readonly child = new NumberColumn();
  private count = 0;

  /** Gives the id of a new point. */
  add({ number }: Task): number {
    this.task.set(this.count, number);
    return this.count++;
  }
}

/** A place in a task's program, which others can wait for. */
export class Point {
  constructor(
    readonly table: PointTable,
    readonly id: number,
  ) {}

  get task(): Task {
    return this.table.tasks[this.table.task.get(this.id) as number];
  }

  /** The place of its row among all rows. */
  get index(): number {
    return this.table.index.get(this.id) ?? 0;
  }

  set index(index: number) {
    this.table.index.set(this.id, index);
  }

  /** Whether some other point needs this one. */
  get wanted(): boolean {
    return this.table.wanted.get(this.id) !== undefined;
  }

  get label(): number | undefined {
    return this.table.label.get(this.id);
  }

  set label(label: number) {
    this.table.label.set(this.id, label);
  }

  /** The points that must be passed first. */
  get needs(): Point[] {
    const ids = this.table.needs.of(this.id);
    return (ids.length > 1 ? [...new Set(ids)] : ids).map((id) => new Point(this.table, id));
  }

  need(other: Point | undefined): void {
    if (!other || other.task === this.task) return;
    this.table.needs.add(this.id, other.id);
    this.table.wanted.set(other.id, 1);
  }

  /** The assumed steps that come after its causes. A row's come before its wait on the world outside. */
  get preparations(): StepSpec[] {
    return this.table.steps.of(this.id).map((id) => this.table.sightings.at(id));
  }

  prepare(step: StepSpec): void {
    this.table.steps.add(this.id, this.table.sightings.intern({ assumed: true, ...step }));
  }
}
