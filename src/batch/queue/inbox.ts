import { randomUUID } from 'node:crypto';
import type { Job, Worker } from 'bullmq';
import { type Demand, MAX_TRIES, type Notice } from './messages.ts';
import { keep, keysOfQueue, PREFIX, type Server } from './server.ts';

/** How often BullMQ looks for runs whose lease has lapsed. */
const STALL_CHECK_MS = 1000;

/** A run that this worker holds, for as long as it renews the lease. */
export interface Taken {
  readonly job: Job<unknown>;
  readonly token: string;
  readonly inbox: Inbox;
}

/** A worker's end of one queue of a batch. Runs are fetched one by one, as all queues share the worker's threads. */
export class Inbox {
  private readonly worker: Worker<unknown>;

  constructor(
    private readonly server: Server,
    readonly notice: Notice,
    readonly demand: Demand,
    leaseMs: number,
  ) {
    this.worker = new server.bull.Worker(demand.queue, null, {
      connection: server.redis,
      prefix: PREFIX,
      lockDuration: leaseMs,
      stalledInterval: STALL_CHECK_MS,
      maxStalledCount: MAX_TRIES - 1,
    });
    this.worker.on('error', () => {}); // each command reports its own failure
  }

  async take(): Promise<Taken | undefined> {
    const token = randomUUID();
    await this.worker.startStalledCheckTimer();
    const job = await this.worker.getNextJob(token, { block: false });
    return job && { job, token, inbox: this };
  }

  /** Taking and ending runs makes keys, which a batch that has died cannot give an expiry. */
  async keep(): Promise<void> {
    await keep(this.server.redis, keysOfQueue(this.server, this.demand.queue));
  }

  async close(): Promise<void> {
    await this.worker.close(true);
    await this.keep();
  }
}
