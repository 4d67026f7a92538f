// The folder of a batch's results, which `batch` writes after a whole suite and `merge` after its shards.

import { join } from 'node:path';
import { HISTORY_FOLDER } from '../results/files.ts';
import { writeMetricsOnly } from '../results/history/files.ts';
import type { Results } from '../results/result.ts';
import { textOption } from './options.ts';
import { publish } from './publish.ts';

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
