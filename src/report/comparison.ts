import { formatMetric, type MetricName } from '../results/metrics.ts';
import type { RunConfig, RunResult } from '../results/result.ts';
import { formatBytes } from '../units.ts';

export interface LabelledRun extends RunResult {
  /** The allocator, and whatever else sets this run apart from the others of its workload. */
  readonly label: string;
}

/** The runs of one workload, side by side. */
export interface Comparison {
  readonly workload: string;
  readonly origin: string;
  /** What the runs have in common: the machine, and the trace's main figures. */
  readonly setting: string;
  /** Those that finished, best use of memory first. A run that left requests unmet ranks below all that met more. */
  readonly ranked: readonly LabelledRun[];
  readonly failed: readonly LabelledRun[];
  readonly warnings: readonly string[];
}

const FACETS: readonly ((config: RunConfig) => string)[] = [
  ({ machine }) => machine,
  ({ pageSize }) => `${formatBytes(pageSize)} pages`,
  ({ memoryBytes }) => `${formatBytes(memoryBytes)} memory`,
  ({ diagnostic }) => (diagnostic ? 'DIAGNOSTIC' : ''),
  ({ mallocDebug }) => (mallocDebug ? `MALLOC_DEBUG ${mallocDebug}` : ''),
  ({ typeLimits = {} }) =>
    Object.entries(typeLimits)
      .map(([type, limit]) => `${type} limited to ${formatBytes(limit)}`)
      .join(', '),
];

/** A short label for each config that tells it from the others, and a description of what they all share. */
export function describeConfigs(configs: readonly RunConfig[]): { labels: string[]; shared: string[] } {
  const distinct = (texts: string[]): number => new Set(texts).size;
  const shared = FACETS.filter((facet) => distinct(configs.map(facet)) === 1);
  let labels = configs.map(({ allocator }) => allocator);
  for (const facet of [...FACETS, ({ seed }: RunConfig) => `seed ${seed}`]) {
    const longer = labels.map((label, index) => [label, facet(configs[index])].filter(Boolean).join(', '));
    if (distinct(longer) > distinct(labels)) labels = longer;
  }
  if (distinct(labels) < labels.length) labels = labels.map((label, index) => `${label} (${index + 1})`);
  return { labels, shared: shared.map((facet) => facet(configs[0])).filter(Boolean) };
}

function byRank({ metrics: a }: RunResult, { metrics: b }: RunResult): number {
  const difference = (name: MetricName): number => (a[name] ?? 0) - (b[name] ?? 0);
  return difference('alloc.failures') || -difference('alloc.utilization') || difference('alloc.meanCostNs');
}

function compare(runs: readonly RunResult[]): Comparison {
  const { labels, shared } = describeConfigs(runs.map(({ config }) => config));
  const labelled = runs.map((run, index) => ({ ...run, label: labels[index] }));
  const ranked = labelled.filter(({ error }) => !error).sort(byRank);
  const figure = (name: MetricName, words: string): string[] => {
    const value = ranked[0]?.metrics[name];
    return value && ranked.every(({ metrics }) => metrics[name] === value)
      ? [`${formatMetric(name, value)} ${words}`]
      : [];
  };
  const facts = [
    ...figure('alloc.requests', 'requests'),
    ...figure('alloc.peakRequestedBytes', 'live at the peak'),
    ...figure('trace.unmatchedFrees', 'unmatched frees'),
    ...figure('trace.impliedFrees', 'implied frees'),
  ];
  return {
    workload: runs[0].workload,
    origin: `${runs[0].origin}, ${runs[0].traceFormat}`,
    setting: [facts.join(', '), shared.join(', ')].filter(Boolean).join('; '),
    ranked,
    failed: labelled.filter(({ error }) => error),
    warnings: [...new Set(runs.flatMap(({ warnings }) => warnings))],
  };
}

export function compareByWorkload(runs: readonly RunResult[]): Comparison[] {
  const names = new Set(runs.map(({ workload }) => workload));
  return [...names].map((name) => compare(runs.filter(({ workload }) => workload === name)));
}

/** The metrics that a ranking shows; failures and idle work only where there are some. */
export function rankingColumns({ ranked }: Comparison): MetricName[] {
  const ifAny = (name: MetricName): MetricName[] => (ranked.some(({ metrics }) => metrics[name] > 0) ? [name] : []);
  return [
    'alloc.utilization',
    'alloc.meanUtilization',
    'alloc.peakRequiredBytes',
    'alloc.bookkeepingBytes',
    'alloc.meanCostNs',
    'alloc.p99CostNs',
    'alloc.maxCostNs',
    'alloc.fastPathShare',
    ...ifAny('alloc.idleWorkUs'),
    ...ifAny('alloc.failures'),
  ];
}
