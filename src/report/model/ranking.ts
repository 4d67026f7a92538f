// Ranks the policies of one kind on each metric, finds the winners, and explains a win from the other metrics.
// A context is everything in a config but the seed and the policy being ranked. Policies are compared within contexts.

import { logAverage, mean } from 'simple-statistics';
import { groupBy } from '../../base/group-by.ts';
import { formatCount } from '../../base/units.ts';
import { AXES, type PolicyKind } from '../../results/axes.ts';
import { containsZero, meanInterval } from '../../results/compare/intervals.ts';
import { directionOf } from '../../results/metrics.ts';
import type { RunResult } from '../../results/result.ts';
import { isBound, policiesOf } from '../configs.ts';
import { formatMetric, withNoBreakUnits } from '../metric-text.ts';
import { isWithinError } from '../time-error.ts';
import { isWithinDoubt, TIE_MARGIN } from './doubt.ts';
import { allMetricsOf, type Entry, intervalOf, keyWithout, marginOf } from './entry.ts';
import { largestRequestSaving } from './requests.ts';

/** Whether a margin on this run's workload is too small to count: it is tiny, or a time within the replay's error. */
export const isTie = (metric: string, margin: number | undefined, { timeCheck }: RunResult): boolean =>
  Math.abs(margin ?? 1) < TIE_MARGIN || isWithinError(metric, margin, timeCheck);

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

/** Counts the requests, forks and processes that failed in a run. */
export const failuresOf = ({ metrics }: RunResult): number =>
  (metrics['alloc.failures'] ?? 0) + (metrics['proc.failedForks'] ?? 0) + (metrics['vm.outOfMemory'] ?? 0);

/** Returns each policy's entries, from only those contexts in which the largest set of policies ran. */
function entriesByPolicy(entries: readonly Entry[], kind: PolicyKind, baseline: string): Entry[][] {
  const realistic = entries.filter((entry) => entry.config[kind] === baseline || !isBound(entry, kind));
  // A bound, such as `opt`, knows more than a kernel could. It competes only if the baseline has no other competitor.
  const competing = realistic.some(({ config }) => config[kind] !== baseline) ? realistic : entries;
  const contexts = groupBy(competing, ({ config }) => keyWithout(config, kind, 'seed')).filter(
    (context) => context.length > 1,
  );
  const policiesIn = (context: Entry[]): string => policiesOf(context, kind).sort().join();
  const [widest] = contexts.toSorted((a, b) => b.length - a.length);
  const shared = contexts.filter((context) => policiesIn(context) === policiesIn(widest));
  return groupBy(shared.flat(), ({ config }) => config[kind]);
}

/** Tests whether a gap could be chance, by a paired t interval over seeds or by overlap of the host's intervals. */
function isWithinNoise(a: RankedPolicy, b: RankedPolicy, metric: string): boolean {
  if (a.entries[0].host?.[metric])
    return a.entries.every((entry, index) => {
      const [one, other] = [intervalOf(entry, metric), intervalOf(b.entries[index], metric)];
      return one && other && one.low <= other.high && other.low <= one.high;
    });
  const gaps = a.entries.flatMap(({ seeds }, index) =>
    seeds.flatMap((run) => {
      const twin = b.entries[index].seeds.find(({ config }) => config.seed === run.config.seed);
      if (!twin) return [];
      const [one, other] = [run, twin].map((each) => allMetricsOf(each)[metric]);
      return { seed: String(run.config.seed), gap: one === other ? 0 : (one - other) / Math.max(one, other) };
    }),
  );
  const bySeed = groupBy(gaps, ({ seed }) => seed).map((group) => mean(group.map(({ gap }) => gap)));
  return bySeed.length > 1 && containsZero(meanInterval(bySeed));
}

/**
 * Gives `policies`, best first, and `winners`, which are the best policy and those that tie with it. The winner's margin
 * is taken over `reference`, which is the baseline, or the best loser if the baseline is a winner. If `isInDoubt`, the
 * tracer's overhead decides among the winners, and only a policy that is behind them all can be the reference.
 */
function rank(byPolicy: readonly Entry[][], kind: PolicyKind, metric: string, title: string, baseline: string) {
  const geometric = byPolicy.flat().every(({ metrics }) => metrics[metric] > 0);
  const average = (values: number[]): number => (geometric && values.length > 1 ? logAverage(values) : mean(values));
  const policies: RankedPolicy[] = byPolicy
    .map((entries) => ({
      policy: entries[0].config[kind],
      entries,
      score: average(entries.map(({ metrics }) => metrics[metric])),
      failures: entries.reduce((sum, entry) => sum + failuresOf(entry), 0),
    }))
    .sort((a, b) => a.failures - b.failures || directionOf(metric) * (b.score - a.score));
  const [best] = policies;
  const ties = (candidate: RankedPolicy): boolean =>
    candidate.failures === best.failures &&
    (isTie(metric, marginOf(candidate.score, best.score), best.entries[0]) ||
      isWithinNoise(best, candidate, metric) ||
      isWithinDoubt(metric, best.entries, candidate.entries));
  const winners = policies.filter(ties);
  const isInDoubt = winners.some(
    ({ score, entries }) =>
      Math.abs(marginOf(score, best.score) ?? 1) >= TIE_MARGIN && isWithinDoubt(metric, best.entries, entries),
  );
  const isBehind = (other: RankedPolicy, winner: RankedPolicy): boolean =>
    other.failures > winner.failures ||
    (policies.indexOf(other) > policies.indexOf(winner) && !isWithinDoubt(metric, winner.entries, other.entries));
  const others = policies.filter(
    (other) => !winners.includes(other) && (!isInDoubt || winners.every((winner) => isBehind(other, winner))),
  );
  const reference = others.find(({ policy }) => policy === baseline) ?? others.at(0);
  return { kind, metric, title, baseline, geometric, policies, winners, reference, isInDoubt };
}

