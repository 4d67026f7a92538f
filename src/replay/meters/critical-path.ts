// Finds the critical path: the chain of work and waits that ends with the last turn of the run.
//
// Each thread has the path that led to its present moment, and extends it as it runs and waits. A thread that another
// wakes or creates takes over that one's path, because that is what it was waiting for. Paths share their beginnings,
// and a long one is folded into sums by command, so memory does not grow with the length of the run.

import { getOrCreate } from '../../kernel/common/get-or-create.ts';
import { IdMap } from '../../kernel/common/id-map.ts';
import { Priority, type Sleep } from '../../kernel/common/sleep.ts';
import type { Thread } from '../../kernel/proc/process.ts';
import { PATH_PARTS, type PathPart, type PathRow, totalOfPath } from '../../results/result.ts';
import { OTHERS } from './lanes.ts';

/** A path is folded when it has this many more segments than sums. */
const MAX_SEGMENTS = 64;
/** Further commands are summed together: the first limit holds during the run, and the second in the table. */
const MAX_COMMANDS = 256;
const MAX_ROWS = 12;
/** The row for the time after the workload's last turn, in which the disk or a timer has yet to finish. */
const AFTERWARDS = '(after the last exit)';

/** A command's nanoseconds in each part. It has a pid while they all belong to one process. */
type Sums = Record<PathPart, number> & { pid: number | undefined };

const noSums = (pid?: number): Sums => ({ pid, runningUs: 0, queuedUs: 0, sleepUs: 0, diskUs: 0 });

/** The last segment of a path, which stands for all of it. A folded path has `sums` and no previous segment. */
class Path {
  sums: Map<string, Sums> | undefined = undefined;
  /** How many more segments may follow before the path is folded. */
  room: number;

  constructor(
    private previous: Path | undefined,
    readonly endNs: number,
    readonly part: PathPart,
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
    const all = new Map([...(first?.sums ?? [])].map(([command, sums]) => [command, { ...sums }]));
    for (const { previous, endNs, part, command, pid } of segments) {
      const name = command || `process ${pid}`;
      const key = all.size < MAX_COMMANDS || all.has(name) ? name : OTHERS;
      const sums = getOrCreate(all, key, () => noSums(key === command ? pid : undefined));
      sums[part] += endNs - (previous?.endNs ?? 0);
      if (sums.pid !== pid) sums.pid = undefined;
    }
    this.previous = undefined;
    this.sums = all;
    this.room = MAX_SEGMENTS + all.size;
    return all;
  }
}

/** Gives a longer path, in which the thread spends the time until `endNs` in this part. */
function extend(path: Path | undefined, { process }: Thread, part: PathPart, endNs: number): Path | undefined {
  if (endNs <= (path?.endNs ?? 0)) return path;
  if (path && path.room <= 0) path.fold();
  return new Path(path, endNs, part, process.command, process.pid);
}

function tableOf(all: ReadonlyMap<string, Sums>): PathRow[] {
  const sorted = [...all].sort(([, a], [, b]) => totalOfPath(b) - totalOfPath(a));
  const named = sorted.filter(([command]) => command !== OTHERS).slice(0, MAX_ROWS);
  const others = noSums();
  for (const entry of sorted.filter((each) => !named.includes(each)))
    for (const part of PATH_PARTS) others[part] += entry[1][part];
  if (totalOfPath(others) > 0) named.push([OTHERS, others]);
  return named.map(([command, { pid, ...ns }]) => {
    for (const part of PATH_PARTS) ns[part] /= 1000;
    return { command, ...(pid !== undefined && { pid }), ...ns };
  });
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
    if (by && !by.daemon) this.set(thread, extend(this.paths.get(by.serial), by, 'runningUs', queuedAtNs));
    else {
      const part = sleep && sleep.priority <= Priority.Disk ? 'diskUs' : 'sleepUs';
      const path = awaitedExit && this.exited?.endNs === queuedAtNs ? this.exited : own;
      this.set(thread, extend(path, thread, part, queuedAtNs));
    }
  }

  dispatched(thread: Thread, waitedNs: number): void {
    this.set(thread, extend(this.paths.get(thread.serial), thread, 'queuedUs', thread.queuedAtNs + waitedNs));
  }

  ran(thread: Thread, untilNs: number): void {
    const path = extend(this.paths.get(thread.serial), thread, 'runningUs', untilNs);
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
    const { longest } = this;
    const isComplete = (longest?.endNs ?? 0) >= elapsedNs;
    const path = isComplete
      ? longest
      : new Path(longest, elapsedNs, this.diskWasBusy ? 'diskUs' : 'sleepUs', AFTERWARDS);
    return tableOf(path?.fold() ?? new Map());
  }

  private set({ serial }: Thread, path: Path | undefined): void {
    if (path) this.paths.set(serial, path);
  }
}
