import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { formatBytes, formatNs, GIB, MIB, MS, SECOND } from '../../base/units.ts';
import { packagePath } from '../../io/package-files.ts';
import { pluginFilesOf } from '../../replay/plugins/loader.ts';
import { failedRun } from '../../replay/replay.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import type { RunJob, RunOutcome } from '../outcome.ts';
import { type SharedWorkload, shareWorkload, type WorkerTask } from './worker.ts';

const POLL_MS = 100;

export interface HostLimits {
  readonly workers?: number;
  /** The host's time and memory that one run may take. */
  readonly timeoutNs?: number;
  readonly memoryBytes?: number;
}

/** Stops a run during which the process grew too much, although other runs at the same time may be the cause. */
class SharedMemoryExceeded extends Error {}

/** Worker threads that make runs. A run that throws, hangs or exhausts memory fails without harming the others. */
export class Pool {
  readonly limits: Required<HostLimits>;
  private readonly threads: Piscina<WorkerTask, RunOutcome>;
  private readonly sharedWorkloads = new WeakMap<Workload, SharedWorkload>();
  private readonly running = new Set<Promise<unknown>>();
  /** This is set while a run has the pool to itself, or is waiting for that. */
  private exclusiveRun: Promise<unknown> | undefined = undefined;

  constructor({ workers = availableParallelism(), timeoutNs = 1800 * SECOND, memoryBytes = 4 * GIB }: HostLimits) {
    this.limits = { workers, timeoutNs, memoryBytes };
    this.threads = new Piscina({
      filename: packagePath('dist/cli/worker.js'),
      minThreads: 0,
      maxThreads: workers,
      idleTimeout: Number.POSITIVE_INFINITY,
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: memoryBytes / MIB },
    });
    // Piscina replaces a thread that dies between runs, so there is nothing to report.
    this.threads.on('error', () => {});
  }

  /** The caller must have at most `workers` runs under way, since time in a queue would count against the timeout. */
  async run(job: RunJob): Promise<RunOutcome> {
    while (this.exclusiveRun) await this.exclusiveRun;
    const outcome = this.attempt(job);
    this.running.add(outcome);
    await outcome;
    this.running.delete(outcome);
    return (await outcome) ?? this.runAlone(job);
  }

  close(): Promise<void> {
    return this.threads.destroy();
  }

  /** Repeats a run with no other beside it, so that any growth of the process is its own. */
  private async runAlone(job: RunJob): Promise<RunOutcome> {
    while (this.exclusiveRun) await this.exclusiveRun;
    const outcome = Promise.all(this.running).then(() => this.attempt(job));
    this.exclusiveRun = outcome.then(() => (this.exclusiveRun = undefined));
    return (await outcome) as RunOutcome;
  }

  /** Gives undefined for a run that was stopped for using memory that may have been another run's. */
  private async attempt({ workload, options, timeline }: RunJob): Promise<RunOutcome | undefined> {
    const shared = this.sharedWorkloads.get(workload) ?? shareWorkload(workload);
    this.sharedWorkloads.set(workload, shared);
    const stop = new AbortController();
    const timer = this.enforceLimits(stop);
    try {
      const task = { workload: shared, options, plugins: pluginFilesOf(options), timeline };
      return await this.threads.run(task, { signal: stop.signal });
    } catch (thrown) {
      const error = stop.signal.aborted ? stop.signal.reason : thrown;
      if (error instanceof SharedMemoryExceeded) return undefined;
      const cause = error?.code === 'ERR_WORKER_OUT_OF_MEMORY' ? this.memoryError() : error;
      return { result: failedRun(workload, options, `${workload.name}: ${cause?.message ?? cause}`), transient: true };
    } finally {
      clearInterval(timer);
    }
  }

  /** A thread's own limit covers its heap but not its typed arrays, so the whole process's growth is watched too. */
  private enforceLimits(stop: AbortController): NodeJS.Timeout {
    const { workers, timeoutNs, memoryBytes } = this.limits;
    const [sinceMs, baseBytes] = [performance.now(), process.memoryUsage.rss()];
    let ranWithOthers = false;
    return setInterval(() => {
      ranWithOthers ||= this.running.size > 1;
      if ((performance.now() - sinceMs) * MS > timeoutNs)
        stop.abort(new Error(`the run was stopped after ${formatNs(timeoutNs)} on the host; --timeout allows more`));
      else if (process.memoryUsage.rss() - baseBytes > memoryBytes * (ranWithOthers ? workers : 1))
        stop.abort(ranWithOthers ? new SharedMemoryExceeded() : this.memoryError());
    }, POLL_MS);
  }

  private memoryError(): Error {
    const limit = formatBytes(this.limits.memoryBytes);
    return new Error(`the run took more than ${limit} of the host's memory; --host-memory allows more`);
  }
}

/** Makes every job on a pool of its own, and takes the next from `jobs` only when a thread is free for it. */
export async function runInPool<Job extends RunJob>(
  limits: HostLimits,
  jobs: Iterator<Job> | AsyncIterator<Job>,
  done: (job: Job, outcome: RunOutcome) => void | Promise<void>,
): Promise<void> {
  const pool = new Pool(limits);
  let ended = false;
  const takeJobs = async (): Promise<void> => {
    for (let next = await jobs.next(); !next.done && !ended; next = await jobs.next()) {
      const outcome = await pool.run(next.value);
      if (!ended) await done(next.value, outcome);
    }
  };
  await Promise.all(Array.from({ length: pool.limits.workers }, takeJobs)).finally(() => {
    ended = true;
    return pool.close();
  });
}
