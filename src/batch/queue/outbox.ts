import { randomUUID } from 'node:crypto';
import type { Queue } from 'bullmq';
import { InputError } from '../../base/input-error.ts';
import type { RunSpec } from '../run-spec.ts';
import { NOT_AN_ANSWER } from './answers.ts';
import { type Answer, MAX_TRIES, type QueueInfo, type SentRun } from './messages.ts';
import { keysOfQueue, PREFIX, refreshExpiry, type Server } from './server.ts';

const GIVEN_UP: Answer = {
  failure: `the run was given up, as ${MAX_TRIES} workers died or fell silent while making it`,
};

/** A batch's end of one BullMQ queue. It holds the runs that need the same set of plugins, each under its id. */
export class Outbox {
  readonly modules: QueueInfo['modules'];
  readonly unsent: Map<string, RunSpec>;
  readonly sent = new Map<string, RunSpec>();
  private readonly queue: Queue<SentRun>;

  constructor(
    private readonly server: Server,
    runs: readonly [runId: string, RunSpec][],
  ) {
    this.modules = runs[0][1].modules.map(({ label, hash }) => ({ label, hash }));
    this.unsent = new Map(runs);
    // The queue has no connection or timer of its own, so it need not be closed.
    this.queue = new server.bull.Queue(randomUUID(), { connection: server.redis, prefix: PREFIX });
    this.queue.on('error', () => {}); // Each command reports its own failure.
  }

  get remaining(): number {
    return this.unsent.size + this.sent.size;
  }

  get info(): QueueInfo {
    const traces = new Set([...this.sent.values(), ...this.unsent.values()].map(({ traceHash }) => traceHash));
    return { name: this.queue.name, modules: this.modules, traces: [...traces] };
  }

  /** The jobs' keys come first, in the order of `sent`. */
  get keys(): string[] {
    return [...[...this.sent.keys()].map((id) => this.queue.toKey(id)), ...keysOfQueue(this.server, this.queue.name)];
  }

  async send(runId: string, spec: RunSpec, run: SentRun): Promise<void> {
    await this.queue.add('run', run, { jobId: runId });
    this.unsent.delete(runId);
    this.sent.set(runId, spec);
    await refreshExpiry(this.server.redis, [this.queue.toKey(runId), ...keysOfQueue(this.server, this.queue.name)]);
  }

  /** Lists the jobs that no worker will take again, each with what stands for its answer if none was posted. */
  async listEnded(): Promise<[runId: string, Answer][]> {
    const [completed, failed] = await Promise.all([
      this.queue.getRanges(['completed'], 0, -1),
      this.queue.getRanges(['failed'], 0, -1),
    ]);
    return [...completed, ...failed].map((runId) => [runId, failed.includes(runId) ? GIVEN_UP : NOT_AN_ANSWER]);
  }

  /** A job that a worker still holds stays, and is removed when it is listed as ended. */
  async remove(runId: string): Promise<void> {
    this.unsent.delete(runId);
    this.sent.delete(runId);
    await this.queue.remove(runId);
  }

  /** Throws if a run has vanished from a server that has stayed up, because it would drop the run again. */
  async refreshExpiry(): Promise<void> {
    const ids = [...this.sent.keys()];
    const found = await refreshExpiry(this.server.redis, this.keys);
    if (ids.some((id, index) => !found[index] && this.sent.has(id)))
      throw new InputError("the queue's server has dropped runs of this batch; run the same command again to go on");
  }
}
