// The places in a log's programs. A log has millions, so their fields are kept in columns. A `Point` is only a handle
// on those, made when it is wanted: two of them may stand for the same place, so compare their ids.

import { MIB } from '../../base/units.ts';
import { NumberColumn } from '../trace/packed/number-column.ts';
import { NumberLists } from '../trace/packed/number-lists.ts';
import { RecordTable } from '../trace/packed/record-table.ts';
import { Spill } from '../trace/packed/spill.ts';
import type { StepSpec } from '../trace/step.ts';
import type { Task } from './recording.ts';
import type { Sighting } from './sighting.ts';

/** So much of a table is in memory: about 80,000 rows. */
const RESIDENT_BYTES = 2 * MIB;

/** A column for each field of `Point` and `Row`, by the point's id. Tasks, points and sightings are held by number. */
export class PointTable {
  readonly spill = new Spill(RESIDENT_BYTES);
  readonly tasks: Task[] = [];
  readonly sightings = new RecordTable<Sighting>(Object.keys, (seen) => seen, this.spill);
  readonly task = new NumberColumn(0, this.spill);
  readonly index = new NumberColumn(1, this.spill);
  readonly wanted = new NumberColumn(0, this.spill);
  readonly label = new NumberColumn(0, this.spill);
  readonly needs = new NumberLists(this.spill);
  readonly steps = new NumberLists(this.spill);
  readonly seen = new NumberColumn(0, this.spill);
  readonly line = new NumberColumn(0, this.spill);
  readonly laterLines = new NumberColumn(0, this.spill);
  readonly exitIndex = new NumberColumn(1, this.spill);
  readonly entryNs = new NumberColumn(0, this.spill);
  readonly exitNs = new NumberColumn(0, this.spill);
  readonly spentNs = new NumberColumn(0, this.spill);
  readonly time = new NumberColumn(0, this.spill);
  readonly next = new NumberColumn(1, this.spill);
  readonly opening = new NumberColumn(1, this.spill);
  readonly child = new NumberColumn(0, this.spill);
  /** The points that have looked at a piece of state, and how many such lists there are. */
  readonly looks = new NumberLists(this.spill);
  lookLists = 0;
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

/** Makes each point wait for the one before it. */
export function chain(points: readonly Point[]): void {
  for (const [index, point] of points.entries()) point.need(points[index - 1]);
}
