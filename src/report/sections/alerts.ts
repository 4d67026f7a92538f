// What the reader must know before any finding: failed runs, regressions and warnings.

import { countOf } from '../../units.ts';
import { type Content, html, type Markup } from '../markup.ts';
import type { Chapter } from '../model/chapter.ts';
import type { Past, ReportData } from '../model/data.ts';
import type { View } from '../model/view.ts';
import { sectionTable } from './table.ts';

/** A notice with more lines than this starts folded, so that the findings stay on the first screen. */
const MOST_UNFOLDED = 4;

function notice(id: string, tone: string, summary: string, lines: number, inside: Content): Markup {
  return html`<details id="${id}" class="notice ${tone}"${lines <= MOST_UNFOLDED && html` open`}><summary><b>${summary}</b></summary>${inside}</details>\n`;
}

function listNotice(id: string, tone: string, noun: string, lines: readonly Content[]): Markup | false {
  const list = html`<ul>${lines.map((line) => html`<li>${line}</li>`)}</ul>`;
  return lines.length > 0 && notice(id, tone, countOf(lines.length, noun), lines.length, list);
}

function regressions({ nights, sinceLastNight: { headline, sections } }: Past, view: View): Markup {
  const summary = `Since the last night, ${nights.at(-2)}: ${headline[0].toLowerCase()}${headline.slice(1)}`;
  const found = sections.filter(({ rows }) => rows.length > 0);
  if (found.length === 0) return html`<p id="regressions" class="notice good">${summary}.</p>`;
  // The largest always show.
  const worst = found.flatMap(({ rows, textColumns, head }) =>
    rows.map(([workload, run, what, ...rest]) =>
      textColumns < head.length
        ? `${workload}, ${run}: ${what} went from ${rest[0]} to ${rest[1]} (${rest[2]})`
        : `${workload}, ${run}: ${what}`,
    ),
  );
  const tables = found.map((section) => sectionTable(`since.${section.title}`, section, view));
  return html`<div id="regressions" class="notice bad"><b>${summary}</b>
<ul>${worst.slice(0, MOST_UNFOLDED - 1).map((line) => html`<li>${line}</li>`)}</ul>
<details id="all-regressions"><summary>${worst.length > 1 ? `All ${worst.length}` : 'More'}, as a table</summary>${tables}</details></div>\n`;
}

export function alerts(chapters: readonly Chapter[], { past, warnings = [] }: ReportData, view: View): Content {
  const failures = chapters.flatMap(({ name, comparison }) =>
    comparison.failed.map(({ label, error }) => `${name}, ${label}: ${error?.message}`),
  );
  const cautions = chapters.flatMap(({ name, comparison }) =>
    comparison.warnings.map((warning) => (warning.includes(name) ? warning : `${name}: ${warning}`)),
  );
  return [
    listNotice('failures', 'bad', 'failed run', failures),
    past !== undefined && regressions(past, view),
    listNotice('warnings', '', 'warning', [...cautions, ...warnings]),
  ];
}
