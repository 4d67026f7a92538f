import { groupBy } from '../base/group-by.ts';
import { InputError } from '../base/input-error.ts';
import type { Results, RunResult } from '../results/result.ts';
import { timeOnHost } from './host-timing.ts';
import { readSource } from './local.ts';
import type { Order } from './run-spec.ts';

const ROUNDS = { rounds: 12, roundMs: 20 };

/**
 * Adds the allocators' time on this host to the runs of allocation traces. It is measured afresh at each batch, and
 * with no other run going on.
 */
export async function withHostTimes(results: Results, orders: readonly Order[]): Promise<Results> {
  const byKey = new Map(results.runs.map((run) => [run.provenance?.key, run]));
  const timed = new Map<RunResult, RunResult>();
  const ofAllocations = orders.flatMap((order) => {
    const run = byKey.get(order.key);
    return run && 'trace.impliedFrees' in run.metrics ? { order, run } : [];
  });
  for (const all of groupBy(ofAllocations, ({ order }) => order.source.name)) {
    const workload = await readSource(all[0].order.source, {});
    if (workload instanceof InputError) throw workload;
    const timings = timeOnHost(
      workload,
      all.map(({ order }) => order.options),
      ROUNDS,
    );
    for (const [index, { run }] of all.entries())
      timed.set(run, { ...run, host: { 'host.nsPerCall': timings[index].nsPerCall } });
  }
  return { ...results, runs: results.runs.map((run) => timed.get(run) ?? run) };
}
