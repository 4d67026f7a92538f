import { formatMetric, METRICS, type MetricName } from '../results/metrics.ts';
import type { DisagreementRow, RunConfig, RunResult } from '../results/result.ts';
import { countOf, formatBytes, formatCount } from '../units.ts';

export interface LabelledRun extends RunResult {
  /** The policies, and whatever else sets this run apart from the others of its workload. A bound is marked. */
  readonly label: string;
}

/** The runs that finished, in order of one kind of policy's main measure. */
export interface Ranking {
  readonly policy: 'allocator' | 'scheduler';
  readonly order: string;
  readonly runs: readonly LabelledRun[];
  readonly columns: readonly MetricName[];
}

/** The runs of one workload, side by side. */
export interface Comparison {
  readonly workload: string;
  readonly origin: string;
  /** What the runs have in common: the machine, and the trace's main figures. */
  readonly setting: string;
  /** How closely the kernel agreed with the recording, if there was anything to check. */
  readonly fidelity: string | undefined;
  readonly finished: readonly LabelledRun[];
  readonly rankings: readonly Ranking[];
  readonly failed: readonly LabelledRun[];
  readonly warnings: readonly string[];
}

const FACETS: readonly ((config: RunConfig) => string)[] = [
  ({ machine }) => machine,
  ({ pageSize }) => `${formatBytes(pageSize)} pages`,
  ({ memoryBytes }) => `${formatBytes(memoryBytes)} memory`,
  ({ cpuScale = 1 }) => (cpuScale === 1 ? '' : `CPU times × ${cpuScale}`),
  ({ maxProcs }) => (maxProcs ? `at most ${maxProcs} processes` : ''),
  ({ diagnostic }) => (diagnostic ? 'DIAGNOSTIC' : ''),
  ({ mallocDebug }) => (mallocDebug ? `MALLOC_DEBUG ${mallocDebug}` : ''),
  ({ typeLimits = {} }) =>
    Object.entries(typeLimits)
      .map(([type, limit]) => `${type} limited to ${formatBytes(limit)}`)
      .join(', '),
];

/** These only matter to a workload with processes. */
const PROCESS_FACETS: typeof FACETS = [({ tables }) => `${tables} tables`, ({ signals }) => `${signals} signals`];

/** A short label for each config that tells it from the others, and a description of what they all share. */
export function describeConfigs(
  configs: readonly RunConfig[],
  processes = false,
): { labels: string[]; shared: string[] } {
  const distinct = (texts: string[]): number => new Set(texts).size;
  const varies = (policy: Ranking['policy']): boolean => distinct(configs.map((config) => config[policy])) > 1;
  const named = (['allocator', 'scheduler'] as const).filter(varies);
  if (named.length === 0) named.push(processes ? 'scheduler' : 'allocator');
  const unnamed = processes ? (['allocator', 'scheduler'] as const).filter((policy) => !named.includes(policy)) : [];
  const facets = [...FACETS, ...(processes ? PROCESS_FACETS : [])];

  let labels = configs.map((config) => named.map((policy) => config[policy]).join(' + '));
  for (const facet of [...FACETS, ...PROCESS_FACETS, ({ seed }: RunConfig) => `seed ${seed}`]) {
    const longer = labels.map((label, index) => [label, facet(configs[index])].filter(Boolean).join(', '));
    if (distinct(longer) > distinct(labels)) labels = longer;
  }
  if (distinct(labels) < labels.length) labels = labels.map((label, index) => `${label} (${index + 1})`);
  const shared = facets.filter((facet) => distinct(configs.map(facet)) === 1).map((facet) => facet(configs[0]));
  return { labels, shared: [...shared.filter(Boolean), ...unnamed.map((policy) => `${configs[0][policy]} ${policy}`)] };
}

/** Compares runs on each metric in turn, better first. */
function byMetrics(...names: MetricName[]): (a: RunResult, b: RunResult) => number {
  const gap = (name: MetricName, a: RunResult, b: RunResult): number =>
    ((a.metrics[name] ?? 0) - (b.metrics[name] ?? 0)) * (METRICS[name].better === 'higher' ? -1 : 1);
  return (a, b) => names.reduce((order, name) => order || gap(name, a, b), 0);
}

