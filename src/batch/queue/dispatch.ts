// Making a batch's runs on the workers of a queue.

import { randomUUID } from 'node:crypto';
import { groupBy } from '../../base/group-by.ts';
import { BUILD } from '../../results/provenance.ts';
import type { HostLimits } from '../pool/pool.ts';
import { type Executor, hashOf } from '../run-spec.ts';
import type { Address } from './address.ts';
import { every, POLL_MS, together } from './loops.ts';
import type { Offer } from './messages.ts';
import { Outbox } from './outbox.ts';
import { BatchRegistry, WorkerRegistry } from './registry.ts';
import { withServer } from './server.ts';
import { Uploads } from './uploads.ts';
import { slotsFor, whyWaiting } from './waiting.ts';

const RENEW_MS = 1000;
/** Workers leave the runs of a batch that has been silent for this long. */
const NOTICE_MS = 15_000;
const REMIND_MS = 60_000;
/** Enough runs are out to keep a thread busy between two polls. The rest stay here, where they cost the server nothing. */
const RUNS_PER_SLOT = 8;

/** Says each reason for waiting when it arises, and again from time to time. */
function reminder(say: (message: string) => void): (outboxes: Outbox[], offers: Offer[]) => void {
  let saidAtMs = new Map<string, number>();
  return (outboxes, offers) => {
    const reasons = new Set(outboxes.flatMap((outbox) => whyWaiting(outbox, offers) ?? []));
    const nowMs = performance.now();
    saidAtMs = new Map([...saidAtMs].filter(([reason, atMs]) => reasons.has(reason) && nowMs - atMs < REMIND_MS));
    for (const reason of reasons) {
      if (saidAtMs.has(reason)) continue;
      saidAtMs.set(reason, nowMs);
      say(`waiting: ${reason}`);
    }
  };
}

/** Each batch has queues of its own, so batches on one server never disturb each other. They share only traces. */
export function queueExecutor(
  address: Address,
  { timeoutNs, memoryBytes }: HostLimits,
  say: (text: string) => void,
): Executor {
  return (orders, done, wanted) =>
    withServer(address, async (server) => {
      const [batches, workers] = [new BatchRegistry(server.redis), new WorkerRegistry(server.redis)];
      const notice = { id: randomUUID(), code: BUILD.code, sinceMs: Date.now(), limits: { timeoutNs, memoryBytes } };
      const outboxes = groupBy(orders, ({ modules }) => hashOf(modules)).map((group) => new Outbox(server, group));
      const unfinished = (): Outbox[] => outboxes.filter(({ left }) => left > 0);
      const uploads = new Uploads(server.redis);
      const remind = reminder(say);
      const stop = new AbortController();

      const renew = async (): Promise<void> => {
        await batches.post({ ...notice, demands: unfinished().map(({ demand }) => demand) }, NOTICE_MS);
        await Promise.all([uploads, ...outboxes].map((each) => each.keep()));
      };
      const exchange = async (): Promise<void> => {
        const offers = await workers.read();
        for (const outbox of unfinished()) {
          await outbox.collect(done);
          const most = RUNS_PER_SLOT * Math.max(1, slotsFor(outbox, offers));
          await outbox.fill(most, wanted, (order) => uploads.traceOf(order));
        }
        remind(unfinished(), offers);
        if (unfinished().length === 0) stop.abort();
      };
      try {
        await together(stop, [every(RENEW_MS, stop.signal, renew), every(POLL_MS, stop.signal, exchange)]);
      } finally {
        // What cannot be removed expires.
        await Promise.allSettled([batches.withdraw(), ...outboxes.map((outbox) => outbox.remove())]);
      }
    });
}
