// Formats the runs of one workload for a terminal.

import type { LabelledRun } from '../results/describe.ts';
import { labelOf } from '../results/metrics.ts';
import { isNative } from '../results/native.ts';
import { RESULTS_FORMAT, type Results, type SuiteInfo } from '../results/result.ts';
import { compareWithPaper } from './calibration.ts';
import type { Comparison } from './comparison.ts';
import { disagreementGrid } from './fidelity.ts';
import { bucketGrid, typeGrid } from './grid.ts';
import { capitalized, plainText } from './markup.ts';
import { formatMetric } from './metric-text.ts';
import { type NativeSection, nativeSectionsOf } from './model/native.ts';
import { FIXED_WORK_NOTE } from './model/speed-up.ts';
import { View } from './model/view.ts';
import { type WorkloadSection, workloadSectionsOf } from './model/workload-section.ts';
import {
  failureRows,
  MEMORY_NOTE,
  methodSentence,
  PEAKS_NOTE,
  peaksGrid,
  RANK_NOTE,
  rankingGrid,
  rankingLines,
  TIME_NOTE,
} from './native-text.ts';
import { profileText } from './profile-text.ts';
import { nfsGrids } from './sections/nfs.ts';
import { requestSummary } from './sections/requests.ts';
import { cpuLines } from './sections/speed-up.ts';
import { gridText, printable, wrapped } from './terminal.ts';
import { recordedTimeOf } from './time-error.ts';
import { filestoreVerdicts, timeVerdicts } from './wording/findings.ts';

const DISAGREEMENTS_SHOWN = 5;
const LINE_WIDTH = 120;

/** Formats the statistics by bucket size and by type as `vmstat -m` prints them. */
export function vmstatText({ tables: { buckets = [], types = [] } }: Pick<LabelledRun, 'tables'>): string {
  const bySize = gridText(bucketGrid(buckets), 0);
  return `Memory statistics by bucket size\n${bySize}\n\nMemory statistics by type\n${gridText(typeGrid(types), 0)}`;
}

function runTableText({ kind, runs, columns }: Comparison['runTables'][number]): string {
  const namesPolicy = runs.every(({ label, config }) => label.includes(config[kind]));
  const hasRecorded = columns.includes('run.elapsedUs') && runs.some(recordedTimeOf);
  const head = [namesPolicy ? capitalized(kind) : 'Run', ...columns.map(labelOf)];
  const rows = runs.map(({ label, metrics }) => [label, ...columns.map((name) => formatMetric(name, metrics[name]))]);
  if (hasRecorded) {
    const place = 2 + columns.indexOf('run.elapsedUs');
    head.splice(place, 0, 'Recorded (measured)');
    for (const [index, run] of runs.entries())
      rows[index].splice(place, 0, formatMetric('run.elapsedUs', recordedTimeOf(run)));
  }
  return gridText({ head, rows });
}

/** Breaks a long line between its sentences, before a reason, or between the parts of a time, and indents what follows. */
function brokenLines(text: string): string[] {
  const [first, ...pieces] = text.split(
    /(?<=\.) (?=[A-Z])|(?<= against .*:) | (?=(?:and )?\d+% is )(?<!(?:which|and) )/,
  );
  const lines = [first];
  for (const piece of pieces)
    if (lines[lines.length - 1].length + piece.length < LINE_WIDTH) lines[lines.length - 1] += ` ${piece}`;
    else lines.push(`  ${piece}`);
  return lines;
}

function requestText(section: WorkloadSection): string[] {
  const summary = requestSummary(section);
  if (!summary) return [];
  const tables = summary.tables.map((table) => `${table.title}\n${gridText(table, table.textColumns)}`);
  return [
    ...tables,
    [...summary.lines.map(plainText), ...summary.notes].flatMap(brokenLines).map(printable).join('\n'),
  ];
}

/** Gives the times of requests, the error of the times, the verdicts on them, and the gain from more CPUs, in the words of the page. */
function timeText({ finished: runs, timeError }: Comparison, suite: SuiteInfo | undefined): string[] {
  if (!timeError) return [];
  const [section] = workloadSectionsOf({ format: RESULTS_FORMAT, suite, runs }, new View());
  const cpus = cpuLines(section).map(plainText);
  if (section.speedUps.length > 0 && runs[0].origin === 'recorded') cpus.push(FIXED_WORK_NOTE);
  const blocks = [timeVerdicts(section).map(plainText).flatMap(brokenLines), cpus, timeError.sentences];
  const texts = blocks.filter((lines) => lines.length > 0).map((lines) => lines.map(printable).join('\n'));
  return [...requestText(section), ...texts];
}