/** Returns for each context the share by which `one` is better than `other`. A gap from zero counts as 100%. */
export function leadsOf(metric: string, one: RankedPolicy, other: RankedPolicy): number[] {
  return one.entries.map(
    ({ metrics }, index) =>
      directionOf(metric) * (marginOf(metrics[metric], other.entries[index].metrics[metric]) ?? 1),
  );
}

/** Gives the metrics on which a kind of policy is judged, with their titles. */
export function titledMeasures(kind: PolicyKind, entries: readonly Entry[]): Record<string, string> {
  // On one CPU that it has to itself, a workload takes much the same time under any scheduler.
  const isElapsedAtStake = entries.some(({ timeCheck, config: { cpus = 1, hogs } }) => timeCheck || cpus > 1 || hogs);
  return { ...(kind === 'scheduler' && isElapsedAtStake && { 'run.elapsedUs': 'Elapsed' }), ...AXES[kind].measures };
}

/** Returns a ranking for each measured metric. Allocators are also ranked on faults, if those differ by over 5%. */
export function rankingsOf(entries: readonly Entry[], kind: PolicyKind, baseline: string): Ranking[] {
  const byPolicy = entriesByPolicy(entries, kind, baseline);
  const applies = (metric: string): boolean =>
    byPolicy.flat().every(({ metrics }) => metric in metrics) &&
    byPolicy.flat().some(({ metrics }) => metrics[metric] !== 0);
  const differsWidely = (policies: RankedPolicy[]) => policies.some(({ score }) => score > 1.05 * policies[0].score);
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

type Reason = (winner: Entry, loser: Entry) => string | undefined;

/** `parts` has a phrase for each metric. The one on which the winner saves most is used, with the saving for `{}`. */
function largestSaving(parts: Readonly<Record<string, string>>): Reason {
  return (winner, loser) => {
    const [[name, saving]] = Object.keys(parts)
      .map((each): [string, number] => [each, loser.metrics[each] - winner.metrics[each] || 0])
      .sort(([, a], [, b]) => b - a);
    return saving > 0 ? parts[name].replace('{}', formatMetric(name, saving)) : undefined;
  };
}

/** Gives the phrase if the winner is still better after rounding for display. Its value replaces `{}`. */
function betterAt(name: string, phrase: string): Reason {
  return (...pair) => {
    const [ours, theirs] = pair.map(({ metrics }) => metrics[name]);
    const [ourText, theirText] = [ours, theirs].map((value) => formatMetric(name, value));
    return directionOf(name) * (ours - theirs) > 0 && ourText !== theirText
      ? `${phrase.replace('{}', ourText)}, not ${theirText}`
      : undefined;
  };
}

const lessWork: Reason = (...pair) =>
  betterAt('alloc.meanWords', 'it touches {} words in a call')(...pair) ??
  betterAt('alloc.fastPathShare', 'it takes the fast path in {} of calls')(...pair);

const shorterWaits: Reason = (winner, loser) => {
  const commands = winner.tables.commands ?? [];
  const waits = new Map(loser.tables.commands?.map(({ command, queuedUs }) => [command, queuedUs]));
  const [largest] = commands
    .map(({ command, queuedUs }) => ({ command, savedUs: (waits.get(command) ?? 0) - queuedUs }))
    .sort((a, b) => b.savedUs - a.savedUs);
  return largest?.savedUs > 0
    ? `${commands.length > 1 ? `${largest.command} waits` : 'the processes wait'} ${formatMetric('run.elapsedUs', largest.savedUs)} less for the CPU, in all`
    : undefined;
};

const REASONS: Readonly<Record<string, Reason>> = {
  'alloc.utilization': largestSaving({
    'alloc.roundingBytes': 'it loses {} less to rounding',
    'alloc.headerBytes': 'it spends {} less on headers',
    'alloc.freeBlockBytes': 'it holds {} less in free blocks',
  }),
  'alloc.meanCostNs': lessWork,
  'net.p99RequestUs': largestRequestSaving('p99', 'net.p99RequestUs'),
  'net.medianRequestUs': largestRequestSaving('median', 'net.medianRequestUs'),
  'sched.meanTurnaroundUs': shorterWaits,
  'vm.faults': largestSaving({
    'vm.swapFaults': '{} fewer pages come back from swap',
    'vm.fileFaults': '{} fewer pages are read again from their files',
    'vm.zeroFillFaults': '{} fewer pages are filled with zeros again',
  }),
};

/** Explains a win from the setting with the widest lead, and names that run if the lead differs between settings. */
export function winReason(metric: string, winner: RankedPolicy, loser: RankedPolicy): string | undefined {
  if (loser.failures > winner.failures)
    return `it fails ${formatCount(Math.ceil(loser.failures - winner.failures))} fewer requests or processes`;
  const leads = leadsOf(metric, winner, loser);
  const widest = leads.indexOf(Math.max(...leads));
  const reason = REASONS[metric]?.(winner.entries[widest], loser.entries[widest]);
  const isEven = leads.every((lead) => Math.abs(lead - leads[widest]) <= TIE_MARGIN);
  return reason && withNoBreakUnits(reason) + (isEven ? '' : ` (in the run ${winner.entries[widest].label})`);
}
