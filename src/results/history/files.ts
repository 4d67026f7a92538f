// Reads and writes a suite's history, which has a file for each batch (a night), and its baseline, in the same format.

import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '../../base/input-error.ts';
import { writeOutput } from '../../io/output/write.ts';
import { HISTORY_FOLDER, RESULTS, RESULTS_FILE } from '../files.ts';
import { readResults } from '../read.ts';
import type { Results } from '../result.ts';
import type { Night } from './history.ts';

/** Writes results without their verdict, tables and series, one run to a line. */
export function writeMetricsOnly(path: string, { runs, verdict: _verdict, ...head }: Results): Promise<void> {
  const lines = runs.map(({ calibration: _, ...run }) => JSON.stringify({ ...run, tables: {}, series: {} }));
  return writeOutput(path, RESULTS, `${JSON.stringify(head).slice(0, -1)},"runs":[\n${lines.join(',\n')}\n]}\n`);
}

/** Omits each run's key, which changes with any edit to kreplay, so that a diff shows only the runs that changed. */
export function writeBaseline(path: string, results: Results): Promise<void> {
  const runs = results.runs.map((run) => ({ ...run, provenance: run.provenance && { ...run.provenance, key: '' } }));
  return writeMetricsOnly(path, { ...results, runs });
}

/** For a folder, lists its history, or else its results file, or else its JSON files and its subfolders' histories. */
async function filesIn(source: string): Promise<string[]> {
  const names = await readdir(source).catch(() => undefined);
  if (!names && !existsSync(source)) throw new InputError(`${source}: no such file or folder`);
  if (!names) return [source];
  if (names.includes(HISTORY_FOLDER)) return filesIn(join(source, HISTORY_FOLDER));
  if (names.includes(RESULTS_FILE)) return [join(source, RESULTS_FILE)];
  const paths = names.sort().map((name) => join(source, name));
  const histories = paths.map((path) => join(path, HISTORY_FOLDER)).filter((path) => existsSync(path));
  return [...paths.filter((path) => path.endsWith('.json')), ...(await Promise.all(histories.map(filesIn))).flat()];
}

async function readNight(path: string): Promise<Night> {
  const { provenance, ...results } = await readResults(path);
  if (!provenance) throw new InputError(`${path}: these results have no date`);
  if (results.suite?.shard) throw new InputError(`${path}: this is only a shard`);
  return { ...results, provenance };
}

/** Reads the last `maxFiles` files in these files and folders. A file that is not a night is skipped with a warning. */
export async function readNights(
  sources: readonly string[],
  maxFiles = Number.POSITIVE_INFINITY,
): Promise<{ nights: Night[]; warnings: string[] }> {
  const nights: Night[] = [];
  const warnings: string[] = [];
  for (const path of (await Promise.all(sources.map(filesIn))).flat().slice(-maxFiles)) {
    try {
      nights.push(await readNight(path));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      warnings.push(`${error.message}; it is left out`);
    }
  }
  return { nights, warnings };
}
