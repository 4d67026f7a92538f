// The tables of a program's lines and variables, and its output, as plain text for both the page and the terminal.

import { groupBy } from '../base/group-by.ts';
import { countOf, formatBytes, formatCount } from '../base/units.ts';
import type { OutputRow } from '../results/programs.ts';
import type { Grid } from './grid.ts';
import { printable } from './markup.ts';
import { formatTime } from './metric-text.ts';
import type { Entry } from './model/entry.ts';
import { isSameLine, isSameVariable, type ProgramProfile } from './model/profile.ts';
import { nameOfRun } from './wording/profile.ts';

/** The terminal and the top of the page show this many rows of a table, lines of an output, and different outputs. */
export const SHOWN = 5;

const contrastHead = ({ contrast }: ProgramProfile): string[] =>
  contrast ? [`Faults under ${nameOfRun(contrast)}`] : [];
const countOrDash = (count: number | undefined): string => (count === undefined ? '-' : formatCount(count));

export function lineGrid(profile: ProgramProfile, limit?: number): Grid {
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

export function variableGrid(profile: ProgramProfile, limit?: number): Grid {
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

export const accessGrid = ({ accesses, nameOfLine, nameOfVariable }: ProgramProfile): Grid => ({
  head: ['Variable and line', 'Faults', 'Stalled', 'References', 'Changes of page'],
  rows: accesses.map((row) => [
    `${nameOfVariable(row)} at ${nameOfLine(row)}`,
    formatCount(row.faults),
    formatTime(row.stalledUs),
    ...[row.references, row.pageChanges].map(formatCount),
  ]),
});

/** Gives each different output, with a title that names the runs which printed it. */
export function outputsOf(entries: readonly Entry[], limit?: number): { title: string; lines: string[] }[] {
  const all = entries.flatMap((entry) => (entry.tables.outputs ?? []).map((output) => ({ entry, output })));
  const linesOf = ({ text, bytes, isCut }: OutputRow): string[] => {
    const lines = text.replace(/\n$/, '').split('\n');
    const hasMore = isCut || lines.length > (limit ?? lines.length);
    return [...lines.slice(0, limit).map(printable), ...(hasMore ? [`... (${formatBytes(bytes)} in all)`] : [])];
  };
  return groupBy(all, ({ output }) => `${output.program} ${output.hash}`).map((group) => {
    const [{ entry, output }] = group;
    const others = group.length > 1 ? ` and ${countOf(group.length - 1, 'other run')}` : '';
    const where = group.length < entries.length ? ` under ${nameOfRun(entry)}${others}` : ' in every run';
    return { title: `Printed by ${output.program}${entries.length > 1 ? where : ''}`, lines: linesOf(output) };
  });
}
