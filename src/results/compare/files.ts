// Reads the two files that `kreplay compare` is given.

import { z } from 'zod';
import { InputError } from '../../base/input-error.ts';
import { asResults, readJson } from '../read.ts';
import type { Differences } from './compare.ts';

type Side = Awaited<ReturnType<typeof readSide>>;

const benchSchema = z.looseObject({
  host: z.object({ cpu: z.string(), node: z.string() }),
  timings: z.array(z.looseObject({})),
});

/** Reads results, or what `kreplay bench --json` printed. `host` describes the machine of any host timings. */
export async function readSide(source: string) {
  const { path, document } = await readJson(source);
  const bench = benchSchema.safeParse(document).data;
  if (bench) {
    const runs = bench.timings.map(({ workload, origin, config, failures, nsPerCall }) => ({
      ...{ workload, origin, config, tables: {}, series: {}, warnings: [] },
      metrics: { 'alloc.failures': failures },
      host: { 'host.nsPerCall': nsPerCall },
    }));
    const results = await asResults({ format: bench.format, runs }, path);
    return { path, results, host: `${bench.host.cpu}, Node ${bench.host.node}` };
  }
  const results = await asResults(document, path);
  const { provenance, runs } = results;
  const isTimed = provenance && runs.some(({ host }) => host);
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
