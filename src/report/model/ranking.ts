// Which policy wins on a measure, and by how much.

import { groupBy } from '../../base/group-by.ts';
import { AXES, type PolicyKind } from '../../results/axes.ts';
import { meanInterval } from '../../results/compare/intervals.ts';
import { directionOf } from '../../results/metrics.ts';
import type { RunResult } from '../../results/result.ts';
import { isBound } from '../configs.ts';
import { allMetricsOf, type Entry, intervalOf, keyWithout, marginOf } from './entry.ts';

/** Figures that are closer than this are called a tie. */
export const TIE_MARGIN = 0.005;

/** One policy, in every context that all the policies ran in. */
export interface RankedPolicy {
  readonly policy: string;
  readonly entries: readonly Entry[];
  /** The geometric mean over those, or the plain mean if any rival has a zero. */
  readonly score: number;
  /** The requests, forks and processes that failed in those. A policy that loses more has done less, and cannot win by that. */
  readonly failures: number;
}

export interface Ranking {
  readonly kind: PolicyKind;
  readonly metric: string;
  readonly title: string;
  readonly geometric: boolean;
  /** Best first. */
  readonly policies: readonly RankedPolicy[];
  /** The best, and those that tie with it. */
  readonly winners: readonly RankedPolicy[];
  /** What the winner is measured against: the baseline, or the best of the rest if the baseline is among the winners. */
  readonly reference: RankedPolicy | undefined;
  readonly baseline: string;
}

export const failuresOf = ({ metrics }: RunResult): number =>
  (metrics['alloc.failures'] ?? 0) + (metrics['proc.failedForks'] ?? 0) + (metrics['vm.outOfMemory'] ?? 0);

/** The entries of each policy, in the contexts that they share and in the same order. */
function fieldOf(entries: readonly Entry[], kind: PolicyKind, baseline: string): Entry[][] {
  const real = entries.filter((entry) => entry.config[kind] === baseline || !isBound(entry, kind));
  // Bounds only compete where there would otherwise be no contest.
  const competing = real.some(({ config }) => config[kind] !== baseline) ? real : entries;
  const contexts = groupBy(competing, ({ config }) => keyWithout(config, kind, 'seed')).filter(
    (context) => context.length > 1,
  );
  const policiesIn = (context: Entry[]): string =>
    context
      .map(({ config }) => config[kind])
      .sort()
      .join();
  const [widest] = contexts.toSorted((a, b) => b.length - a.length);
  const shared = contexts.filter((context) => policiesIn(context) === policiesIn(widest));
  return groupBy(shared.flat(), ({ config }) => config[kind]);
}

function mean(values: readonly number[], geometric: boolean): number {
  if (values.length === 1) return values[0];
  const sum = values.reduce((total, value) => total + (geometric ? Math.log(value) : value), 0);
  return geometric ? Math.exp(sum / values.length) : sum / values.length;
}

/** Whether chance could explain the gap: between seeds, taken in pairs, or between the host's intervals. */
function isWithinNoise(a: RankedPolicy, b: RankedPolicy, metric: string): boolean {
  if (a.entries[0].host?.[metric])
    return a.entries.every((entry, index) => {
      const [one, other] = [intervalOf(entry, metric), intervalOf(b.entries[index], metric)];
      return one && other && one.low <= other.high && other.low <= one.high;
    });
  const gaps = a.entries.flatMap(({ seeds }, index) =>
    seeds.flatMap((run) => {
      const twin = b.entries[index].seeds.find(({ config }) => config.seed === run.config.seed);
      const [one, other] = [run, twin ?? run].map((each) => allMetricsOf(each)[metric]);
      return twin
        ? [{ seed: String(run.config.seed), gap: one === other ? 0 : (one - other) / Math.max(one, other) }]
        : [];
    }),
  );
  const bySeed = groupBy(gaps, ({ seed }) => seed).map((each) =>
    mean(
      each.map(({ gap }) => gap),
      false,
    ),
  );
  const interval = bySeed.length > 1 ? meanInterval(bySeed) : undefined;
  return interval !== undefined && interval.low <= 0 && interval.high >= 0;
}

function rankingOf(
  field: readonly Entry[][],
  kind: PolicyKind,
  metric: string,
  title: string,
  baseline: string,
): Ranking {
  const geometric = field.flat().every(({ metrics }) => metrics[metric] > 0);
  const policies = field
    .map((entries) => ({
      policy: entries[0].config[kind],
      entries,
      score: mean(
        entries.map(({ metrics }) => metrics[metric]),
        geometric,
      ),
      failures: entries.reduce((sum, entry) => sum + failuresOf(entry), 0),
    }))
    .sort((a, b) => a.failures - b.failures || directionOf(metric) * (b.score - a.score));
  const [best] = policies;
  const ties = (rival: RankedPolicy): boolean =>
    rival.failures === best.failures &&
    (Math.abs(marginOf(rival.score, best.score) ?? 1) < TIE_MARGIN || isWithinNoise(best, rival, metric));
  const winners = policies.filter(ties);
  const others = policies.filter((rival) => !winners.includes(rival));
  return {
    kind,
    metric,
    title,
    geometric,
    policies,
    winners,
    reference: others.find(({ policy }) => policy === baseline) ?? others[0],
    baseline,
  };
}

/** For each context, the share by which the first is better. From or to zero, that is all of it. */
export function leadsOf(metric: string, one: RankedPolicy, other: RankedPolicy): number[] {
  return one.entries.map(
    ({ metrics }, at) => directionOf(metric) * (marginOf(metrics[metric], other.entries[at].metrics[metric]) ?? 1),
  );
}

/** A contest for each measure that applies. An allocator that changes the faults is judged on those too. */
export function rankingsOf(entries: readonly Entry[], kind: PolicyKind, baseline: string): Ranking[] {
  const field = fieldOf(entries, kind, baseline);
  const applies = (metric: string): boolean =>
    field.flat().every(({ metrics }) => metric in metrics) && field.flat().some(({ metrics }) => metrics[metric] !== 0);
  const isPriced = applies('alloc.meanCostNs');
  const measures = {
    ...AXES[kind].measures,
    ...(kind === 'allocator' && {
      ...(!isPriced && { 'alloc.meanWords': 'Words touched in a call' }),
      'vm.faults': 'Faults',
    }),
  };
  return Object.entries(measures)
    .filter(([metric]) => applies(metric))
    .map(([metric, title]) => rankingOf(field, kind, metric, title, baseline))
    .filter(
      ({ metric, policies }) =>
        kind === 'pager' ||
        metric !== 'vm.faults' ||
        Math.max(...policies.map(({ score }) => score)) > 1.05 * policies[0].score,
    );
}
