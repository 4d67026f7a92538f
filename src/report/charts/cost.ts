// Charts of what the allocators' calls cost.

import { formatMetric, METRICS } from '../../results/metrics.ts';
import {
  type Chart,
  type DrawnRun,
  labelsOf,
  ROW_HEIGHT,
  rowAxis,
  rowFrame,
  runColour,
  shareAxis,
  WIDTH,
} from './chart.ts';

const SHAPES = ['circle', 'square', 'triangle-up', 'diamond', 'cross', 'triangle-down', 'triangle-right'];
const SPREAD = ['alloc.meanCostNs', 'alloc.p99CostNs', 'alloc.maxCostNs'] as const;

/** On the ideal machine work has no price. */
export const isPriced = (runs: readonly DrawnRun[]): boolean =>
  runs.every(({ metrics }) => metrics['alloc.meanCostNs'] > 0);

export function utilizationAgainstCost(runs: readonly DrawnRun[]): Chart {
  const [metric, title] = isPriced(runs)
    ? ['alloc.meanCostNs', 'Mean cost of a call (ns)']
    : ['alloc.meanWords', 'Words touched in the mean call'];
  const values = runs.map(({ label, metrics }) => ({
    run: label,
    utilization: metrics['alloc.utilization'],
    cost: metrics[metric],
  }));
  const least = Math.min(...values.map(({ cost }) => cost));
  const most = Math.max(...values.map(({ cost }) => cost));
  const logarithmic = least > 0 && most > 10 * least;
  return {
    name: 'utilization-cost',
    title: 'Utilization against cost',
    caption: `Toward the top left is better.${logarithmic ? ' The cost scale is logarithmic.' : ''}`,
    spec: {
      data: { values },
      width: WIDTH - 40,
      height: 8 * ROW_HEIGHT,
      mark: { type: 'point', filled: true, size: 130, opacity: 0.85 },
      encoding: {
        x: {
          field: 'cost',
          type: 'quantitative',
          title,
          scale: logarithmic ? { type: 'log', domain: [least / 1.3, most * 1.3] } : { domainMax: most * 1.1 || 1 },
          axis: { tickCount: 5 },
        },
        y: shareAxis('utilization', 'Utilization at peak'),
        color: runColour(runs),
        shape: { field: 'run', type: 'nominal', title: null, scale: { domain: labelsOf(runs), range: SHAPES } },
        tooltip: [
          { field: 'run' },
          { field: 'utilization', type: 'quantitative', format: '.1%' },
          { field: 'cost', type: 'quantitative', format: ',.1f', title },
        ],
      },
    },
  };
}

export function costSpread(runs: readonly DrawnRun[]): Chart {
  const values = runs.flatMap(({ label, metrics }) =>
    SPREAD.map((name) => ({
      run: label,
      measure: METRICS[name].label,
      ns: metrics[name],
      cost: formatMetric(name, metrics[name]),
    })),
  );
  const scale = { domain: SPREAD.map((name) => METRICS[name].label), range: ['circle', 'diamond', 'triangle-up'] };
  return {
    name: 'cost',
    title: 'The cost of a call',
    caption: "Counted work at the machine's prices, on a logarithmic scale. Lower is better.",
    spec: {
      ...rowFrame(runs, values),
      encoding: {
        y: rowAxis(runs),
        x: {
          field: 'ns',
          type: 'quantitative',
          title: 'Cost (ns)',
          scale: { type: 'log' },
          axis: { format: '~s', tickCount: 4 },
        },
        color: { ...runColour(runs), legend: null },
      },
      layer: [
        { mark: { type: 'line', strokeWidth: 1, opacity: 0.5 } },
        {
          mark: { type: 'point', filled: true, size: 80, opacity: 1 },
          encoding: {
            shape: { field: 'measure', type: 'nominal', title: null, scale, legend: { orient: 'top' } },
            tooltip: [{ field: 'run' }, { field: 'measure' }, { field: 'cost' }],
          },
        },
      ],
    },
  };
}
