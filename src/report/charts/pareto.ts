// What the allocators' calls cost, and what that buys.

import { groupBy } from '../../base/group-by.ts';
import { definitionOf } from '../../results/metrics.ts';
import { formatMetric } from '../metric-text.ts';
import { GREY } from '../model/colours.ts';
import { bestFirst, type Entry } from '../model/entry.ts';
import { logTimeAxis, metricAxis, rowAxis } from './axes.ts';
import { type Chart, frame, labelsOf, legendFor, ROW_HEIGHT, rounded, runColour } from './chart.ts';

const UTILIZATION = 'alloc.utilization';
const SHAPES = ['circle', 'square', 'triangle-up', 'diamond', 'cross', 'triangle-down', 'triangle-right'];
const SPREAD = ['alloc.meanCostNs', 'alloc.p99CostNs', 'alloc.maxCostNs'];

/** One entry for each allocator: the first, which has the baseline's other policies if the caller put those first. */
const eachAllocator = (entries: readonly Entry[]): Entry[] =>
  groupBy(
    entries.filter(({ metrics }) => UTILIZATION in metrics),
    ({ config }) => config.allocator,
  ).map(([first]) => first);

/** On the ideal machine work has no price. */
const isPriced = (entries: readonly Entry[]): boolean => entries.every(({ metrics }) => metrics[SPREAD[0]] > 0);

/** Those that no other beats on one measure without losing on the other, cheapest first. */
export function paretoFront(entries: readonly Entry[], cost: string): Entry[] {
  const beats = ({ metrics: a }: Entry, { metrics: b }: Entry): boolean =>
    a[cost] <= b[cost] && a[UTILIZATION] >= b[UTILIZATION] && (a[cost] < b[cost] || a[UTILIZATION] > b[UTILIZATION]);
  return bestFirst(
    entries.filter((entry) => !entries.some((other) => beats(other, entry))),
    cost,
  );
}

export function tradeOff(rivals: readonly Entry[]): Chart | undefined {
  const entries = eachAllocator(rivals);
  if (entries.length < 2) return undefined;
  const cost = isPriced(entries) ? SPREAD[0] : 'alloc.meanWords';
  const front = paretoFront(entries, cost);
  const { per, title, axis } = metricAxis(
    cost,
    entries.map(({ metrics }) => metrics[cost]),
  );
  const values = entries.map((entry) => ({
    run: entry.label,
    utilization: rounded(entry.metrics[UTILIZATION]),
    cost: rounded(entry.metrics[cost] / per),
    text: formatMetric(cost, entry.metrics[cost]),
    onFront: front.includes(entry),
  }));
  const costs = values.map((value) => value.cost);
  const isLogarithmic = Math.min(...costs) > 0 && Math.max(...costs) > 10 * Math.min(...costs);
  return {
    name: 'trade-off',
    title: 'Memory against speed',
    caption: `Toward the top left is better. ${front.length > 1 ? 'The line is the front, where more of one costs some of the other' : 'One is best at both'}: ${front.map(({ config }) => config.allocator).join(', ')}.`,
    spec(width) {
      const legend = legendFor(labelsOf(entries), width);
      return {
        ...frame(width, 220),
        data: { values },
        encoding: {
          x: {
            field: 'cost',
            type: 'quantitative',
            title,
            axis,
            scale: { ...(isLogarithmic ? { type: 'log' } : { zero: false }), nice: false, padding: 16 },
          },
          y: {
            field: 'utilization',
            type: 'quantitative',
            title: 'Utilization',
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
              shape: {
                field: 'run',
                type: 'nominal',
                title: null,
                scale: { domain: labelsOf(entries), range: SHAPES },
                legend,
              },
              tooltip: [
                { field: 'run' },
                { field: 'utilization', type: 'quantitative', format: '.1%' },
                { field: 'text', title: 'cost' },
              ],
            },
          },
        ],
      };
    },
  };
}

export function costSpread(rivals: readonly Entry[]): Chart | undefined {
  const entries = bestFirst(eachAllocator(rivals), SPREAD[0]);
  if (entries.length < 2 || !isPriced(entries)) return undefined;
  const names = SPREAD.map((name) => definitionOf(name)?.label ?? name);
  const values = entries.flatMap(({ label, metrics }) =>
    SPREAD.map((name, index) => ({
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
      ...frame(width, ROW_HEIGHT * entries.length),
      data: { values },
      encoding: {
        y: rowAxis('run', labelsOf(entries), width),
        x: logTimeAxis(
          'Cost (logarithmic)',
          values.map(({ seconds }) => seconds),
        ),
        color: { ...runColour(entries), legend: null },
      },
      layer: [
        { mark: { type: 'line', strokeWidth: 1, opacity: 0.5 } },
        {
          mark: { type: 'point', filled: true, size: 80, opacity: 1 },
          encoding: {
            shape: {
              field: 'measure',
              type: 'nominal',
              title: null,
              scale: { domain: names, range: ['circle', 'diamond', 'triangle-up'] },
              legend: { ...legendFor(names, 0.85 * width), symbolFillColor: GREY },
            },
            tooltip: [{ field: 'run' }, { field: 'measure' }, { field: 'cost' }],
          },
        },
      ],
    }),
  };
}
