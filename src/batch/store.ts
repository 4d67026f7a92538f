import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeJson } from '../results/files.ts';
import { RESULTS_FORMAT } from '../results/result.ts';
import type { Verdict } from './pool/task.ts';

/** What has come of each run, a file for each key. Any number of batches may use one store at once. */
export class Store {
  constructor(private readonly folder: string) {}

  /** A file that is damaged counts as absent, and its run is made again. */
  async get(key: string): Promise<Verdict | undefined> {
    try {
      const { format, key: own, verdict } = JSON.parse(await readFile(this.pathOf(key), 'utf8'));
      return format === RESULTS_FORMAT && own === key ? verdict : undefined;
    } catch {
      return undefined;
    }
  }

  put(key: string, verdict: Verdict): Promise<void> {
    return writeJson(this.pathOf(key), { format: RESULTS_FORMAT, key, verdict });
  }

  private pathOf(key: string): string {
    return join(this.folder, 'runs', `${key}.json`);
  }
}
