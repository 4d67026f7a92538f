// The shape of a chart, and the pieces of Vega-Lite that the charts share.

import type { TopLevelSpec } from 'vega-lite';
import type { Scale } from 'vega-lite/types_unstable/scale.js';
import type { Interval } from '../../results/compare/intervals.ts';
import type { Entry } from '../model/entry.ts';

export interface Chart {
  /** This goes into the names of the chart's files. */
  readonly name: string;
  readonly title: string;
  /** Tells the reader how to read the chart. */
  readonly caption: string;
  /** A wide chart spans both columns of the page. */
  readonly wide?: boolean;
  /** Returns a spec that is about `width` pixels wide. */
  spec(width: number): TopLevelSpec;
}

/** Text and rules take the colour of the page around them, so one spec serves a light page, a dark one and paper. */
const INK = 'currentColor';
const GUIDE_TEXT = {
  labelFontSize: 12,
  labelColor: INK,
  titleFontSize: 12,
  titleFontWeight: 'normal',
  titleColor: INK,
} as const;
const AXIS_LINES = { gridColor: INK, gridOpacity: 0.12, domainColor: INK, domainOpacity: 0.5 };
const CONFIG = {
  font: 'system-ui, sans-serif',
  view: { stroke: null },
  axis: { ...GUIDE_TEXT, ...AXIS_LINES, tickColor: INK, tickOpacity: 0.5, labelLimit: 180, labelSeparation: 6 },
  legend: { ...GUIDE_TEXT, orient: 'top', labelLimit: 200, offset: 8 },
  header: { labelFontSize: 12, labelFontWeight: 'bold', labelColor: INK },
  text: { color: INK, fontSize: 12 },
  rule: { color: INK },
  // A screen reader is given each chart's description, and the tables, rather than every mark.
  aria: false,
} as const;

/** A chart on the page. `about` names its workload and that workload's origin. */
export type PlacedChart = Chart & { readonly about: string };

/** Returns the chart's complete spec. */
export const specOf = ({ title, about, caption, spec }: PlacedChart, width: number): TopLevelSpec => ({
  $schema: 'https://vega.github.io/schema/vega-lite/v6.json',
  description: `${title}: ${about}. ${caption}`,
  background: 'transparent',
  config: CONFIG,
  ...spec(width),
});

/** Returns the size and the data of a chart with a single view. The width includes the axes. */
export const plot = (width: number, height: number, values: object[]) =>
  ({ width, height, autosize: { type: 'fit-x', contains: 'padding' }, data: { values } }) as const;

/** Starts the encoding of a numeric field. */
export const numeric = (field: string, title?: string) => ({ field, type: 'quantitative', title }) as const;

/** Starts the encoding of a field of names, in which each name of `domain` gets the matching item of `range`. */
export const category = <Item>(field: string, domain: readonly string[], range: readonly Item[]) =>
  ({ field, type: 'nominal', title: null, scale: { domain: [...domain], range: [...range] } }) as const;

/** Starts the encoding of a field whose values are in the order of the scale's domain. */
export const ordinal = (field: string, scale: Scale) => ({ field, type: 'ordinal', title: null, scale }) as const;

/** These two make a line of a tooltip, for a field of text and for a number in a d3 format. */
export const tip = (field: string, title?: string) => ({ field, title });
export const numberTip = (field: string, format: string, title?: string) => ({ ...numeric(field, title), format });

/** Lays a legend out across the top of a chart, on as many lines as its labels need. */
export function legendFor(labels: readonly string[], width: number) {
  const longest = Math.min(200, Math.max(...labels.map(({ length }) => 6.8 * length)));
  const columns = Math.max(1, Math.min(labels.length, Math.floor((width - 70) / (longest + 40))));
  return { columns, direction: 'horizontal' } as const;
}

/** Joins the sentences that apply. */
export const captionOf = (...sentences: (string | false)[]): string => sentences.filter(Boolean).join(' ');

/** Five digits are enough to draw a value, and keep the spec small. */
export const rounded = (value: number): number => Number(value.toPrecision(5));

/** Returns an interval as the fields `low` and `high` of a data row, divided by the axis's unit. */
export const intervalFields = ({ low, high }: Interval, divisor: number): Interval => ({
  low: rounded(low / divisor),
  high: rounded(high / divisor),
});

type Series = Pick<Entry, 'label' | 'colour'>;

export const labelsOf = (entries: readonly Series[]): string[] => entries.map(({ label }) => label);

/** Colours each data row like the entry whose label is in the row's field `run`. */
export function runColour(entries: readonly Series[]) {
  const colours = entries.map(({ colour }) => colour);
  return category('run', labelsOf(entries), colours);
}

const DASHES = [
  [1, 0],
  [6, 3],
  [2, 2],
  [8, 3, 2, 3],
];

const LINE_SYMBOL = { symbolOpacity: 1, symbolType: 'stroke', symbolSize: 400, symbolStrokeWidth: 2.5 };

/** Returns the encodings for one line per entry. Lines that share a colour get different dashes. */
export function runLines(entries: readonly Series[], width: number) {
  const dashes = entries.map(
    ({ colour }, index) =>
      DASHES[entries.slice(0, index).filter((other) => other.colour === colour).length % DASHES.length],
  );
  const legend = { ...legendFor(labelsOf(entries), width), ...LINE_SYMBOL };
  return {
    color: { ...runColour(entries), legend },
    strokeDash: { ...category('run', labelsOf(entries), dashes), legend },
  };
}

export const ROW_HEIGHT = 24;

/** The parts of a bar are not policies, so their colours come from another palette, Paul Tol's muted one. */
export const PART_COLOURS = ['#ddcc77', '#cc6677', '#44aa99', '#88ccee'];

/** Returns the layers if they are wanted, to be spread into a list of layers. */
export const layersIf = (isWanted: boolean, ...layers: Extract<TopLevelSpec, { layer: unknown }>['layer']) =>
  isWanted ? layers : [];
