import type { TracedThread } from '../graph.ts';

/** Some first threads that are taken to be one process. */
export interface AttachedGroup {
  readonly threads: TracedThread[];
  /** The process's pid, if the log has shown it. */
  pid: number | undefined;
  /** The groups that are known to be other processes. */
  readonly others: Set<AttachedGroup>;
}

/** Sorts the first threads of a log into processes. Each begins as a process of its own. */
export class ThreadGroups {
  private readonly byThread = new Map<TracedThread, AttachedGroup>();
  private readonly byPid = new Map<number, TracedThread>();

  constructor(threads: readonly TracedThread[]) {
    for (const thread of threads) this.byThread.set(thread, { threads: [thread], pid: undefined, others: new Set() });
    for (const thread of threads) if (thread.pid !== undefined) this.byPid.set(thread.pid, thread);
  }

  get all(): AttachedGroup[] {
    return [...new Set(this.byThread.values())];
  }

  of(thread: TracedThread): AttachedGroup {
    return this.byThread.get(thread) as AttachedGroup;
  }

  /** Notes that a thread is in the process with this pid. */
  name(thread: TracedThread, pid: number): void {
    const known = this.byPid.get(pid);
    if (!known) this.byPid.set(pid, thread);
    this.of(thread).pid ??= pid;
    if (known) this.join(known, thread);
  }

  keepApart(a: TracedThread, b: TracedThread): void {
    if (this.of(a) === this.of(b)) return;
    this.of(a).others.add(this.of(b));
    this.of(b).others.add(this.of(a));
  }

  /** Returns whether that changed anything. It does not if the two are known to be in different processes. */
  join(a: TracedThread, b: TracedThread): boolean {
    const [small, large] = [this.of(a), this.of(b)].sort((x, y) => x.threads.length - y.threads.length);
    const pidsDiffer = small.pid !== undefined && large.pid !== undefined && small.pid !== large.pid;
    if (small === large || pidsDiffer || large.others.has(small)) return false;
    large.pid ??= small.pid;
    for (const thread of small.threads) {
      large.threads.push(thread);
      this.byThread.set(thread, large);
    }
    for (const other of small.others) {
      other.others.delete(small);
      this.keepApart(large.threads[0], other.threads[0]);
    }
    return true;
  }
}
