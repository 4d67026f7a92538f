// All the runs of a workload against each other.

import { groupBy } from '../../base/group-by.ts';
import { definitionOf, HOST_METRICS } from '../../results/metrics.ts';
import { besidePaper } from '../calibration.ts';
import { ranking } from '../charts/bars.ts';
import { latencies } from '../charts/latencies.ts';
import { heatMap, sweepCurves } from '../charts/matrix.ts';
import { costSpread, tradeOff } from '../charts/pareto.ts';
import { html, type Markup } from '../markup.ts';
import { formatMetric, hintFor } from '../metric-text.ts';
import { type Entry, intervalOf, marginOf } from '../model/entry.ts';
import { TIE } from '../model/ranking.ts';
import { sweepsOf } from '../model/sweeps.ts';
import type { Chapter } from '../model/workload-section.ts';
import { type Figures, margin, metricPicker, named, optionsOf, picker } from './parts.ts';
import { type Cell, fromGrid, table } from './table.ts';

function figureCell(entry: Entry, metric: string, base: Entry | undefined): Cell {
  const value = entry.metrics[metric];
  const text = formatMetric(metric, value);
  const interval = value === undefined ? undefined : intervalOf(entry, metric);
  const spread = interval !== undefined && `± ${formatMetric(metric, (interval.high - interval.low) / 2)} `;
  const share = marginOf(value, base?.metrics[metric]);
  return {
    text,
    value,
    content: html`${text} <small>${spread}${Math.abs(share ?? 0) >= TIE && margin(metric, share)}</small>`,
  };
}

/** A table for each kind of policy that the runs have something to say about. */
function tables(chapter: Chapter): Markup[] {
  const { comparison, entries, view } = chapter;
  const hasMargins = entries.some((entry) => chapter.baselineFor(entry));
  const hasSeeds = entries.some(({ seeds }) => seeds.length > 1);
  return comparison.rankings.map(({ policy, order, runs, columns }) => {
    const hosted =
      policy === 'allocator' ? Object.keys(HOST_METRICS).filter((name) => chapter.metrics.includes(name)) : [];
    const metrics = [...columns, ...hosted];
    const ordered = new Set(
      runs.flatMap(({ config }) => entries.filter(({ seeds }) => seeds.some((run) => run.config === config))),
    );
    const rows = groupBy([...ordered], ({ setting }) => (chapter.settings.length > 1 ? setting : ''))
      .flat()
      .map((entry) => {
        const base = chapter.baselineFor(entry);
        const name = {
          text: entry.label,
          content: html`${named(entry.label, entry.colour)}${base === entry && html` <span class="badge">baseline</span>`}`,
        };
        return [name, ...metrics.map((metric) => figureCell(entry, metric, base))];
      });
    const notes = [
      hasMargins && 'below each, its margin over the baseline',
      hasSeeds && '± is a 95% interval over the seeds',
    ];
    const caption = [`Modelled figures${hosted.length > 0 ? ', but for the host time' : ''}, ${order}`, ...notes]
      .filter(Boolean)
      .join('; ');
    const head = [
      chapter.varied.length > 1 ? `Run (${chapter.varied.join(' + ')})` : 'Run',
      ...metrics.map((metric) => ({ text: definitionOf(metric)?.label ?? metric, hint: hintFor(metric) })),
    ];
    return table({ id: chapter.key(policy), caption, head, rows, hasMargins: hasMargins || hasSeeds }, view);
  });
}

export function compareSection(chapter: Chapter, figures: Figures): Markup | false {
  const { entries, metric, settings, varied } = chapter;
  if (entries.length === 0) return false;
  // Where a chart has one mark for each policy, it is of the run whose other policies are the baseline's.
  const distance = ({ config }: Entry): number =>
    varied.filter((kind) => config[kind] !== chapter.baseline[kind]).length;
  const rivals = chapter.rivals.toSorted((a, b) => distance(a) - distance(b));
  const sweeps = sweepsOf(entries).flatMap((sweep) => [
    sweepCurves(sweep, metric, chapter.colourOf),
    sweep.name === 'copies' &&
      metric !== 'vm.referencesPerSecond' &&
      sweepCurves(sweep, 'vm.referencesPerSecond', chapter.colourOf),
  ]);
  const charts = [
    ranking(rivals, metric),
    ...sweeps,
    ...chapter.mappedMetrics.map((each) => heatMap(chapter, each)),
    tradeOff(rivals),
    costSpread(rivals),
    ...(chapter.kinds.includes('scheduler') ? latencies(rivals) : []),
  ];
  const setting =
    settings.length > 1 &&
    picker(
      'Setting',
      chapter.key('setting'),
      optionsOf(
        settings.map((each) => [each, each]),
        chapter.setting,
      ),
    );
  const choices =
    entries.length > 1 &&
    html`<div class="controls">${metricPicker(chapter, 'metric', chapter.metrics, metric)}${setting}</div>`;
  return html`${tables(chapter)}${choices}${figures.place(chapter, charts)}`;
}

export function paperSection(chapter: Chapter): Markup | false {
  const paper = besidePaper(chapter.comparison);
  if (!paper) return false;
  const { view } = chapter;
  return html`<p>${paper.note}</p>
${table({ id: chapter.key('claims'), caption: "The paper's claims", ...fromGrid(paper.claims), wordsFrom: 3 }, view)}
<div class="pair"><div>${table({ id: chapter.key('paper-sizes'), caption: 'Memory statistics by bucket size', ...fromGrid(paper.buckets) }, view)}</div>
<div>${table({ id: chapter.key('paper-types'), caption: 'Memory statistics by type', ...fromGrid(paper.types) }, view)}</div></div>`;
}
