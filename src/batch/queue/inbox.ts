import { randomUUID } from 'node:crypto';
import type { Job, Worker } from 'bullmq';
import { type BatchInfo, MAX_TRIES, type QueueInfo } from './messages.ts';
import { keysOfQueue, PREFIX, refreshExpiry, type Server } from './server.ts';

/** How often BullMQ looks for runs whose lease has lapsed. */
const STALL_CHECK_MS = 1000;

/** A job belongs to a worker for as long as it renews its lease. A lease holds from one connection to the next. */
export interface Lease {
  readonly queueName: string;
  readonly runId: string;
  readonly token: string;
}

/** A worker's end of one BullMQ queue. It fetches runs only on request, since all queues share the worker's slots. */
export class Inbox {
  private constructor(
    readonly server: Server,
    readonly batch: BatchInfo,
    readonly queue: QueueInfo,
    private readonly worker: Worker<unknown>,
    private readonly leaseMs: number,
  ) {}

  static async open(server: Server, batch: BatchInfo, queue: QueueInfo, leaseMs: number): Promise<Inbox> {
    const worker = new server.bull.Worker(queue.name, null, {
      connection: server.redis,
      prefix: PREFIX,
      lockDuration: leaseMs,
      stalledInterval: STALL_CHECK_MS,
      maxStalledCount: MAX_TRIES - 1,
    });
    worker.on('error', () => {}); // Each command reports its own failure.
    // BullMQ throws where nothing can catch it if a worker is closed before it is ready.
    await worker.waitUntilReady();
    await worker.startStalledCheckTimer();
    return new Inbox(server, batch, queue, worker, leaseMs);
  }

  async take(): Promise<{ job: Job<unknown>; lease: Lease } | undefined> {
    const token = randomUUID();
    const job = await this.worker.getNextJob(token, { block: false });
    return job && { job, lease: { queueName: this.queue.name, runId: job.id as string, token } };
  }

  async renew({ runId, token }: Lease): Promise<void> {
    await this.worker.extendJobLocks([runId], [token], this.leaseMs);
  }

  /** Ends a lease. That fails if it has lapsed or the batch has removed the job, and then there is nothing to end. */
  async release({ runId, token }: Lease, isDone: boolean): Promise<void> {
    const job = await this.server.bull.Job.fromId(this.worker, runId);
    await (isDone ? job?.moveToCompleted(null, token, false) : job?.moveToWait(token))?.catch(() => {});
    await this.refreshExpiry();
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
