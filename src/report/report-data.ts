// Gathers what a report shows: the results, and the earlier nights in their folder.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { HISTORY_FOLDER } from '../results/files.ts';
import { readNights } from '../results/history/files.ts';
import { historiesOf, timeOf } from '../results/history/history.ts';
import type { Results } from '../results/result.ts';
import { recentChangesOf } from '../results/verdict/recent.ts';
import { type ReportData, reportHistoryOf } from './model/data.ts';

/** The report shows this many nights at most. `kreplay history` has no such limit. */
const MAX_NIGHTS = 90;

/**
 * Adds the earlier nights from the history in `folder`, if there are any, to the results. Their verdict gets what those
 * nights show, unless it has that already.
 */
export async function reportDataFor(results: Results, folder: string): Promise<ReportData> {
  const { provenance, suite, verdict } = results;
  const historyFolder = join(folder, HISTORY_FOLDER);
  if (!provenance || !suite || !existsSync(historyFolder)) return { results };
  const { nights, warnings } = await readNights([historyFolder], MAX_NIGHTS);
  const earlier = nights
    .filter((night) => night.suite?.name === suite.name && timeOf(night) < timeOf({ provenance }))
    .sort((a, b) => timeOf(a) - timeOf(b));
  if (earlier.length === 0) return { results, warnings };
  const tonight = { ...results, provenance };
  const [history] = historiesOf([...earlier, tonight]);
  const completed = verdict && { ...verdict, recent: verdict.recent ?? recentChangesOf(earlier, tonight, history) };
  return { results: { ...results, verdict: completed }, warnings, history: reportHistoryOf(history, tonight) };
}
