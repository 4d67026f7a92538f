import type { TopLevelSpec } from 'vega-lite';
import { definitionOf } from '../../results/metrics.ts';
import { GIB, KIB, MIB } from '../../units.ts';
import { sourceOf } from '../metric-text.ts';
import type { Entry } from '../model/entry.ts';

export interface Chart {
  /** The end of its files' names. */
  readonly name: string;
  readonly title: string;
  /** How to read it. */
  readonly caption: string;
  readonly wide?: boolean;
  /** A spec that takes up about this many pixels across. */
  spec(width: number): TopLevelSpec;
}

export type Layers = Extract<TopLevelSpec, { layer: unknown }>['layer'];

/** Text and rules take the colour of the page around them, so one spec serves a light page, a dark one and paper. */
const INK = 'currentColor';
const CONFIG = {
  font: 'system-ui, sans-serif',
  view: { stroke: null },
  axis: {
    labelFontSize: 12,
    titleFontSize: 12,
    titleFontWeight: 'normal',
    labelLimit: 180,
    labelSeparation: 6,
    labelColor: INK,
    titleColor: INK,
    gridColor: INK,
    gridOpacity: 0.12,
    domainColor: INK,
    domainOpacity: 0.5,
    tickColor: INK,
    tickOpacity: 0.5,
  },
  legend: {
    orient: 'top',
    labelFontSize: 12,
    titleFontSize: 12,
    titleFontWeight: 'normal',
    labelLimit: 200,
    labelColor: INK,
    titleColor: INK,
    offset: 8,
  },
  header: { labelFontSize: 12, labelFontWeight: 'bold', labelColor: INK },
  text: { color: INK, fontSize: 12 },
  rule: { color: INK },
  // A screen reader is given each chart's description, and the tables, rather than every mark.
  aria: false,
} as const;

/** The whole spec of a chart. `about` names the workload and its origin. */
export function specOf(chart: Chart, width: number, about: string): TopLevelSpec {
  const description = `${chart.title}: ${about}. ${chart.caption}`;
  return {
    $schema: 'https://vega.github.io/schema/vega-lite/v6.json',
    description,
    background: 'transparent',
    config: CONFIG,
    ...chart.spec(width),
  };
}

/** The size of a chart with one view, axes and all. */
export const frame = (width: number, height: number) =>
  ({ width, height, autosize: { type: 'fit-x', contains: 'padding' } }) as const;

/** A legend across the top, on as many lines as it needs. */
export function legendFor(labels: readonly string[], width: number) {
  const longest = Math.min(200, Math.max(...labels.map(({ length }) => 6.8 * length)));
  return {
    columns: Math.max(1, Math.min(labels.length, Math.floor((width - 70) / (longest + 40)))),
    direction: 'horizontal',
  } as const;
}

export const captionOf = (...sentences: (string | false)[]): string => sentences.filter(Boolean).join(' ');

export const someLines = (shown: readonly unknown[], all: readonly unknown[]): string | false =>
  shown.length < all.length && `These are ${shown.length} of ${all.length} lines; the filters choose others.`;

/** Few enough digits to keep a spec small, and enough to draw it. */
export const rounded = (value: number): number => Number(value.toPrecision(5));

export interface Unit {
  readonly per: number;
  readonly name: string;
}

const BYTE_UNITS = { GiB: GIB, MiB: MIB, KiB: KIB, B: 1 };
const NS_UNITS = { h: 3600e9, min: 60e9, s: 1e9, ms: 1e6, µs: 1e3, ns: 1 };

function unitAmong(units: Readonly<Record<string, number>>, largest: number): Unit {
  const all = Object.entries(units);
  const [name, per] = all.find(([, each]) => largest >= 3 * each) ?? all[all.length - 1];
  return { name, per };
}

export const byteUnit = (largest: number): Unit => unitAmong(BYTE_UNITS, largest);

export function timeUnit(largestUs: number): Unit {
  const { name, per } = unitAmong(NS_UNITS, 1000 * largestUs);
  return { name, per: per / 1000 };
}

/** How to draw a metric: what to divide its values by, and the axis. */
export function axisOf(metric: string, values: readonly number[]): { per: number; title: string; axis: object } {
  const { label = metric, unit } = definitionOf(metric) ?? {};
  const largest = Math.max(...values);
  const units: Partial<Record<string, Unit>> = {
    bytes: byteUnit(largest),
    us: timeUnit(largest),
    ns: unitAmong(NS_UNITS, largest),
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
  const { per, title, axis } = axisOf(metric, figures);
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

export const labelsOf = (entries: readonly Entry[]): string[] => entries.map(({ label }) => label);

/** Each value names its entry in the field `run`. */
export function runColour(entries: readonly Entry[]) {
  const scale = { domain: labelsOf(entries), range: entries.map(({ colour }) => colour) };
  return { field: 'run', type: 'nominal', title: null, scale } as const;
}

const DASHES = [
  [1, 0],
  [6, 3],
  [2, 2],
  [8, 3, 2, 3],
];

/** Lines that have the same colour are told apart by their dashes. */
export function runLines(entries: readonly Pick<Entry, 'label' | 'colour'>[], width: number) {
  const domain = entries.map(({ label }) => label);
  const dashes = entries.map(
    ({ colour }, index) =>
      DASHES[entries.slice(0, index).filter((other) => other.colour === colour).length % DASHES.length],
  );
  const channel = (range: unknown[]) =>
    ({
      field: 'run',
      type: 'nominal',
      title: null,
      scale: { domain, range: range as string[] },
      legend: {
        ...legendFor(domain, width),
        symbolOpacity: 1,
        symbolType: 'stroke',
        symbolSize: 400,
        symbolStrokeWidth: 2.5,
      },
    }) as const;
  return { color: channel(entries.map(({ colour }) => colour)), strokeDash: channel(dashes) };
}

/** An axis with a row for each name, in this order. */
export function rowsOf(field: string, names: readonly string[], width: number) {
  const axis = { ticks: false, domain: false, labelPadding: 6, labelLimit: Math.round(0.36 * width) };
  const domain = [...new Set(names)];
  return { field, type: 'nominal', title: null, scale: { domain }, axis } as const;
}

export const ROW_HEIGHT = 24;

/** The parts of a bar are not policies, so they take other colours: from Paul Tol's muted set. */
export const PART_COLOURS = ['#ddcc77', '#cc6677', '#44aa99', '#88ccee'];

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
export function logTime(title: string, seconds: readonly number[]) {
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
export const withRoom = (longest: number, characters: number, width: number) => ({
  domainMax: rounded(longest / (1 - (7.5 * characters + 6) / (0.62 * width))),
  nice: false,
});
