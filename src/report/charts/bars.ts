// Charts with a bar for each run.

import { groupBy } from '../../base/group-by.ts';
import { definitionOf, directionOf } from '../../results/metrics.ts';
import { formatMetric } from '../metric-text.ts';
import { bestFirst, type Entry, intervalOf } from '../model/entry.ts';
import { failuresOf } from '../model/ranking.ts';
import { metricAxis, rowAxis, scaleWithLabelRoom } from './axes.ts';
import { type Chart, frame, labelsOf, legendFor, PART_COLOURS, ROW_HEIGHT, rounded, runColour } from './chart.ts';

/** Beyond this many runs, a bar for each says less than the table. */
const MAX_BARS = 24;

const ofAll = (shown: readonly unknown[], all: readonly unknown[]): string =>
  shown.length < all.length ? ` These are the best ${shown.length} of ${all.length}.` : '';

export function rankingChart(rivals: readonly Entry[], metric: string): Chart | undefined {
  const all = bestFirst(rivals, metric);
  const entries = all.slice(0, MAX_BARS);
  if (entries.length < 2 || entries.every(({ metrics }) => metrics[metric] === 0)) return undefined;
  const { per, title, axis } = metricAxis(
    metric,
    entries.map(({ metrics }) => metrics[metric]),
  );
  const values = entries.map((entry) => {
    const value = entry.metrics[metric];
    const { low, high } = intervalOf(entry, metric) ?? {};
    const interval = low !== undefined &&
      high !== undefined && { low: rounded(Math.max(0, low) / per), high: rounded(high / per) };
    return {
      run: entry.label,
      value: rounded(value / per),
      ...interval,
      end: rounded((high ?? value) / per),
      text: formatMetric(metric, value) + (failuresOf(entry) > 0 ? ' *' : ''),
    };
  });
  const hasIntervals = values.some((value) => 'low' in value);
  const x = (field: string) => ({ field, type: 'quantitative', title, axis }) as const;
  return {
    name: 'ranking',
    title: `Ranking by ${definitionOf(metric)?.label.toLowerCase()}`,
    caption: `${directionOf(metric) > 0 ? 'Higher' : 'Lower'} is better.${hasIntervals ? ' A line is a 95% interval.' : ''}${entries.some(failuresOf) ? ' A run marked * failed some requests or processes, and so did less work.' : ''}${ofAll(entries, all)}`,
    spec: (width) => ({
      ...frame(width, ROW_HEIGHT * entries.length),
      data: { values },
      encoding: {
        y: rowAxis('run', labelsOf(entries), width),
        tooltip: [{ field: 'run' }, { field: 'text', title: definitionOf(metric)?.label }],
      },
      layer: [
        {
          mark: { type: 'bar', height: { band: 0.75 } },
          encoding: { x: x('value'), color: { ...runColour(entries), legend: null } },
        },
        ...(hasIntervals
          ? [{ mark: { type: 'rule', strokeWidth: 1.5 }, encoding: { x: x('low'), x2: { field: 'high' } } } as const]
          : []),
        {
          mark: { type: 'text', align: 'left', dx: 4 },
          encoding: {
            x: {
              ...x('end'),
              scale: scaleWithLabelRoom(
                Math.max(...values.map(({ end }) => end)),
                Math.max(...values.map(({ text }) => text.length)),
                width,
              ),
            },
            text: { field: 'text' },
          },
        },
      ],
    }),
  };
}

/** A bar for each run, made of some of its metrics, or one bar if all would be alike. The runs are in the order of `by`. */
function stacked(head: Omit<Chart, 'spec'>, what: string, by: string, parts: readonly string[]) {
  return (rivals: readonly Entry[]): Chart | undefined => {
    const sorted = bestFirst(rivals, by).filter(({ metrics }) => parts.every((name) => name in metrics));
    const isAlike = groupBy(sorted, ({ metrics }) => parts.map((name) => metrics[name]).join()).length === 1;
    const all = isAlike && sorted.length > 1 ? [{ ...sorted[0], label: 'every run' }] : sorted;
    const entries = all.slice(0, MAX_BARS);
    const totals = entries.map(({ metrics }) => parts.reduce((sum, name) => sum + metrics[name], 0));
    if (!totals.some((total) => total > 0)) return undefined;
    const { per, title, axis } = metricAxis(parts[0], totals);
    const names = parts.map((name) => definitionOf(name)?.label ?? name);
    const values = entries.flatMap(({ label, metrics }) =>
      parts.map((name, order) => ({
        run: label,
        part: names[order],
        order,
        value: rounded(metrics[name] / per),
        amount: formatMetric(name, metrics[name]),
      })),
    );
    return {
      ...head,
      caption: head.caption + ofAll(entries, all),
      spec: (width) => ({
        ...frame(width, ROW_HEIGHT * entries.length),
        data: { values },
        mark: { type: 'bar', height: { band: 0.75 } },
        encoding: {
          y: rowAxis('run', labelsOf(entries), width),
          x: { field: 'value', type: 'quantitative', title: title.replace(names[0], what), axis },
          color: {
            field: 'part',
            type: 'nominal',
            title: null,
            scale: { domain: names, range: PART_COLOURS },
            legend: legendFor(names, 0.85 * width),
          },
          order: { field: 'order', type: 'quantitative' },
          tooltip: [{ field: 'run' }, { field: 'part' }, { field: 'amount' }],
        },
      }),
    };
  };
}

export const waste = stacked(
  {
    name: 'waste',
    title: 'Where the rest of the memory goes',
    caption: 'Peak required less peak requested, and the bookkeeping outside those pages.',
  },
  'Waste',
  'alloc.utilization',
  ['alloc.roundingBytes', 'alloc.headerBytes', 'alloc.freeBlockBytes', 'alloc.bookkeepingBytes'],
);

export const cpuSplit = stacked(
  { name: 'cpu', title: 'Where the time goes', caption: 'The whole run, on one CPU.' },
  'Time',
  'sched.meanTurnaroundUs',
  ['cpu.userUs', 'cpu.systemUs', 'cpu.idleUs'],
);

export const faultKinds = stacked(
  {
    name: 'fault-kinds',
    title: 'Faults by kind, and copies on write',
    caption: 'A page that has been written comes back from swap.',
  },
  'Pages',
  'vm.faults',
  ['vm.zeroFillFaults', 'vm.fileFaults', 'vm.swapFaults', 'vm.copies'],
);