function filestoreText({ finished: runs, runTables }: Comparison, suite: SuiteInfo | undefined): string[] {
  if (!runTables.some(({ kind }) => kind === 'filestore')) return [];
  const [section] = workloadSectionsOf({ format: RESULTS_FORMAT, suite, runs }, new View());
  const lines = filestoreVerdicts(section).map((line) => wrapped(plainText(line)));
  return lines.length > 0 ? [lines.join('\n')] : [];
}

function nfsText({ finished: runs }: Comparison, suite: SuiteInfo | undefined): string[] {
  if (!runs.some(({ metrics }) => 'nfs.rpcs' in metrics)) return [];
  const [section] = workloadSectionsOf({ format: RESULTS_FORMAT, suite, runs }, new View());
  return nfsGrids(section).map((grid) => `${grid.title}\n${gridText(grid).replace(/^\n/, '')}`);
}

function programText({ finished: runs }: Comparison, suite: SuiteInfo | undefined): string[] {
  if (!runs.some(({ tables }) => tables.lines)) return [];
  return profileText(workloadSectionsOf({ format: RESULTS_FORMAT, suite, runs }, new View())[0]);
}

function disagreementText({ finished }: Comparison): string[] {
  const { head, rows } = disagreementGrid(finished);
  const more = rows.length > DISAGREEMENTS_SHOWN ? '\nThe report lists more.' : '';
  return rows.length > 0 ? [gridText({ head, rows: rows.slice(0, DISAGREEMENTS_SHOWN) }, head.length) + more] : [];
}

function paperText(comparison: Comparison): string[] {
  const paper = compareWithPaper(comparison);
  if (!paper) return [];
  const { note, buckets, types, claims } = paper;
  const sentences = printable(note).replaceAll('. ', '.\n');
  return [sentences, gridText(buckets, 0), gridText(types), gridText(claims, claims.head.length)];
}

export function comparisonText(comparison: Comparison, withVmstat: boolean, suite?: SuiteInfo): string {
  const { workload, origin, setting, assumptions, fidelity, pagingNotes, caveats, finished, runTables, failed } =
    comparison;
  const withTables = withVmstat ? finished.filter(({ tables }) => tables.types) : [];
  const heading = [`${workload} (${origin})`, setting, ...assumptions, ...(fidelity?.sentences ?? []), ...pagingNotes];
  const blocks = [heading.map(printable), ...runTables.map((table) => [runTableText(table)])];
  // The caveats go under the table that shows utilization, or under the heading if no table does.
  const place = 1 + runTables.findIndex(({ columns }) => columns.includes('alloc.utilization'));
  blocks[place].push(...caveats.map(printable), ...comparison.allocatorNotes);
  blocks[1 + runTables.findIndex(({ kind }) => kind === 'filestore')].push(...comparison.filestoreNotes);
  return [
    ...blocks.map((lines) => lines.join('\n')),
    ...filestoreText(comparison, suite),
    ...nfsText(comparison, suite),
    ...timeText(comparison, suite),
    ...programText(comparison, suite),
    ...paperText(comparison),
    ...disagreementText(comparison),
    ...(failed.length > 0 ? [`Failed: ${printable(failed.map(({ label }) => label).join('; '))}`] : []),
    ...withTables.map((run) => `== ${printable(run.label)} ==\n${vmstatText(run)}`),
  ].join('\n\n');
}

function nativeText(section: NativeSection): string {
  const { workload, origin } = section.comparison;
  const [ranking, peaks] = [rankingGrid(section), peaksGrid(section)];
  const lines = (...all: string[]): string => all.filter(Boolean).map(printable).join('\n');
  const blocks = [
    lines(`${workload} (${origin}): real allocators`, methodSentence(section)),
    ranking.rows.length > 0 && gridText(ranking),
    ranking.rows.length > 0 && lines(...rankingLines(section).map(plainText), MEMORY_NOTE, TIME_NOTE, RANK_NOTE),
    peaks && `${gridText(peaks, 2)}\n${PEAKS_NOTE}`,
    lines(...failureRows(section).map(([label, cause]) => `Failed: ${label}: ${cause}`)),
  ];
  return blocks.filter(Boolean).join('\n\n');
}

/** Gives the text of each workload that has real allocators. */
export function nativeTexts(results: Results): string[] {
  if (!results.runs.some(isNative)) return [];
  const view = new View();
  return nativeSectionsOf(results, workloadSectionsOf(results, view), view).map(nativeText);
}
