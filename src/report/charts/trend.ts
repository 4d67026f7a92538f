import { definitionOf } from '../../results/metrics.ts';
import { formatMetric } from '../metric-text.ts';
import type { TrendLine } from '../model/data.ts';
import type { Entry } from '../model/entry.ts';
import { lineAxis } from './axes.ts';
import { type Chart, captionOf, frame, type Layers, rounded, runLines, someLines } from './chart.ts';

const MAX_LINES = 8;
/** The room that the name of a night takes on the axis, for each of its characters. */
const NAME_WIDTH = 8.5;

/** One metric over the nights. Where there are too many lines, those that moved come first. */
export function trend(all: readonly TrendLine[], entries: readonly Entry[], nights: readonly string[]): Chart {
  const [{ metric }] = all;
  const label = definitionOf(metric)?.label ?? metric;
  const hasMoved = ({ steps, drifts }: TrendLine): number => Number(steps.length > 0 || drifts);
  const lines = all
    .toSorted((a, b) => hasMoved(b) - hasMoved(a))
    .slice(0, MAX_LINES)
    .map((line) => ({ ...line, entry: entries.find(({ id }) => id === line.run) as Entry }));
  const figures = lines.flatMap(({ points }) => points.map(({ value }) => value));
  const {
    per,
    channel: y,
    note,
  } = lineAxis(
    metric,
    figures,
    lines.flatMap(({ points }) => points.flatMap(({ high }) => high ?? [])),
  );
  const values = lines.flatMap(({ entry, points, steps }) =>
    points.map(({ night, value, low = 0, high = 0 }) => {
      const step = steps.find((each) => each.night === night);
      return {
        run: entry.label,
        night,
        date: nights[night],
        value: rounded(value / per),
        text: formatMetric(metric, value),
        ...(low > 0 && high > low && { low: rounded(low / per), high: rounded(high / per) }),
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
    someLines(lines, all),
  ];
  const atSteps = [{ filter: 'datum.step' }];
  return {
    name: 'history',
    title: `${label} over the nights`,
    caption: captionOf(...notes),
    wide: true,
    spec(width) {
      const { color, strokeDash } = runLines(
        lines.map(({ entry }) => entry),
        width,
      );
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
        ...frame(width, 220),
        data: { values },
        encoding: {
          x: {
            field: 'night',
            type: 'quantitative',
            title: 'Night (UTC)',
            scale: { domain: [0, nights.length - 1], nice: false, padding: 12 },
            axis: { values: ticks, labelExpr: `${JSON.stringify(nights)}[datum.value]`, labelFlush: true },
          },
        },
        layer: [...(hasIntervals ? band : []), ...line, ...(hasSteps ? rings : [])],
      };
    },
  };
}
