import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { formatBytes, formatNs, GIB, MIB, MS, SECOND } from '../../base/units.ts';
import { packagePath } from '../../io/package-files.ts';
import { pluginFilesOf } from '../../replay/plugins/loader.ts';
import { failedRun } from '../../replay/replay.ts';
import type { ReplayOptions } from '../../results/config.ts';
import type { RunResult } from '../../results/result.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { type Portable, pack } from './portable.ts';
import type { Task, Verdict } from './task.ts';

const WATCH_MS = 100;

export interface Limits {
  readonly workers?: number;
  /** The host's time and memory that one run may take. */
  readonly timeoutNs?: number;
  readonly memoryBytes?: number;
}

/** An `accident` is a failure that came from the host or from a fault in code, so the run is worth making again. */
export type Outcome = Verdict | { readonly result: RunResult; readonly accident: true };

export interface Job {
  readonly workload: Workload;
  readonly options: ReplayOptions;
  readonly timeline?: string;
}

/** Stops a run that has grown the process by too much, while others ran that may be to blame. */
class Crowded extends Error {}

/** Threads that make runs. One that throws, hangs or exhausts memory fails alone. */
export class Pool {
  readonly workers: number;
  private readonly timeoutNs: number;
  private readonly memoryBytes: number;
  private readonly threads: Piscina<Task, Verdict>;
  private readonly packed = new WeakMap<Workload, Portable>();
  private readonly running = new Set<Promise<unknown>>();
  /** Set while a run has, or waits to have, the pool to itself. */
  private reserved: Promise<unknown> | undefined = undefined;

  constructor({ workers = availableParallelism(), timeoutNs = 1800 * SECOND, memoryBytes = 4 * GIB }: Limits) {
    this.workers = workers;
    this.timeoutNs = timeoutNs;
    this.memoryBytes = memoryBytes;
    this.threads = new Piscina({
      filename: packagePath('dist/cli/worker.js'),
      minThreads: 0,
      maxThreads: workers,
      idleTimeout: Number.POSITIVE_INFINITY,
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: memoryBytes / MIB },
    });
    this.threads.on('error', () => {}); // a thread that dies between runs is replaced, and spoils none
  }

  /** The caller keeps at most `workers` of these going, so that a run's time is all its own. */
  async run(job: Job): Promise<Outcome> {
    while (this.reserved) await this.reserved;
    const outcome = this.attempt(job);
    this.running.add(outcome);
    await outcome;
    this.running.delete(outcome);
    return (await outcome) ?? this.runAlone(job);
  }

  /** Makes every job, and takes the next from `jobs` only when a thread is free for it. */
  async runAll<Each extends Job>(
    jobs: Iterator<Each> | AsyncIterator<Each>,
    done: (job: Each, outcome: Outcome) => void | Promise<void>,
  ): Promise<void> {
    let failed = false;
    const lane = async (): Promise<void> => {
      for (let next = await jobs.next(); !next.done && !failed; next = await jobs.next()) {
        const outcome = await this.run(next.value);
        if (!failed) await done(next.value, outcome);
      }
    };
    await Promise.all(Array.from({ length: this.workers }, lane)).catch((error) => {
      failed = true;
      throw error;
    });
  }

  close(): Promise<void> {
    return this.threads.destroy();
  }

  private async runAlone(job: Job): Promise<Outcome> {
    while (this.reserved) await this.reserved;
    const outcome = Promise.all(this.running).then(() => this.attempt(job));
    this.reserved = outcome.then(() => (this.reserved = undefined));
    return (await outcome) as Outcome;
  }

  /** Gives nothing for a run that was stopped, but may not be the one at fault. */
  private async attempt({ workload, options, timeline }: Job): Promise<Outcome | undefined> {
    const portable = this.packed.get(workload) ?? pack(workload);
    this.packed.set(workload, portable);
    const stop = new AbortController();
    const watch = this.watch(stop);
    try {
      const task = { workload: portable, options, modules: pluginFilesOf(options), timeline };
      return await this.threads.run(task, { signal: stop.signal });
    } catch (thrown) {
      const error = stop.signal.aborted ? stop.signal.reason : thrown;
      if (error instanceof Crowded) return undefined;
      const cause = error?.code === 'ERR_WORKER_OUT_OF_MEMORY' ? this.tooLarge() : error;
      return { result: failedRun(workload, options, `${workload.name}: ${cause?.message ?? cause}`), accident: true };
    } finally {
      clearInterval(watch);
    }
  }

  /** A thread's own limit covers its heap but not its typed arrays, so the growth of the whole process is watched too. */
  private watch(stop: AbortController): NodeJS.Timeout {
    const [sinceMs, baseBytes] = [performance.now(), process.memoryUsage.rss()];
    let hadCompany = false;
    return setInterval(() => {
      hadCompany ||= this.running.size > 1;
      if ((performance.now() - sinceMs) * MS > this.timeoutNs)
        stop.abort(
          new Error(`the run was stopped after ${formatNs(this.timeoutNs)} on the host; --timeout allows more`),
        );
      else if (process.memoryUsage.rss() - baseBytes > this.memoryBytes * (hadCompany ? this.workers : 1))
        stop.abort(hadCompany ? new Crowded() : this.tooLarge());
    }, WATCH_MS);
  }

  private tooLarge(): Error {
    return new Error(
      `the run took more than ${formatBytes(this.memoryBytes)} of the host's memory; --host-memory allows more`,
    );
  }
}
