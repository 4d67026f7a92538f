// Finds the critical path: the chain of work and waits that ends with the last turn of the run.
//
// Each thread has the path that led to its present moment, and extends it as it runs and waits. A thread that another
// wakes or creates takes over that one's path, because that is what it was waiting for. Paths share their beginnings,
// and a long one is folded into sums by command, so memory does not grow with the length of the run.

import { Priority, type Sleep } from '../../kernel/common/sleep.ts';
import type { Thread } from '../../kernel/proc/process.ts';
import type { PathRow } from '../../results/result.ts';
import { OTHERS } from './lanes.ts';

/** A path is folded when it has this many more segments than sums. */
const MAX_SEGMENTS = 64;
/** Further commands are summed together: the first limit holds during the run, and the second in the table. */
const MAX_COMMANDS = 256;
const MAX_ROWS = 12;
/** The row for the time after the workload's last turn, in which the disk or a timer has yet to finish. */
const AFTERWARDS = '(after the last exit)';

interface Owner {
  readonly command: string;
  readonly pid?: number;
}

/** A command's nanoseconds in each part. It has a pid while they all belong to one process. */
interface Sums {
  readonly pid?: number;
  readonly runningNs: number;
  readonly queuedNs: number;
  readonly sleepNs: number;
  readonly diskNs: number;
}

type Part = Exclude<keyof Sums, 'pid'>;

const noSums = (pid?: number): Sums => ({ pid, runningNs: 0, queuedNs: 0, sleepNs: 0, diskNs: 0 });

const plus = (a: Sums, b: Sums): Sums => ({
  pid: a.pid === b.pid ? a.pid : undefined,
  runningNs: a.runningNs + b.runningNs,
  queuedNs: a.queuedNs + b.queuedNs,
  sleepNs: a.sleepNs + b.sleepNs,
  diskNs: a.diskNs + b.diskNs,
});

const totalOf = (sums: Sums): number => sums.runningNs + sums.queuedNs + sums.sleepNs + sums.diskNs;

/**
 * The last segment of a path, which stands for all of it. A segment has the nanoseconds that one process spent in each
 * part, under one command. A folded path has `sums` instead, and no previous segment.
 */
class Path implements Sums {
  runningNs = 0;
  queuedNs = 0;
  sleepNs = 0;
  diskNs = 0;
  sums: Map<string, Sums> | undefined = undefined;
  /** The serial number of the thread that alone has this segment, and so may lengthen it in place. */
  holder = -1;
  /** How many more segments may follow before the path is folded. */
  room: number;

  constructor(
    public previous: Path | undefined,
    public endNs: number,
    readonly command: string,
    readonly pid?: number,
  ) {
    this.room = (previous?.room ?? MAX_SEGMENTS) - 1;
  }

  lengthen(part: Part, endNs: number): void {
    const ns = endNs - this.endNs;
    if (ns <= 0) return;
    this.endNs = endNs;
    if (part === 'runningNs') this.runningNs += ns;
    else if (part === 'queuedNs') this.queuedNs += ns;
    else if (part === 'sleepNs') this.sleepNs += ns;
    else this.diskNs += ns;
  }

  /** Folds the path in place, so that the other paths that begin with it become short too. */
  fold(): Map<string, Sums> {
    const segments: Path[] = [];
    let first: Path | undefined = this;
    for (; first && !first.sums; first = first.previous) segments.push(first);
    const all = new Map(first?.sums);
    for (const segment of segments) {
      if (totalOf(segment) === 0) continue;
      const { command, pid } = segment;
      const name = command || `process ${pid}`;
      const key = all.size < MAX_COMMANDS || all.has(name) ? name : OTHERS;
      const sums = all.get(key) ?? noSums(key === command ? pid : undefined);
      all.set(key, plus(sums, segment));
    }
    this.previous = undefined;
    this.sums = all;
    this.holder = -1;
    this.room = MAX_SEGMENTS + all.size;
    return all;
  }
}

