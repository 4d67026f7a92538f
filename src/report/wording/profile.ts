// Says which line of a program takes the time, and why it faults.

import { countOf, formatBytes, formatCount, formatShare } from '../../base/units.ts';
import type { AccessRow } from '../../results/programs.ts';
import { capitalized, html, type Markup } from '../markup.ts';
import { formatTime } from '../metric-text.ts';
import type { Entry } from '../model/entry.ts';
import { isSameLine, isSameVariable, type Profile, timeOfLine } from '../model/profile.ts';

/** A line thrashes if it brings each page of a variable in this many times, and waits for longer than it computes. */
const THRASHING_FAULTS_PER_PAGE = 3;
/** Two lines do like work on a variable if their counts of references to it are within this factor. */
const LIKE_WORK = 2;
/** A line is held up as better only if it takes this many times fewer faults. */
const FAR_FEWER = 4;

export const nameOfRun = ({ label, config }: Entry): string => label || `pager ${config.pager}`;

function changesText({ references, pageChanges }: AccessRow): string {
  const every = Math.round(references / Math.max(1, pageChanges));
  if (every > 1) return `once in ${countOf(every, 'reference')}`;
  return `at ${pageChanges / references > 0.99 ? 'nearly every reference' : 'most references'}`;
}

function hottestLine({ entry, lines: [line], nameOfLine }: Profile): Markup {
  const { 'vm.faults': allFaults = 0 } = entry.seeds[0].metrics;
  const faults =
    line.faults > 0 && html`, and takes ${formatShare(line.faults / allFaults)} of the ${countOf(allFaults, 'fault')}`;
  const stalled = line.stalledUs > 0 && html` and stalls for ${formatTime(line.stalledUs)}`;
  return html`Under ${nameOfRun(entry)}, <b>${nameOfLine(line)}</b> costs the most: it computes for ${formatTime(line.cpuUs)}${stalled}${faults}.`;
}

/** Explains the faults of the hottest line, if it thrashes. Each clause states only what was counted. */
function thrashing(profile: Profile): Markup[] {
  const { entry, contrast, lines, variables, accesses, nameOfLine, nameOfVariable } = profile;
  const [line] = lines;
  const access = accesses.find((each) => isSameLine(each, line));
  const variable = access && variables.find((each) => isSameVariable(each, access));
  if (!access || !variable?.bytes || timeOfLine(line) < 2 * line.cpuUs) return [];
  const { pageSize, frames, copies = 1 } = entry.config;
  const pages = Math.ceil(variable.bytes / pageSize);
  const rounds = access.faults / (pages * copies);
  if (rounds < THRASHING_FAULTS_PER_PAGE) return [];
  const name = html`<code>${nameOfVariable(variable)}</code>`;
  const room = frames !== undefined && pages > frames && ` do not fit in ${countOf(frames, 'frame')}, and`;
  const [better] = accesses
    .filter((each) => isSameVariable(each, access) && each.faults * FAR_FEWER <= access.faults)
    .filter(({ references }) => Math.abs(Math.log(references / access.references)) <= Math.log(LIKE_WORK))
    .sort((a, b) => a.faults - b.faults);
  const eased = contrast?.tables.lines?.find((each) => isSameLine(each, line));
  const sentences = [
    html`It moves to another page of ${name} ${changesText(access)}. The ${countOf(pages, 'page')} of ${name} (${formatBytes(variable.bytes)})${room} come in about ${formatCount(rounds)} times each.`,
    better &&
      html`${capitalized(nameOfLine(better))} makes ${better.references === access.references ? 'as many' : formatCount(better.references)} references to ${name}, but changes page ${changesText(better)}, and has ${countOf(better.faults, 'fault')} there.`,
    contrast && eased && html`Under ${nameOfRun(contrast)}, ${nameOfLine(line)} has ${countOf(eased.faults, 'fault')}.`,
  ];
  return sentences.filter((each) => each !== undefined);
}

export const profileSentences = (profile: Profile): Markup[] => [hottestLine(profile), ...thrashing(profile)];
