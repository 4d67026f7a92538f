// The worker's side of the queue: it leases runs from the batches' queues, makes them, and posts their answers.

import { randomUUID } from 'node:crypto';
import type { ReplayOptions } from '../../results/config.ts';
import { BUILD } from '../../results/provenance.ts';
import type { Address } from './address.ts';
import { Answers } from './answers.ts';
import { Inbox, type Lease } from './inbox.ts';
import { POLL_MS, pause, repeatEvery, runUntilFirstEnds } from './loops.ts';
import {
  type Answer,
  BATCH_REGISTRATION_MS,
  type BatchInfo,
  hasPlugins,
  heldRunName,
  WorkerError,
  type WorkerInfo,
} from './messages.ts';
import { parseRun, Runner, type WorkerPlugins } from './runner.ts';
import { ConnectionLost, type Server, withServer } from './server.ts';
import { TraceEvicted } from './trace-cache.ts';

const RENEWALS_PER_LEASE = 5;

/** A run that this worker is making, or has made and the batch has not yet stored. It outlasts a lost connection. */
interface HeldRun {
  readonly batchId: string;
  lease: Lease;
  /** A run whose last worker died is made alone, so that it takes no other run down if it was the cause. */
  readonly isSuspect: boolean;
  readonly stop: AbortController;
  ended?: Promise<void>;
  answer?: Answer;
  /** The connection on which the answer was posted. After any other, the server may have lost it. */
  postedOn?: Server;
}

interface QueueWorkerConfig {
  readonly plugins: WorkerPlugins;
  readonly slots: number;
  /** The folder that downloaded traces are kept in. */
  readonly cache: string;
  /** How long the worker may be silent before its runs go to another worker. */
  readonly leaseMs: number;
  onFirstConnection(): void;
  onRunStart(workload: string, options: ReplayOptions): void;
  warn(message: string): void;
}

/** Takes runs from the batches on a server and makes them, serving the oldest batch first. */
export class QueueWorker {
  private readonly runner: Runner;
  private inboxes: Inbox[] = [];
  private readonly held = new Map<string, HeldRun>();
  private readonly stop = new AbortController();
  /** This aborts when a run ends, so that the next one need not wait for a poll. */
  private wakeUp = new AbortController();
  private fatalError: WorkerError | undefined;

  constructor(private readonly config: QueueWorkerConfig) {
    this.runner = new Runner(config.plugins, config.cache);
  }

  /** Works until `end` resolves, and then returns its unfinished runs to their queues. */
  async work(address: Address, end: Promise<void>): Promise<void> {
    end.then(() => this.stop.abort());
    const client = { id: randomUUID(), patienceMs: Infinity, signal: this.stop.signal, warn: this.config.warn };
    try {
      await withServer(address, client, (server) => this.serve(server));
    } finally {
      for (const { stop } of this.held.values()) stop.abort();
      await this.runner.close();
    }
    if (this.fatalError) throw this.fatalError;
  }

  private get info(): WorkerInfo {
    const { plugins, slots } = this.config;
    return { code: BUILD.code, policies: [...plugins.keys()], slots, runs: [...this.held.keys()] };
  }

  private get unfinished(): HeldRun[] {
    return [...this.held.values()].filter(({ answer }) => !answer);
  }

  private inboxOf({ queueName }: Lease): Inbox | undefined {
    return this.inboxes.find(({ queue }) => queue.name === queueName);
  }

  /** Works on one connection, until that is lost or the worker is stopped. */
  private async serve(server: Server): Promise<void> {
    if (!server.isReconnection) this.config.onFirstConnection();
    const { leaseMs } = this.config;
    const renew = (): Promise<unknown> =>
      Promise.all([
        server.workers.register(this.info, leaseMs),
        ...this.unfinished.map(({ lease }) => this.inboxOf(lease)?.renew(lease)),
        ...this.inboxes.map((inbox) => inbox.refreshExpiry()),
      ]);
    const loops = new AbortController();
    try {
      await runUntilFirstEnds(loops, [
        repeatEvery(leaseMs / RENEWALS_PER_LEASE, loops.signal, renew),
        this.exchange(server, loops.signal),
      ]);
      await this.postAnswers(server);
      await Promise.all(this.unfinished.map(({ lease }) => this.inboxOf(lease)?.release(lease, false)));
    } finally {
      await Promise.allSettled([server.workers.unregister(), ...this.inboxes.splice(0).map((inbox) => inbox.close())]);
    }
  }

