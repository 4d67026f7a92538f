import { BUILD } from '../../results/provenance.ts';
import type { RunOutcome } from '../outcome.ts';
import { Inbox, type Taken } from './inbox.ts';
import { every, POLL_MS, pause, together } from './loops.ts';
import { hasModules, type Offer, type SentRun } from './messages.ts';
import type { WorkerPlugins } from './plugins.ts';
import { BatchRegistry, WorkerRegistry } from './registry.ts';
import { parseRun, Runner } from './runner.ts';
import type { Server } from './server.ts';
import { TraceCache } from './trace-cache.ts';
import { WorkerError } from './worker-error.ts';

const RENEWALS_PER_LEASE = 5;

interface QueueWorkerConfig {
  readonly policies: WorkerPlugins;
  readonly slots: number;
  /** The folder for traces. */
  readonly cache: string;
  /** How long the worker may be silent before its runs go to another. */
  readonly leaseMs: number;
  onRunStart(run: SentRun): void;
  warn(message: string): void;
}

/** A worker's time on a queue: it makes the runs that it is fit for, those of the oldest batch first. */
export class QueueWorker {
  private readonly offer: Offer;
  private readonly traces: TraceCache;
  private readonly runner: Runner;
  private inboxes: Inbox[] = [];
  private readonly held = new Set<Taken>();
  private readonly running = new Set<Promise<void>>();
  private readonly stop = new AbortController();
  private unfit: WorkerError | undefined;

  constructor(
    private readonly server: Server,
    private readonly config: QueueWorkerConfig,
  ) {
    this.offer = { code: BUILD.code, policies: config.policies.hashes, slots: config.slots };
    this.traces = new TraceCache(server.redis, config.cache);
    this.runner = new Runner(config.slots, config.policies, this.traces);
  }

  /** Goes on until `end`, and then gives back the runs in hand. */
  async work(end: Promise<void>): Promise<void> {
    const { leaseMs } = this.config;
    const workers = new WorkerRegistry(this.server.redis);
    const renew = (): Promise<unknown> =>
      Promise.all([
        workers.post(this.offer, leaseMs),
        ...[...this.held].map(({ job, token }) => job.extendLock(token, leaseMs)),
        ...this.inboxes.map((inbox) => inbox.keep()),
      ]);
    end.then(() => this.stop.abort());
    try {
      await together(this.stop, [every(leaseMs / RENEWALS_PER_LEASE, this.stop.signal, renew), this.takeRuns()]);
    } finally {
      await Promise.allSettled([workers.withdraw(), ...[...this.held].map(({ job, token }) => job.moveToWait(token))]);
      await Promise.allSettled([this.runner.close(), ...this.inboxes.map((inbox) => inbox.close())]);
    }
    if (this.unfit) throw this.unfit;
  }

  private async takeRuns(): Promise<void> {
    let batch: string | undefined;
    while (!this.stop.signal.aborted) {
      await this.follow();
      const taken = await this.take();
      if (!taken) {
        await pause(POLL_MS, this.stop.signal);
        continue;
      }
      this.held.add(taken);
      // A run that has lost a worker is made alone: if it is the cause, it takes no others down again.
      const isSuspect = taken.job.stalledCounter > 0;
      if (isSuspect || taken.inbox.notice.id !== batch) await this.untilFewerThan(1);
      batch = taken.inbox.notice.id;
      const run = this.make(taken).finally(() => this.running.delete(run));
      this.running.add(run);
      await this.untilFewerThan(isSuspect ? 1 : this.config.slots);
    }
  }

  /** A run in progress does not hold up the end of the shift. */
  private async untilFewerThan(count: number): Promise<void> {
    while (this.running.size >= count && !this.stop.signal.aborted)
      await Promise.race([...this.running, pause(POLL_MS, this.stop.signal)]);
  }

  /** Opens the queues that this worker is fit for, and closes those that no batch wants any more. */
  private async follow(): Promise<void> {
    const notices = (await new BatchRegistry(this.server.redis).read()).filter(({ code }) => code === BUILD.code);
    const fitting = notices
      .sort((a, b) => a.sinceMs - b.sinceMs)
      .flatMap((notice) => notice.demands.map((demand) => ({ notice, demand })))
      .filter(({ demand }) => hasModules(this.offer, demand));
    const before = this.inboxes;
    this.inboxes = fitting.map(
      ({ notice, demand }) =>
        before.find((inbox) => inbox.demand.queue === demand.queue) ??
        new Inbox(this.server, notice, demand, this.config.leaseMs),
    );
    this.traces.keepOnly(fitting.flatMap(({ demand }) => demand.traces));
    await Promise.all(before.filter((inbox) => !this.inboxes.includes(inbox)).map((inbox) => inbox.close()));
  }

  private async take(): Promise<Taken | undefined> {
    for (const inbox of this.inboxes) {
      const taken = await inbox.take();
      if (taken) return taken;
    }
    return undefined;
  }

  private async make(taken: Taken): Promise<void> {
    const { job, token, inbox } = taken;
    if (this.stop.signal.aborted) return;
    const outcome = await this.attempt(taken).catch((error: Error) => error);
    if (outcome instanceof WorkerError) {
      this.unfit = outcome;
      this.stop.abort();
    }
    if (this.stop.signal.aborted) return;
    this.held.delete(taken);
    try {
      await (outcome instanceof Error
        ? job.moveToFailed(outcome, token, false)
        : job.moveToCompleted(outcome, token, false));
      await inbox.keep();
    } catch {
      this.config.warn('a run was made in vain: its batch has gone, or its lease has lapsed');
    }
  }

  private async attempt({ job, inbox }: Taken): Promise<RunOutcome> {
    const run = parseRun(job.data);
    this.config.onRunStart(run);
    return this.runner.run(run, inbox.demand, inbox.notice.limits);
  }
}
