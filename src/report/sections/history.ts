// A workload's figures over the nights.

import { trend } from '../charts/trend.ts';
import { html, type Markup } from '../markup.ts';
import type { ReportData, TrendLine } from '../model/data.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { type ChartCollector, metricPicker } from './parts.ts';
import { titledTable } from './table.ts';

const lastStepOf = ({ steps }: TrendLine): number => steps.at(-1)?.night ?? 0;

export function historySection(
  section: WorkloadSection,
  { history }: ReportData,
  collector: ChartCollector,
): Markup | false {
  const { name, entries, view, mainMetrics } = section;
  const ids = new Set(entries.map(({ id }) => id));
  const trends = history?.trends.filter(({ run, points }) => ids.has(run) && points.length > 1) ?? [];
  if (!history || trends.length === 0) return false;

  // Unless the reader has chosen, show what stepped last, or else what drifts; and of those, a main measure.
  const [notable] = trends.toSorted(
    (a, b) =>
      lastStepOf(b) - lastStepOf(a) ||
      Number(b.drifts) - Number(a.drifts) ||
      Number(b.metric === section.metric) - Number(a.metric === section.metric) ||
      Number(mainMetrics.includes(b.metric)) - Number(mainMetrics.includes(a.metric)),
  );
  const metrics = [...new Set(trends.map(({ metric }) => metric))];
  const metric = section.chosen('trend', metrics) ?? notable.metric;
  const chart = trend(
    trends.filter((line) => line.metric === metric),
    entries,
    history.nights,
  );

  const tables = history.changePoints.tables.flatMap(({ title, head, rows, textColumns }) => {
    const column = head.indexOf('Workload');
    const rest = (cells: readonly string[]): string[] => cells.toSpliced(column, 1);
    const own = {
      title,
      head: rest(head),
      rows: rows.filter((row) => row[column] === name).map(rest),
      textColumns: textColumns - 1,
    };
    return own.rows.length > 0 ? titledTable(section.key(title), own, view) : [];
  });
  return html`<div class="controls">${metricPicker(section, 'trend', metrics, metric)}</div>
${collector.place(section, [chart])}${tables.length > 0 ? tables : html`<p class="quiet">No figure has stepped or drifted in these ${history.nights.length} nights.</p>`}`;
}
