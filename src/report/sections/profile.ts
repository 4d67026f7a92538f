// Faults and time by source line and by array, and what the programs printed: for the page and for the terminal.

import { groupBy } from '../../base/group-by.ts';
import { abbreviate } from '../../base/input-error.ts';
import { countOf, formatBytes, formatCount } from '../../base/units.ts';
import type { OutputRow } from '../../results/programs.ts';
import type { Grid } from '../grid.ts';
import { capitalized, html, type Markup, plainText, printable } from '../markup.ts';
import { formatTime } from '../metric-text.ts';
import type { Entry } from '../model/entry.ts';
import { isSameLine, isSameVariable, type Profile, profileOf } from '../model/profile.ts';
import { numberOf, type WorkloadSection } from '../model/workload-section.ts';
import { gridText } from '../terminal.ts';
import { nameOfRun, profileSentences } from '../wording/profile.ts';
import { type Cell, sectionTable, type Table } from './table.ts';
import { collapsible, optionsOf, picker } from './widgets.ts';

/** The terminal and the top of the page show this many rows of a table, lines of an output, and different outputs. */
const SHOWN = 5;
const STALLED_NOTE = 'Stalled is the time in page faults; CPU leaves out system calls';

const contrastHead = ({ contrast }: Profile): string[] => (contrast ? [`Faults under ${nameOfRun(contrast)}`] : []);
const countOrDash = (count: number | undefined): string => (count === undefined ? '-' : formatCount(count));

function lineGrid(profile: Profile, limit?: number): Grid {
  const { lines, contrast, nameOfLine } = profile;
  return {
    head: ['Line', 'Faults', 'Stalled', 'CPU', 'References', ...contrastHead(profile)],
    rows: lines
      .slice(0, limit)
      .map((row) => [
        nameOfLine(row).replace(/^line /, ''),
        formatCount(row.faults),
        ...[row.stalledUs, row.cpuUs].map(formatTime),
        formatCount(row.references),
        ...(contrast ? [countOrDash(contrast.tables.lines?.find((each) => isSameLine(each, row))?.faults)] : []),
      ]),
  };
}

function variableGrid(profile: Profile, limit?: number): Grid {
  const { variables, contrast, nameOfVariable } = profile;
  return {
    head: ['Variable', 'Faults', 'Stalled', 'Size', 'References', ...contrastHead(profile)],
    rows: variables
      .slice(0, limit)
      .map((row) => [
        nameOfVariable(row),
        formatCount(row.faults),
        formatTime(row.stalledUs),
        row.bytes > 0 ? formatBytes(row.bytes) : '-',
        formatCount(row.references),
        ...(contrast
          ? [countOrDash(contrast.tables.variables?.find((each) => isSameVariable(each, row))?.faults)]
          : []),
      ]),
  };
}

const accessGrid = ({ accesses, nameOfLine, nameOfVariable }: Profile): Grid => ({
  head: ['Variable and line', 'Faults', 'Stalled', 'References', 'Changes of page'],
  rows: accesses.map((row) => [
    `${nameOfVariable(row)} at ${nameOfLine(row)}`,
    formatCount(row.faults),
    formatTime(row.stalledUs),
    ...[row.references, row.pageChanges].map(formatCount),
  ]),
});

/** Each row is named by its line's number and text, which stay in view on a narrow screen. */
function lineTable(profile: Profile, limit?: number): Table {
  const { head, rows } = lineGrid(profile, limit);
  const nameCell = (name: string, index: number): Cell => {
    const { line, text } = profile.lines[index];
    return { text: `${name} ${text}`, value: line, content: html`${name} <samp>${printable(text)}</samp>` };
  };
  return { head, rows: rows.map(([name, ...cells], index) => [nameCell(name, index), ...cells]) };
}

/** Gives each different output, with a title that names the runs which printed it. */
function outputsOf(entries: readonly Entry[], limit?: number): { title: string; lines: string[] }[] {
  const all = entries.flatMap((entry) => (entry.tables.outputs ?? []).map((output) => ({ entry, output })));
  const linesOf = ({ text, bytes }: OutputRow): string[] => {
    const lines = text.replace(/\n$/, '').split('\n');
    const isCut = lines.length > (limit ?? lines.length) || text.length < bytes;
    return [...lines.slice(0, limit).map(printable), ...(isCut ? [`... (${formatBytes(bytes)} in all)`] : [])];
  };
  return groupBy(all, ({ output }) => `${output.program} ${output.hash}`).map((group) => {
    const [{ entry, output }] = group;
    const others = group.length > 1 ? ` and ${countOf(group.length - 1, 'other run')}` : '';
    const where = group.length < entries.length ? ` under ${nameOfRun(entry)}${others}` : ' in every run';
    return { title: `Printed by ${output.program}${entries.length > 1 ? where : ''}`, lines: linesOf(output) };
  });
}

export function profileText(section: WorkloadSection): string[] {
  const profile = profileOf(section);
  if (!profile) return [];
  const { head, rows } = lineGrid(profile, SHOWN);
  const withText = rows.map((row, index) => [...row, abbreviate(profile.lines[index].text)]);
  const outputs = outputsOf(profile.entries, SHOWN);
  return [
    ...outputs.slice(0, SHOWN).map(({ title, lines }) => [`${printable(title)}:`, ...lines].join('\n  ')),
    ...(outputs.length > SHOWN ? [`The report has ${countOf(outputs.length - SHOWN, 'more output')}.`] : []),
    `Under ${printable(nameOfRun(profile.entry))}, by source line and by variable\n${gridText({ head: [...head, 'Text'].map(printable), rows: withText }, 1, head.length).replace(/^\n/, '')}`,
    gridText({ ...variableGrid(profile, SHOWN), head: variableGrid(profile, 0).head.map(printable) }),
  ];
}

export function profileConclusion(section: WorkloadSection): string[] {
  const profile = profileOf(section);
  return profile ? [`${section.name}. ${profileSentences(profile).map(plainText).join(' ')}`] : [];
}

/** The answer at the top of the page. */
export function profileCard(section: WorkloadSection): Markup | false {
  const profile = profileOf(section);
  if (!profile) return false;
  const { entries, entry } = profile;
  const [answer, ...reasons] = profileSentences(profile);
  const labels = new Map(entries.map((each) => [numberOf(each), nameOfRun(each)]));
  const runs = optionsOf([...labels.keys()], numberOf(entry), (number) => labels.get(number) ?? number);
  const byLine = sectionTable(section, 'top-lines', 'The lines that take the most time', lineTable(profile, SHOWN));
  const byVariable = sectionTable(
    section,
    'top-variables',
    'The variables with the most faults',
    variableGrid(profile, SHOWN),
  );
  return html`<article class="profile"><div class="card"><h3><a href="#w${section.number}">${section.name}</a></h3>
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
    collapsible(
      section.key(`output-${index}`),
      capitalized(title),
      html`<pre class="output">${lines.join('\n')}</pre>`,
    ),
  );
  return html`${sectionTable(section, 'lines', `${under}, by line. ${STALLED_NOTE}`, lineTable(profile))}
<div class="pair"><div>${sectionTable(section, 'variables', 'By variable; an argument counts as the variable that was passed', variableGrid(profile))}</div>
<div>${sectionTable(section, 'accesses', 'By variable and line; a change of page is a reference to another page than the one before', accessGrid(profile))}</div></div>${outputs}`;
}
