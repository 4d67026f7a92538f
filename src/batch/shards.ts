// A suite can be run in parts. Shard i of n has every nth run, beginning with the ith.

import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { InputError, quote } from '../base/input-error.ts';
import { protectInput } from '../io/output/ownership.ts';
import { provenanceNow } from '../results/provenance.ts';
import { readResults } from '../results/read.ts';
import type { Results, Shard } from '../results/result.ts';
import { type RunOutcome, resultsOf } from './outcome.ts';

const SHARD_FILE = /(?:^|[/\\])shard-\d+-of-\d+\.json$/;

export const shardFile = ({ index, count }: Shard): string => `shard-${index}-of-${count}.json`;

export function parseShard(text: string): Shard {
  const [index, count] = /^(\d{1,6})\/(\d{1,6})$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  throw new InputError(`--shard: ${quote(text)} is not i/n, with i from 1 to n`);
}

/** Lists one shard's file, or every shard at any depth in a folder. */
async function shardFilesIn(source: string): Promise<string[]> {
  const entries = await readdir(source, { recursive: true }).catch(() => undefined);
  const paths = entries?.filter((entry) => SHARD_FILE.test(entry)).map((entry) => join(source, entry)) ?? [source];
  if (paths.length === 0) throw new InputError(`${source}: there is no shard here; kreplay batch --shard writes them`);
  return paths.sort();
}

async function readShard(path: string) {
  protectInput(path);
  const results = await readResults(path);
  if (!results.suite?.shard) throw new InputError(`${path}: these results are not a shard`);
  const { shard, ...suite } = results.suite;
  return { path, results, suite, shard };
}

/** Gives a shard's outcomes in their original order, with the runs that were left out put back. */
function outcomesOf({ results, shard }: Awaited<ReturnType<typeof readShard>>): RunOutcome[] {
  const outcomes = results.runs.map((result): RunOutcome => ({ result }));
  for (const { at, workload, reason } of shard.leftOut) outcomes.splice(at, 0, { workload, leftOut: reason });
  return outcomes;
}

/** Gives the results that one batch of the whole suite would have had, and the path of the suite's baseline. */
export async function mergeShards(sources: readonly string[]): Promise<{ results: Results; baseline?: string }> {
  const paths = (await Promise.all(sources.map(shardFilesIn))).flat();
  const parts = await Promise.all(paths.map(readShard));
  const [first] = parts;
  const { shard, suite } = first;
  // The digest covers the runs, and the rest of `suite` says how they are judged.
  const foreign = parts.find((part) => !isDeepStrictEqual(part.suite, suite) || part.shard.count !== shard.count);
  if (foreign)
    throw new InputError(
      `${foreign.path} and ${first.path} are not of one batch: the suite, a trace, a policy, kreplay or the number of shards differs`,
    );
  const shards = Array.from({ length: shard.count }, (_, at) => parts.find((part) => part.shard.index === at + 1));
  const missing = shards.flatMap((part, at) => (part ? [] : [`${at + 1}/${shard.count}`]));
  if (missing.length > 0) throw new InputError(`these shards are missing: ${missing.join(', ')}`);
  const lists = (shards as typeof parts).map(outcomesOf);
  const interleaved = lists[0].flatMap((_, index) => lists.flatMap((list) => list[index] ?? []));
  const provenance = first.results.provenance ?? provenanceNow();
  // If the shards had different limits, those that matter are the ones under which a run failed.
  const { hostLimits } = (parts.find(({ results }) => results.runs.some(({ error }) => error)) ?? first).results;
  return {
    results: { ...first.results, provenance, suite, hostLimits, runs: resultsOf(interleaved) },
    baseline: shard.baseline,
  };
}
