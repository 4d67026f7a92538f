// A log of system calls, between its reader and the events made from it.

import { MS } from '../../units.ts';
import type { StepSpec } from '../step.ts';
import type { Sighting } from './sighting.ts';

/** A call that took longer than this was waiting for something; a shorter one was work in the kernel. */
export const LONGEST_WORK_NS = MS;

/** A place in a task's program, which others can wait for. */
export class Point {
  /** The points that must be passed first. */
  needs: Set<Point> | undefined = undefined;
  /** Whether some other point needs this one. */
  wanted = false;
  label: number | undefined = undefined;
  /** The place of its row among all rows. */
  index = 0;

  constructor(readonly task: Task) {}

  need(other: Point | undefined): void {
    if (!other || other.task === this.task) return;
    this.needs ??= new Set();
    this.needs.add(other);
    other.wanted = true;
  }
}

/** Steps that come before a row's own, with causes of their own. */
export class Opening extends Point {
  readonly steps: StepSpec[] = [];
}

/** One call, or one delivery of a signal. */
export class Row extends Point {
  /** Undefined for a call that never returned, or whose part has passed to another row. */
  seen: Sighting | undefined = undefined;
  /** The place of the first row that began after it had returned. */
  exitIndex = 0;
  /** The line with its result, if that is not the one it began on. */
  resultLine = 0;
  /** NaN where the log does not tell. */
  exitNs = Number.NaN;
  /** How long it took, which a log can tell without telling when; else NaN. */
  spentNs = Number.NaN;
  /** The task's next row. */
  next: Row | undefined = undefined;
  /** What its time was: a wait on the world outside or on a cause, or work that the kernel prices; else its length tells. */
  time: 'outside' | 'caused' | 'priced' | undefined = undefined;
  /** The task that it created. */
  child: Task | undefined = undefined;
  opening: Opening | undefined = undefined;
  /** Assumed steps that come after its causes, and before its wait on the world outside. */
  preparations: StepSpec[] | undefined = undefined;

  constructor(
    task: Task,
    readonly line: number,
    public entryNs: number,
  ) {
    super(task);
  }

  open(): Opening {
    this.opening ??= new Opening(this.task);
    this.opening.index = this.index;
    return this.opening;
  }

  get slow(): boolean {
    return (this.spentNs || this.exitNs - this.entryNs) > LONGEST_WORK_NS;
  }

  /** Whether it began before another task's earlier call had returned. */
  overlaps(earlier: Row | undefined): boolean {
    return earlier !== undefined && earlier.task !== this.task && earlier.exitIndex > this.index;
  }

  prepare(step: StepSpec): void {
    this.preparations ??= [];
    this.preparations.push({ ...step, assumed: true });
  }

  revise(changes: Partial<Sighting>): void {
    this.seen = { ...(this.seen as Sighting), ...changes };
  }

  /** Leaves the call to the world outside: it only takes its time. */
  unmodel(): void {
    this.seen = { op: 'other', what: this.seen?.op === 'other' ? this.seen.what : this.seen?.op };
    this.time = undefined;
  }
}

/** One thread of the log, from its creation to its end. */
export class Task {
  /** Differs from the pid only where the log has used that before. */
  id = 0;
  first: Row | undefined = undefined;
  last: Row | undefined = undefined;
  creation: Row | undefined = undefined;
  /** The call that it was still in when it ended. */
  cutOff: Row | undefined = undefined;
  /** Passed as soon as it has been created. */
  readonly birth = new Point(this);
  /** For a first process: what sets up the state from before the log. */
  readonly prelude = new Opening(this);
  /** The log has said that it is gone. */
  ended = false;
  /** For a child that was not traced: when its parent reaped it. */
  reapedNs: number | undefined = undefined;

  constructor(public pid: number | undefined) {}
}

export interface Recording {
  readonly tasks: Task[];
  /** In the order in which they began. */
  rows: Row[];
  /** False if that order is only a guess between tasks, as for -ff files without fine timestamps. */
  ordered: boolean;
  /** Whether a call that others spoke during has a second line, with the time of its return. */
  splitsCalls: boolean;
  /** Whether it is known to leave out calls or processes. */
  partial: boolean;
}

/** Keeps the recorded order among the users of one piece of state. Those that only look may pass each other. */
export class Turns {
  private lookers: Map<Task, Point> | undefined = undefined;

  constructor(private changer?: Point) {}

  look(point: Point): void {
    if (!this.lookers?.has(point.task)) point.need(this.changer);
    this.lookers ??= new Map();
    this.lookers.set(point.task, point);
  }

  change(point: Point): void {
    point.need(this.changer);
    for (const looker of this.lookers?.values() ?? []) point.need(looker);
    this.changer = point;
    this.lookers = undefined;
  }
}
