import { readFile, rm } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { inPackage } from '../package-files.ts';
import { RESULTS_FILE, writeJson, writeWhole } from '../results/files.ts';
import { provenanceNow } from '../results/provenance.ts';
import { RESULTS_FORMAT, type Results, type RunResult } from '../results/result.ts';
import { tidyCsv } from '../results/tidy.ts';
import { chartsOf } from './charts/index.ts';
import { compareByWorkload } from './comparison.ts';
import { type Assets, reportHtml, type Section } from './document.ts';

async function readAssets(): Promise<Assets> {
  const read = (file: string): Promise<string> => readFile(inPackage(`dist/page/${file}`), 'utf8');
  return { script: await read('main.js'), style: await read('style.css') };
}

function sectionsOf(runs: readonly RunResult[]): Section[] {
  return compareByWorkload(runs).map((comparison, index) => {
    const id = `${index + 1}-${basename(comparison.workload).replace(/\W+/g, '-').slice(0, 60)}`;
    const charts = chartsOf(comparison, runs).map((chart) => ({ ...chart, file: `${id}.${chart.name}.vl.json` }));
    return { id, comparison, charts };
  });
}

/** The specs that an earlier report in this folder links to would otherwise be left beside the new one. */
async function removeOldSpecs(folder: string): Promise<void> {
  const page = await readFile(join(folder, 'index.html'), 'utf8').catch(() => '');
  for (const [, file] of page.matchAll(/href="([\w.-]+\.vl\.json)">Vega-Lite</g))
    await rm(join(folder, file), { force: true });
}

/** @internal Writes results.json, results.csv, an index.html that needs no network, and each chart's Vega-Lite spec. */
export async function writeResults(results: Results, folder: string): Promise<string> {
  const sections = sectionsOf(results.runs);
  await removeOldSpecs(folder);
  await writeJson(join(folder, RESULTS_FILE), results);
  await Promise.all([
    writeWhole(join(folder, 'results.csv'), tidyCsv(results.runs)),
    writeWhole(join(folder, 'index.html'), reportHtml(sections, await readAssets())),
    ...sections.flatMap(({ charts }) => charts.map(({ file, spec }) => writeJson(join(folder, file), spec))),
  ]);
  return resolve(folder, 'index.html');
}

/** Writes the results of these runs and their report. Gives the page's path. */
export function writeReport(runs: readonly RunResult[], folder: string): Promise<string> {
  return writeResults({ format: RESULTS_FORMAT, provenance: provenanceNow(), runs }, folder);
}