/** Gives a new path that is as long as this one, and whose last segment is this owner's. */
function branch(path: Path | undefined, { command, pid }: Owner): Path {
  if (!path || path.sums || path.pid !== pid || path.command !== command) {
    if (path && path.room <= 0) path.fold();
    return new Path(path, path?.endNs ?? 0, command, pid);
  }
  const copy = new Path(path.previous, path.endNs, command, pid);
  copy.runningNs = path.runningNs;
  copy.queuedNs = path.queuedNs;
  copy.sleepNs = path.sleepNs;
  copy.diskNs = path.diskNs;
  return copy;
}

function tableOf(all: ReadonlyMap<string, Sums>): PathRow[] {
  const sorted = [...all].sort(([, a], [, b]) => totalOf(b) - totalOf(a));
  const named = sorted.filter(([command]) => command !== OTHERS).slice(0, MAX_ROWS);
  const rest = sorted.filter((each) => !named.includes(each));
  if (rest.length > 0) named.push([OTHERS, rest.reduce((total, [, sums]) => plus(total, sums), noSums())]);
  return named.map(([command, { pid, runningNs, queuedNs, sleepNs, diskNs }]) => ({
    command,
    ...(pid !== undefined && { pid }),
    runningUs: runningNs / 1000,
    queuedUs: queuedNs / 1000,
    sleepUs: sleepNs / 1000,
    diskUs: diskNs / 1000,
  }));
}

/** Follows the threads of the workload. A daemon's work counts as a wait of the thread that it serves. */
export class CriticalPathMeter {
  /** Each live thread's path, by its serial number. */
  private readonly paths: (Path | undefined)[] = [];
  private longest: Path | undefined = undefined;
  /** The path of the thread that exited last. Its waiters are woken when it has already left the CPU. */
  private exited: Path | undefined = undefined;
  private diskWasBusy = false;

  constructor(private readonly disk: { readonly busy: boolean }) {}

  /** `by` is the thread that woke or created this one, and `sleep` is the sleep that ended. */
  readied(thread: Thread, by: Thread | undefined, sleep: Sleep | undefined): void {
    const { queuedAtNs, serial } = thread;
    const awaitedExit = sleep?.priority === Priority.Wait && thread.wakeReason === 'woken';
    if (by && !by.daemon) {
      const path = branch(this.paths[by.serial], by.process);
      path.lengthen('runningNs', queuedAtNs);
      this.paths[serial] = path;
    } else if (awaitedExit && this.exited?.endNs === queuedAtNs) this.paths[serial] = this.exited;
    else this.extend(thread, sleep && sleep.priority <= Priority.Disk ? 'diskNs' : 'sleepNs', queuedAtNs);
  }

  dispatched(thread: Thread, waitedNs: number): void {
    this.extend(thread, 'queuedNs', thread.queuedAtNs + waitedNs);
  }

  ran(thread: Thread, untilNs: number): void {
    const path = this.extend(thread, 'runningNs', untilNs);
    if (path.endNs >= (this.longest?.endNs ?? 0)) {
      this.longest = path;
      this.diskWasBusy = this.disk.busy;
    }
    if (!thread.exited) return;
    this.exited = path;
    this.paths[thread.serial] = undefined;
  }

  /** The commands with the most time on the path come first. All the times together make `elapsedNs`. */
  table(elapsedNs: number): PathRow[] {
    const path = branch(this.longest, { command: AFTERWARDS });
    path.lengthen(this.diskWasBusy ? 'diskNs' : 'sleepNs', elapsedNs);
    return tableOf(path.fold());
  }

  /** Counts the time from the end of the thread's path until `endNs` in this part. */
  private extend({ serial, process }: Thread, part: Part, endNs: number): Path {
    let path = this.paths[serial];
    if (path?.holder !== serial || path.command !== process.command) {
      path = branch(path, process);
      path.holder = serial;
      this.paths[serial] = path;
    }
    path.lengthen(part, endNs);
    return path;
  }
}
