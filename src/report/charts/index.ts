import type { Metrics, RunConfig, RunResult } from '../../results/result.ts';
import type { Comparison, Ranking } from '../comparison.ts';
import { framesOf } from '../configs.ts';
import type { Chart, DrawnRun } from './chart.ts';
import { costSpread, isPriced, utilizationAgainstCost } from './cost.ts';
import { fidelity } from './fidelity.ts';
import { localityCharts } from './locality.ts';
import { memoryOverTime, ranking, waste } from './memory.ts';
import { faultKinds, faultRanking, faultsAgainstMemory, listsOverTime, throughput } from './paging.ts';
import { cpuSplit, latencies, runQueue, turnaround, whoRan } from './scheduling.ts';

/** Okabe and Ito's colours, which colour-blind readers can tell apart, with grey in place of yellow; then four of Paul Tol's. */
const PALETTE = [
  '#0072b2',
  '#56b4e9',
  '#d55e00',
  '#009e73',
  '#e69f00',
  '#cc79a7',
  '#333333',
  '#8a8a8a',
  '#882255',
  '#999933',
  '#332288',
  '#aa4499',
];

const COMMON = {
  $schema: 'https://vega.github.io/schema/vega-lite/v6.json',
  config: {
    font: 'system-ui, sans-serif',
    view: { stroke: null },
    axis: { labelFontSize: 12, titleFontSize: 12, titleFontWeight: 'normal', gridColor: '#e8e8e8', labelLimit: 260 },
    legend: { labelFontSize: 12, labelLimit: 260 },
    header: { labelFontSize: 12, labelFontWeight: 'bold' },
  },
} as const;

export interface TopicChart extends Chart {
  readonly topic: Ranking['policy'] | 'fidelity';
}

/** Beyond this many runs, a bar for each says less than the table. */
const MAX_BARS = 24;

function pagingCharts(runs: readonly DrawnRun[]): Chart[] {
  const varies = (value: (config: RunConfig) => unknown): boolean =>
    new Set(runs.map(({ config }) => value(config))).size > 1;
  const curves = [
    ...(varies(framesOf) ? [faultsAgainstMemory] : []),
    ...(varies(({ copies }) => copies) ? [throughput] : []),
  ];
  const bars = curves.length === 0 || runs.length <= MAX_BARS ? [faultRanking, faultKinds] : [];
  return [...[...curves, ...bars, listsOverTime].map((draw) => draw(runs)), ...localityCharts(runs)];
}

/** For each kind of policy: whether a run has what it takes to be drawn, and the charts. */
const TOPICS: Record<
  Ranking['policy'],
  [needs: (metrics: Metrics) => boolean, draw: (runs: readonly DrawnRun[]) => Chart[]]
> = {
  scheduler: [
    (metrics) => metrics['run.elapsedUs'] > 0,
    (runs) => [turnaround, cpuSplit, latencies, runQueue, whoRan].map((draw) => draw(runs)),
  ],
  allocator: [
    (metrics) => 'alloc.utilization' in metrics,
    (runs) =>
      [ranking, utilizationAgainstCost, waste, ...(isPriced(runs) ? [costSpread] : []), memoryOverTime].map((draw) =>
        draw(runs),
      ),
  ],
  pager: [(metrics) => metrics['vm.faults'] > 0, pagingCharts],
};

/** The charts that apply to a comparison. A policy's place among those of `all` the runs decides its colour. */
export function chartsOf(
  { workload, origin, rankings, finished }: Comparison,
  all: readonly RunResult[],
): TopicChart[] {
  const charts = rankings.flatMap(({ policy, runs }): TopicChart[] => {
    const names = [...new Set(all.map(({ config }) => config[policy]))];
    const isAlone = runs.every(({ config }) => config[policy] === runs[0].config[policy]);
    const [isDrawable, draw] = TOPICS[policy];
    const drawn = runs
      .filter(({ metrics }) => isDrawable(metrics))
      .map((run) => ({
        ...run,
        colour: PALETTE[(names.indexOf(run.config[policy]) + (isAlone ? finished.indexOf(run) : 0)) % PALETTE.length],
      }));
    return drawn.length > 0 ? draw(drawn).map((chart) => ({ ...chart, topic: policy })) : [];
  });
  if (finished.some(({ metrics }) => 'fidelity.checked' in metrics))
    charts.push({ ...fidelity(finished), topic: 'fidelity' });
  return charts.map((chart) => {
    const description = `${chart.title}: ${workload} (${origin}). Modelled figures.`;
    return { ...chart, spec: { ...COMMON, description, ...chart.spec } };
  });
}
