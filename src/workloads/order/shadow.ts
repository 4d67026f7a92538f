// What the log itself says about each process. Nothing here computes a result: that is left to the kernel.

import type { StepSpec } from '../trace/step.ts';
import type { Task } from './recording.ts';
import type { Row } from './row.ts';
import { Turns } from './turns.ts';

/** The state that a first process brought with it. Each part is learned when it is first seen. */
export class Heritage {
  private readonly known = new Set<string>();

  constructor(readonly task: Task) {}

  /** Whether the log begins with the exec of this process, which then has no handlers and no close-on-exec marks. */
  get fresh(): boolean {
    return this.task.first?.seen?.op === 'exec';
  }

  knows(key: string): boolean {
    return this.known.has(key);
  }

  /** Notes a part as seen, with the step that sets it up, if it needs one. */
  learn(key: string, step?: StepSpec): void {
    this.known.add(key);
    if (step) this.task.prelude.prepare(step);
  }
}

export interface Group {
  /** Undefined for an inherited one that the log has not named. */
  id: number | undefined;
  readonly members: Set<Shadow>;
}

/** A change that wait4 can report. */
export interface Transition {
  readonly how: 'ended' | 'stopped' | 'continued';
  readonly row: Row;
}

/** What is kept of a process until the log's end. A log may have very many, so this is small. */
export class Shadow {
  readonly tasks: Task[];
  readonly heritage: Heritage;
  /** The parts of the state that it, or an ancestor before the fork, has set for itself. Children share the list. */
  private touched: readonly string[];
  group: Group;
  /** Orders those who name this process against its birth, its changes of group and its end, if the log can. */
  readonly life: Turns | undefined;
  /** Its stops, and the calls that continued it. */
  readonly pauses: Transition[] = [];
  /** The row that ends it. */
  end: Row | undefined = undefined;
  firstExec: Row | undefined = undefined;
  reaping: Row | undefined = undefined;

  constructor(
    readonly leader: Task,
    readonly parent: Shadow | undefined,
    ordered: boolean,
  ) {
    this.heritage = parent?.heritage ?? new Heritage(leader);
    this.tasks = [leader];
    this.touched = parent?.touched ?? [];
    this.group = parent?.group ?? { id: undefined, members: new Set() };
    this.group.members.add(this);
    this.life = ordered ? new Turns(leader.birth) : undefined;
  }

  /** In the order of the log. */
  get transitions(): Transition[] {
    const { pauses, end } = this;
    const all: Transition[] = end ? [...pauses, { how: 'ended', row: end }] : pauses;
    return all.sort((a, b) => a.row.index - b.row.index);
  }

  /** It sets a part of the state for itself. */
  touch(key: string): void {
    if (!this.touched.includes(key)) this.touched = [...this.touched, key];
  }

  /** False, having learned it, at the first sight of a part that is as the first process brought it. */
  confirms(key: string, step?: StepSpec): boolean {
    if (this.touched.includes(key) || this.heritage.knows(key)) return true;
    this.heritage.learn(key, step);
    return false;
  }
}

/** The processes of a log, by the tasks and the pids that name them as it goes along. */
export class Family {
  readonly all: Shadow[] = [];
  readonly groups = new Map<number, Group>();
  /** By the task's number. */
  private readonly byTask: Shadow[] = [];
  private readonly byPid = new Map<number, Task>();

  add(task: Task, process: Shadow): void {
    if (process.leader === task) this.all.push(process);
    else process.tasks.push(task);
    this.byTask[task.number] = process;
    if (task.pid !== undefined) this.byPid.set(task.pid, task);
  }

  of(task: Task): Shadow {
    return this.byTask[task.number];
  }

  task(pid: number | undefined): Task | undefined {
    return this.byPid.get(pid ?? 0);
  }

  process(pid: number | undefined): Shadow | undefined {
    const task = this.task(pid);
    return task && this.of(task);
  }

  /** The id that replay knows a pid by. */
  id(pid: number): number {
    return this.task(pid)?.id ?? pid;
  }
}