  private async exchange(server: Server, signal: AbortSignal): Promise<void> {
    const connectedAtMs = performance.now();
    while (!signal.aborted && !this.stop.signal.aborted) {
      this.wakeUp = new AbortController();
      const batches = (await server.batches.list()).filter(({ code }) => code === BUILD.code);
      await this.updateInboxes(server, batches);
      await this.postAnswers(server);
      // After a restart of the server, a batch that is not listed may only be slower to come back than this worker.
      const mayComeBack = server.isReconnection && performance.now() - connectedAtMs < BATCH_REGISTRATION_MS;
      if (!mayComeBack) await this.dropAllExcept(batches);
      if (!(await this.takeRun())) await pause(POLL_MS, this.wakeUp.signal);
    }
  }

  /** Opens the queues whose runs this worker can make, and closes the ones that no batch lists any more. */
  private async updateInboxes(server: Server, batches: readonly BatchInfo[]): Promise<void> {
    const usable = batches.flatMap((batch) =>
      batch.queues.filter((queue) => hasPlugins(this.info, queue)).map((queue) => ({ batch, queue })),
    );
    for (const { batch, queue } of usable) {
      if (this.inboxes.every((inbox) => inbox.queue.name !== queue.name))
        this.inboxes.push(await Inbox.open(server, batch, queue, this.config.leaseMs));
    }
    const gone = this.inboxes.filter((inbox) => usable.every(({ queue }) => queue.name !== inbox.queue.name));
    this.inboxes = this.inboxes.filter((inbox) => !gone.includes(inbox));
    this.inboxes.sort((a, b) => a.batch.startedAtMs - b.batch.startedAtMs);
    await Promise.all(gone.map((inbox) => inbox.close()));
  }

  /** Posts the answers that this server has not had, and forgets those that their batches have taken. */
  private async postAnswers(server: Server): Promise<void> {
    for (const [name, run] of this.held) {
      const { batchId, lease, answer } = run;
      if (!answer) continue;
      const answers = new Answers(server.redis, batchId);
      if (run.postedOn !== server) {
        await answers.post(lease.runId, answer);
        await this.inboxOf(lease)?.release(lease, true);
        run.postedOn = server;
      } else if (!(await answers.has(lease.runId))) this.held.delete(name);
    }
  }

  /** Stops the runs of batches that have gone, and frees what only they needed. */
  private async dropAllExcept(batches: readonly BatchInfo[]): Promise<void> {
    for (const [name, { batchId, stop }] of this.held) {
      if (batches.some(({ id }) => id === batchId)) continue;
      this.held.delete(name);
      stop.abort();
    }
    await this.runner.keepOnly(batches.flatMap(({ queues }) => queues));
  }

  /** Tells whether it had room for a run and found one. */
  private async takeRun(): Promise<boolean> {
    const others = this.unfinished;
    if (others.length >= this.config.slots || others.some(({ isSuspect }) => isSuspect)) return false;
    for (const inbox of this.inboxes) {
      const taken = await inbox.take();
      if (!taken) continue;
      const { job, lease } = taken;
      const name = heldRunName(inbox.batch.id, lease.runId);
      const known = this.held.get(name);
      // A run that was sent again, or whose lease has lapsed, goes on under its new lease.
      if (known) Object.assign(known, { lease, postedOn: undefined });
      else {
        const isSuspect = job.stalledCounter > 0;
        const run: HeldRun = { batchId: inbox.batch.id, lease, isSuspect, stop: new AbortController() };
        const turn = Promise.all(isSuspect ? others.map(({ ended }) => ended) : []);
        run.ended = turn.then(() => this.make(run, job.data, inbox));
        this.held.set(name, run);
      }
      return true;
    }
    return false;
  }

  private async make(run: HeldRun, data: unknown, inbox: Inbox): Promise<void> {
    const { signal } = run.stop;
    if (signal.aborted) return;
    try {
      const sent = parseRun(data);
      this.config.onRunStart(sent.trace.name, sent.options);
      run.answer = await this.runner.run(sent, inbox, signal);
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof WorkerError) {
        this.fatalError = error;
        this.stop.abort();
      } else if (error instanceof ConnectionLost || error instanceof TraceEvicted) {
        // The run is offered again once it is no longer held, and its lease has lapsed or gone with the server.
        this.held.delete(heldRunName(run.batchId, run.lease.runId));
      } else run.answer = { failure: (error as Error).message };
    } finally {
      this.wakeUp.abort();
    }
  }
}
