// Reads the two files that `kreplay compare` is given.

import { z } from 'zod';
import { InputError } from '../../base/input-error.ts';
import { isModelled, type NativeTiming, nativeFields } from '../native.ts';
import { asResults, readJson } from '../read.ts';
import type { NativeDetails, Results } from '../result.ts';
import type { Differences } from './compare.ts';

type Side = Awaited<ReturnType<typeof readSide>>;

const benchSchema = z.looseObject({
  host: z.object({ cpu: z.string(), node: z.string() }),
  timings: z.array(z.looseObject({})),
});

/** Gives a timing of `bench` the shape of a run. The caller validates it. */
function runOf(timing: Record<string, unknown>, method: Pick<NativeDetails, 'host' | 'rounds'>): object {
  const { workload, origin, config, failures, nsPerCall } = timing;
  if (typeof timing.native === 'string') {
    const peakResidentBytes = { median: timing.peakResidentBytes, ...Object(timing.peakResidentInterval) };
    const startupBytes = { median: timing.startupBytes, ...Object(timing.startupInterval) };
    const outcome = { ...timing, peakResidentBytes, startupBytes } as NativeTiming;
    return { workload, origin, ...nativeFields(String(workload), outcome, method) };
  }
  return {
    ...{ workload, origin, config, tables: {}, series: {}, warnings: [] },
    metrics: { 'alloc.failures': failures },
    host: { 'host.nsPerCall': nsPerCall },
  };
}

/** A real allocator's run names its own host, and does not depend on Node. */
const timesModels = ({ runs }: Results): boolean => runs.some((run) => run.host && isModelled(run));

/** Reads results, or what `kreplay bench --json` printed. `host` describes the machine that timed any models. */
export async function readSide(source: string) {
  const { path, document } = await readJson(source);
  const bench = benchSchema.safeParse(document).data;
  if (bench) {
    const runs = bench.timings.map((timing) => runOf(timing, { host: bench.host.cpu, rounds: Number(bench.rounds) }));
    const results = await asResults({ format: bench.format, runs }, path);
    return { path, results, ...(timesModels(results) && { host: `${bench.host.cpu}, Node ${bench.host.node}` }) };
  }
  const results = await asResults(document, path);
  const { provenance } = results;
  const isTimed = provenance && timesModels(results);
  return { path, results, ...(isTimed && { host: `${provenance.platform}, Node ${provenance.node}` }) };
}

/** Throws if nothing could be compared, since the wrong files were probably given. */
export function checkComparable(before: Side, after: Side, { compared, notes, regressions }: Differences): void {
  const paths = `${before.path} and ${after.path}`;
  if (compared.subjects === 0)
    throw new InputError(`${paths} have no run in common; runs are paired by their workload's name and their config`);
  if (compared.figures === 0 && regressions === 0 && !notes.some(({ kind }) => kind === 'no longer failing'))
    throw new InputError(`${paths} have no figure in common`);
}
