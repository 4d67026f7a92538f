// The "Compare" part of a workload's section: tables and charts of all its runs.

import { groupBy } from '../../base/group-by.ts';
import { HOST_METRICS, labelOf } from '../../results/metrics.ts';
import { rankingChart } from '../charts/bars.ts';
import { heatMap } from '../charts/heat-map.ts';
import { latencyCharts } from '../charts/latencies.ts';
import { costSpread, tradeOff } from '../charts/pareto.ts';
import { sweepCurves } from '../charts/sweep.ts';
import { html, type Markup } from '../markup.ts';
import { formatMetric, hintFor } from '../metric-text.ts';
import { type Entry, intervalOf, marginOf } from '../model/entry.ts';
import { TIE_MARGIN } from '../model/ranking.ts';
import { sweepsOf } from '../model/sweeps.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import type { ChartCollector } from './chart-collector.ts';
import { type Cell, table } from './table.ts';
import { marginText, metricPicker, optionsOf, picker, withSwatch } from './widgets.ts';

function metricCell(entry: Entry, metric: string, base: Entry | undefined): Cell {
  const value = entry.metrics[metric];
  const text = formatMetric(metric, value);
  const interval = value === undefined ? undefined : intervalOf(entry, metric);
  const spread = interval !== undefined && `± ${formatMetric(metric, (interval.high - interval.low) / 2)} `;
  const share = marginOf(value, base?.metrics[metric]);
  return {
    text,
    value,
    content: html`${text} <small>${spread}${Math.abs(share ?? 0) >= TIE_MARGIN && marginText(metric, share)}</small>`,
  };
}

/** Renders each of the comparison's run tables, with one row for each entry and margins over the baseline. */
function tables(section: WorkloadSection): Markup[] {
  const { comparison, entries, view } = section;
  const hasMargins = entries.some((entry) => section.baselineFor(entry));
  const hasSeeds = entries.some(({ seeds }) => seeds.length > 1);
  return comparison.runTables.map(({ kind, order, runs, columns }) => {
    const hostMetrics =
      kind === 'allocator' ? Object.keys(HOST_METRICS).filter((name) => section.metrics.includes(name)) : [];
    const metrics = [...columns, ...hostMetrics];
    const ordered = new Set(
      runs.flatMap(({ config }) => entries.filter(({ seeds }) => seeds.some((run) => run.config === config))),
    );
    const rows = groupBy([...ordered], ({ setting }) => (section.settings.length > 1 ? setting : ''))
      .flat()
      .map((entry) => {
        const base = section.baselineFor(entry);
        const name = {
          text: entry.label,
          content: html`${withSwatch(entry.label, entry.colour)}${base === entry && html` <span class="badge">baseline</span>`}`,
        };
        return [name, ...metrics.map((metric) => metricCell(entry, metric, base))];
      });
    const notes = [
      hasMargins && 'below each, its margin over the baseline',
      hasSeeds && '± is a 95% interval over the seeds',
    ];
    const caption = [`Modelled figures${hostMetrics.length > 0 ? ', but for the host time' : ''}, ${order}`, ...notes]
      .filter(Boolean)
      .join('; ');
    const head = [
      section.variedKinds.length > 1 ? `Run (${section.variedKinds.join(' + ')})` : 'Run',
      ...metrics.map((metric) => ({ text: labelOf(metric), hint: hintFor(metric) })),
    ];
    return table({ id: section.key(kind), caption, head, rows, hasMargins: hasMargins || hasSeeds }, view);
  });
}

export function compareSection(section: WorkloadSection, collector: ChartCollector): Markup | false {
  const { entries, metric, settings, variedKinds } = section;
  if (entries.length === 0) return false;
  // A chart with one mark for each policy takes its first entry, so put those nearest to the baseline first.
  const distance = ({ config }: Entry): number =>
    variedKinds.filter((kind) => config[kind] !== section.baseline[kind]).length;
  const nearestFirst = section.entriesInSetting.toSorted((a, b) => distance(a) - distance(b));
  const sweeps = sweepsOf(entries).flatMap((sweep) => [
    sweepCurves(sweep, metric, section.colourOf),
    sweep.name === 'copies' &&
      metric !== 'vm.referencesPerSecond' &&
      sweepCurves(sweep, 'vm.referencesPerSecond', section.colourOf),
  ]);
  const charts = [
    rankingChart(nearestFirst, metric),
    ...sweeps,
    ...section.heatMapMetrics.map((each) => heatMap(section, each)),
    tradeOff(nearestFirst),
    costSpread(nearestFirst),
    ...(section.kinds.includes('scheduler') ? latencyCharts(nearestFirst) : []),
  ];
  const setting =
    settings.length > 1 && picker('Setting', section.key('setting'), optionsOf(settings, section.setting));
  const choices =
    entries.length > 1 &&
    html`<div class="controls">${metricPicker(section, 'metric', section.metrics, metric)}${setting}</div>`;
  return html`${tables(section)}${choices}${collector.add(section, charts)}`;
}
