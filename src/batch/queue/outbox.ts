import { randomUUID } from 'node:crypto';
import type { Job, Queue } from 'bullmq';
import { InputError } from '../../base/input-error.ts';
import { unreadableOutcome } from '../local.ts';
import type { RunOutcome } from '../outcome.ts';
import type { RunSpec } from '../run-spec.ts';
import { type Demand, MAX_TRIES, outcomeSchema, type SentRun, type SentTrace } from './messages.ts';
import { keep, keysOfQueue, PREFIX, type Server } from './server.ts';

function outcomeOf(job: Job, order: RunSpec): RunOutcome {
  // The value goes on as it came, since a parsed copy would have only the fields that are checked.
  if (outcomeSchema.safeParse(job.returnvalue).success) return job.returnvalue;
  const cause =
    job.stalledCounter >= MAX_TRIES
      ? `the run was given up, as ${MAX_TRIES} workers died or fell silent while making it`
      : (job.failedReason ?? "the worker's answer is not a result");
  return unreadableOutcome(order, new InputError(`${order.source.name}: ${cause}`));
}

/** The runs of a batch that need the same modules, and the BullMQ queue that is theirs alone. */
export class Outbox {
  readonly modules: Demand['modules'];
  private readonly queue: Queue<SentRun>;
  /** The next is last. */
  private readonly unsent: RunSpec[];
  private readonly sent = new Map<string, RunSpec>();

  constructor(
    private readonly server: Server,
    orders: readonly RunSpec[],
  ) {
    this.modules = orders[0].modules.map(({ label, hash }) => ({ label, hash }));
    this.unsent = orders.toReversed();
    this.queue = new server.bull.Queue(randomUUID(), { connection: server.redis, prefix: PREFIX });
    this.queue.on('error', () => {}); // each command reports its own failure
  }

  get left(): number {
    return this.unsent.length + this.sent.size;
  }

  get demand(): Demand {
    const traces = new Set([...this.sent.values(), ...this.unsent].map(({ traceHash }) => traceHash));
    return { queue: this.queue.name, modules: this.modules, traces: [...traces] };
  }

  /** Sends runs until `most` are out. */
  async fill(
    most: number,
    wanted: (order: RunSpec) => Promise<boolean>,
    traceOf: (order: RunSpec) => Promise<SentTrace>,
  ): Promise<void> {
    while (this.sent.size < most && this.unsent.length > 0) {
      const order = this.unsent[this.unsent.length - 1];
      if (await wanted(order)) {
        const { id = '' } = await this.queue.add('run', { trace: await traceOf(order), options: order.options });
        this.sent.set(id, order);
        await keep(this.server.redis, [this.queue.toKey(id), ...keysOfQueue(this.server, this.queue.name)]);
      }
      this.unsent.pop();
    }
  }

  /** Tells `done` of the runs that have ended, and takes them off the server. */
  async collect(done: (order: RunSpec, outcome: RunOutcome) => Promise<void>): Promise<void> {
    for (const id of await this.queue.getRanges(['completed', 'failed'], 0, -1)) {
      const [job, order] = [await this.queue.getJob(id), this.sent.get(id)];
      if (job && order) await done(order, outcomeOf(job, order));
      this.sent.delete(id);
      await this.queue.remove(id);
    }
  }

  /** Throws if a run has gone from the server, since no answer would ever come. */
  async keep(): Promise<void> {
    const ids = [...this.sent.keys()];
    const found = await keep(this.server.redis, this.keys);
    if (ids.some((id, at) => !found[at] && this.sent.has(id)))
      throw new InputError("the queue's server has dropped runs of this batch; run the same command again to go on");
  }

  async remove(): Promise<void> {
    await this.queue.close();
    await this.server.redis.del(this.keys);
  }

  /** Those of the jobs come first. */
  private get keys(): string[] {
    return [...[...this.sent.keys()].map((id) => this.queue.toKey(id)), ...keysOfQueue(this.server, this.queue.name)];
  }
}
