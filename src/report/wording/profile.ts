// Says which line of a program takes the time, and why it faults.

import { countOf, formatBytes, formatCount, formatShare } from '../../base/units.ts';
import type { AccessRow, LineRow } from '../../results/programs.ts';
import { capitalized, html, type Markup } from '../markup.ts';
import { formatTime } from '../metric-text.ts';
import type { Entry } from '../model/entry.ts';
import { isSameLine, isSameVariable, type ProgramProfile, timeOfLine } from '../model/profile.ts';

/** A line thrashes if it brings each page of a variable in this many times, and waits for longer than it computes. */
const THRASHING_FAULTS_PER_PAGE = 3;
/** Two lines do like work on a variable if their counts of references to it are within this factor. */
const LIKE_WORK = 2;
/** A line is held up as better only if it changes page, and faults, this many times less often. */
const FAR_FEWER = 4;

export const nameOfRun = ({ label, config }: Entry): string => label || `pager ${config.pager}`;

const changeShare = ({ pageChanges, references }: AccessRow): number => pageChanges / references;

function changesText({ references, pageChanges }: AccessRow): string {
  const every = Math.round(references / Math.max(1, pageChanges));
  if (every > 1) return `once in ${countOf(every, 'reference')}`;
  return `at ${pageChanges / references > 0.99 ? 'nearly every reference' : 'most references'}`;
}

/** A variable that would fit in the frames by itself can still be crowded out. */
function roomText(pages: number, frames: number | undefined, usesOthers: boolean): string {
  if (frames === undefined) return '';
  const room = countOf(frames, 'frame');
  if (pages > frames) return ` do not fit in ${room}, and`;
  return usesOthers ? ` share ${room} with the rest of the line's data, and` : '';
}

function headline({ entry, nameOfLine }: ProgramProfile, line: LineRow, verdict: string): Markup {
  const { 'vm.faults': allFaults = 0 } = entry.seeds[0].metrics;
  const stalled = line.stalledUs > 0 && ` and stalls for ${formatTime(line.stalledUs)}`;
  const faults =
    line.faults > 0 && `, with ${formatShare(line.faults / allFaults)} of the ${countOf(allFaults, 'fault')}`;
  return html`Under ${nameOfRun(entry)}, <b>${nameOfLine(line)} ${verdict}</b>: it computes for ${formatTime(line.cpuUs)}${stalled}${faults}.`;
}

/** Explains the line and the variable with the most faults, if they thrash. Each clause states only what was counted. */
function thrashing(profile: ProgramProfile): Markup[] | undefined {
  const { entry, contrast, lines, variables, accesses, nameOfLine, nameOfVariable } = profile;
  const [access] = accesses;
  const line = access && lines.find((each) => isSameLine(each, access));
  const variable = access && variables.find((each) => isSameVariable(each, access));
  if (!line || !variable?.bytes) return undefined;
  const { pageSize, frames } = entry.config;
  const pages = Math.ceil(variable.bytes / pageSize);
  const { 'proc.exits': processes = 1, 'vm.stalledUs': stalledUs } = entry.seeds[0].metrics;
  // Each process has its own pages, and a variable may straddle one more than it fills.
  const isRepeated = access.faults >= THRASHING_FAULTS_PER_PAGE * (pages + 1) * Math.max(1, processes);
  const isSlowed = stalledUs === 0 || (line.stalledUs > line.cpuUs && 2 * timeOfLine(line) > timeOfLine(lines[0]));
  if (!isRepeated || !isSlowed) return undefined;
  const name = `"${nameOfVariable(variable)}"`;
  const room = roomText(pages, frames, access.references < line.references);
  const unlikeness = ({ references }: AccessRow): number => Math.abs(Math.log(references / access.references));
  const [better] = accesses
    .filter((each) => isSameVariable(each, access) && each.faults * FAR_FEWER <= access.faults)
    .filter((each) => changeShare(each) * FAR_FEWER <= changeShare(access))
    .filter((each) => unlikeness(each) < Math.log(LIKE_WORK))
    .sort((a, b) => unlikeness(a) - unlikeness(b) || a.faults - b.faults);
  const eased = contrast?.tables.lines?.find((each) => isSameLine(each, line));
  const sentences = [
    headline(profile, line, 'thrashes'),
    html`It moves to another page of ${name} ${changesText(access)}. The ${countOf(pages, 'page')} of ${name} (${formatBytes(variable.bytes)})${room} come in about ${formatCount(access.faults / pages)} times each.`,
    better &&
      html`${capitalized(nameOfLine(better))} makes ${better.references === access.references ? 'as many' : formatCount(better.references)} references to ${name}, but changes page ${changesText(better)}, and has ${countOf(better.faults, 'fault')} there.`,
    contrast && eased && html`Under ${nameOfRun(contrast)}, ${nameOfLine(line)} has ${countOf(eased.faults, 'fault')}.`,
  ];
  return sentences.filter((each) => each !== undefined);
}

export const profileSentences = (profile: ProgramProfile): Markup[] =>
  thrashing(profile) ?? [headline(profile, profile.lines[0], 'takes the most time of any line')];
