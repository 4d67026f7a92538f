// Writes results to their folder. A batch's folder, which `batch` and `merge` write, also keeps a history.

import { join } from 'node:path';
import { compareByWorkload } from '../report/comparison.ts';
import { comparisonText } from '../report/comparison-text.ts';
import { writeResults } from '../report/write.ts';
import { HISTORY_FOLDER } from '../results/files.ts';
import { writeMetricsOnly } from '../results/history/files.ts';
import type { Results } from '../results/result.ts';
import { textOption } from './options.ts';
import { EXIT_FAILED, print, printJson, printNote } from './output.ts';

/** Writes results and their report, and prints them. */
export async function publish(results: Results, folder: string, { json = false, vmstat = false }): Promise<void> {
  if (results.runs.some(({ error }) => error)) process.exitCode = EXIT_FAILED;
  const page = await writeResults(results, folder);
  if (json) {
    printJson(results);
    printNote(`Report: ${page}`);
  } else {
    const tables = compareByWorkload(results.runs).map((comparison) => comparisonText(comparison, vmstat));
    print(...tables, `All figures are modelled.\nReport: ${page}`);
  }
}

/** Makes a name safe to use for a file. */
const slugOf = (name: string): string => name.replace(/[^\p{L}\p{N}_-]+/gu, '-').slice(0, 60);

export const batchFolderOption = textOption(
  "The folder for the results, their history and the report [default: results/ and the suite's name]",
);

export const batchFolderOf = (suiteName: string, { out }: { out: string | undefined }): string =>
  out ?? join('results', slugOf(suiteName));

/**
 * Publishes the results, and then adds their metrics to the folder's history. The history comes last: if it kept a
 * batch whose report could not be written, the next try would be compared with that batch and show no regression.
 */
export async function publishBatch(results: Results, folder: string, args: { json?: boolean }): Promise<void> {
  const name = `${results.provenance?.date.replace(/[:.]/g, '-')}-${slugOf(results.suite?.name ?? '')}.json`;
  await publish(results, folder, args);
  await writeMetricsOnly(join(folder, HISTORY_FOLDER, name), results);
}
