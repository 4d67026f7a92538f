// The files of `--timeline`. A worker writes each one, but may be killed at any time, so this process owns the files.

import { join } from 'node:path';
import { InputError } from '../base/input-error.ts';
import type { RunJob, RunOutcome } from '../batch/outcome.ts';
import { type StagedOutput, stageOutput } from '../io/output/write.ts';
import { whyLeftOut } from '../replay/replay.ts';
import { TIMELINE, timelineFile } from '../results/files.ts';

/** The timelines of a command's runs. Those that are never committed are removed when the process ends. */
export class Timelines {
  /** A file for each run that will be in the results, in their order. */
  private readonly staged: StagedOutput[] = [];

  constructor(private readonly folder: string) {}

  /** Gives each job a file to write its timeline to. One that will be left out gets none, and takes no number. */
  async stage(jobs: readonly RunJob[]): Promise<RunJob[]> {
    const withFiles: RunJob[] = [];
    for (const job of jobs) {
      const isLeftOut = whyLeftOut(job.workload, job.options) !== undefined;
      const file = isLeftOut ? undefined : await stageOutput(this.pathOf(this.staged.length), TIMELINE);
      if (file) this.staged.push(file);
      withFiles.push({ ...job, timeline: file?.path });
    }
    return withFiles;
  }

  /** Calls `publish`, and then puts the whole timelines in their places. One that failed does not cost the results. */
  async commitAfter(outcomes: readonly RunOutcome[], publish: () => Promise<void>): Promise<void> {
    const states = outcomes.filter((outcome) => 'result' in outcome).map(({ timeline }) => timeline);
    // This makes room on a full disk, and lets `publish` remove an older timeline with the same name.
    for (const [index, file] of this.staged.entries()) if (states[index] !== 'written') await file.discard();
    try {
      await publish();
    } finally {
      for (const [index, file] of this.staged.entries()) if (states[index] === 'written') await file.commit();
    }
    for (const [index, state] of states.entries())
      if (typeof state === 'object') throw new InputError(`cannot write ${this.pathOf(index)}: ${state.error}`);
  }

  private pathOf(index: number): string {
    return join(this.folder, timelineFile(index + 1));
  }
}
