import { randomUUID } from 'node:crypto';
import type { Job, Worker } from 'bullmq';
import { type BatchInfo, MAX_TRIES, type QueueInfo } from './messages.ts';
import { keysOfQueue, PREFIX, refreshExpiry, type Server } from './server.ts';

/** How often BullMQ looks for runs whose lease has lapsed. */
const STALL_CHECK_MS = 1000;

/** A run that belongs to this worker for as long as the worker renews its lease. */
export interface LeasedRun {
  readonly job: Job<unknown>;
  readonly token: string;
  readonly inbox: Inbox;
}

/** A worker's end of one BullMQ queue. It fetches runs only on request, since all queues share the threads. */
export class Inbox {
  private readonly worker: Worker<unknown>;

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

  async take(): Promise<LeasedRun | undefined> {
    const token = randomUUID();
    await this.worker.startStalledCheckTimer();
    const job = await this.worker.getNextJob(token, { block: false });
    return job && { job, token, inbox: this };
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
