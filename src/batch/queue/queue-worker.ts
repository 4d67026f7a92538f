// The worker's side of the queue: it leases runs from the batches' queues, makes them, and reports their outcomes.

import { randomUUID } from 'node:crypto';
import type { Job, Worker } from 'bullmq';
import type { ReplayOptions } from '../../results/config.ts';
import { BUILD } from '../../results/provenance.ts';
import type { RunOutcome } from '../outcome.ts';
import { POLL_MS, pause, repeatEvery, runUntilFirstEnds } from './loops.ts';
import { type BatchInfo, hasPlugins, MAX_TRIES, type QueueInfo, WorkerError, type WorkerInfo } from './messages.ts';
import { parseRun, Runner, type WorkerPlugins } from './runner.ts';
import { keysOfQueue, PREFIX, refreshExpiry, type Server } from './server.ts';
import { TraceCache } from './traces.ts';

/** How often BullMQ looks for runs whose lease has lapsed. */
const STALL_CHECK_MS = 1000;
const RENEWALS_PER_LEASE = 5;

/** A run that belongs to this worker for as long as the worker renews its lease. */
interface LeasedRun {
  readonly job: Job<unknown>;
  readonly token: string;
  readonly inbox: Inbox;
}

/** A worker's end of one BullMQ queue. It fetches runs only on request, since all queues share the threads. */
class Inbox {
  readonly worker: Worker<unknown>;

  constructor(
    private readonly server: Server,
    readonly batch: BatchInfo,
    readonly queue: QueueInfo,
    leaseMs: number,
  ) {
    this.worker = new server.bull.Worker(queue.name, null, {
      connection: server.redis,
      prefix: PREFIX,
      lockDuration: leaseMs,
      stalledInterval: STALL_CHECK_MS,
      maxStalledCount: MAX_TRIES - 1,
    });
    this.worker.on('error', () => {}); // Each command reports its own failure.
  }

  /** Taking and finishing runs creates keys. The worker sets their expiry too, in case the batch has died. */
  async refreshExpiry(): Promise<void> {
    await refreshExpiry(this.server.redis, keysOfQueue(this.server, this.queue.name));
  }

  async close(): Promise<void> {
    await this.worker.close(true);
    await this.refreshExpiry();
  }
}

interface QueueWorkerConfig {
  readonly plugins: WorkerPlugins;
  readonly slots: number;
  /** The folder that downloaded traces are kept in. */
  readonly cache: string;
  /** How long the worker may be silent before its runs go to another worker. */
  readonly leaseMs: number;
  onRunStart(workload: string, options: ReplayOptions): void;
  warn(message: string): void;
}

/** Takes runs from the batches on a server and makes them, serving the oldest batch first. */
export class QueueWorker {
  private readonly info: WorkerInfo;
  private readonly traces: TraceCache;
  private readonly runner: Runner;
  private inboxes: Inbox[] = [];
  private readonly leased = new Set<LeasedRun>();
  private readonly running = new Set<Promise<void>>();
  private readonly stop = new AbortController();
  private fatalError: WorkerError | undefined;

  constructor(
    private readonly server: Server,
    private readonly config: QueueWorkerConfig,
  ) {
    this.info = { code: BUILD.code, policies: [...config.plugins.keys()], slots: config.slots };
    this.traces = new TraceCache(server.redis, config.cache);
    this.runner = new Runner(config.plugins, this.traces);
  }

