// The batch's side of the queue: it sends runs to the workers and collects their outcomes.

import { randomUUID } from 'node:crypto';
import { groupBy } from '../../base/group-by.ts';
import { InputError } from '../../base/input-error.ts';
import { countOf } from '../../base/units.ts';
import { BUILD } from '../../results/provenance.ts';
import type { RunOutcome } from '../outcome.ts';
import type { HostLimits } from '../pool/pool.ts';
import { type Executor, failedOutcome, hashOf, type RunSpec, shortHash } from '../run-spec.ts';
import type { Address } from './address.ts';
import { Answers } from './answers.ts';
import { POLL_MS, repeatEvery, runUntilFirstEnds } from './loops.ts';
import {
  type Answer,
  BATCH_REGISTRATION_MS,
  type BatchInfo,
  hasPlugins,
  heldRunName,
  type WorkerInfo,
} from './messages.ts';
import { Outbox } from './outbox.ts';
import { RECONNECT_MS, type Server, withServer } from './server.ts';
import { Uploads } from './traces.ts';

/** How often a batch renews its registration and the expiry of its keys. */
const RENEW_MS = 1000;
const REMIND_MS = 60_000;
/** A batch gives up when its server has been away for this long, so that a night always ends. */
const PATIENCE_MS = 600_000;
/** After reconnecting, a batch sends nothing for this long, so that workers can first say which runs they hold. */
const SETTLE_MS = 4 * RECONNECT_MS;
/** Sending this many runs ahead keeps a worker's process busy between two polls, without filling the server. */
const RUNS_PER_SLOT = 8;

function outcomeOf(answer: Answer, spec: RunSpec): RunOutcome {
  if ('unreadable' in answer) return failedOutcome(spec, answer.unreadable);
  return 'failure' in answer ? failedOutcome(spec, `${spec.source.name}: ${answer.failure}`) : answer;
}

const hasOurCode = ({ code }: WorkerInfo): boolean => code === BUILD.code;

/** Returns how many of the queue's runs the workers can make at once. */
function slotsFor(queue: Outbox, workers: readonly WorkerInfo[]): number {
  const usable = workers.filter((worker) => hasOurCode(worker) && hasPlugins(worker, queue));
  return usable.reduce((sum, { slots }) => sum + slots, 0);
}

/** Returns undefined if some worker can make the queue's runs. */
function whyWaiting(queue: Outbox, workers: readonly WorkerInfo[]): string | undefined {
  if (slotsFor(queue, workers) > 0) return undefined;
  if (workers.length === 0) return 'no worker is on the queue; start one with kreplay worker';
  if (!workers.some(hasOurCode)) {
    const codes = [...new Set(workers.map(({ code }) => shortHash(code)))].sort().join(', ');
    return `the queue has only ${countOf(workers.length, 'worker')} with another kreplay (code ${codes}); this one's is ${shortHash(BUILD.code)}`;
  }
  const modules = queue.modules.map(({ label, hash }) => `${label} (${shortHash(hash)})`).join(' and ');
  return `no worker with this kreplay has ${modules}; give one the same code with --policy`;
}

/** Returns a function that reports each reason for waiting when it arises, and then once a minute. */
function waitingReporter(report: (message: string) => void): (outboxes: Outbox[], workers: WorkerInfo[]) => void {
  let reportedAtMs = new Map<string, number>();
  return (outboxes, workers) => {
    const reasons = new Set(outboxes.flatMap((outbox) => whyWaiting(outbox, workers) ?? []));
    const nowMs = performance.now();
    reportedAtMs = new Map(
      [...reportedAtMs].filter(([reason, atMs]) => reasons.has(reason) && nowMs - atMs < REMIND_MS),
    );
    for (const reason of reasons) {
      if (reportedAtMs.has(reason)) continue;
      reportedAtMs.set(reason, nowMs);
      report(`waiting: ${reason}`);
    }
  };
}

/**
 * The runs of one batch that have no outcome yet. It makes new queues for them on each connection, so it does not
 * matter whether a server that has restarted comes back whole, empty, or with an old copy of its data.
 */
class Dispatcher {
  private readonly remaining: Map<string, RunSpec>;
  private outboxes: Outbox[] = [];

  constructor(
    private readonly info: Omit<BatchInfo, 'queues'>,
    private readonly report: (text: string) => void,
    specs: readonly RunSpec[],
    private readonly done: Parameters<Executor>[1],
    private readonly isWanted: Parameters<Executor>[2],
  ) {
    this.remaining = new Map(specs.map((spec, index) => [`run-${index + 1}`, spec]));
  }

