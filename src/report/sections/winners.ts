// The cards that say, for each workload, which policy won on each measure.

import { groupBy } from '../../base/group-by.ts';
import { html, type Markup } from '../markup.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { formatError } from '../time-error.ts';
import { scopeNote, verdictLine } from '../wording/findings.ts';
import { nfsSentences } from '../wording/nfs.ts';
import { rangeLines, whyNoWinner } from '../wording/unranked.ts';
import { cpuLines } from './speed-up.ts';

const listOf = (lines: readonly Markup[]): Markup | false =>
  lines.length > 0 && html`<ul>${lines.map((line) => html`<li>${line}</li>\n`)}</ul>`;

function rankingLines(section: WorkloadSection): Markup[] {
  return groupBy(section.rankings, ({ kind }) => kind).map(
    (rankings) => html`<p class="field">${scopeNote(rankings[0], section)}</p>
${listOf(rankings.map((ranking) => verdictLine(ranking, section)))}`,
  );
}

function metricLines(section: WorkloadSection): Markup | false {
  const lines = rangeLines(section);
  return (
    lines.length > 0 &&
    html`<p class="field">${whyNoWinner(section)}, so there is no winner to name</p>${listOf(lines)}`
  );
}

/** Says whether a workload is recorded or synthetic, and how much of a recording the kernel was checked against. */
export function badges({ comparison: { origin, fidelity, timeError } }: WorkloadSection): Markup {
  const check = timeError?.check && { headline: `replay error: ${formatError(timeError.check)}`, ...timeError };
  const checked = fidelity ?? check;
  const headline = checked?.headline ?? (origin.startsWith('recorded') && 'fidelity: nothing to check');
  const title = checked?.sentences.join(' ') ?? 'The trace shows no results for the kernel to agree with.';
  return html`<span class="badge">${origin}</span> ${headline && html`<span class="badge" title="${title}">${headline}</span>`}`;
}

/** Gives a workload's winner on each measure, or its figures if it has none, with the caveats on them. */
export function findingsOf(section: WorkloadSection): Markup {
  const lines = rankingLines(section);
  const { caveats, timeError } = section.comparison;
  const none = section.entries.length === 0 ? 'No run finished.' : 'There is nothing to measure.';
  const nfs = nfsSentences(section);
  return html`${nfs.length > 0 && html`<p>${nfs.map((sentence) => html`${sentence} `)}</p>`}${section.speedUps.length === 0 && listOf(cpuLines(section))}${lines.length > 0 ? lines : metricLines(section) || html`<p>${none}</p>`}
${timeError && html`<p class="field">${timeError.sentences.join(' ')}</p>`}
${caveats.length > 0 && html`<p class="notice">${caveats.join(' ')}</p>`}`;
}
