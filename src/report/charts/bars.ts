// Bar charts with one bar for each run.

import { groupBy } from '../../base/group-by.ts';
import { POLICY_KINDS } from '../../results/axes.ts';
import { isBound } from '../../results/describe.ts';
import { labelOf } from '../../results/metrics.ts';
import { listed } from '../markup.ts';
import { directionNote, formatMetric, sourceOf } from '../metric-text.ts';
import { rangeInDoubt } from '../model/doubt.ts';
import { bestFirst, type Entry, intervalOf } from '../model/entry.ts';
import { failuresOf } from '../model/ranking.ts';
import { tieBetween } from '../model/ties.ts';
import { errorNote } from '../time-error.ts';
import { tieCauses } from '../wording/ties.ts';
import { type Chart, captionOf, intervalFields, layersIf, plot, ROW_HEIGHT, rounded } from './chart.ts';
import { category, labelsOf, numeric, PART_COLOURS, runColour, tip } from './encodings.ts';
import { metricAxis, rowAxis, scaleWithLabelRoom } from './scales.ts';

/** Beyond this many runs, a bar for each says less than the table. */
const MAX_BARS = 24;
const BAR_MARK = { type: 'bar', height: { band: 0.75 } } as const;

const omittedBarsNote = (shown: readonly unknown[], all: readonly unknown[]): string | false =>
  shown.length < all.length && `These are the best ${shown.length} of ${all.length}.`;

/** Names the runs that may as well come first as the best one that is no bound. */
function doubtNote(entries: readonly Entry[], metric: string): string | false {
  const [first, ...rest] = entries.filter((entry) => !POLICY_KINDS.some((kind) => isBound(entry, kind)));
  const ties = rest.map((entry) => tieBetween(metric, [first], [entry]));
  const rivals = rest.filter((_, index) => ties[index]).map(({ label }) => label);
  const causes = tieCauses(ties);
  const names = rivals.length > 1 && rivals.length === rest.length ? 'any other' : listed(rivals).join('');
  return causes !== '' && `Within ${causes}, ${first.label} has no lead over ${names}.`;
}

export function rankingChart(compared: readonly Entry[], metric: string): Chart | undefined {
  const all = bestFirst(compared, metric);
  const entries = all.slice(0, MAX_BARS);
  if (entries.length < 2 || entries.every(({ metrics }) => metrics[metric] === 0)) return undefined;
  const amounts = entries.map(({ metrics }) => metrics[metric]);
  const { divisor, title, axis } = metricAxis(metric, amounts);
  const hasIntervals = entries.some((entry) => intervalOf(entry, metric));
  const values = entries.map((entry) => {
    const value = entry.metrics[metric];
    const interval = hasIntervals ? intervalOf(entry, metric) : rangeInDoubt(metric, [entry]);
    return {
      run: entry.label,
      value: rounded(value / divisor),
      ...(interval && intervalFields({ ...interval, low: Math.max(0, interval.low) }, divisor)),
      end: rounded((interval?.high ?? value) / divisor),
      text: formatMetric(metric, value) + (failuresOf(entry) > 0 ? ' *' : ''),
    };
  });
  const hasLines = values.some((value) => 'low' in value);
  const x = (field: string) => ({ ...numeric(field, title), axis });
  const longestBar = Math.max(...values.map(({ end }) => end));
  const longestText = Math.max(...values.map(({ text }) => text.length));
  return {
    name: 'ranking',
    source: sourceOf(metric),
    title: `Ranking by ${labelOf(metric).toLowerCase()}`,
    caption: captionOf(
      directionNote(metric),
      errorNote(metric, entries[0].timeCheck),
      hasLines && (hasIntervals ? 'A line is a 95% interval.' : "A line spans the doubt of the tracer's overhead."),
      doubtNote(entries, metric),
      entries.some(failuresOf) && 'A run marked * failed some requests or processes, and so did less work.',
      omittedBarsNote(entries, all),
    ),
    spec: (width) => ({
      ...plot(width, ROW_HEIGHT * entries.length, values),
      encoding: { y: rowAxis('run', labelsOf(entries), width), tooltip: [tip('run'), tip('text', labelOf(metric))] },
      layer: [
        { mark: BAR_MARK, encoding: { x: x('value'), color: { ...runColour(entries), legend: null } } },
        ...layersIf(hasLines, {
          mark: { type: 'rule', strokeWidth: 1.5 },
          encoding: { x: x('low'), x2: { field: 'high' } },
        }),
        {
          mark: { type: 'text', align: 'left', dx: 4 },
          encoding: {
            x: { ...x('end'), scale: scaleWithLabelRoom(longestBar, longestText, width) },
            text: { field: 'text' },
          },
        },
      ],
    }),
  };
}

/**
 * Defines a chart that stacks the metrics `parts` in one bar for each run, with the runs in order of the metric
 * `sortBy`. If three or more bars would all be the same, only one is drawn.
 */
function stacked(head: Omit<Chart, 'spec'>, axisLabel: string, sortBy: string, parts: readonly string[]) {
  return (compared: readonly Entry[]): Chart | undefined => {
    const sorted = bestFirst(compared, sortBy).filter(({ metrics }) => parts.every((name) => name in metrics));
    const isAlike = groupBy(sorted, ({ metrics }) => parts.map((name) => metrics[name]).join()).length === 1;
    const all = isAlike && sorted.length > 2 ? [{ ...sorted[0], label: 'every run' }] : sorted;
    const entries = all.slice(0, MAX_BARS);
    const totals = entries.map(({ metrics }) => parts.reduce((sum, name) => sum + metrics[name], 0));
    if (!totals.some((total) => total > 0)) return undefined;
    const { divisor, title, axis } = metricAxis(parts[0], totals, axisLabel);
    const names = parts.map(labelOf);
    const values = entries.flatMap(({ label, metrics }) =>
      parts.map((name, order) => ({
        run: label,
        part: names[order],
        order,
        value: rounded(metrics[name] / divisor),
        amount: formatMetric(name, metrics[name]),
      })),
    );
    return {
      ...head,
      caption: captionOf(head.caption, omittedBarsNote(entries, all)),
      spec: (width) => ({
        ...plot(width, ROW_HEIGHT * entries.length, values),
        mark: BAR_MARK,
        encoding: {
          y: rowAxis('run', labelsOf(entries), width),
          x: { ...numeric('value', title), axis },
          color: category('part', names, PART_COLOURS),
          order: numeric('order'),
          tooltip: [tip('run'), tip('part'), tip('amount')],
        },
      }),
    };
  };
}

export const wasteChart = stacked(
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
  {
    name: 'cpu',
    title: 'Where the time goes',
    caption: "The whole run, summed over its CPUs. Hogs' time is left out.",
  },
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

export const nfsRequestKinds = stacked(
  { name: 'nfs-kinds', title: 'What the NFS requests were for', caption: 'Retransmissions are not counted.' },
  'Requests',
  'nfs.rpcs',
  ['nfs.queries', 'nfs.reads', 'nfs.writes', 'nfs.otherRequests'],
);
