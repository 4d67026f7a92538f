// The batch's side of the queue: it sends runs to the workers and collects their outcomes.

import { randomUUID } from 'node:crypto';
import type { Job, Queue } from 'bullmq';
import { groupBy } from '../../base/group-by.ts';
import { InputError } from '../../base/input-error.ts';
import { countOf } from '../../base/units.ts';
import { BUILD } from '../../results/provenance.ts';
import type { RunOutcome } from '../outcome.ts';
import type { HostLimits } from '../pool/pool.ts';
import { type Executor, failedOutcome, hashOf, type RunSpec, shortHash } from '../run-spec.ts';
import type { Address } from './address.ts';
import { POLL_MS, repeatEvery, runUntilFirstEnds } from './loops.ts';
import { hasPlugins, MAX_TRIES, outcomeSchema, type QueueInfo, type SentRun, type WorkerInfo } from './messages.ts';
import { keysOfQueue, PREFIX, refreshExpiry, type Server, withServer } from './server.ts';
import { Uploads } from './traces.ts';

/** How often a batch renews its registration and the expiry of its keys. */
const RENEW_MS = 1000;
/** Workers drop the runs of a batch that has not renewed its registration for this long. */
const REGISTRATION_MS = 15_000;
const REMIND_MS = 60_000;
/** Sending this many runs ahead keeps a worker's thread busy between two polls, without filling the server. */
const RUNS_PER_SLOT = 8;

function outcomeOf(job: Job, spec: RunSpec): RunOutcome {
  // Return the original value, because zod's parsed copy would lose the fields that the schema does not list.
  if (outcomeSchema.safeParse(job.returnvalue).success) return job.returnvalue;
  const cause =
    job.stalledCounter >= MAX_TRIES
      ? `the run was given up, as ${MAX_TRIES} workers died or fell silent while making it`
      : (job.failedReason ?? "the worker's answer is not a result");
  return failedOutcome(spec, `${spec.source.name}: ${cause}`);
}

/** A batch's end of one BullMQ queue. It holds the runs that need the same set of plugins. */
class Outbox {
  readonly modules: QueueInfo['modules'];
  private readonly queue: Queue<SentRun>;
  /** These are in reverse order, so the next one to send is the last. */
  private readonly unsent: RunSpec[];
  private readonly sent = new Map<string, RunSpec>();

  constructor(
    private readonly server: Server,
    specs: readonly RunSpec[],
  ) {
    this.modules = specs[0].modules.map(({ label, hash }) => ({ label, hash }));
    this.unsent = specs.toReversed();
    this.queue = new server.bull.Queue(randomUUID(), { connection: server.redis, prefix: PREFIX });
    this.queue.on('error', () => {}); // Each command reports its own failure.
  }

  get remaining(): number {
    return this.unsent.length + this.sent.size;
  }

  get info(): QueueInfo {
    const traces = new Set([...this.sent.values(), ...this.unsent].map(({ traceHash }) => traceHash));
    return { name: this.queue.name, modules: this.modules, traces: [...traces] };
  }

  /** Sends runs until `limit` of them are on the server. */
  async sendRuns(limit: number, isWanted: (spec: RunSpec) => Promise<boolean>, uploads: Uploads): Promise<void> {
    while (this.sent.size < limit && this.unsent.length > 0) {
      const spec = this.unsent[this.unsent.length - 1];
      if (await isWanted(spec)) {
        const trace = await uploads.uploadTrace(spec);
        const { id = '' } = await this.queue.add('run', { trace, options: spec.options });
        this.sent.set(id, spec);
        await refreshExpiry(this.server.redis, [this.queue.toKey(id), ...keysOfQueue(this.server, this.queue.name)]);
      }
      this.unsent.pop();
    }
  }

  /** Passes the outcome of each finished run to `done`, and removes the run from the server. */
  async collect(done: (spec: RunSpec, outcome: RunOutcome) => Promise<void>): Promise<void> {
    for (const id of await this.queue.getRanges(['completed', 'failed'], 0, -1)) {
      const [job, spec] = [await this.queue.getJob(id), this.sent.get(id)];
      if (job && spec) await done(spec, outcomeOf(job, spec));
      this.sent.delete(id);
      await this.queue.remove(id);
    }
  }

  /** Throws if a run has vanished from the server, because its outcome would never come. */
  async refreshExpiry(): Promise<void> {
    const ids = [...this.sent.keys()];
    const found = await refreshExpiry(this.server.redis, this.keys);
    if (ids.some((id, index) => !found[index] && this.sent.has(id)))
      throw new InputError("the queue's server has dropped runs of this batch; run the same command again to go on");
  }

  async remove(): Promise<void> {
    await this.queue.close();
    await this.server.redis.del(this.keys);
  }

  /** The jobs' keys come first, in the order of `sent`. */
  private get keys(): string[] {
    return [...[...this.sent.keys()].map((id) => this.queue.toKey(id)), ...keysOfQueue(this.server, this.queue.name)];
  }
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

/** Each batch has its own BullMQ queues, so batches on one server share nothing but the uploaded traces. */
export function queueExecutor(address: Address, limits: HostLimits, report: (text: string) => void): Executor {
  const { timeoutNs, memoryBytes } = limits;
  return (specs, done, isWanted) =>
    withServer(address, async (server) => {
      const { batches } = server;
      const info = { id: randomUUID(), code: BUILD.code, startedAtMs: Date.now(), limits: { timeoutNs, memoryBytes } };
      const outboxes = groupBy(specs, ({ modules }) => hashOf(modules)).map((group) => new Outbox(server, group));
      const unfinished = (): Outbox[] => outboxes.filter(({ remaining }) => remaining > 0);
      const uploads = new Uploads(server.redis);
      const reportWaiting = waitingReporter(report);
      const stop = new AbortController();

      const renew = async (): Promise<void> => {
        await batches.register({ ...info, queues: unfinished().map((outbox) => outbox.info) }, REGISTRATION_MS);
        await Promise.all([uploads, ...outboxes].map((each) => each.refreshExpiry()));
      };
      const exchange = async (): Promise<void> => {
        const workers = await server.workers.list();
        for (const outbox of unfinished()) {
          await outbox.collect(done);
          const limit = RUNS_PER_SLOT * Math.max(1, slotsFor(outbox, workers));
          await outbox.sendRuns(limit, isWanted, uploads);
        }
        reportWaiting(unfinished(), workers);
        if (unfinished().length === 0) stop.abort();
      };
      try {
        await runUntilFirstEnds(stop, [
          repeatEvery(RENEW_MS, stop.signal, renew),
          repeatEvery(POLL_MS, stop.signal, exchange),
        ]);
      } finally {
        // Failures are ignored here, because keys that are not removed expire anyway.
        await Promise.allSettled([batches.unregister(), ...outboxes.map((outbox) => outbox.remove())]);
      }
    });
}
