import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { InputError } from '../input-error.ts';
import { RESULTS_FORMAT, type Results, type RunResult } from '../results/result.ts';
import { chartsOf } from './charts/index.ts';
import { compareByWorkload } from './comparison.ts';
import { type Assets, reportHtml, type Section } from './document.ts';

async function readAssets(): Promise<Assets> {
  const read = (file: string): Promise<string> => readFile(new URL(`../../dist/page/${file}`, import.meta.url), 'utf8');
  return { script: await read('main.js'), style: await read('style.css') };
}

function sectionsOf(runs: readonly RunResult[]): Section[] {
  return compareByWorkload(runs).map((comparison, index) => {
    const id = `${index + 1}-${basename(comparison.workload).replace(/\W+/g, '-').slice(0, 60)}`;
    const charts = chartsOf(comparison, runs).map((chart) => ({ ...chart, file: `${id}.${chart.name}.vl.json` }));
    return { id, comparison, charts };
  });
}

function cannotWrite(folder: string, error: unknown): never {
  throw new InputError(`cannot write the report in ${folder}: ${(error as Error).message}`);
}

/** Makes the folder for a report, so that a place that cannot be written is known before any work is done. */
export async function prepareFolder(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true }).catch((error) => cannotWrite(folder, error));
}

/** The specs that an earlier report in this folder links to would otherwise be left beside the new one. */
async function removeOldSpecs(folder: string): Promise<void> {
  const page = await readFile(join(folder, 'index.html'), 'utf8').catch(() => '');
  for (const [, file] of page.matchAll(/href="([\w.-]+\.vl\.json)">Vega-Lite</g))
    await rm(join(folder, file), { force: true });
}

/** Writes results.json, an index.html that needs no network, and each chart's Vega-Lite spec. Gives the page's path. */
export async function writeReport(runs: readonly RunResult[], folder: string): Promise<string> {
  const results: Results = { format: RESULTS_FORMAT, runs };
  const sections = sectionsOf(runs);
  const files = [
    ['results.json', `${JSON.stringify(results)}\n`],
    ['index.html', reportHtml(sections, await readAssets())],
    ...sections.flatMap(({ charts }) => charts.map(({ file, spec }) => [file, `${JSON.stringify(spec)}\n`])),
  ];
  await prepareFolder(folder);
  await removeOldSpecs(folder);
  for (const [file, text] of files)
    await writeFile(join(folder, file), text).catch((error) => cannotWrite(folder, error));
  return resolve(folder, 'index.html');
}