/** A run that left work undone ranks below all that did more. */
function rankingsOf(runs: readonly LabelledRun[]): Ranking[] {
  const has = (name: MetricName): boolean => runs.some(({ metrics }) => name in metrics);
  const ifAny = (...names: MetricName[]): MetricName[] =>
    names.filter((name) => runs.some(({ metrics }) => metrics[name] > 0));
  const varies = (field: keyof RunConfig): boolean =>
    runs.some(({ config }) => config[field] !== runs[0].config[field]);
  const schedulers: Ranking = {
    policy: 'scheduler',
    order: 'shortest mean turnaround first',
    runs: runs.toSorted(byMetrics('proc.failedForks', 'sched.meanTurnaroundUs')),
    columns: [
      ...(
        ['sched.meanTurnaroundUs', 'sched.p99TurnaroundUs', 'sched.meanResponseUs', 'sched.p99WakeupUs'] as const
      ).filter(has),
      ...(['sched.switches', 'sched.fairness', 'run.elapsedUs'] as const).filter(has),
      ...ifAny('proc.killed', 'proc.failedForks', 'fidelity.agreement'),
    ],
  };
  const allocators: Ranking = {
    policy: 'allocator',
    order: 'best use of memory first',
    runs: runs.toSorted(byMetrics('alloc.failures', 'alloc.utilization', 'alloc.meanCostNs')),
    columns: [
      ...(['alloc.utilization', 'alloc.meanUtilization', 'alloc.peakRequiredBytes', 'alloc.bookkeepingBytes'] as const),
      ...(['alloc.meanCostNs', 'alloc.p99CostNs', 'alloc.maxCostNs', 'alloc.fastPathShare'] as const),
      ...ifAny('proc.staticTableBytes', 'alloc.idleWorkUs', 'alloc.sleeps', 'alloc.failures'),
    ],
  };
  if (!has('proc.forks')) return has('alloc.requests') ? [allocators] : [];
  const allocatorsMatter = varies('allocator') || varies('tables') || varies('pageSize') || runs.length === 1;
  return has('alloc.requests') && allocatorsMatter ? [schedulers, allocators] : [schedulers];
}

function fidelityOf(runs: readonly RunResult[]): string | undefined {
  const checked = runs.filter(({ metrics }) => 'fidelity.agreement' in metrics).sort(byMetrics('fidelity.agreement'));
  const worst = checked.at(-1)?.metrics;
  if (!worst) return undefined;
  const total = worst['fidelity.checked'];
  const agreed = Math.round(total * worst['fidelity.agreement']);
  const which = checked.length === 1 ? '' : agreed === total ? ', in every run' : ', in the worst run';
  return `The kernel computed ${formatCount(agreed)} of ${countOf(total, 'recorded result')} as recorded${which}; ${countOf(worst['fidelity.unmodelled'], 'call')} had no counterpart.`;
}

function compare(runs: readonly RunResult[]): Comparison {
  const processes = runs.some(({ metrics, error }) => 'proc.forks' in metrics || error?.waiting);
  const { labels, shared } = describeConfigs(
    runs.map(({ config }) => config),
    processes,
  );
  const labelled = runs.map((run, index) => ({ ...run, label: labels[index] + (run.bounds ? ' (bound)' : '') }));
  const finished = labelled.filter(({ error }) => !error);
  const figure = (name: MetricName, words: string): string[] => {
    const value = finished[0]?.metrics[name];
    return value && finished.every(({ metrics }) => metrics[name] === value)
      ? [`${formatMetric(name, value)} ${words.replace('(s)', value === 1 ? '' : 's')}`]
      : [];
  };
  const facts = [
    ...figure('proc.forks', 'fork(s)'),
    ...figure('proc.threads', 'thread(s)'),
    ...figure('proc.execs', 'exec(s)'),
    ...figure('signal.caught', 'signal(s) caught'),
    ...figure('alloc.requests', 'request(s)'),
    ...figure('alloc.peakRequestedBytes', 'live at the peak'),
    ...figure('trace.unmatchedFrees', 'unmatched free(s)'),
    ...figure('trace.impliedFrees', 'implied free(s)'),
  ];
  return {
    workload: runs[0].workload,
    origin: `${runs[0].origin}, ${runs[0].traceFormat}`,
    setting: [facts.join(', '), shared.join(', ')].filter(Boolean).join('; '),
    fidelity: fidelityOf(finished),
    finished,
    rankings: rankingsOf(finished),
    failed: labelled.filter(({ error }) => error),
    warnings: [...new Set(runs.flatMap(({ warnings }) => warnings))],
  };
}

export function compareByWorkload(runs: readonly RunResult[]): Comparison[] {
  const names = new Set(runs.map(({ workload }) => workload));
  return [...names].map((name) => compare(runs.filter(({ workload }) => workload === name)));
}

/** Each line on which some run disagreed with the recording, once, with the runs that did. */
export function disagreementsOf({ finished }: Comparison): (DisagreementRow & { readonly runs: string[] })[] {
  const byPlace = new Map<string, DisagreementRow & { readonly runs: string[] }>();
  for (const { label, tables } of finished) {
    for (const row of tables.disagreements ?? []) {
      const key = `${row.file}:${row.line}:${row.computed}`;
      byPlace.set(key, { ...row, runs: [...(byPlace.get(key)?.runs ?? []), label] });
    }
  }
  return [...byPlace.values()].sort((a, b) => a.file.localeCompare(b.file, 'en') || a.line - b.line);
}
