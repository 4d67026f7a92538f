// Charts of how well the allocators use memory.

import { formatMetric, type MetricName } from '../../results/metrics.ts';
import {
  byteUnit,
  type Chart,
  type DrawnRun,
  FULL_WIDTH,
  labelledBars,
  labelsOf,
  rounded,
  runColour,
  shareAxis,
  stackedBars,
} from './chart.ts';

const WASTE: readonly MetricName[] = [
  'alloc.roundingBytes',
  'alloc.headerBytes',
  'alloc.freeBlockBytes',
  'alloc.bookkeepingBytes',
];

export function ranking(runs: readonly DrawnRun[]): Chart {
  const values = runs.map(({ label, metrics }) => {
    const utilization = metrics['alloc.utilization'];
    const caveat = metrics['alloc.failures'] > 0 ? ', with failures' : '';
    return { run: label, utilization, text: formatMetric('alloc.utilization', utilization) + caveat };
  });
  return {
    name: 'ranking',
    title: 'Ranking by use of memory',
    caption: 'Peak requested over peak required. Higher is better; McKusick and Karels call 50% good.',
    spec: labelledBars(runs, values, shareAxis('utilization', 'Utilization at peak')),
  };
}

export function waste(runs: readonly DrawnRun[]): Chart {
  const unit = byteUnit(Math.max(...runs.map(({ metrics }) => WASTE.reduce((sum, name) => sum + metrics[name], 0))));
  return {
    name: 'waste',
    title: 'Where the rest of the memory goes',
    caption: 'Peak required less peak requested, and the bookkeeping that lies outside the required pages.',
    spec: stackedBars(runs, WASTE, unit.bytes, `Waste (${unit.name})`),
  };
}

export function memoryOverTime(runs: readonly DrawnRun[]): Chart {
  const unit = byteUnit(Math.max(...runs.map(({ metrics }) => metrics['alloc.peakRequiredBytes'])));
  const inUnit = (bytes: number): number => rounded(bytes / unit.bytes);
  const values = runs.flatMap(({ label, series }) =>
    (series.memory ?? []).map(({ call, timeUs, requestedBytes, requiredBytes }) => ({
      run: label,
      call,
      ms: Math.round(timeUs) / 1000,
      requested: inUnit(requestedBytes),
      required: inUnit(requiredBytes),
    })),
  );
  const y = (field: string) => ({ field, type: 'quantitative', title: unit.name, axis: { tickCount: 4 } }) as const;
  const area = { type: 'area', interpolate: 'step-before' } as const;
  const columns = Math.min(4, runs.length);
  return {
    name: 'memory-over-time',
    title: 'Requested against required, over time',
    caption: 'Grey is what the workload had requested; colour is what the allocator held beyond that.',
    wide: true,
    spec: {
      data: { values },
      transform: [{ calculate: 'datum.requested / datum.required', as: 'utilization' }],
      facet: { field: 'run', type: 'nominal', title: null, sort: labelsOf(runs) },
      columns,
      spec: {
        width: Math.floor(FULL_WIDTH / columns),
        height: columns > 2 ? 130 : 200,
        encoding: {
          x: {
            field: 'call',
            type: 'quantitative',
            title: 'Allocator calls',
            scale: { nice: false },
            axis: { format: '~s', tickCount: 4, tickMinStep: 1 },
          },
          tooltip: [
            { field: 'call', type: 'quantitative', format: ',' },
            { field: 'ms', type: 'quantitative', title: 'virtual time (ms)' },
            { field: 'requested', type: 'quantitative', title: `requested (${unit.name})` },
            { field: 'required', type: 'quantitative', title: `required (${unit.name})` },
            { field: 'utilization', type: 'quantitative', format: '.1%' },
          ],
        },
        layer: [
          { mark: area, encoding: { y: y('required'), color: { ...runColour(runs), legend: null } } },
          { mark: { ...area, color: '#e2e2e2' }, encoding: { y: y('requested') } },
        ],
      },
    },
  };
}
