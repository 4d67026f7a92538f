import { labelOf } from '../../results/metrics.ts';
import { formatMetric } from '../metric-text.ts';
import type { TrendLine } from '../model/data.ts';
import type { Entry } from '../model/entry.ts';
import {
  type Chart,
  captionOf,
  intervalFields,
  type Layers,
  numeric,
  omittedLinesNote,
  plot,
  rounded,
  runLines,
} from './chart.ts';
import { lineAxis } from './scales.ts';

const MAX_LINES = 8;
/** Each character of a night's name takes this many pixels on the axis. */
const NAME_WIDTH = 8.5;

/** Draws one metric over the nights. If there are too many lines, those that stepped or drifted are kept. */
export function trendChart(all: readonly TrendLine[], entries: readonly Entry[], nights: readonly string[]): Chart {
  const [{ metric }] = all;
  const label = labelOf(metric);
  const hasMoved = ({ steps, drifts }: TrendLine): number => Number(steps.length > 0 || drifts);
  const lines = all
    .toSorted((a, b) => hasMoved(b) - hasMoved(a))
    .slice(0, MAX_LINES)
    .map((line) => ({ ...line, entry: entries.find(({ id }) => id === line.run) as Entry }));
  const lineEntries = lines.map(({ entry }) => entry);
  const amounts = lines.flatMap(({ points }) => points.map(({ value }) => value));
  const highs = lines.flatMap(({ points }) => points.flatMap(({ high }) => high ?? []));
  const { divisor, channel: y, note } = lineAxis(metric, amounts, highs);
  const values = lines.flatMap(({ entry, points, steps }) =>
    points.map(({ night, value, low = 0, high = 0 }) => {
      const step = steps.find((each) => each.night === night);
      return {
        run: entry.label,
        night,
        date: nights[night],
        value: rounded(value / divisor),
        text: formatMetric(metric, value),
        ...(low > 0 && high > low && intervalFields({ low, high }, divisor)),
        step: step ? `${step.verdict}, ${step.change}` : '',
      };
    }),
  );
  const hasIntervals = values.some((value) => 'low' in value);
  const hasSteps = values.some(({ step }) => step);
  const notes = [
    hasSteps && 'A ring on a dotted line marks a step.',
    hasIntervals && 'A band is a 95% interval.',
    note,
    omittedLinesNote(lines, all),
  ];
  const atSteps = [{ filter: 'datum.step' }];
  return {
    name: 'history',
    title: `${label} over the nights`,
    caption: captionOf(...notes),
    wide: true,
    spec(width) {
      const { color, strokeDash } = runLines(lineEntries, width);
      const stride = Math.ceil((nights.length * NAME_WIDTH * nights[0].length) / (width - 80));
      const ticks = [...nights.keys()].filter((night) => (nights.length - 1 - night) % stride === 0);
      const tooltip = [
        { field: 'run' },
        { field: 'date', title: 'night' },
        { field: 'text', title: label },
        { field: 'step' },
      ];
      const band: Layers = [
        {
          transform: [{ filter: 'datum.low' }],
          mark: { type: 'area', opacity: 0.15, clip: true },
          encoding: { y: y('low'), y2: { field: 'high' }, color },
        },
      ];
      const line: Layers = [
        { mark: { type: 'line', strokeWidth: 1.6 }, encoding: { y: y('value'), color, strokeDash } },
        { mark: { type: 'point', filled: true, size: 16, opacity: 1 }, encoding: { y: y('value'), color, tooltip } },
      ];
      const rings: Layers = [
        { transform: atSteps, mark: { type: 'rule', strokeDash: [2, 3], opacity: 0.5 } },
        {
          transform: atSteps,
          mark: { type: 'point', size: 160, strokeWidth: 2, opacity: 1 },
          encoding: { y: y('value'), color, tooltip },
        },
      ];
      return {
        ...plot(width, 220, values),
        encoding: {
          x: {
            ...numeric('night', 'Night (UTC)'),
            scale: { domain: [0, nights.length - 1], nice: false, padding: 12 },
            axis: { values: ticks, labelExpr: `${JSON.stringify(nights)}[datum.value]`, labelFlush: true },
          },
        },
        layer: [...(hasIntervals ? band : []), ...line, ...(hasSteps ? rings : [])],
      };
    },
  };
}
