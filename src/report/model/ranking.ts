// Ranks the policies of one kind on each metric, and finds the winners.
// A context is everything in a config but the seed and the policy being ranked. Policies are compared within contexts.

import { groupBy } from '../../base/group-by.ts';
import { AXES, type PolicyKind } from '../../results/axes.ts';
import { isBound, policiesOf, rankedRuns } from '../../results/describe.ts';
import { directionOf } from '../../results/metrics.ts';
import type { RunResult } from '../../results/result.ts';
import { usesFiles } from '../comparison.ts';
import { type Entry, keyWithout } from './entry.ts';
import { scoresOf } from './lead.ts';
import { isDoubt, tieBetween } from './ties.ts';

export interface RankedPolicy {
  readonly policy: string;
  /** One entry for each context that all the policies ran in, in the same order for every policy. */
  readonly entries: readonly Entry[];
  /** The geometric mean over the entries, or the arithmetic mean if any policy has a zero. */
  readonly score: number;
  /** A policy with more failures did less work, so it ranks lower whatever its score. */
  readonly failures: number;
}

export type Ranking = ReturnType<typeof rank>;

/** The metrics that count work which was not done, each with its noun in the singular and the plural. */
export const FAILURES = {
  'alloc.failures': ['request', 'requests'],
  'proc.failedForks': ['fork', 'forks'],
  'vm.outOfMemory': ['process', 'processes'],
  'fs.noSpaceCalls': ['call for lack of space', 'calls for lack of space'],
  'nfs.failedCalls': ['NFS request', 'NFS requests'],
} as const;

/** Counts the requests, forks, processes and calls that failed in a run. */
export const failuresOf = ({ metrics }: RunResult): number =>
  Object.keys(FAILURES).reduce((sum, metric) => sum + (metrics[metric] ?? 0), 0);

/** Returns each policy's entries, from only those contexts in which the largest set of policies ran. */
function entriesByPolicy(entries: readonly Entry[], kind: PolicyKind, baseline: string): Entry[][] {
  const realistic = entries.filter((entry) => entry.config[kind] === baseline || !isBound(entry, kind));
  // A bound, such as `opt`, knows more than a kernel could. It competes only if the baseline has no other competitor.
  const competing = realistic.some(({ config }) => config[kind] !== baseline) ? realistic : entries;
  const contexts = groupBy(competing, ({ config }) => keyWithout(config, kind, 'seed')).filter(
    (context) => context.length > 1,
  );
  const policiesIn = (context: Entry[]): string => policiesOf(context, kind).sort().join();
  const [shared = []] = groupBy(contexts, policiesIn).sort(
    (a, b) => b[0].length - a[0].length || b.length - a.length || (policiesIn(a[0]) < policiesIn(b[0]) ? -1 : 1),
  );
  return groupBy(shared.flat(), ({ config }) => config[kind]);
}

/**
 * Gives `policies`, best first, and `winners`, which are the best policy and those that tie with it. `ties` says why each
 * of those ties. The winner's margin is taken over `reference`. That is the baseline, or the best loser if the baseline
 * is a winner or did less work. If `isInDoubt`, the tracer's overhead or an assumed price decides among the winners, and
 * only a policy that is behind them all can be the reference.
 */
function rank(byPolicy: readonly Entry[][], kind: PolicyKind, metric: string, title: string, baseline: string) {
  const geometric = byPolicy.flat().every(({ metrics }) => metrics[metric] > 0);
  const scores = scoresOf(byPolicy, ({ metrics }) => metrics[metric]);
  const policies: RankedPolicy[] = byPolicy
    .map((entries, index) => ({
      policy: entries[0].config[kind],
      entries,
      score: scores[index],
      failures: entries.reduce((sum, entry) => sum + failuresOf(entry), 0),
    }))
    .sort((a, b) => a.failures - b.failures || directionOf(metric) * (b.score - a.score));
  const [best] = policies;
  const tieOf = (one: RankedPolicy, other: RankedPolicy) =>
    one.failures === other.failures ? tieBetween(metric, one.entries, other.entries) : undefined;
  const allTies = policies.map((each) => tieOf(best, each));
  const winners = policies.filter((_, index) => allTies[index]);
  const ties = allTies.filter((tie) => tie !== undefined);
  const isInDoubt = ties.some(isDoubt);
  const isBehind = (other: RankedPolicy, winner: RankedPolicy): boolean =>
    policies.indexOf(other) > policies.indexOf(winner) && !tieOf(winner, other);
  const others = policies.filter(
    (other) => !winners.includes(other) && (!isInDoubt || winners.every((winner) => isBehind(other, winner))),
  );
  const reference =
    others.find(({ policy, failures }) => policy === baseline && failures === best.failures) ?? others.at(0);
  return { kind, metric, title, baseline, geometric, policies, winners, ties, reference, isInDoubt };
}

/** Gives the metrics on which a kind of policy is judged, with their titles. */
export function titledMeasures(kind: PolicyKind, entries: readonly Entry[]): Record<string, string> {
  if (kind === 'filestore' && !usesFiles(entries)) return {};
  // A slow filestore has written less by the time of a crash, so it would win on the bytes lost.
  if (kind === 'filestore' && entries.some(({ metrics }) => 'crash.lostShare' in metrics))
    return { 'crash.lostShare': 'Share of data lost', 'crash.recoveryUs': 'Time to recover' };
  const varies = (key: 'allocator' | 'extentFit') =>
    entries.some(({ config }) => config[key] !== entries[0].config[key]);
  if (kind === 'allocator' && varies('extentFit') && !varies('allocator') && 'extent.requests' in entries[0].metrics)
    return {
      'extent.failures': 'Extent requests refused',
      'extent.waitUs': 'Wait for extents',
      'extent.fragmentation': 'Fragmentation',
    };
  // On one CPU that it has to itself, a workload takes much the same time under any scheduler.
  const isElapsedAtStake = entries.some(({ timeCheck, config: { cpus = 1, hogs } }) => timeCheck || cpus > 1 || hogs);
  return { ...(kind === 'scheduler' && isElapsedAtStake && { 'run.elapsedUs': 'Elapsed' }), ...AXES[kind].measures };
}

/** Returns a ranking for each measured metric. Allocators are also ranked on faults, if those differ by over 5%. */
export function rankingsOf(entries: readonly Entry[], kind: PolicyKind, baseline: string): Ranking[] {
  const byPolicy = entriesByPolicy(rankedRuns(entries, kind), kind, baseline);
  const applies = (metric: string): boolean =>
    byPolicy.flat().every(({ metrics }) => metric in metrics) &&
    byPolicy.flat().some(({ metrics }) => metrics[metric] !== 0);
  const differsWidely = (policies: RankedPolicy[]) =>
    policies.some((one) => policies.some((other) => one.score > 1.05 * other.score));
  const isPriced = applies('alloc.meanCostNs');
  const measures = {
    ...titledMeasures(kind, entries),
    ...(kind === 'allocator' && {
      ...(!isPriced && { 'alloc.meanWords': 'Words touched in a call' }),
      'vm.faults': 'Faults',
    }),
  };
  return Object.entries(measures)
    .filter(([metric]) => applies(metric))
    .map(([metric, title]) => rank(byPolicy, kind, metric, title, baseline))
    .filter(({ metric, policies }) => kind === 'pager' || metric !== 'vm.faults' || differsWidely(policies));
}
