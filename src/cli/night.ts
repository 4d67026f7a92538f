// The end of a whole batch, whether it ran at once or in shards.

import { join } from 'node:path';
import { HISTORY_FOLDER } from '../results/files.ts';
import { writeMetricsOnly } from '../results/history/files.ts';
import type { Results } from '../results/result.ts';
import { textOption } from './options.ts';
import { publish } from './publish.ts';

/** A name that is safe for a file. */
const slugOf = (name: string): string => name.replace(/[^\p{L}\p{N}_-]+/gu, '-').slice(0, 60);

export const outOption = textOption(
  "The folder for the results, their history and the report [default: results/ and the suite's name]",
);

export const folderFor = (suiteName: string, { out }: { out: string | undefined }): string =>
  out ?? join('results', slugOf(suiteName));

/**
 * Publishes the results, and adds their figures to the folder's history. That comes last: were a night kept whose report
 * could not be written, the next try would be held against it, and would show no regression.
 */
export async function finishNight(results: Results, folder: string, args: { json?: boolean }): Promise<void> {
  const name = `${results.provenance?.date.replace(/[:.]/g, '-')}-${slugOf(results.suite?.name ?? '')}.json`;
  await publish(results, folder, args);
  await writeMetricsOnly(join(folder, HISTORY_FOLDER, name), results);
}
