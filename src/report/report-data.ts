// Gathers what a report shows: the results, and the earlier nights in their folder.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { HISTORY_FOLDER } from '../results/files.ts';
import { readNights } from '../results/history/files.ts';
import { timeOf } from '../results/history/history.ts';
import type { Results } from '../results/result.ts';
import { type ReportData, reportHistoryOf } from './model/data.ts';

/** The report shows this many nights at most. `kreplay history` has no such limit. */
const MAX_NIGHTS = 90;

/** Adds the earlier nights from the history in `folder`, if there are any, to the results. */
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
