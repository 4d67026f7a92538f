// Writes a results folder: the JSON, the CSV, the report as a single HTML file, and a file for each chart.

import { existsSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { TopLevelSpec } from 'vega-lite';
import { groupBy } from '../base/group-by.ts';
import { packagePath } from '../io/package-files.ts';
import { withNewerKeys } from '../results/config.ts';
import { HISTORY_FOLDER, RESULTS_FILE, writeAtomically, writeJson } from '../results/files.ts';
import { readNights } from '../results/history/files.ts';
import { timeOf } from '../results/history/history.ts';
import { provenanceNow } from '../results/provenance.ts';
import { RESULTS_FORMAT, type Results, type RunResult } from '../results/result.ts';
import { tidyCsv } from '../results/tidy.ts';
import { specOf } from './charts/chart.ts';
import { html, Markup } from './markup.ts';
import { type ReportData, reportHistoryOf } from './model/data.ts';
import { keyWithout } from './model/entry.ts';
import { View } from './model/view.ts';
import { renderPage } from './sections/page.ts';
import { printable } from './terminal.ts';

const PAGE_FILE = 'index.html';
/** The widths in pixels of a chart's file, for one column of a page and for two. */
const WIDTHS = { half: 520, wide: 1040 };
/** The report shows this many nights at most. `kreplay history` has no such limit. */
const MAX_NIGHTS = 90;
/** With the script and the page, this keeps a report under 15 MB. */
const MAX_DATA_CHARACTERS = 10_000_000;

/**
 * Compresses the data for embedding. Charts draw only the series of a config's first seed, so the others are dropped.
 * While the result is too large, the series of each workload's later runs are dropped too.
 */
function payloadOf(data: ReportData): string {
  const { runs } = data.results;
  const firsts = groupBy(runs, ({ workload, config }) => workload + keyWithout(config, 'seed')).map(([first]) => first);
  const workloads = groupBy(firsts, ({ workload }) => workload);
  for (let share = 1; ; ) {
    const kept = new Set(workloads.flatMap((all) => all.slice(0, Math.round(share * all.length))));
    const results = { ...data.results, runs: runs.map((run) => (kept.has(run) ? run : { ...run, series: {} })) };
    const payload = gzipSync(JSON.stringify({ ...data, results })).toString('base64');
    if (payload.length <= MAX_DATA_CHARACTERS || kept.size === 0) return payload;
    share *= (0.9 * MAX_DATA_CHARACTERS) / payload.length;
  }
}

async function reportHtml(data: ReportData, body: Markup): Promise<string> {
  const read = (file: string): Promise<string> => readFile(packagePath(`dist/page/${file}`), 'utf8');
  const [style, script] = await Promise.all(['style.css', 'main.js'].map(read));
  const { suite, runs } = data.results;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>kreplay: ${suite?.name ?? [...new Set(runs.map(({ workload }) => workload))].join(', ')}</title>
<link rel="icon" href="data:,">
<style>${new Markup(style)}</style>
</head>
<body>
<div id="report">${body}</div>
<noscript>The charts and the controls need JavaScript.</noscript>
<script id="data" type="application/gzip">${new Markup(payloadOf(data))}</script>
<script>${new Markup(script)}</script>
</body>
</html>
`.text;
}

/** Removes the chart files of an earlier report in this folder, which would otherwise stay beside the new one. */
async function removeOldCharts(folder: string): Promise<void> {
  const page = await readFile(join(folder, PAGE_FILE), 'utf8').catch(() => '');
  for (const [, name] of page.matchAll(/<div class="chart" data-chart="(\d[\w.-]+)"/g))
    for (const extension of ['vl.json', 'svg']) await rm(join(folder, `${name}.${extension}`), { force: true });
}

/**
 * Renders a chart as an SVG file, with its description in the `<title>`. There is no browser to measure text with, so
 * Vega estimates the widths of labels.
 */
async function svgOf(spec: TopLevelSpec): Promise<string> {
  const [vega, { compile }] = await Promise.all([import('vega'), import('vega-lite')]);
  const svg = await new vega.View(vega.parse(compile(spec).spec), { renderer: 'none' }).toSVG();
  return svg.replace('>', () => html`><title>${printable(spec.description ?? '')}</title>`.text);
}

interface PageOptions {
  readonly svg?: boolean;
  /** The reader's choices, in the form that the page's URL has them. */
  readonly view?: string;
}

/** @internal Writes an index.html that needs no network, and each chart's Vega-Lite spec. Returns the page's path. */
export async function writePage(data: ReportData, folder: string, options: PageOptions = {}): Promise<string> {
  const { body, charts } = renderPage(data, new View(options.view));
  const specs = [...charts].map(([name, chart]) => ({
    path: join(folder, name),
    spec: specOf(chart, chart.wide ? WIDTHS.wide : WIDTHS.half),
  }));
  await removeOldCharts(folder);
  await Promise.all([
    writeAtomically(join(folder, PAGE_FILE), await reportHtml(data, body)),
    ...specs.map(({ path, spec }) => writeJson(`${path}.vl.json`, spec)),
  ]);
  if (options.svg) for (const { path, spec } of specs) await writeAtomically(`${path}.svg`, await svgOf(spec));
  return resolve(folder, PAGE_FILE);
}

/** @internal Adds the earlier nights from the history in `folder`, if there are any, to the results. */
export async function reportDataFor(results: Results, folder: string): Promise<ReportData> {
  const { provenance, suite } = results;
  const historyFolder = join(folder, HISTORY_FOLDER);
  if (!provenance || !suite || !existsSync(historyFolder)) return { results };
  const { nights, warnings } = await readNights([historyFolder], MAX_NIGHTS);
  const earlier = nights
    .filter((night) => night.suite?.name === suite.name && timeOf(night) < timeOf({ provenance }))
    .sort((a, b) => timeOf(a) - timeOf(b));
  const history = earlier.length > 0 ? reportHistoryOf(earlier, { ...results, provenance }) : undefined;
  return { results, warnings, history };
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
