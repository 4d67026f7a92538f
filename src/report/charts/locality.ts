// Charts of a trace's references, which are the same under any policies.

import { formatBytes } from '../../base/units.ts';
import type { HeatMap, Locality, RunResult } from '../../results/result.ts';
import { type Chart, numeric, plot, rounded } from './chart.ts';
import { logTicks, SHORT_COUNTS } from './scales.ts';

const HEIGHT = 240;

function lruCurve({ config, metrics }: RunResult, curve: Required<Locality>['lruCurve']): Chart {
  const values = curve.map(({ frames, faults }) => ({
    frames,
    faults,
    rate: rounded(faults / metrics['vm.references']),
  }));
  return {
    name: 'lru-curve',
    title: 'The LRU curve',
    caption: 'The exact faults of lru at each size, from one pass over the trace. It ends where every page fits.',
    spec: (width) => ({
      ...plot(width, HEIGHT, values),
      mark: { type: 'line', interpolate: 'step-after', color: 'currentColor' },
      encoding: {
        x: {
          ...numeric('frames', `Frames of ${formatBytes(config.pageSize)}`),
          scale: { type: 'log', nice: false, padding: 8 },
          axis: { ...SHORT_COUNTS, values: logTicks(values.map(({ frames }) => frames)) },
        },
        y: {
          ...numeric('rate', 'Faults per reference'),
          scale: { type: 'log', nice: false, padding: 8 },
          axis: { labelExpr: "format(datum.value, '~%')", values: logTicks(values.map(({ rate }) => rate)) },
        },
        tooltip: [
          { field: 'frames', format: ',' },
          { field: 'faults', format: ',' },
        ],
      },
    }),
  };
}

function addressMap({ config }: RunResult, { bands, periodReferences }: HeatMap): Chart {
  const addresses = bands.map(({ firstPage }) => `0x${(BigInt(firstPage) * BigInt(config.pageSize)).toString(16)}`);
  const values = bands.flatMap(({ references }, band) =>
    references.flatMap((count, period) => (count > 0 ? [{ address: addresses[band], period, references: count }] : [])),
  );
  const labelled = addresses.filter((_, band) => band % Math.ceil(bands.length / 10) === 0);
  return {
    name: 'addresses',
    title: 'Addresses over time',
    caption:
      'Yellow is more references. Each row has the same number of used pages, so gaps in the address space take no room. A long trace is sampled.',
    spec: (width) => ({
      ...plot(width, HEIGHT, values),
      transform: [
        { calculate: `datum.period * ${periodReferences}`, as: 'from' },
        { calculate: `datum.from + ${periodReferences}`, as: 'to' },
      ],
      mark: 'rect',
      encoding: {
        x: {
          ...numeric('from', 'References'),
          scale: { nice: false },
          axis: { ...SHORT_COUNTS, tickCount: 5, grid: false },
        },
        x2: { field: 'to' },
        y: {
          field: 'address',
          type: 'ordinal',
          title: null,
          scale: { domain: addresses.toReversed() },
          axis: { values: labelled },
        },
        color: {
          field: 'references',
          type: 'quantitative',
          title: null,
          scale: { type: 'log', scheme: { name: 'viridis', extent: [0.2, 1] } },
          legend: { format: '~s', tickCount: 3, gradientLength: 160 },
        },
        tooltip: [
          { field: 'address', title: 'from address' },
          { field: 'references', format: ',' },
        ],
      },
    }),
  };
}

export function localityCharts(runs: readonly RunResult[]): Chart[] {
  const run = runs.find(({ series }) => series.locality);
  const locality = run?.series.locality;
  return run && locality
    ? [...(locality.lruCurve ? [lruCurve(run, locality.lruCurve)] : []), addressMap(run, locality.heatMap)]
    : [];
}
