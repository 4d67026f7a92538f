import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeJson } from '../results/files.ts';
import { RESULTS_FORMAT } from '../results/result.ts';
import type { RunOutcome } from './outcome.ts';

/** Keeps the outcome of each run in a file named by its key. Any number of batches may use one store at once. */
export class Store {
  constructor(private readonly folder: string) {}

  /** A file that is damaged counts as absent, and its run is made again. */
  async get(key: string): Promise<RunOutcome | undefined> {
    try {
      const { format, key: storedKey, verdict: outcome } = JSON.parse(await readFile(this.pathOf(key), 'utf8'));
      return format === RESULTS_FORMAT && storedKey === key ? outcome : undefined;
    } catch {
      return undefined;
    }
  }

  put(key: string, outcome: RunOutcome): Promise<void> {
    return writeJson(this.pathOf(key), { format: RESULTS_FORMAT, key, verdict: outcome });
  }

  private pathOf(key: string): string {
    return join(this.folder, 'runs', `${key}.json`);
  }
}