  /** Works until `end` resolves, and then returns its unfinished runs to their queues. */
  async work(end: Promise<void>): Promise<void> {
    const { leaseMs } = this.config;
    const { workers } = this.server;
    const renew = (): Promise<unknown> =>
      Promise.all([
        workers.register(this.info, leaseMs),
        ...[...this.leased].map(({ job, token }) => job.extendLock(token, leaseMs)),
        ...this.inboxes.map((inbox) => inbox.refreshExpiry()),
      ]);
    end.then(() => this.stop.abort());
    try {
      await runUntilFirstEnds(this.stop, [
        repeatEvery(leaseMs / RENEWALS_PER_LEASE, this.stop.signal, renew),
        this.takeRuns(),
      ]);
    } finally {
      const unregistered = workers.unregister();
      const returned = [...this.leased].map(({ job, token }) => job.moveToWait(token));
      await Promise.allSettled([unregistered, ...returned]);
      await Promise.allSettled([this.runner.close(), ...this.inboxes.map((inbox) => inbox.close())]);
    }
    if (this.fatalError) throw this.fatalError;
  }

  private async takeRuns(): Promise<void> {
    let batchId: string | undefined;
    while (!this.stop.signal.aborted) {
      await this.updateInboxes();
      const leased = await this.take();
      if (!leased) {
        await pause(POLL_MS, this.stop.signal);
        continue;
      }
      this.leased.add(leased);
      // A run whose last worker died is made alone, so that it takes no other run down if it was the cause.
      // Runs of different batches never overlap either, as `Runner` requires.
      const isSuspect = leased.job.stalledCounter > 0;
      if (isSuspect || leased.inbox.batch.id !== batchId) await this.untilFewerThan(1);
      batchId = leased.inbox.batch.id;
      const run = this.runAndReport(leased).finally(() => this.running.delete(run));
      this.running.add(run);
      await this.untilFewerThan(isSuspect ? 1 : this.config.slots);
    }
  }

  /** Waits until fewer than `count` runs are in progress, or until the worker is stopped. */
  private async untilFewerThan(count: number): Promise<void> {
    while (this.running.size >= count && !this.stop.signal.aborted)
      await Promise.race([...this.running, pause(POLL_MS, this.stop.signal)]);
  }

  /** Opens the queues whose runs this worker can make, and closes the ones that no batch lists any more. */
  private async updateInboxes(): Promise<void> {
    const batches = (await this.server.batches.list()).filter(({ code }) => code === BUILD.code);
    const usable = batches
      .sort((a, b) => a.startedAtMs - b.startedAtMs)
      .flatMap((batch) => batch.queues.map((queue) => ({ batch, queue })))
      .filter(({ queue }) => hasPlugins(this.info, queue));
    const before = this.inboxes;
    this.inboxes = usable.map(
      ({ batch, queue }) =>
        before.find((inbox) => inbox.queue.name === queue.name) ??
        new Inbox(this.server, batch, queue, this.config.leaseMs),
    );
    this.traces.evictAllExcept(usable.flatMap(({ queue }) => queue.traces));
    await Promise.all(before.filter((inbox) => !this.inboxes.includes(inbox)).map((inbox) => inbox.close()));
  }

  private async take(): Promise<LeasedRun | undefined> {
    const token = randomUUID();
    for (const inbox of this.inboxes) {
      await inbox.worker.startStalledCheckTimer();
      const job = await inbox.worker.getNextJob(token, { block: false });
      if (job) return { job, token, inbox };
    }
    return undefined;
  }

  private async runAndReport(leased: LeasedRun): Promise<void> {
    const { job, token, inbox } = leased;
    if (this.stop.signal.aborted) return;
    const outcome = await this.attempt(leased).catch((error: Error) => error);
    if (outcome instanceof WorkerError) {
      this.fatalError = outcome;
      this.stop.abort();
    }
    if (this.stop.signal.aborted) return;
    this.leased.delete(leased);
    try {
      if (outcome instanceof Error) await job.moveToFailed(outcome, token, false);
      else await job.moveToCompleted(outcome, token, false);
      await inbox.refreshExpiry();
    } catch {
      this.config.warn('a run was made in vain: its batch has gone, or its lease has lapsed');
    }
  }

  private async attempt({ job, inbox }: LeasedRun): Promise<RunOutcome> {
    const run = parseRun(job.data);
    this.config.onRunStart(run.trace.name, run.options);
    return this.runner.run(run, inbox.queue, inbox.batch.limits);
  }
}
