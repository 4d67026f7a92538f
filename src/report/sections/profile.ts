// Faults and time by source line and by variable, and what the programs printed: at the top of the page, and in full.

import { html, type Markup, printable } from '../markup.ts';
import { type ProgramProfile, profileOf } from '../model/profile.ts';
import { numberOf, type WorkloadSection } from '../model/workload-section.ts';
import { accessGrid, lineGrid, outputsOf, SHOWN, variableGrid } from '../profile-grids.ts';
import { nameOfRun, profileSentences } from '../wording/profile.ts';
import { type Cell, sectionTable, type Table } from './table.ts';
import { collapsible, optionsOf, picker } from './widgets.ts';
import { badges } from './winners.ts';

const BRIEF_COLUMNS = 4;
const STALLED_NOTE = 'Stalled is the waiting in page faults; CPU leaves out system calls';

/** Each row is named by its line's number and text, which stay in view on a narrow screen. */
function lineTable(profile: ProgramProfile, limit?: number): Table {
  const { head, rows } = lineGrid(profile, limit);
  const nameCell = (name: string, index: number): Cell => {
    const { line, text } = profile.lines[index];
    return { text: `${name} ${text}`, value: line, content: html`${name} <samp>${printable(text)}</samp>` };
  };
  return { head, rows: rows.map(([name, ...cells], index) => [nameCell(name, index), ...cells]) };
}

/** Keeps the columns that fit on a narrow screen. */
const briefly = ({ head, rows }: Table): Table => ({
  head: head.slice(0, BRIEF_COLUMNS),
  rows: rows.map((row) => row.slice(0, BRIEF_COLUMNS)),
});

/** The answer at the top of the page. */
export function profileCard(section: WorkloadSection): Markup | false {
  const profile = profileOf(section);
  if (!profile) return false;
  const { entries, entry } = profile;
  const [answer, ...reasons] = profileSentences(profile);
  const labels = new Map(entries.map((each) => [numberOf(each), nameOfRun(each)]));
  const runs = optionsOf([...labels.keys()], numberOf(entry), (number) => labels.get(number) ?? number);
  const byLine = sectionTable(
    section,
    'top-lines',
    'The lines that take the most time',
    briefly(lineTable(profile, SHOWN)),
  );
  const byVariable = sectionTable(
    section,
    'top-variables',
    'The variables with the most faults',
    briefly(variableGrid(profile, SHOWN)),
  );
  return html`<article class="profile"><div class="card"><h3><a href="#w${section.number}">${section.name}</a> ${badges(section)}</h3>
<p class="answer">${answer}</p>${reasons.length > 0 && html`<p>${reasons.map((sentence) => html`${sentence} `)}</p>`}
${entries.length > 1 && picker('Run', section.key('profile'), runs)}</div>
<div class="pair"><div>${byLine}</div><div>${byVariable}</div></div></article>\n`;
}

export function profileSection(section: WorkloadSection): Markup | false {
  const profile = profileOf(section);
  if (!profile) return false;
  const { entry, entries } = profile;
  const under = `Under ${nameOfRun(entry)}${entry.seeds.length > 1 ? ` and seed ${entry.config.seed}` : ''}`;
  const outputs = outputsOf(entries).map(({ title, lines }, index) =>
    collapsible(section.key(`output-${index}`), title, html`<pre class="output">${lines.join('\n')}</pre>`),
  );
  return html`${sectionTable(section, 'lines', `${under}, by line. ${STALLED_NOTE}`, lineTable(profile))}
${sectionTable(section, 'variables', 'By variable; an argument counts as the variable that was passed', variableGrid(profile))}
${sectionTable(section, 'accesses', 'By variable and line; a change of page is a reference to another page than the one before', accessGrid(profile))}${outputs}`;
}
