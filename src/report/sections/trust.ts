// What a reader needs in order to believe the figures, and to make them again.

import { countOf } from '../../base/units.ts';
import { definitionOf, HOST_METRICS, METRICS } from '../../results/metrics.ts';
import type { Results } from '../../results/result.ts';
import { fidelity } from '../charts/fidelity.ts';
import { disagreementGrid, excuseGrid, type Grid } from '../grid.ts';
import { html, type Markup } from '../markup.ts';
import { sourceOf, UNIT_NAMES } from '../metric-text.ts';
import { commandFor } from '../model/command.ts';
import { allMetricsOf } from '../model/entry.ts';
import type { View } from '../model/view.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import type { ChartCollector } from './chart-collector.ts';
import { fromGrid, table } from './table.ts';
import { collapsible } from './widgets.ts';

function fidelityPart(section: WorkloadSection, collector: ChartCollector): Markup | false {
  const { comparison, view } = section;
  if (!comparison.fidelity) return false;
  const { sentences, worst } = comparison.fidelity;
  const listed = (id: string, caption: string, grid: Grid): Markup | false =>
    grid.rows.length > 0 && table({ id: section.key(id), caption, ...fromGrid(grid), textFrom: 2 }, view);
  return html`<p>${sentences.join(' ')}</p>${collector.add(section, [fidelity(worst, comparison.finished.length > 1)])}
${listed('disagreements', 'Where the kernel disagreed with the recording', disagreementGrid(comparison))}
${listed('excuses', 'Differences that were excused, and why', excuseGrid(comparison))}`;
}

export function trustSection(section: WorkloadSection, collector: ChartCollector, { suite }: Results): Markup {
  const { comparison, view } = section;
  const runs = [...comparison.finished, ...comparison.failed];
  const commands = table(
    {
      id: section.key('reproduce'),
      caption: suite ? "Paths begin at the suite's folder" : 'Paths begin where kreplay was run',
      head: ['Run', 'Command'],
      rows: runs.map((run) => [
        { text: run.label },
        { text: commandFor(run), content: html`<code class="command">${commandFor(run)}</code>` },
      ]),
      textFrom: 1,
    },
    view,
  );
  const which =
    runs.length === 1 ? 'command that makes this run' : `commands that make these ${countOf(runs.length, 'run')}`;
  return html`${fidelityPart(section, collector)}${collapsible(section.key('runs'), `The ${which} again`, commands)}`;
}

export function glossary({ runs }: Results, view: View): Markup | false {
  const used = new Set(runs.flatMap((run) => Object.keys(allMetricsOf(run))));
  const rows = Object.keys({ ...METRICS, ...HOST_METRICS }).flatMap((name) => {
    const definition = definitionOf(name);
    if (!definition || !used.has(name)) return [];
    const { label, unit, better, meaning } = definition;
    return [
      [
        { text: label, content: html`${label} <code>${name}</code>` },
        ...[UNIT_NAMES[unit], better ?? 'neither', sourceOf(name), meaning].map((text) => ({ text })),
      ],
    ];
  });
  const head = ['Metric', 'Unit', 'Better', 'Source', 'Meaning'];
  return (
    rows.length > 0 &&
    html`<section id="terms"><h2>What the figures mean</h2>
<p>A modelled figure comes from the emulated machine, and is the same every time. A winner must lead by half a percent, and by more than the seeds or the host's noise could explain; anything less is a tie. Means over settings are geometric, unless a figure is zero. A bound knows more than a kernel could, so it only competes where nothing else would.</p>
${table({ id: 'metrics', caption: 'Every metric in this report', head, rows, textFrom: 1 }, view)}</section>`
  );
}
