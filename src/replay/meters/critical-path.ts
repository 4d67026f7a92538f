// Finds the critical path: the chain of work and waits that ends with the last turn of the run.
//
// Each thread has the path that led to its present moment, and extends it as it runs and waits. A thread that another
// wakes or creates takes over that one's path, because that is what it was waiting for. Paths share their beginnings,
// and a long one is folded into sums by command, so memory does not grow with the length of the run.

import { IdMap } from '../../kernel/common/id-map.ts';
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
  /** How many more segments may follow before the path is folded. */
  room: number;

  constructor(
    public previous: Path | undefined,
    readonly endNs: number,
    readonly command: string,
    readonly pid?: number,
  ) {
    this.room = (previous?.room ?? MAX_SEGMENTS) - 1;
  }

  /** Folds the path in place, so that the other paths that begin with it become short too. */
  fold(): Map<string, Sums> {
    const segments: Path[] = [];
    let first: Path | undefined = this;
    for (; first && !first.sums; first = first.previous) segments.push(first);
    const all = new Map(first?.sums);
    for (const segment of segments) {
      const { command, pid } = segment;
      const name = command || `process ${pid}`;
      const key = all.size < MAX_COMMANDS || all.has(name) ? name : OTHERS;
      const sums = all.get(key) ?? noSums(key === command ? pid : undefined);
      all.set(key, plus(sums, segment));
    }
    this.previous = undefined;
    this.sums = all;
    this.room = MAX_SEGMENTS + all.size;
    return all;
  }
}

/** Gives a longer path, in which this command spends the time until `endNs` in this part. */
function extend(path: Path | undefined, { command, pid }: Owner, part: Part, endNs: number): Path | undefined {
  const ns = endNs - (path?.endNs ?? 0);
  if (ns <= 0) return path;
  // Other paths may share the last segment, so a longer copy takes its place.
  const last = path && !path.sums && path.pid === pid && path.command === command ? path : undefined;
  if (!last && path && path.room <= 0) path.fold();
  const longer = new Path(last ? last.previous : path, endNs, command, pid);
  longer.runningNs = (last?.runningNs ?? 0) + (part === 'runningNs' ? ns : 0);
  longer.queuedNs = (last?.queuedNs ?? 0) + (part === 'queuedNs' ? ns : 0);
  longer.sleepNs = (last?.sleepNs ?? 0) + (part === 'sleepNs' ? ns : 0);
  longer.diskNs = (last?.diskNs ?? 0) + (part === 'diskNs' ? ns : 0);
  return longer;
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
  private readonly paths = new IdMap<Path>();
  private longest: Path | undefined = undefined;
  /** The path of the thread that exited last. Its waiters are woken when it has already left the CPU. */
  private exited: Path | undefined = undefined;
  private diskWasBusy = false;

  constructor(private readonly disk: { readonly busy: boolean }) {}

  /** `by` is the thread that woke or created this one, and `sleep` is the sleep that ended. */
  readied(thread: Thread, by: Thread | undefined, sleep: Sleep | undefined): void {
    const { queuedAtNs } = thread;
    const own = this.paths.get(thread.serial);
    const awaitedExit = sleep?.priority === Priority.Wait && thread.wakeReason === 'woken';
    if (by && !by.daemon) this.set(thread, extend(this.paths.get(by.serial), by.process, 'runningNs', queuedAtNs));
    else {
      const part = sleep && sleep.priority <= Priority.Disk ? 'diskNs' : 'sleepNs';
      const path = awaitedExit && this.exited?.endNs === queuedAtNs ? this.exited : own;
      this.set(thread, extend(path, thread.process, part, queuedAtNs));
    }
  }

  dispatched(thread: Thread, waitedNs: number): void {
    this.set(thread, extend(this.paths.get(thread.serial), thread.process, 'queuedNs', thread.queuedAtNs + waitedNs));
  }

  ran(thread: Thread, untilNs: number): void {
    const path = extend(this.paths.get(thread.serial), thread.process, 'runningNs', untilNs);
    if (path && path.endNs >= (this.longest?.endNs ?? 0)) {
      this.longest = path;
      this.diskWasBusy = this.disk.busy;
    }
    if (thread.exited) {
      this.exited = path;
      this.paths.delete(thread.serial);
    } else this.set(thread, path);
  }

  /** The commands with the most time on the path come first. All the times together make `elapsedNs`. */
  table(elapsedNs: number): PathRow[] {
    const path = extend(this.longest, { command: AFTERWARDS }, this.diskWasBusy ? 'diskNs' : 'sleepNs', elapsedNs);
    return tableOf(path?.fold() ?? new Map());
  }

  private set({ serial }: Thread, path: Path | undefined): void {
    if (path) this.paths.set(serial, path);
  }
}
