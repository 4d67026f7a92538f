import { randomUUID } from 'node:crypto';
import type { Job, Queue } from 'bullmq';
import { InputError } from '../../base/input-error.ts';
import type { RunOutcome } from '../outcome.ts';
import { failedOutcome, type RunSpec } from '../run-spec.ts';
import { MAX_TRIES, outcomeSchema, type QueueInfo, type SentRun } from './messages.ts';
import { keysOfQueue, PREFIX, refreshExpiry, type Server } from './server.ts';
import type { Uploads } from './traces.ts';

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
export class Outbox {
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
