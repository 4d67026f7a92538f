// Writes a results folder: the JSON, the CSV, the report and a file for each chart.

import { readFile, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { withNewerKeys } from '../results/config.ts';
import { RESULTS_FILE, writeAtomically, writeJson } from '../results/files.ts';
import { provenanceNow } from '../results/provenance.ts';
import { RESULTS_FORMAT, type Results, type RunResult } from '../results/result.ts';
import { tidyCsv } from '../results/tidy.ts';
import { specOf } from './charts/chart.ts';
import { reportHtml } from './document.ts';
import type { ReportData } from './model/data.ts';
import { View } from './model/view.ts';
import { renderPage } from './sections/page.ts';

const PAGE_FILE = 'index.html';
/** The widths in pixels of a chart's file, for one column of a page and for two. */
const WIDTHS = { half: 520, wide: 1040 };

/** Removes the chart files of an earlier report in this folder, which would otherwise stay beside the new one. */
async function removeOldCharts(folder: string): Promise<void> {
  const page = await readFile(join(folder, PAGE_FILE), 'utf8').catch(() => '');
  const names = [...page.matchAll(/<div class="chart" data-chart="(\d[\w.-]+)"/g)].map(([, name]) =>
    join(folder, name),
  );
  await Promise.all(
    names.flatMap((name) => [rm(`${name}.vl.json`, { force: true }), rm(`${name}.svg`, { force: true })]),
  );
}

interface PageOptions {
  readonly svg?: boolean;
  /** The reader's choices, in the form that the page's URL has them. */
  readonly view?: string;
}

/** @internal Writes an index.html that needs no network, and each chart's Vega-Lite spec. Returns the page's path. */
export async function writePage(data: ReportData, folder: string, options: PageOptions = {}): Promise<string> {
  const { body, charts } = renderPage(data, new View(options.view));
  const specs = [...charts].map(([name, { chart, about }]) => ({
    path: join(folder, name),
    spec: specOf(chart, chart.wide ? WIDTHS.wide : WIDTHS.half, about),
  }));
  await removeOldCharts(folder);
  await Promise.all([
    writeAtomically(join(folder, PAGE_FILE), await reportHtml(data, body)),
    ...specs.map(({ path, spec }) => writeJson(`${path}.vl.json`, spec)),
  ]);
  if (options.svg) {
    const { svgOf } = await import('./svg.ts');
    for (const { path, spec } of specs) await writeAtomically(`${path}.svg`, await svgOf(spec));
  }
  return resolve(folder, PAGE_FILE);
}

/** @internal Only a suite has a history, so the code that reads one is loaded only then. */
export async function reportDataFor(results: Results, folder: string): Promise<ReportData> {
  return results.suite ? (await import('./history.ts')).withHistory(results, folder) : { results };
}

/** @internal Writes results as JSON and CSV, and their report. Returns the page's path. */
export async function writeResults(results: Results, folder: string): Promise<string> {
  await Promise.all([
    writeJson(join(folder, RESULTS_FILE), results),
    writeAtomically(join(folder, 'results.csv'), tidyCsv(results.runs)),
  ]);
  return writePage(await reportDataFor(results, folder), folder);
}

/** Writes the results of these runs and their report. Returns the page's path. */
export function writeReport(runs: readonly RunResult[], folder: string): Promise<string> {
  const current = runs.map((run) => ({ ...run, config: withNewerKeys(run.config) }));
  return writeResults({ format: RESULTS_FORMAT, provenance: provenanceNow(), runs: current }, folder);
}
