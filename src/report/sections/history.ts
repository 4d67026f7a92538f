// The "History" part of a workload's section: its metrics over the suite's nights.

import { trendChart } from '../charts/lines.ts';
import { type Content, html } from '../markup.ts';
import type { ReportData, TrendLine } from '../model/data.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { sectionTable } from './table.ts';
import { type ChartCollector, metricPicker } from './widgets.ts';

const lastStepOf = ({ steps }: TrendLine): number => steps.at(-1)?.night ?? 0;

export function historySection(section: WorkloadSection, { history }: ReportData, collector: ChartCollector): Content {
  const { name, entries, mainMetrics } = section;
  const ids = new Set(entries.map(({ id }) => id));
  const trends = history?.trends.filter(({ run, points }) => ids.has(run) && points.length > 1) ?? [];
  if (!history || trends.length === 0) return false;

  // By default, show the metric that stepped last, or else one that drifts. Among equals, prefer a main metric.
  const [notable] = trends.toSorted(
    (a, b) =>
      lastStepOf(b) - lastStepOf(a) ||
      Number(b.drifts) - Number(a.drifts) ||
      Number(b.metric === section.metric) - Number(a.metric === section.metric) ||
      Number(mainMetrics.includes(b.metric)) - Number(mainMetrics.includes(a.metric)),
  );
  const metrics = [...new Set(trends.map(({ metric }) => metric))];
  const metric = section.chosen('trend', metrics) ?? notable.metric;
  const lines = trends.filter((line) => line.metric === metric);
  const chart = trendChart(lines, entries, history.nights);

  // The history's tables cover every workload. Keep this workload's rows, and drop the column that names it.
  const tables = history.changePoints.tables.flatMap(({ title, head, rows, textColumns }) => {
    const column = head.indexOf('Workload');
    const withoutWorkload = (cells: readonly string[]): string[] => cells.toSpliced(column, 1);
    const own = rows.filter((row) => row[column] === name).map(withoutWorkload);
    const grid = { head: withoutWorkload(head), rows: own, textColumns: textColumns - 1 };
    return own.length > 0 ? sectionTable(section, title, title, grid) : [];
  });
  return html`<div class="controls">${metricPicker(section, 'trend', metrics, metric)}</div>
${collector.add(section, [chart])}${tables.length > 0 ? tables : html`<p class="quiet">No figure has stepped or drifted in these ${history.nights.length} nights.</p>`}`;
}
