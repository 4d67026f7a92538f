import { MS } from '../../base/units.ts';
import { Point } from './point.ts';
import type { Task } from './recording.ts';
import { amend, type Sighting } from './sighting.ts';

/** A call that took longer than this was waiting for something; a shorter one was work in the kernel. */
export const LONGEST_WORK_NS = MS;

const TIMES = ['outside', 'caused', 'priced'] as const;
type Time = (typeof TIMES)[number] | undefined;

/** One call, or one delivery of a signal. */
export class Row extends Point {
  /** Undefined for a call that never returned, or whose part has passed to another row. */
  get seen(): Sighting | undefined {
    const id = this.table.seen.get(this.id);
    return id === undefined ? undefined : this.table.sightings.at(id);
  }

  set seen(seen: Sighting | undefined) {
    this.table.seen.set(this.id, seen && this.table.sightings.intern(seen));
  }

  /** The line that it began on, and the one with its result. */
  get line(): number {
    return this.table.line.get(this.id) as number;
  }

  get resultLine(): number {
    return this.line + (this.table.laterLines.get(this.id) ?? 0);
  }

  set resultLine(line: number) {
    this.table.laterLines.set(this.id, line - this.line);
  }

  /** The place of the first row that began after it had returned. */
  get exitIndex(): number {
    return this.table.exitIndex.get(this.id) as number;
  }

  set exitIndex(index: number) {
    this.table.exitIndex.set(this.id, index);
  }

  /** Each of these times is NaN where the log does not tell. A log can tell how long a call took without telling when. */
  get entryNs(): number {
    return this.table.entryNs.get(this.id) ?? Number.NaN;
  }

  get spentNs(): number {
    return this.table.spentNs.get(this.id) ?? Number.NaN;
  }

  set spentNs(ns: number) {
    this.table.spentNs.set(this.id, ns);
  }

  get exitNs(): number {
    return this.table.exitNs.get(this.id) ?? this.entryNs + this.spentNs;
  }

  set exitNs(ns: number) {
    this.table.exitNs.set(this.id, ns);
  }

  /** What its time was: a wait on the world outside or on a cause, or work that the kernel prices; else its length tells. */
  get time(): Time {
    const code = this.table.time.get(this.id);
    return code === undefined ? undefined : TIMES[code];
  }

  set time(time: Time) {
    this.table.time.set(this.id, time && TIMES.indexOf(time));
  }

  /** The task's next row. */
  get next(): Row | undefined {
    const id = this.table.next.get(this.id);
    return id === undefined ? undefined : new Row(this.table, id);
  }

  /** The task that it created. */
  get child(): Task | undefined {
    const number = this.table.child.get(this.id);
    return number === undefined ? undefined : this.table.tasks[number];
  }

  /** The point for steps that come before its own, with causes of their own. */
  get opening(): Point | undefined {
    const id = this.table.opening.get(this.id);
    return id === undefined ? undefined : new Point(this.table, id);
  }

  get slow(): boolean {
    return (this.spentNs || this.exitNs - this.entryNs) > LONGEST_WORK_NS;
  }

  open(): Point {
    const opening = this.opening ?? new Point(this.table, this.table.add(this.task));
    this.table.opening.set(this.id, opening.id);
    opening.index = this.index;
    return opening;
  }

  create(child: Task): void {
    this.table.child.set(this.id, child.number);
    child.creation = this;
  }

  /** Moves its entry and its exit on. */
  delay(ns: number): void {
    this.exitNs += ns;
    this.table.entryNs.set(this.id, this.entryNs + ns);
  }

  /** Whether it began before another task's earlier call had returned. */
  overlaps(earlier: Row | undefined): boolean {
    return earlier !== undefined && earlier.task !== this.task && earlier.exitIndex > this.index;
  }

  revise(changes: Partial<Sighting>): void {
    this.seen = amend(this.seen as Sighting, changes);
  }

  /** Leaves the call to the world outside: it only takes its time. */
  unmodel(): void {
    const { seen } = this;
    this.seen = { op: 'other', what: seen?.op === 'other' ? seen.what : seen?.op };
    this.time = undefined;
  }
}