  /** Works on one connection, until that is lost or every run has its outcome. */
  async serve(server: Server): Promise<void> {
    const { redis, batches } = server;
    const keysOfQueues = (): string[] => this.outboxes.flatMap(({ keys }) => keys);
    if (this.outboxes.length > 0) await redis.del(keysOfQueues());
    const groups = groupBy([...this.remaining], ([, { modules }]) => hashOf(modules));
    this.outboxes = groups.map((group) => new Outbox(server, group));
    const unfinished = (): Outbox[] => this.outboxes.filter(({ remaining }) => remaining > 0);
    const answers = new Answers(redis, this.info.id);
    const uploads = new Uploads(redis);
    const reportWaiting = waitingReporter(this.report);
    const sendFromMs = performance.now() + (server.isReconnection ? SETTLE_MS : 0);
    const stop = new AbortController();

    const renew = async (): Promise<void> => {
      await batches.register({ ...this.info, queues: unfinished().map(({ info }) => info) }, BATCH_REGISTRATION_MS);
      await Promise.all([uploads, ...this.outboxes].map((each) => each.refreshExpiry()));
    };
    const exchange = async (): Promise<void> => {
      const workers = await server.workers.list();
      await this.collect(answers);
      if (performance.now() >= sendFromMs) {
        for (const outbox of unfinished()) await this.sendRuns(outbox, workers, uploads);
        reportWaiting(unfinished(), workers);
      }
      if (this.remaining.size === 0) stop.abort();
    };
    try {
      await runUntilFirstEnds(stop, [
        repeatEvery(RENEW_MS, stop.signal, renew),
        repeatEvery(POLL_MS, stop.signal, exchange),
      ]);
    } catch (error) {
      if (this.remaining.size > 0) throw error;
    } finally {
      // Failures are ignored here, because keys that are not removed expire anyway.
      await Promise.allSettled([batches.unregister(), redis.del([answers.key, ...keysOfQueues()])]);
    }
  }

  private async collect(answers: Answers): Promise<void> {
    // A worker posts its answer before it ends the job, so the jobs are listed first.
    const ended = await Promise.all(this.outboxes.map((outbox) => outbox.listEnded()));
    for (const [runId, answer] of await answers.list()) {
      await this.finish(runId, answer);
      await this.outboxes.find(({ sent, unsent }) => sent.has(runId) || unsent.has(runId))?.remove(runId);
      await answers.remove(runId);
    }
    for (const [index, outbox] of this.outboxes.entries()) {
      for (const [runId, answer] of ended[index]) {
        await this.finish(runId, answer);
        await outbox.remove(runId);
      }
    }
  }

  /** Only the first answer for a run counts. */
  private async finish(runId: string, answer: Answer): Promise<void> {
    const spec = this.remaining.get(runId);
    if (spec) await this.done(spec, outcomeOf(answer, spec));
    this.remaining.delete(runId);
  }

  /** Sends runs until the workers have enough, apart from those that a worker holds from an earlier connection. */
  private async sendRuns(outbox: Outbox, workers: readonly WorkerInfo[], uploads: Uploads): Promise<void> {
    const limit = RUNS_PER_SLOT * Math.max(1, slotsFor(outbox, workers));
    const held = new Set(workers.flatMap(({ runs = [] }) => runs));
    for (const [runId, spec] of outbox.unsent) {
      if (outbox.sent.size >= limit) return;
      if (held.has(heldRunName(this.info.id, runId))) continue;
      if (await this.isWanted(spec)) {
        const trace = await uploads.uploadTrace(spec);
        if (trace instanceof InputError) await this.finish(runId, { unreadable: trace.message });
        else await outbox.send(runId, spec, { trace, options: spec.options });
      } else this.remaining.delete(runId);
      outbox.unsent.delete(runId);
    }
  }
}

/** Each batch has its own BullMQ queues, so batches on one server share nothing but the uploaded traces. */
export function queueExecutor(address: Address, limits: HostLimits, report: (text: string) => void): Executor {
  const { timeoutNs, memoryBytes } = limits;
  return (specs, done, isWanted) => {
    const info = { id: randomUUID(), code: BUILD.code, startedAtMs: Date.now(), limits: { timeoutNs, memoryBytes } };
    const dispatcher = new Dispatcher(info, report, specs, done, isWanted);
    const client = { id: info.id, patienceMs: PATIENCE_MS, warn: report };
    return withServer(address, client, (server) => dispatcher.serve(server));
  };
}
