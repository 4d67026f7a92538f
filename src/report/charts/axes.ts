// The units, scales and ticks of a chart's axes.

import { BYTE_UNITS, TIME_UNITS } from '../../base/units.ts';
import { definitionOf } from '../../results/metrics.ts';
import { sourceOf } from '../metric-text.ts';
import { rounded } from './chart.ts';

export interface Unit {
  readonly per: number;
  readonly name: string;
}

function unitAmong(units: Readonly<Record<string, number>>, largest: number): Unit {
  const all = Object.entries(units);
  const [name, per] = all.findLast(([, each]) => largest >= 3 * each) ?? all[0];
  return { name, per };
}

export const byteUnit = (largest: number): Unit => unitAmong(BYTE_UNITS, largest);

export function timeUnit(largestUs: number): Unit {
  const { name, per } = unitAmong(TIME_UNITS, 1000 * largestUs);
  return { name, per: per / 1000 };
}

/** How to draw a metric: what to divide its values by, and the axis. */
export function metricAxis(metric: string, values: readonly number[]): { per: number; title: string; axis: object } {
  const { label = metric, unit } = definitionOf(metric) ?? {};
  const largest = Math.max(...values);
  const units: Partial<Record<string, Unit>> = {
    bytes: byteUnit(largest),
    us: timeUnit(largest),
    ns: unitAmong(TIME_UNITS, largest),
  };
  const { per = 1, name } = units[unit ?? ''] ?? {};
  const labels =
    unit === 'share' || unit === 'rate' ? { format: '~%' } : unit === 'count' && largest >= 1e4 && SHORT_COUNTS;
  const notes = [name, sourceOf(metric) === 'modelled' ? undefined : sourceOf(metric)].filter(Boolean).join(', ');
  return { per, title: notes ? `${label} (${notes})` : label, axis: { tickCount: 5, ...labels } };
}

const HEADROOM = 1.5;

/**
 * For a line, which need not start at zero: logarithmic where the values are too far apart to read otherwise.
 * `highs` are the tops of their intervals. One far above all the figures would flatten the lines, so the axis stops short of it.
 */
export function lineAxis(metric: string, figures: readonly number[], highs: readonly number[]) {
  const { per, title, axis } = metricAxis(metric, figures);
  const values = figures.map((figure) => figure / per);
  const isLogarithmic = Math.min(...values) > 0 && Math.max(...values) > 20 * Math.min(...values);
  const most = HEADROOM * Math.max(...values);
  const scale = {
    ...(isLogarithmic ? ({ type: 'log' } as const) : { zero: false }),
    ...(highs.some((high) => high / per > most) && { domainMax: rounded(most) }),
    nice: false,
    padding: 12,
  };
  const ticks = isLogarithmic && { values: logTicks(values), tickCount: undefined };
  const channel = (field: string) =>
    ({ field, type: 'quantitative', title, scale, axis: { ...axis, ...ticks } }) as const;
  return { per, channel, note: isLogarithmic && 'The scale is logarithmic.' };
}

/** For large counts: 0, 500k, 1M. */
export const SHORT_COUNTS = { labelExpr: "format(datum.value, '~s')" };

/** An axis with a row for each name, in this order. */
export function rowAxis(field: string, names: readonly string[], width: number) {
  const axis = { ticks: false, domain: false, labelPadding: 6, labelLimit: Math.round(0.36 * width) };
  const domain = [...new Set(names)];
  return { field, type: 'nominal', title: null, scale: { domain }, axis } as const;
}

/** Ticks for a logarithmic axis: powers of ten, and 2 and 5 times those if the range is short. */
export function logTicks(all: readonly number[]): number[] {
  const values = all.filter((value) => value > 0 && Number.isFinite(value));
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const steps = high < 200 * low ? [1, 2, 5] : [1];
  const ticks = Array.from({ length: last - first + 1 }, (_, at) =>
    steps.map((step) => Number(`${step}e${first + at}`)),
  ).flat();
  return ticks.slice(
    ticks.findLastIndex((tick) => tick <= low),
    ticks.findIndex((tick) => tick >= high) + 1,
  );
}

/** A logarithmic axis for the field `seconds`. */
export function logTimeAxis(title: string, seconds: readonly number[]) {
  const values = logTicks(seconds);
  const labelExpr =
    "datum.value < 1 ? replace(format(datum.value, '~s'), /(?=[a-zµ])/, ' ') + 's' : format(datum.value, ',') + ' s'";
  const domain = [values[0], values[values.length - 1]];
  return {
    field: 'seconds',
    type: 'quantitative',
    title,
    scale: { type: 'log', domain },
    axis: { values, labelExpr, labelOverlap: 'parity' },
  } as const;
}

/** A scale for bars, with room after the longest for its label. */
export const scaleWithLabelRoom = (longest: number, characters: number, width: number) => ({
  domainMax: rounded(longest / (1 - (7.5 * characters + 6) / (0.62 * width))),
  nice: false,
});
