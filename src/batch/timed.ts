import { InputError } from '../input-error.ts';
import type { Results, RunResult } from '../results/result.ts';
import { timeOnHost } from './host-timing.ts';
import { readSource } from './local.ts';
import type { Order, Source } from './order.ts';

const ROUNDS = { rounds: 12, roundMs: 20 };

/**
 * Adds the allocators' time on this host to the runs of allocation traces. It is measured afresh at each batch, and
 * with no other run going on.
 */
export async function withHostTimes(results: Results, orders: readonly Order[]): Promise<Results> {
  const byKey = new Map(results.runs.map((run) => [run.provenance?.key, run]));
  const timed = new Map<RunResult, RunResult>();
  const bySource = new Map<Source, { order: Order; run: RunResult }[]>();
  for (const order of orders) {
    const run = byKey.get(order.key);
    if (run && 'trace.impliedFrees' in run.metrics)
      bySource.set(order.source, [...(bySource.get(order.source) ?? []), { order, run }]);
  }
  for (const [source, all] of bySource) {
    const workload = await readSource(source, {});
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
