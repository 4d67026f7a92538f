// The shape of a chart, and what the charts share in their specs, captions and data.

import type { TopLevelSpec } from 'vega-lite';
import type { Interval } from '../../results/compare/intervals.ts';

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

/** Joins the sentences that apply. */
export const captionOf = (...sentences: (string | false)[]): string => sentences.filter(Boolean).join(' ');

/** Five digits are enough to draw a value, and keep the spec small. */
export const rounded = (value: number): number => Number(value.toPrecision(5));

/** Returns an interval as the fields `low` and `high` of a data row, divided by the axis's unit. */
export const intervalFields = ({ low, high }: Interval, divisor: number): Interval => ({
  low: rounded(low / divisor),
  high: rounded(high / divisor),
});

export const ROW_HEIGHT = 24;

/** Returns the layers if they are wanted, to be spread into a list of layers. */
export const layersIf = (isWanted: boolean, ...layers: Extract<TopLevelSpec, { layer: unknown }>['layer']) =>
  isWanted ? layers : [];
