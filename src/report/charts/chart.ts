import type { TopLevelSpec } from 'vega-lite';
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

export const ROW_HEIGHT = 24;

/** The parts of a bar are not policies, so they take other colours: from Paul Tol's muted set. */
export const PART_COLOURS = ['#ddcc77', '#cc6677', '#44aa99', '#88ccee'];
