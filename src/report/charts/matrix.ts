// Charts of runs that differ in more than one way.

import { groupBy } from '../../results/group-by.ts';
import { definitionOf, formatMetric } from '../../results/metrics.ts';
import { POLICY_KINDS } from '../../results/result.ts';
import { type Chapter, policiesOf } from '../model/chapter.ts';
import type { Colours } from '../model/colours.ts';
import { isBound } from '../model/contest.ts';
import { directionOf, formatMargin, intervalOf, marginOf } from '../model/entry.ts';
import type { Sweep } from '../model/sweeps.ts';
import { type Chart, frame, lineAxis, rounded, rowsOf, runLines } from './chart.ts';

const MAX_LINES = 16;
/** Orange is worse and blue better, in tints on which dark text can be read. */
const TINTS = ['#f0a350', '#f4f4f4', '#7db8e0'];
const LEAST_CELL_WIDTH = 62;

/** One map of the first two kinds of policy, for each of the third. */
export function heatMaps(chapter: Chapter, metric: string): Chart[] {
  const { varied } = chapter;
  const rivals = chapter.rivals.filter(({ metrics }) => metric in metrics);
  if (varied.length < 2 || rivals.length < 4) return [];
  const [down, across, third] = varied;
  const base = (chapter.baselineFor(rivals[0]) ?? rivals[0]).metrics[metric];
  const gainOf = (value: number): number =>
    value === base ? 0 : (directionOf(metric) * (value - base)) / Math.max(value, base);
  const reach = Math.max(0.05, ...rivals.map(({ metrics }) => Math.abs(gainOf(metrics[metric]))));
  const [rows, columns] = [down, across].map((kind) => policiesOf(rivals, kind));
  return groupBy(rivals, ({ config }) => config[third]).map((entries, index) => {
    const values = entries.map(({ label, config, metrics }) => {
      const margin = marginOf(metrics[metric], base);
      const shown = {
        text: formatMetric(metric, metrics[metric]),
        margin: margin === undefined ? '' : formatMargin(margin),
      };
      return {
        run: label,
        row: config[down],
        column: config[across],
        value: metrics[metric],
        gain: rounded(gainOf(metrics[metric])),
        ...shown,
      };
    });
    return {
      name: `heat-map-${metric}-${index + 1}`,
      title: `${definitionOf(metric)?.label} by ${down} and ${across}${third ? `, with the ${entries[0].config[third]} ${third}` : ''}`,
      caption: 'Blue is better than the baseline, and orange is worse.',
      wide: columns.length > 6,
      spec: (width) => ({
        width: columns.length * Math.max(LEAST_CELL_WIDTH, Math.min(110, Math.floor((width - 130) / columns.length))),
        height: 30 * rows.length,
        data: { values },
        encoding: {
          y: rowsOf('row', rows, width),
          x: {
            field: 'column',
            type: 'nominal',
            title: null,
            scale: { domain: columns },
            axis: {
              orient: 'top',
              ticks: false,
              domain: false,
              labelAngle: columns.some(({ length }) => length > 9) ? -25 : 0,
            },
          },
          tooltip: [
            { field: 'run' },
            { field: 'text', title: definitionOf(metric)?.label },
            { field: 'margin', title: 'against the baseline' },
          ],
        },
        layer: [
          {
            mark: { type: 'rect', width: { band: 0.96 }, height: { band: 0.92 } },
            encoding: {
              color: {
                field: 'gain',
                type: 'quantitative',
                scale: { domain: [-reach, 0, reach], range: TINTS, interpolate: 'lab' },
                legend: null,
              },
            },
          },
          { mark: { type: 'text', color: '#1d2125' }, encoding: { text: { field: 'text' } } },
        ],
      }),
    };
  });
}

export function sweepCurves({ name, title, lines: all }: Sweep, metric: string, colourOf: Colours): Chart | undefined {
  const having = all.filter(({ points }) => points.every(({ entry }) => metric in entry.metrics));
  const lines = having.slice(0, MAX_LINES).map(({ label, points }) => {
    const [{ entry, rest }] = points;
    // A line through a policy's parameter has the colour of the policy without it.
    const swept = POLICY_KINDS.find((kind) => rest[kind] !== entry.config[kind]);
    return {
      label: POLICY_KINDS.some((kind) => isBound(entry, kind)) ? `${label} (bound)` : label,
      colour: swept ? colourOf(swept, rest[swept]) : entry.colour,
      points,
    };
  });
  const figures = lines.flatMap(({ points }) => points.map(({ entry }) => entry.metrics[metric]));
  if (!figures.some((figure) => figure > 0)) return undefined;
  const y = lineAxis(metric, figures);
  const values = lines.flatMap(({ label, points }) =>
    points.map(({ entry, x, text }) => {
      const { low, high } = intervalOf(entry, metric) ?? {};
      const interval = low !== undefined &&
        high !== undefined &&
        low > 0 && { low: rounded(low / y.per), high: rounded(high / y.per) };
      return {
        run: label,
        x,
        at: text,
        value: rounded(entry.metrics[metric] / y.per),
        ...interval,
        text: formatMetric(metric, entry.metrics[metric]),
      };
    }),
  );
  const ticks = [...new Map(values.map(({ x, at }) => [x, at]))].sort(([a], [b]) => a - b);
  const labelExpr = `${JSON.stringify(ticks.map(([, at]) => at))}[indexof(${JSON.stringify(ticks.map(([x]) => x))}, datum.value)]`;
  const notes = [
    `${directionOf(metric) > 0 ? 'Higher' : 'Lower'} is better.`,
    y.note,
    lines.length < having.length && `These are ${lines.length} of ${having.length} lines; the filters choose others.`,
  ];
  return {
    name: `sweep-${name}-${metric}`,
    title: `${definitionOf(metric)?.label} against ${title}`,
    caption: notes.filter(Boolean).join(' '),
    spec(width) {
      const { color, strokeDash } = runLines(lines, width);
      return {
        ...frame(width, 260),
        data: { values },
        encoding: {
          x: {
            field: 'x',
            type: 'quantitative',
            title: title[0].toUpperCase() + title.slice(1),
            scale: { type: ticks[0][0] > 0 ? 'log' : 'linear', nice: false, padding: 12 },
            axis: { values: ticks.map(([x]) => x), labelExpr, labelOverlap: 'greedy' },
          },
          color,
          tooltip: [{ field: 'run' }, { field: 'at' }, { field: 'text', title: definitionOf(metric)?.label }],
        },
        layer: [
          { mark: 'line', encoding: { y: y.channel('value'), strokeDash } },
          { mark: { type: 'point', filled: true, size: 40, opacity: 1 }, encoding: { y: y.channel('value') } },
          ...(values.some((value) => 'low' in value)
            ? [{ mark: 'rule', encoding: { y: y.channel('low'), y2: { field: 'high' } } } as const]
            : []),
        ],
      };
    },
  };
}
