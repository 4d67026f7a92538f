// Charts of the cost of the allocators' calls, and of that cost against utilization.

import { groupBy } from '../../base/group-by.ts';
import { labelOf } from '../../results/metrics.ts';
import { formatMetric } from '../metric-text.ts';
import { GREY } from '../model/colours.ts';
import { bestFirst, type Entry } from '../model/entry.ts';
import { type Chart, category, labelsOf, legendFor, numeric, plot, ROW_HEIGHT, rounded, runColour } from './chart.ts';
import { logTimeAxis, metricAxis, rowAxis } from './scales.ts';

const UTILIZATION = 'alloc.utilization';
const SHAPES = ['circle', 'square', 'triangle-up', 'diamond', 'cross', 'triangle-down', 'triangle-right'];
const COST_METRICS = ['alloc.meanCostNs', 'alloc.p99CostNs', 'alloc.maxCostNs'];

/** Returns the first entry of each allocator. The caller puts those with the baseline's other policies first. */
const onePerAllocator = (entries: readonly Entry[]): Entry[] =>
  groupBy(
    entries.filter(({ metrics }) => UTILIZATION in metrics),
    ({ config }) => config.allocator,
  ).map(([first]) => first);

/** On the ideal machine every call costs nothing, so costs cannot be compared there. */
const isPriced = (entries: readonly Entry[]): boolean => entries.every(({ metrics }) => metrics[COST_METRICS[0]] > 0);

/** Returns the entries that no other dominates on utilization and the metric `cost`, cheapest first. */
export function paretoFront(entries: readonly Entry[], cost: string): Entry[] {
  const dominates = ({ metrics: a }: Entry, { metrics: b }: Entry): boolean =>
    a[cost] <= b[cost] && a[UTILIZATION] >= b[UTILIZATION] && (a[cost] < b[cost] || a[UTILIZATION] > b[UTILIZATION]);
  return bestFirst(
    entries.filter((entry) => !entries.some((other) => dominates(other, entry))),
    cost,
  );
}

export function tradeOff(compared: readonly Entry[]): Chart | undefined {
  const entries = onePerAllocator(compared);
  if (entries.length < 2) return undefined;
  const cost = isPriced(entries) ? COST_METRICS[0] : 'alloc.meanWords';
  const front = paretoFront(entries, cost);
  const costs = entries.map(({ metrics }) => metrics[cost]);
  const { divisor, title, axis } = metricAxis(cost, costs);
  const values = entries.map((entry) => ({
    run: entry.label,
    utilization: rounded(entry.metrics[UTILIZATION]),
    cost: rounded(entry.metrics[cost] / divisor),
    text: formatMetric(cost, entry.metrics[cost]),
    onFront: front.includes(entry),
  }));
  const isLogarithmic = Math.min(...costs) > 0 && Math.max(...costs) > 10 * Math.min(...costs);
  return {
    name: 'trade-off',
    title: 'Memory against speed',
    caption: `Toward the top left is better. ${front.length > 1 ? 'The line is the front, where more of one costs some of the other' : 'One is best at both'}: ${front.map(({ config }) => config.allocator).join(', ')}.`,
    spec(width) {
      const legend = legendFor(labelsOf(entries), width);
      return {
        ...plot(width, 220, values),
        encoding: {
          x: {
            ...numeric('cost', title),
            axis,
            scale: { ...(isLogarithmic ? { type: 'log' } : { zero: false }), nice: false, padding: 16 },
          },
          y: {
            ...numeric('utilization', 'Utilization'),
            scale: { zero: false, nice: false, padding: 14 },
            axis: { format: '~%', tickCount: 5 },
          },
        },
        layer: [
          {
            transform: [{ filter: 'datum.onFront' }],
            mark: { type: 'line', interpolate: 'step-after', color: GREY, strokeWidth: 1.5 },
          },
          {
            mark: { type: 'point', filled: true, size: 120, opacity: 0.9 },
            encoding: {
              color: { ...runColour(entries), legend },
              shape: { ...category('run', labelsOf(entries), SHAPES), legend },
              tooltip: [
                { field: 'run' },
                { ...numeric('utilization'), format: '.1%' },
                { field: 'text', title: 'cost' },
              ],
            },
          },
        ],
      };
    },
  };
}

export function costSpread(compared: readonly Entry[]): Chart | undefined {
  const entries = bestFirst(onePerAllocator(compared), COST_METRICS[0]);
  if (entries.length < 2 || !isPriced(entries)) return undefined;
  const names = COST_METRICS.map(labelOf);
  const values = entries.flatMap(({ label, metrics }) =>
    COST_METRICS.map((name, index) => ({
      run: label,
      measure: names[index],
      seconds: rounded(metrics[name] / 1e9),
      cost: formatMetric(name, metrics[name]),
    })),
  );
  return {
    name: 'cost',
    title: 'The cost of a call',
    caption: "Counted work at the machine's prices. Lower is better.",
    spec: (width) => ({
      ...plot(width, ROW_HEIGHT * entries.length, values),
      encoding: {
        y: rowAxis('run', labelsOf(entries), width),
        x: logTimeAxis('Cost (logarithmic)', values),
        color: { ...runColour(entries), legend: null },
      },
      layer: [
        { mark: { type: 'line', strokeWidth: 1, opacity: 0.5 } },
        {
          mark: { type: 'point', filled: true, size: 80, opacity: 1 },
          encoding: {
            shape: {
              ...category('measure', names, ['circle', 'diamond', 'triangle-up']),
              legend: { ...legendFor(names, 0.85 * width), symbolFillColor: GREY },
            },
            tooltip: [{ field: 'run' }, { field: 'measure' }, { field: 'cost' }],
          },
        },
      ],
    }),
  };
}
