// Line charts of a sweep, which is a set of runs that differ in one number.

import { POLICY_KINDS } from '../../results/axes.ts';
import { labelOf } from '../../results/metrics.ts';
import { markedIfBound } from '../configs.ts';
import { capitalized } from '../markup.ts';
import { directionNote, formatMetric } from '../metric-text.ts';
import type { Colours } from '../model/colours.ts';
import { intervalOf } from '../model/entry.ts';
import type { Sweep } from '../model/sweeps.ts';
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

const MAX_LINES = 16;

/** Chooses a logarithmic scale if that leaves more room between the closest two of these ascending values. */
export function scaleFor(values: readonly number[]) {
  const smallestGap = (positions: readonly number[]): number =>
    Math.min(...positions.slice(1).map((position, index) => position - positions[index])) /
    (positions[positions.length - 1] - positions[0]);
  return values[0] > 0 && smallestGap(values.map(Math.log)) > smallestGap(values)
    ? ({ type: 'log' } as const)
    : { zero: false };
}

/** Draws a metric against the number that a sweep varies, with one line for each combination of the other settings. */
export function sweepCurves({ name, title, lines: all }: Sweep, metric: string, colourOf: Colours): Chart | undefined {
  const withMetric = all.filter(({ points }) => points.every(({ entry }) => metric in entry.metrics));
  const lines = withMetric.slice(0, MAX_LINES).map(({ label, points }) => {
    const [{ entry, rest }] = points;
    // A line through a policy's parameter has the colour of the policy without it.
    const swept = POLICY_KINDS.find((kind) => rest[kind] !== entry.config[kind]);
    return {
      label: markedIfBound(label, entry, POLICY_KINDS),
      colour: swept ? colourOf(swept, rest[swept]) : entry.colour,
      points,
    };
  });
  const entries = lines.flatMap(({ points }) => points.map(({ entry }) => entry));
  const amounts = entries.map(({ metrics }) => metrics[metric]);
  if (!amounts.some((amount) => amount > 0)) return undefined;
  const highs = entries.flatMap((entry) => intervalOf(entry, metric)?.high ?? []);
  const y = lineAxis(metric, amounts, highs);
  const values = lines.flatMap(({ label, points }) =>
    points.map(({ entry, x, text }) => {
      const interval = intervalOf(entry, metric);
      return {
        run: label,
        x,
        at: text,
        value: rounded(entry.metrics[metric] / y.divisor),
        ...(interval && interval.low > 0 && intervalFields(interval, y.divisor)),
        text: formatMetric(metric, entry.metrics[metric]),
      };
    }),
  );
  const intervalRules: Layers = [
    { mark: { type: 'rule', clip: true }, encoding: { y: y.channel('low'), y2: { field: 'high' } } },
  ];
  const ticks = [...new Map(values.map(({ x, at }) => [x, at]))].sort(([a], [b]) => a - b);
  const labelExpr = `${JSON.stringify(ticks.map(([, text]) => text))}[indexof(${JSON.stringify(ticks.map(([x]) => x))}, datum.value)]`;
  return {
    name: `sweep-${name}-${metric}`,
    title: `${labelOf(metric)} against ${title}`,
    caption: captionOf(directionNote(metric), y.note, omittedLinesNote(lines, withMetric)),
    spec(width) {
      const { color, strokeDash } = runLines(lines, width);
      return {
        ...plot(width, 260, values),
        encoding: {
          x: {
            ...numeric('x', capitalized(title)),
            scale: { ...scaleFor(ticks.map(([x]) => x)), nice: false, padding: 12 },
            axis: { values: ticks.map(([x]) => x), labelExpr, labelOverlap: 'greedy' },
          },
          color,
          tooltip: [{ field: 'run' }, { field: 'at' }, { field: 'text', title: labelOf(metric) }],
        },
        layer: [
          { mark: 'line', encoding: { y: y.channel('value'), strokeDash } },
          { mark: { type: 'point', filled: true, size: 40, opacity: 1 }, encoding: { y: y.channel('value') } },
          ...(values.some((value) => 'low' in value) ? intervalRules : []),
        ],
      };
    },
  };
}
