// The sentences that qualify a comparison of filestores.

import { sum } from 'simple-statistics';
import { isBound, isRemote, policiesOf } from '../results/describe.ts';
import type { RunResult } from '../results/result.ts';

export const isLog = ({ config }: Pick<RunResult, 'config'>): boolean => config.filestore.split(':')[0] === 'lfs';

/** Whether the run used more of the files from before boot than it left of its own, on a disk with a head to move. */
function mostlyUsesOlderFiles({ series, metrics }: RunResult): boolean {
  const bands = series.diskMap?.bands ?? [];
  return 'disk.seeks' in metrics && sum(bands.map(({ older, made }) => older - made)) > 0;
}

export function filestoreNotesOf(runs: readonly RunResult[]): string[] {
  const withFiles = runs.filter(({ metrics }) => 'fs.settledUs' in metrics);
  const remote = withFiles.some(isRemote) ? ["Under nfs the figures of the disk and its cache are the server's."] : [];
  if (policiesOf(withFiles, 'filestore').length < 2) return remote;
  const notes = [
    ...remote,
    withFiles.some((run) => isLog(run) && mostlyUsesOlderFiles(run)) &&
      'Files from before boot are laid out as they are first used. That can flatter lfs, whose log then holds them in that order.',
    withFiles.some(
      (run) => isBound(run, 'filestore') && run.metrics['disk.requests'] > 0 && !('crash.lostBytes' in run.metrics),
    ) && 'Under mfs the disk only reads files from before boot, and does any paging.',
  ];
  return notes.filter((note) => note !== false);
}
