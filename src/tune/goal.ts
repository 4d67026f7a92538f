// What a search aims for, and how the runs of one trial measure up to it.

import { InputError, quote } from '../base/input-error.ts';
import { metricsMatching } from '../results/compare/thresholds.ts';
import { definitionOf, HOST_METRICS } from '../results/metrics.ts';
import type { Metrics, RunResult } from '../results/result.ts';
import type { Constraint, Objective, TrialStatus } from '../results/tuning.ts';
import { parseLimit } from '../results/verdict/limits.ts';
import type { Score } from './scoreboard.ts';

export interface Goal {
  readonly objective: Objective;
  readonly constraints: readonly (Constraint & { holds(value: number): boolean })[];
}

export interface Assessment {
  readonly status: TrialStatus;
  readonly reason?: string;
  readonly score: Score;
  /** The metrics that all the runs have, as geometric means. */
  readonly metrics: Metrics;
}

/** A run that has more of any of these than the default has done less work, which would flatter its other figures. */
const LOST_WORK = {
  'alloc.failures': 'fails more requests',
  'proc.failedForks': 'fails more forks',
  'vm.outOfMemory': 'loses more processes for lack of memory',
  'fs.noSpaceCalls': 'fails more calls for lack of space',
  'nfs.failedCalls': 'gives up more NFS requests',
  'fs.forcedCompactions': 'leaves more of its cleaning unpaid',
};
const TIERS: readonly TrialStatus[] = ['feasible', 'breaks a constraint', 'does less', 'failed'];

function checkMetric(metric: string): void {
  if (metricsMatching(metric)[0] !== metric) throw new InputError(`name one metric, not the pattern ${quote(metric)}`);
  if (Object.hasOwn(HOST_METRICS, metric))
    throw new InputError(`${metric} is measured on the host, and differs each time; tune takes only modelled metrics`);
}

export function parseConstraints(texts: readonly string[]): Goal['constraints'] {
  const constraints = texts.map((text) => ({ text: text.trim(), ...parseLimit(text) }));
  for (const { metric } of constraints) checkMetric(metric);
  return constraints;
}

export function goalOf(objective: Objective, limits: readonly string[]): Goal {
  checkMetric(objective.metric);
  return { objective, constraints: parseConstraints(limits) };
}

const metricsOfGoal = ({ objective, constraints }: Goal): string[] =>
  [objective, ...constraints].map(({ metric }) => metric);

const missingMetric = (goal: Goal, { metrics }: RunResult): string | undefined =>
  metricsOfGoal(goal).find((metric) => metrics[metric] === undefined);

/** Throws an InputError if a run that finished lacks a metric of the goal. */
export function checkMeasured(goal: Goal, runs: readonly RunResult[]): void {
  for (const run of runs.filter(({ error }) => !error)) {
    const metric = missingMetric(goal, run);
    if (!metric) continue;
    const groups = new Set(Object.keys(run.metrics).map((name) => name.replace(/\..*/, '.*')));
    const siblings = Object.keys(run.metrics).filter((name) => name.startsWith(metric.replace(/\..*/, '.')));
    const known = siblings.length > 0 ? siblings : [...groups];
    throw new InputError(`${run.workload} does not measure ${metric}; it has ${known.join(', ')}`);
  }
}

/** One zero would make the mean zero whatever the others are, so with a zero all are first raised by one small unit. */
function geometricMean(metric: string, values: readonly number[]): number {
  if (values.every((value) => value === values[0])) return values[0];
  const unit = ['share', 'rate', 'number'].includes(definitionOf(metric)?.unit ?? '') ? 1e-6 : 1;
  const shift = values.includes(0) ? unit : 0;
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value + shift), 0) / values.length) - shift;
}

export function meanMetrics(runs: readonly RunResult[]): Metrics {
  const shared = Object.keys(runs[0].metrics).filter((name) => runs.every(({ metrics }) => name in metrics));
  const meanOf = (name: string): number =>
    geometricMean(
      name,
      runs.map(({ metrics }) => metrics[name]),
    );
  return Object.fromEntries(shared.map((name) => [name, meanOf(name)]));
}

/** Gives 1 if more of the objective is better, and otherwise -1. */
export const signOf = ({ goal }: Objective): number => (goal === 'maximize' ? 1 : -1);

/** Says how much better `value` is than `from`, as a share of `from`. There is no share of zero. */
export function gainOf(objective: Objective, from?: number, value?: number): number | undefined {
  if (from === undefined || value === undefined) return undefined;
  if (value === from) return 0;
  return from === 0 ? undefined : (signOf(objective) * (value - from)) / Math.abs(from);
}

function lostWorkOf(run: RunResult, untuned: RunResult) {
  return Object.entries(LOST_WORK).flatMap(([metric, words]) => {
    const count = (run.metrics[metric] ?? 0) - (untuned.metrics[metric] ?? 0);
    return count > 0 ? { count, reason: `${run.workload}: it ${words} than the default` } : [];
  });
}

/** `excess` is a share of the bound, and is negative for a constraint that holds with room to spare. */
function constraintChecksOf({ constraints }: Goal, { workload, metrics }: RunResult) {
  return constraints.map(({ text, metric, bound, holds }) => {
    const isBroken = !holds(metrics[metric]);
    const distance = Math.abs(metrics[metric] - bound) / (bound || 1);
    return { isBroken, excess: isBroken ? distance : -distance, reason: `${workload}: it breaks ${text}` };
  });
}

/** `defaults` has the default's run of each case, in the order of `runs`. */
export function assess(goal: Goal, runs: readonly RunResult[], defaults: readonly RunResult[]): Assessment {
  const metrics = meanMetrics(runs);
  const verdict = (status: TrialStatus, score: Omit<Score, 'tier'>, reason?: string): Assessment => ({
    status,
    reason,
    score: { tier: TIERS.indexOf(status), ...score },
    metrics,
  });
  for (const run of runs) {
    if (run.error) return verdict('failed', { value: 0 }, run.error.message);
    const metric = missingMetric(goal, run);
    if (metric) return verdict('failed', { value: 0 }, `${run.workload}: the run does not measure ${metric}`);
  }
  const lost = runs.flatMap((run, at) => lostWorkOf(run, defaults[at]));
  if (lost.length > 0)
    return verdict('does less', { value: lost.reduce((sum, { count }) => sum + count, 0) }, lost[0].reason);
  const loss = -signOf(goal.objective) * metrics[goal.objective.metric];
  const [worst] = runs
    .flatMap((run) => constraintChecksOf(goal, run))
    .sort((a, b) => Number(b.isBroken) - Number(a.isBroken) || b.excess - a.excess);
  const excess = worst?.excess ?? 0;
  return worst?.isBroken
    ? verdict('breaks a constraint', { value: excess, loss, excess }, worst.reason)
    : verdict('feasible', { value: loss, loss, excess });
}
