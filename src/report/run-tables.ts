// Chooses which tables compare the runs of one workload, and the columns and the order of each.

import { AXES, POLICY_KINDS, type PolicyKind } from '../results/axes.ts';
import type { RunConfig } from '../results/config.ts';
import { directionOf, type MetricName } from '../results/metrics.ts';
import type { RunResult } from '../results/result.ts';
import { framesOf } from './configs.ts';

export interface LabelledRun extends RunResult {
  /** The policies, and whatever else sets this run apart from the others of its workload. A bound is marked. */
  readonly label: string;
}

/** The finished runs, sorted by the main metric of one kind of policy. `order` describes the sorting for a caption. */
export interface RunTable {
  readonly kind: PolicyKind;
  readonly order: string;
  readonly runs: readonly LabelledRun[];
  readonly columns: readonly MetricName[];
}

/** Runs whose faults differ by more than this share get a table of paging, even if no paging setting varies. */
const FAULT_GAP = 0.05;

/** Compares runs on each metric in turn, better first. */
export function byMetrics(...names: MetricName[]): (a: RunResult, b: RunResult) => number {
  const gap = (name: MetricName, a: RunResult, b: RunResult): number =>
    directionOf(name) * ((b.metrics[name] ?? 0) - (a.metrics[name] ?? 0));
  return (a, b) => names.reduce((order, name) => order || gap(name, a, b), 0);
}

/** Groups runs by memory and load, because faults are only comparable where both are the same. */
const byMemoryAndLoad = (a: RunConfig, b: RunConfig): number =>
  framesOf(a) - framesOf(b) || (a.copies ?? 1) - (b.copies ?? 1);

export function runTablesOf(runs: readonly LabelledRun[]): RunTable[] {
  const has = (name: MetricName): boolean => runs.some(({ metrics }) => name in metrics);
  const isNonzero = (name: MetricName): boolean => runs.some(({ metrics }) => metrics[name] > 0);
  const varies = (field: keyof RunConfig): boolean =>
    runs.some(({ config }) => config[field] !== runs[0].config[field]);
  const isAlone = runs.length === 1;
  const aboutPaging =
    has('vm.faults') && (['pager', 'frames', 'memoryBytes', 'swapBytes', 'copies'] as const).some(varies);
  const faultsDiffer = runs.some(
    ({ metrics }) => Math.abs(metrics['vm.faults'] / runs[0].metrics['vm.faults'] - 1) > FAULT_GAP,
  );
  const aboutAllocation = isAlone || varies('allocator') || varies('tables') || varies('pageSize');
  // A kind of policy gets a table if it varies, unless it has a rule of its own here. This is also the tables' order.
  const rules: Partial<Record<PolicyKind, boolean>> = {
    scheduler: has('proc.forks') && (!aboutPaging || varies('scheduler')),
    allocator: has('alloc.requests') && (aboutAllocation || !(has('proc.forks') || aboutPaging)),
    pager: has('vm.faults') && (isAlone || aboutPaging || faultsDiffer || !has('proc.forks')),
  };
  const kinds = new Set([...(Object.keys(rules) as PolicyKind[]), ...POLICY_KINDS]);
  return [...kinds]
    .filter((kind) => rules[kind] ?? varies(kind))
    .map((kind) => {
      const { order, sortBy, columns, nonzeroColumns } = AXES[kind].table;
      const sorted = runs.toSorted(byMetrics(...sortBy));
      if (kind === 'pager') sorted.sort((a, b) => byMemoryAndLoad(a.config, b.config));
      return { kind, order, runs: sorted, columns: [...columns.filter(has), ...nonzeroColumns.filter(isNonzero)] };
    });
}
