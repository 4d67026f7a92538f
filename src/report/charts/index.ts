import type { Comparison } from '../comparison.ts';
import type { Chart } from './chart.ts';
import { costSpread, isPriced, utilizationAgainstCost } from './cost.ts';
import { memoryOverTime, ranking, waste } from './memory.ts';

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

/** The charts that apply to a comparison. An allocator's place in `allocators` decides its colour. */
export function chartsOf({ workload, origin, ranked }: Comparison, allocators: readonly string[]): Chart[] {
  const runs = ranked
    .filter(({ metrics }) => 'alloc.utilization' in metrics)
    .map((run) => ({ ...run, colour: PALETTE[allocators.indexOf(run.config.allocator) % PALETTE.length] }));
  if (runs.length === 0) return [];
  return [ranking, utilizationAgainstCost, waste, ...(isPriced(runs) ? [costSpread] : []), memoryOverTime].map(
    (draw) => {
      const chart = draw(runs);
      const description = `${chart.title}: ${workload} (${origin}). Modelled figures.`;
      return { ...chart, spec: { ...COMMON, description, ...chart.spec } };
    },
  );
}
