import type { RunResult } from '../../results/result.ts';
import type { Comparison, Ranking } from '../comparison.ts';
import type { Chart, DrawnRun } from './chart.ts';
import { costSpread, isPriced, utilizationAgainstCost } from './cost.ts';
import { fidelity } from './fidelity.ts';
import { memoryOverTime, ranking, waste } from './memory.ts';
import { cpuSplit, latencies, runQueue, turnaround, whoRan } from './scheduling.ts';

/** Okabe and Ito's colours, which colour-blind readers can tell apart, with grey in place of yellow. */
const PALETTE = ['#0072b2', '#56b4e9', '#d55e00', '#009e73', '#e69f00', '#cc79a7', '#333333', '#8a8a8a'];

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

function drawings(policy: Ranking['policy'], runs: readonly DrawnRun[]): ((runs: readonly DrawnRun[]) => Chart)[] {
  if (policy === 'scheduler') return [turnaround, cpuSplit, latencies, runQueue, whoRan];
  return [ranking, utilizationAgainstCost, waste, ...(isPriced(runs) ? [costSpread] : []), memoryOverTime];
}

/** The charts that apply to a comparison. A policy's place among those of `all` the runs decides its colour. */
export function chartsOf(
  { workload, origin, rankings, finished }: Comparison,
  all: readonly RunResult[],
): TopicChart[] {
  const charts = rankings.flatMap(({ policy, runs }): TopicChart[] => {
    const names = [...new Set(all.map(({ config }) => config[policy]))];
    const isAlone = runs.every(({ config }) => config[policy] === runs[0].config[policy]);
    const drawn = runs
      .filter(({ metrics }) => (policy === 'allocator' ? 'alloc.utilization' in metrics : metrics['run.elapsedUs'] > 0))
      .map((run) => ({
        ...run,
        colour: PALETTE[(names.indexOf(run.config[policy]) + (isAlone ? finished.indexOf(run) : 0)) % PALETTE.length],
      }));
    return drawn.length > 0 ? drawings(policy, drawn).map((draw) => ({ ...draw(drawn), topic: policy })) : [];
  });
  if (finished.some(({ metrics }) => 'fidelity.checked' in metrics))
    charts.push({ ...fidelity(finished), topic: 'fidelity' });
  return charts.map((chart) => {
    const description = `${chart.title}: ${workload} (${origin}). Modelled figures.`;
    return { ...chart, spec: { ...COMMON, description, ...chart.spec } };
  });
}
