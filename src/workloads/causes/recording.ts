// A log of system calls, between its reader and the events made from it.

import type { Action } from '../../kernel/signal/signals.ts';
import type { StepSpec } from '../step.ts';

/** What a log shows of one call: a step, and hints for finding its causes. */
export interface Sighting extends StepSpec {
  /** A signal broke into it; `mask` is then the one it had set meanwhile. */
  readonly interrupted?: 'EINTR' | 'ERESTART';
  /** It is there to wait, however short it was; and for how long it asked. */
  readonly waits?: boolean;
  readonly askedNs?: number;
  /** The descriptors that it returned. */
  readonly gives?: readonly number[];
  /** The state that it reveals. */
  readonly oldMask?: number;
  readonly oldAction?: Omit<Action, 'handlerNs'>;
  /** For a wait, what it reported. For a delivery, the same of the child that it tells of. */
  readonly how?: 'exited' | 'killed' | 'stopped' | 'continued';
  /** For a delivery: the pid that sent it; or that the kernel did, or somebody who cannot be in the log. */
  readonly sender?: number | 'kernel' | 'outside';
  /** For a delivery: the program's own instruction raised it. */
  readonly fault?: boolean;
  /** A futex that it waits on or wakes; for a new thread, the one that is woken when that ends. */
  readonly futex?: string;
  readonly wakes?: boolean;
  /** For a sigreturn: whether the call that it went back to failed with EINTR. */
  readonly eintr?: boolean;
  /** For an open: it made a signalfd. For a read: the signal that it took, should its descriptor be one. */
  readonly signalfd?: boolean;
  readonly taken?: number;
  /** For a splice: the descriptor that the bytes went to, besides the `fd` that they came from. */
  readonly into?: number;
}

/** A place in a task's program, which others can wait for. */
export class Point {
  /** The points that must be passed first. */
  needs: Point[] | undefined = undefined;
  /** Whether some other point needs this one. */
  wanted = false;
  label: number | undefined = undefined;

  constructor(readonly task: Task) {}

  need(other: Point | undefined): void {
    if (!other || other.task === this.task || this.needs?.includes(other)) return;
    this.needs ??= [];
    this.needs.push(other);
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
  /** Its place among all rows, and the place of the first row that began after it had returned. */
  index = 0;
  exitIndex = 0;
  /** The line with its result, if that is not the one it began on. */
  resultLine = 0;
  /** NaN where the log does not tell. */
  exitNs = Number.NaN;
  /** How long it took, which a log can tell without telling when; else NaN. */
  spentNs = Number.NaN;
  /** The task's next row. */
  next: Row | undefined = undefined;
  /** What its time was: a wait on the world outside or on a cause, or else to be judged by its length. */
  time: 'outside' | 'caused' | undefined = undefined;
  /** The task that it created. */
  child: Task | undefined = undefined;
  opening: Opening | undefined = undefined;

  constructor(
    task: Task,
    readonly line: number,
    public entryNs: number,
  ) {
    super(task);
  }

  open(): Opening {
    this.opening ??= new Opening(this.task);
    return this.opening;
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
}

/** Keeps the recorded order among the users of one piece of state. Those that only look may pass each other. */
export class Turns {
  private lookers: Map<Task, Point> | undefined = undefined;

  constructor(private changer?: Point) {}

  look(point: Point): void {
    point.need(this.changer);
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
