// Which tables the runs of one workload get, with their columns and their order.

import { directionOf, type MetricName } from '../results/metrics.ts';
import type { PolicyKind, RunConfig, RunResult } from '../results/result.ts';
import type { LabelledRun } from './comparison.ts';
import { framesOf } from './configs.ts';

/** The runs that finished, in order of one kind of policy's main measure. */
export interface RunTable {
  readonly kind: PolicyKind;
  readonly order: string;
  readonly runs: readonly LabelledRun[];
  readonly columns: readonly MetricName[];
}

/** Runs whose faults differ by less than this are not set side by side for that alone. */
const NOTABLE_SHARE = 0.05;

/** Compares runs on each metric in turn, better first. */
export function byMetrics(...names: MetricName[]): (a: RunResult, b: RunResult) => number {
  const gap = (name: MetricName, a: RunResult, b: RunResult): number =>
    directionOf(name) * ((b.metrics[name] ?? 0) - (a.metrics[name] ?? 0));
  return (a, b) => names.reduce((order, name) => order || gap(name, a, b), 0);
}

/** Runs are only rivals at paging if they have as much memory and as much to do; then this is zero. */
const byScale = (a: RunConfig, b: RunConfig): number => framesOf(a) - framesOf(b) || (a.copies ?? 1) - (b.copies ?? 1);

/** A run that left work undone ranks below all that did more. */
export function runTablesOf(runs: readonly LabelledRun[]): RunTable[] {
  const has = (name: MetricName): boolean => runs.some(({ metrics }) => name in metrics);
  const ifAny = (...names: MetricName[]): MetricName[] =>
    names.filter((name) => runs.some(({ metrics }) => metrics[name] > 0));
  const varies = (field: keyof RunConfig): boolean =>
    runs.some(({ config }) => config[field] !== runs[0].config[field]);
  const schedulers: RunTable = {
    kind: 'scheduler',
    order: 'shortest mean turnaround first',
    runs: runs.toSorted(byMetrics('proc.failedForks', 'sched.meanTurnaroundUs')),
    columns: [
      ...(
        ['sched.meanTurnaroundUs', 'sched.p99TurnaroundUs', 'sched.meanResponseUs', 'sched.p99WakeupUs'] as const
      ).filter(has),
      ...(['tty.medianReplyUs', 'tty.p99ReplyUs'] as const).filter(has),
      ...(['sched.switches', 'sched.fairness', 'run.elapsedUs'] as const).filter(has),
      ...ifAny('proc.killed', 'proc.failedForks', 'fidelity.agreement'),
    ],
  };
  const allocators: RunTable = {
    kind: 'allocator',
    order: 'best use of memory first',
    runs: runs.toSorted(byMetrics('alloc.failures', 'alloc.utilization', 'alloc.meanCostNs')),
    columns: [
      ...(['alloc.utilization', 'alloc.meanUtilization', 'alloc.peakRequiredBytes', 'alloc.bookkeepingBytes'] as const),
      ...(['alloc.meanCostNs', 'alloc.p99CostNs', 'alloc.maxCostNs', 'alloc.fastPathShare'] as const),
      ...ifAny('proc.staticTableBytes', 'alloc.idleWorkUs', 'alloc.sleeps', 'alloc.failures', 'net.dropped'),
    ],
  };
  const pagers: RunTable = {
    kind: 'pager',
    order: 'fewest faults first at each size',
    runs: runs.toSorted(
      (a, b) => byScale(a.config, b.config) || byMetrics('vm.outOfMemory', 'vm.faults', 'vm.pageouts')(a, b),
    ),
    columns: [
      ...(['vm.faults', 'vm.faultRate', 'vm.pageins', 'vm.pageouts', 'vm.stalledUs', 'vm.peakResidentBytes'] as const),
      ...ifAny('vm.copies', 'vm.swapouts', 'vm.outOfMemory', 'sched.meanTurnaroundUs', 'run.elapsedUs'),
    ],
  };
  const isAlone = runs.length === 1;
  const aboutPaging =
    has('vm.faults') && (['pager', 'frames', 'memoryBytes', 'swapBytes', 'copies'] as const).some(varies);
  const faultsDiffer = runs.some(
    ({ metrics }) => Math.abs(metrics['vm.faults'] / runs[0].metrics['vm.faults'] - 1) > NOTABLE_SHARE,
  );
  const aboutAllocation = isAlone || varies('allocator') || varies('tables') || varies('pageSize');
  const wanted = [
    has('proc.forks') && (!aboutPaging || varies('scheduler')) && schedulers,
    has('alloc.requests') && (aboutAllocation || !(has('proc.forks') || aboutPaging)) && allocators,
    has('vm.faults') && (isAlone || aboutPaging || faultsDiffer || !has('proc.forks')) && pagers,
  ];
  return wanted.filter((table) => table !== false);
}
