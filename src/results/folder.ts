// Checks a results folder before the runs are made, and clears it of kreplay's own stale files afterwards.

import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { checkOutput, writeError } from '../io/output/destination.ts';
import { removeAbandoned } from '../io/output/temporary.ts';
import { prepareFolder, removeOutput } from '../io/output/write.ts';
import {
  CSV_FILE,
  FOLDER_FILES,
  HISTORY_FOLDER,
  isTimelineFile,
  PAGE_FILE,
  RESULTS_FILE,
  STORE_FOLDER,
  TIMELINE,
} from './files.ts';

/** Creates the folder, or throws if results cannot be written to it. */
export async function prepareResultsFolder(folder: string): Promise<void> {
  await prepareFolder(folder);
  for (const name of [RESULTS_FILE, CSV_FILE, PAGE_FILE]) checkOutput(join(folder, name), FOLDER_FILES[name]);
}

/** Removes the files that describe earlier results: timelines, and those with fixed names that are not `current`. */
export function removeStaleFiles(folder: string, current: readonly string[]): void {
  try {
    for (const name of readdirSync(folder)) {
      if (isTimelineFile(name)) removeOutput(join(folder, name), TIMELINE);
      else if (Object.hasOwn(FOLDER_FILES, name) && !current.includes(name))
        removeOutput(join(folder, name), FOLDER_FILES[name]);
    }
    for (const each of [folder, join(folder, STORE_FOLDER), join(folder, HISTORY_FOLDER)])
      if (existsSync(`${each}/`)) removeAbandoned(each);
  } catch (error) {
    throw writeError(folder, error);
  }
}
