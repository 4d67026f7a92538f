// Charts of how well the allocators use memory.

import { formatMetric, METRICS, type MetricName } from '../../results/metrics.ts';
import { byteUnit, type Chart, type DrawnRun, labelsOf, rowAxis, rowFrame, runColour, shareAxis } from './chart.ts';

const WASTE: readonly MetricName[] = [
  'alloc.roundingBytes',
  'alloc.headerBytes',
  'alloc.freeBlockBytes',
  'alloc.bookkeepingBytes',
];
/** The parts of the waste are not policies, so they take other colours: from Paul Tol's muted set. */
const WASTE_COLOURS = ['#ddcc77', '#882255', '#44aa99', '#332288'];
const FULL_WIDTH = 980;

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
    spec: {
      ...rowFrame(runs, values),
      encoding: { y: rowAxis(runs), x: shareAxis('utilization', 'Utilization at peak') },
      layer: [
        { mark: { type: 'bar', height: { band: 0.8 } }, encoding: { color: { ...runColour(runs), legend: null } } },
        { mark: { type: 'text', align: 'left', dx: 4, fontSize: 12 }, encoding: { text: { field: 'text' } } },
      ],
    },
  };
}

export function waste(runs: readonly DrawnRun[]): Chart {
  const unit = byteUnit(Math.max(...runs.map(({ metrics }) => WASTE.reduce((sum, name) => sum + metrics[name], 0))));
  const values = runs.flatMap(({ label, metrics }) =>
    WASTE.map((name, order) => ({
      run: label,
      part: METRICS[name].label,
      order,
      amount: metrics[name] / unit.bytes,
      size: formatMetric(name, metrics[name]),
    })),
  );
  const scale = { domain: WASTE.map((name) => METRICS[name].label), range: WASTE_COLOURS };
  return {
    name: 'waste',
    title: 'Where the rest of the memory goes',
    caption: 'Memory beyond what was requested, at the fullest moment. Bookkeeping lies outside the required pages.',
    spec: {
      ...rowFrame(runs, values),
      mark: { type: 'bar', height: { band: 0.8 } },
      encoding: {
        y: rowAxis(runs),
        x: { field: 'amount', type: 'quantitative', title: `Waste (${unit.name})`, axis: { tickCount: 6 } },
        color: { field: 'part', type: 'nominal', title: null, scale, legend: { orient: 'top' } },
        order: { field: 'order', type: 'quantitative' },
        tooltip: [{ field: 'run' }, { field: 'part' }, { field: 'size' }],
      },
    },
  };
}

export function memoryOverTime(runs: readonly DrawnRun[]): Chart {
  const unit = byteUnit(Math.max(...runs.map(({ metrics }) => metrics['alloc.peakRequiredBytes'])));
  const inUnit = (bytes: number): number => Number((bytes / unit.bytes).toPrecision(5));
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
