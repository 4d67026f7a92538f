import { Point } from './point.ts';
import type { Task } from './recording.ts';

/** With fewer lookers than this, none is forgotten. */
const LEAST_SWEEP = 16;

/** The latest look of each task since some change, in the order of their first looks. */
class Looks {
  readonly ids: number[] = [];
  /** The place among those of each task that may look again. A file that never changes has a look from every process. */
  private readonly places = new Map<Task, number>();
  private sweepAt = LEAST_SWEEP;

  /** Gives whether it is its task's first. */
  add(point: Point): boolean {
    const { ids, places } = this;
    const place = places.get(point.task);
    ids[place ?? ids.length] = point.id;
    if (place !== undefined) return false;
    places.set(point.task, ids.length - 1);
    if (places.size === this.sweepAt) this.sweep(point.index);
    return true;
  }

  private sweep(index: number): void {
    for (const task of this.places.keys()) if (task.last && task.last.exitIndex <= index) this.places.delete(task);
    this.sweepAt = LEAST_SWEEP + 2 * this.places.size;
  }
}

/** Keeps the recorded order among the users of one piece of state. Those that only look may pass each other. */
export class Turns {
  private looks: Looks | undefined = undefined;

  constructor(private changer?: Point) {}

  look(point: Point): void {
    this.looks ??= new Looks();
    if (this.looks.add(point)) point.need(this.changer);
  }

  change(point: Point): void {
    point.need(this.changer);
    for (const id of this.looks?.ids ?? []) point.need(new Point(point.table, id));
    this.changer = point;
    this.looks = undefined;
  }
}
