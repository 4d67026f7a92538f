// Charts of runs that differ in more than one way.

import type { TopLevelSpec } from 'vega-lite';
import { POLICY_KINDS } from '../../results/axes.ts';
import { definitionOf, directionOf } from '../../results/metrics.ts';
import { markedIfBound } from '../configs.ts';
import { listed } from '../markup.ts';
import { formatMetric } from '../metric-text.ts';
import type { Colours } from '../model/colours.ts';
import { formatMargin, intervalOf, marginOf } from '../model/entry.ts';
import type { Sweep } from '../model/sweeps.ts';
import { policiesOf, type WorkloadSection } from '../model/workload-section.ts';
import { lineAxis, rowAxis } from './axes.ts';
import { type Chart, captionOf, frame, rounded, runLines, someLines } from './chart.ts';

const MAX_LINES = 16;
/** Orange is worse and blue better, in tints on which dark text can be read. */
const TINTS = ['#f0a350', '#f4f4f4', '#7db8e0'];
const LEAST_CELL_WIDTH = 62;
const ROW_NAMES_WIDTH = 130;
const PANEL_GAP = 16;

/** A map of the first two kinds of policy, with a panel for each combination of the others. */
export function heatMap(section: WorkloadSection, metric: string): Chart | undefined {
  const { variedKinds } = section;
  const rivals = section.entriesInSetting.filter(({ metrics }) => metric in metrics);
  if (variedKinds.length < 2 || rivals.length < 4) return undefined;
  const [down, across, ...others] = variedKinds;
  const baseline = section.baselineFor(rivals[0]);
  const reference = baseline && metric in baseline.metrics ? baseline : rivals[0];
  const base = reference.metrics[metric];
  if (rivals.every(({ metrics }) => metrics[metric] === base)) return undefined;
  const gainOf = (value: number): number =>
    value === base ? 0 : (directionOf(metric) * (value - base)) / Math.max(value, base);
  const reach = Math.max(0.05, ...rivals.map(({ metrics }) => Math.abs(gainOf(metrics[metric]))));
  const [rows, columns] = [down, across].map((kind) => policiesOf(rivals, kind));
  const values = rivals.map(({ label, config, metrics }) => {
    const margin = marginOf(metrics[metric], base);
    return {
      run: label,
      row: config[down],
      column: config[across],
      ...(others.length > 0 && { panel: others.map((kind) => `${config[kind]} ${kind}`).join(', ') }),
      value: metrics[metric],
      gain: rounded(gainOf(metrics[metric])),
      text: formatMetric(metric, metrics[metric]),
      margin: margin === undefined ? '' : formatMargin(margin),
    };
  });
  const panels = [...new Set(values.flatMap(({ panel }) => panel ?? []))];
  const against = reference === baseline ? 'the baseline' : reference.label;
  const label = definitionOf(metric)?.label;
  return {
    name: `heat-map-${metric}`,
    title: `${label} by ${listed(variedKinds).join('')}`,
    caption: `Blue is better than ${against}, and orange is worse.`,
    wide: columns.length * Math.max(1, panels.length) > 6,
    spec(width) {
      const room = width - ROW_NAMES_WIDTH;
      const abreast = Math.max(
        1,
        Math.min(panels.length, Math.floor(room / (columns.length * LEAST_CELL_WIDTH + PANEL_GAP))),
      );
      const cellWidth = Math.floor((room / abreast - PANEL_GAP) / columns.length);
      const labelAngle = columns.some(({ length }) => length > 9) ? -25 : 0;
      const map: Extract<TopLevelSpec, { layer: unknown }> = {
        width: columns.length * Math.max(LEAST_CELL_WIDTH, Math.min(110, cellWidth)),
        height: 30 * rows.length,
        encoding: {
          y: { ...rowAxis('row', rows, width), title: down },
          x: {
            field: 'column',
            type: 'nominal',
            title: across,
            scale: { domain: columns },
            axis: { orient: others.length > 0 ? 'bottom' : 'top', ticks: false, domain: false, labelAngle },
          },
          tooltip: [
            { field: 'run' },
            { field: 'text', title: label },
            { field: 'margin', title: `against ${against}` },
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
      };
      if (others.length === 0) return { data: { values }, ...map };
      return {
        data: { values },
        facet: { field: 'panel', type: 'nominal', title: null, sort: panels, header: { labelPadding: 4 } },
        columns: abreast,
        spacing: PANEL_GAP,
        resolve: { axis: { x: 'independent' } },
        spec: map,
      };
    },
  };
}

/** Logarithmic if that leaves more room between the closest two of these rising values. */
export function scaleFor(values: readonly number[]) {
  const room = (places: readonly number[]): number =>
    Math.min(...places.slice(1).map((place, at) => place - places[at])) / (places[places.length - 1] - places[0]);
  return values[0] > 0 && room(values.map(Math.log)) > room(values) ? ({ type: 'log' } as const) : { zero: false };
}

export function sweepCurves({ name, title, lines: all }: Sweep, metric: string, colourOf: Colours): Chart | undefined {
  const having = all.filter(({ points }) => points.every(({ entry }) => metric in entry.metrics));
  const lines = having.slice(0, MAX_LINES).map(({ label, points }) => {
    const [{ entry, rest }] = points;
    // A line through a policy's parameter has the colour of the policy without it.
    const swept = POLICY_KINDS.find((kind) => rest[kind] !== entry.config[kind]);
    return {
      label: markedIfBound(label, entry, POLICY_KINDS),
      colour: swept ? colourOf(swept, rest[swept]) : entry.colour,
      points,
    };
  });
  const figures = lines.flatMap(({ points }) => points.map(({ entry }) => entry.metrics[metric]));
  if (!figures.some((figure) => figure > 0)) return undefined;
  const y = lineAxis(
    metric,
    figures,
    lines.flatMap(({ points }) => points.flatMap(({ entry }) => intervalOf(entry, metric)?.high ?? [])),
  );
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
  const notes = [`${directionOf(metric) > 0 ? 'Higher' : 'Lower'} is better.`, y.note, someLines(lines, having)];
  return {
    name: `sweep-${name}-${metric}`,
    title: `${definitionOf(metric)?.label} against ${title}`,
    caption: captionOf(...notes),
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
            scale: { ...scaleFor(ticks.map(([x]) => x)), nice: false, padding: 12 },
            axis: { values: ticks.map(([x]) => x), labelExpr, labelOverlap: 'greedy' },
          },
          color,
          tooltip: [{ field: 'run' }, { field: 'at' }, { field: 'text', title: definitionOf(metric)?.label }],
        },
        layer: [
          { mark: 'line', encoding: { y: y.channel('value'), strokeDash } },
          { mark: { type: 'point', filled: true, size: 40, opacity: 1 }, encoding: { y: y.channel('value') } },
          ...(values.some((value) => 'low' in value)
            ? [
                {
                  mark: { type: 'rule', clip: true },
                  encoding: { y: y.channel('low'), y2: { field: 'high' } },
                } as const,
              ]
            : []),
        ],
      };
    },
  };
}
