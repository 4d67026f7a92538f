import type { TopLevelSpec } from 'vega-lite';
import { formatMetric, METRICS, type MetricName } from '../../results/metrics.ts';
import { GIB, KIB, MIB } from '../../units.ts';
import type { LabelledRun } from '../comparison.ts';

export interface Chart {
  /** The end of its spec's file name. */
  readonly name: string;
  readonly title: string;
  /** How to read it. */
  readonly caption: string;
  readonly wide?: boolean;
  readonly spec: TopLevelSpec;
}

/** A run to be drawn. A policy has one colour throughout a report. */
export interface DrawnRun extends LabelledRun {
  readonly colour: string;
}

export const WIDTH = 400;
export const FULL_WIDTH = 980;
export const ROW_HEIGHT = 28;

export const byteUnit = (largest: number): { bytes: number; name: string } => {
  if (largest >= 2 * GIB) return { bytes: GIB, name: 'GiB' };
  return largest >= 2 * MIB ? { bytes: MIB, name: 'MiB' } : { bytes: KIB, name: 'KiB' };
};

export function timeUnit(largestUs: number): { us: number; name: string } {
  if (largestUs >= 7200e6) return { us: 3600e6, name: 'h' };
  if (largestUs >= 2e6) return { us: 1e6, name: 's' };
  return largestUs >= 2e3 ? { us: 1e3, name: 'ms' } : { us: 1, name: 'µs' };
}

/** Few enough digits to keep a spec small, and enough to draw it. */
export const rounded = (value: number): number => Number(value.toPrecision(5));

export const labelsOf = (runs: readonly DrawnRun[]): string[] => runs.map(({ label }) => label);

/** The data and size of a chart with one row for each run. Each value names its run in the field `run`. */
export function rowFrame(runs: readonly DrawnRun[], values: object[]) {
  return { data: { values }, width: WIDTH, height: ROW_HEIGHT * runs.length };
}

export function rowAxis(runs: readonly DrawnRun[]) {
  const axis = { ticks: false, domain: false, labelPadding: 6 };
  return { field: 'run', type: 'nominal', title: null, sort: labelsOf(runs), axis } as const;
}

export function runColour(runs: readonly DrawnRun[]) {
  const scale = { domain: labelsOf(runs), range: runs.map(({ colour }) => colour) };
  return { field: 'run', type: 'nominal', title: null, scale } as const;
}

/** A bar for each run, with its `text` at the end. */
export function labelledBars(runs: readonly DrawnRun[], values: object[], x: object): TopLevelSpec {
  return {
    ...rowFrame(runs, values),
    encoding: { y: rowAxis(runs), x },
    layer: [
      { mark: { type: 'bar', height: { band: 0.8 } }, encoding: { color: { ...runColour(runs), legend: null } } },
      { mark: { type: 'text', align: 'left', dx: 4, fontSize: 12 }, encoding: { text: { field: 'text' } } },
    ],
  };
}

/** The parts of a bar are not policies, so they take other colours: from Paul Tol's muted set. */
export const PART_COLOURS = ['#ddcc77', '#882255', '#44aa99', '#332288'];

/** A bar for each run, made of some of its metrics. `per` is the size of the axis's unit. */
export function stackedBars(
  runs: readonly DrawnRun[],
  parts: readonly MetricName[],
  per: number,
  title: string,
): TopLevelSpec {
  const values = runs.flatMap(({ label, metrics }) =>
    parts.map((name, order) => ({
      run: label,
      part: METRICS[name].label,
      order,
      amount: metrics[name] / per,
      size: formatMetric(name, metrics[name]),
    })),
  );
  const scale = { domain: parts.map((name) => METRICS[name].label), range: PART_COLOURS };
  return {
    ...rowFrame(runs, values),
    mark: { type: 'bar', height: { band: 0.8 } },
    encoding: {
      y: rowAxis(runs),
      x: { field: 'amount', type: 'quantitative', title, axis: { tickCount: 6 } },
      color: { field: 'part', type: 'nominal', title: null, scale, legend: { orient: 'top' } },
      order: { field: 'order', type: 'quantitative' },
      tooltip: [{ field: 'run' }, { field: 'part' }, { field: 'size' }],
    },
  };
}

/** An axis from 0 to 100%. */
export function shareAxis(field: string, title: string) {
  const domain: number[] = [0, 1];
  return { field, type: 'quantitative', title, scale: { domain }, axis: { format: '%', tickCount: 5 } } as const;
}
