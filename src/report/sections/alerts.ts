// The notices at the top of the page: failed runs, regressions and warnings.

import { groupBy } from '../../base/group-by.ts';
import { countOf } from '../../base/units.ts';
import { type Content, html, type Markup } from '../markup.ts';
import type { ReportData, ReportHistory } from '../model/data.ts';
import type { View } from '../model/view.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import type { LabelledRun } from '../run-tables.ts';
import { titledTable } from './table.ts';

/** A notice with more lines than this starts collapsed, so that the findings stay on the first screen. */
const MAX_EXPANDED = 4;

/** If more runs than this share a message, they are counted and not named. */
const MAX_NAMED = 3;

function notice(id: string, tone: string, summary: string, lines: readonly string[]): Markup | false {
  return (
    lines.length > 0 &&
    html`<details id="${id}" class="notice ${tone}"${lines.length <= MAX_EXPANDED && html` open`}><summary><b>${summary}</b></summary>
<ul>${lines.map((line) => html`<li>${line}</li>`)}</ul></details>\n`
  );
}

/** Lists each distinct message with its workload, and with the runs that have it unless all do. */
function messageLines(
  { name, comparison }: WorkloadSection,
  messagesOf: (run: LabelledRun) => readonly string[],
): string[] {
  const runs = [...comparison.finished, ...comparison.failed];
  const all = runs.flatMap((run) => [...new Set(messagesOf(run))].map((message) => ({ message, label: run.label })));
  return groupBy(all, ({ message }) => message).map((group) => {
    const [{ message }] = group;
    const which = group.length > MAX_NAMED ? countOf(group.length, 'run') : group.map(({ label }) => label).join('; ');
    return `${message.startsWith(`${name}:`) ? '' : `${name}: `}${message}${group.length < runs.length ? ` (in ${which})` : ''}`;
  });
}

function regressions({ lastNight, sinceLastNight: { headline, tables } }: ReportHistory, view: View): Markup {
  const summary = `Since the last night, ${lastNight}: ${headline[0].toLowerCase()}${headline.slice(1)}`;
  const found = tables.filter(({ rows }) => rows.length > 0);
  if (found.length === 0) return html`<p id="regressions" class="notice good">${summary}.</p>`;
  // The largest regressions are shown as sentences, outside the collapsed tables.
  const worst = found.flatMap(({ rows, textColumns, head }) =>
    rows.map(([workload, run, what, ...rest]) =>
      textColumns < head.length
        ? `${workload}, ${run}: ${what} went from ${rest[0]} to ${rest[1]} (${rest[2]})`
        : `${workload}, ${run}: ${what}`,
    ),
  );
  const details = found.map((grid) => titledTable(`since.${grid.title}`, grid, view));
  return html`<div id="regressions" class="notice bad"><b>${summary}</b>
<ul>${worst.slice(0, MAX_EXPANDED - 1).map((line) => html`<li>${line}</li>`)}</ul>
<details id="all-regressions"><summary>${worst.length > 1 ? `All ${worst.length}` : 'More'}, as a table</summary>${details}</details></div>\n`;
}

export function alerts(
  sections: readonly WorkloadSection[],
  { history, warnings = [] }: ReportData,
  view: View,
): Content {
  const failed = sections.flatMap(({ comparison }) => comparison.failed);
  const failures = sections.flatMap((section) => messageLines(section, ({ error }) => (error ? [error.message] : [])));
  const warningLines = [...sections.flatMap((section) => messageLines(section, (run) => run.warnings)), ...warnings];
  return [
    notice('failures', 'bad', countOf(failed.length, 'failed run'), failures),
    history !== undefined && regressions(history, view),
    notice('warnings', '', countOf(warningLines.length, 'warning'), warningLines),
  ];
}
