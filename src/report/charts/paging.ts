// Charts that compare runs by how they page.

import { formatMetric } from '../../results/metrics.ts';
import type { RunConfig } from '../../results/result.ts';
import { describeConfigs, framesOf } from '../configs.ts';
import {
  type Chart,
  type DrawnRun,
  FULL_WIDTH,
  labelledBars,
  labelsOf,
  PART_COLOURS,
  rounded,
  stackedBars,
  WIDTH,
} from './chart.ts';

const MAX_PANELS = 8;
const LISTS = ['wired', 'active', 'inactive', 'free'] as const;

export const rateAxis = (field: string) =>
  ({
    field,
    type: 'quantitative',
    title: 'Faults per reference',
    scale: { type: 'log' },
    axis: { format: '~%', tickCount: 5 },
  }) as const;

const isBound = ({ bounds, config }: DrawnRun): boolean => bounds?.includes(config.pager) === true;

function dashesOf(run: DrawnRun): number[] {
  if (run.config.pager === 'opt') return [2, 3];
  return isBound(run) ? [7, 3] : [1, 0];
}

/** A line for each set of runs that differ only in what `x` shows, which `without` takes out of a config. */
function lines(
  runs: readonly DrawnRun[],
  without: Partial<RunConfig>,
  pointOf: (run: DrawnRun) => { x: number; y: number; text: string },
) {
  const keys = runs.map(({ config }) => JSON.stringify({ ...config, ...without }));
  const distinct = [...new Set(keys)];
  const { labels } = describeConfigs(
    distinct.map((key) => JSON.parse(key)),
    ['pager'],
  );
  const firsts = distinct.map((key) => runs[keys.indexOf(key)]);
  const names = labels.map((label, line) => (isBound(firsts[line]) ? `${label} (bound)` : label));
  const values = runs.map((run, index) => ({ line: names[distinct.indexOf(keys[index])], ...pointOf(run) }));
  const byLine = (range: unknown[]) =>
    ({ field: 'line', type: 'nominal', title: null, scale: { domain: names, range: range as string[] } }) as const;
  const ticks = [...new Set(values.map((point) => point.x))];
  const x = (title: string) =>
    ({
      field: 'x',
      type: 'quantitative',
      title,
      scale: { type: 'log', nice: false },
      axis: { values: ticks, format: ',' },
    }) as const;
  const encoding = {
    color: byLine(firsts.map(({ config, colour }) => (config.pager === 'opt' ? '#000000' : colour))),
    strokeDash: byLine(firsts.map(dashesOf)),
    tooltip: [
      { field: 'line', title: 'run' },
      { field: 'x', title: 'at' },
      { field: 'text', title: 'value' },
    ],
  };
  return {
    frame: { data: { values }, width: 2 * WIDTH, height: 320, mark: { type: 'line', point: { size: 20 } } as const },
    x,
    encoding,
  };
}

export function faultsAgainstMemory(runs: readonly DrawnRun[]): Chart {
  const { frame, x, encoding } = lines(runs, { frames: undefined, memoryBytes: 0 }, ({ config, metrics }) => ({
    x: framesOf(config),
    y: rounded(metrics['vm.faultRate']),
    text: `${formatMetric('vm.faults', metrics['vm.faults'])} faults`,
  }));
  const floor = runs.some(({ config }) => config.pager === 'opt') ? ' No pager can go below opt, the black dots.' : '';
  return {
    name: 'faults-against-memory',
    title: 'Fault rate against memory',
    caption: `Lower is better. Dashed pagers know more than a kernel could.${floor}`,
    wide: true,
    spec: { ...frame, encoding: { ...encoding, x: x('Memory (frames)'), y: rateAxis('y') } },
  };
}

export function throughput(runs: readonly DrawnRun[]): Chart {
  const { frame, x, encoding } = lines(runs, { copies: undefined }, ({ tables, metrics }) => ({
    x: tables.commands?.reduce((sum, { processes }) => sum + processes, 0) ?? 1,
    y: rounded(metrics['vm.referencesPerSecond'] ?? 0),
    text: `${formatMetric('vm.faultRate', metrics['vm.faultRate'])} of references fault`,
  }));
  const y = { field: 'y', type: 'quantitative', title: 'References a second', axis: { format: '~s' } } as const;
  return {
    name: 'throughput',
    title: 'Throughput against the number of processes',
    caption: 'It falls away where the working sets no longer fit in memory: that is thrashing.',
    wide: true,
    spec: { ...frame, encoding: { ...encoding, x: x('Processes'), y } },
  };
}

export function faultRanking(runs: readonly DrawnRun[]): Chart {
  const values = runs.map(({ label, metrics }) => ({
    run: label,
    faults: metrics['vm.faults'],
    text: formatMetric('vm.faultRate', metrics['vm.faultRate']),
  }));
  return {
    name: 'faults',
    title: 'Ranking by faults',
    caption: 'References that found no resident page, and their share of all. Lower is better.',
    spec: labelledBars(runs, values, {
      field: 'faults',
      type: 'quantitative',
      title: 'Faults',
      axis: { format: '~s', tickCount: 5, tickMinStep: 1 },
    }),
  };
}

export function faultKinds(runs: readonly DrawnRun[]): Chart {
  return {
    name: 'fault-kinds',
    title: 'Faults by kind, and copies on write',
    caption: 'Where each page came from. A page that has been written comes back from swap.',
    spec: stackedBars(runs, ['vm.zeroFillFaults', 'vm.fileFaults', 'vm.swapFaults', 'vm.copies'], 1, 'Pages'),
  };
}

/** Only a daemon keeps an inactive list, so the runs that have one come first. */
export function listsOverTime(all: readonly DrawnRun[]): Chart {
  const withLists = all.filter(({ series }) => series.frames?.some(({ inactive }) => inactive > 0));
  const runs = (withLists.length > 0 ? withLists : all).slice(0, MAX_PANELS);
  const values = runs.flatMap(({ label, series }) => (series.frames ?? []).map((point) => ({ run: label, ...point })));
  const columns = Math.min(4, runs.length);
  const scale = { domain: [...LISTS], range: [PART_COLOURS[1], PART_COLOURS[3], PART_COLOURS[2], '#e2e2e2'] };
  return {
    name: 'lists-over-time',
    title: 'The lists over time',
    caption: `What the frames held${runs.length < all.length ? `, in ${runs.length} of the ${all.length} runs` : ''}. Wired frames are the kernel's, locked, or in transit.`,
    wide: true,
    spec: {
      data: { values },
      transform: [
        { fold: [...LISTS], as: ['list', 'frames'] },
        { calculate: `indexof(${JSON.stringify(LISTS)}, datum.list)`, as: 'order' },
      ],
      facet: { field: 'run', type: 'nominal', title: null, sort: labelsOf(runs) },
      columns,
      resolve: { scale: { x: 'independent', y: 'independent' } },
      spec: {
        width: Math.floor(FULL_WIDTH / columns) - 50,
        height: 130,
        mark: { type: 'area', interpolate: 'step-before' },
        encoding: {
          x: {
            field: 'reference',
            type: 'quantitative',
            title: 'References',
            scale: { nice: false },
            axis: { format: '~s', tickCount: 4, tickMinStep: 1 },
          },
          y: {
            field: 'frames',
            type: 'quantitative',
            title: 'Frames',
            impute: null,
            scale: { nice: false },
            axis: { format: '~s', tickCount: 4, tickMinStep: 1 },
          },
          color: { field: 'list', type: 'nominal', title: null, scale, legend: { orient: 'top' } },
          order: { field: 'order', type: 'quantitative' },
        },
      },
    },
  };
}
