// Compares a batch with its baseline, the stored results that its suite names, or saves the batch as that baseline.

import { existsSync } from 'node:fs';
import { InputError } from '../base/input-error.ts';
import { shellWords } from '../base/shell.ts';
import { checkOutput } from '../io/output/destination.ts';
import { describeDifferences } from '../report/differences.ts';
import { findingsText, printable } from '../report/terminal.ts';
import { compareSides, readSide } from '../results/compare/files.ts';
import { RESULTS } from '../results/files.ts';
import { writeBaseline } from '../results/history/files.ts';
import type { Results } from '../results/result.ts';
import { EXIT_FAILED, printNote, printProblem } from './output.ts';

const ROWS_SHOWN = 5;

async function checkBaseline(results: Results, path: string, folder: string): Promise<void> {
  if (!existsSync(path))
    return printProblem('warning', `there is no baseline at ${path} yet; add --save-baseline to make this batch one`);
  const differences = compareSides(await readSide(path), { path: folder, results });
  const { headline, tables } = describeDifferences(differences, 'regressions');
  const command = printable(shellWords('kreplay', 'compare', path, folder));
  const more = differences.changes.length + differences.notes.length > 0 ? `\n\nSee all with: ${command} --all` : '';
  const text = findingsText({ headline: `Against the baseline: ${headline}`, tables }, ROWS_SHOWN);
  process.stderr.write(`\n${text}${more}\n`);
  if (differences.regressions > 0) process.exitCode = EXIT_FAILED;
}

/** Gives the step to take once the batch has ended, if any. Options that conflict are refused now, before any run. */
export function baselineStep(
  path: string | undefined,
  folder: string,
  args: { saveBaseline?: boolean; shard?: string },
): ((results: Results) => Promise<void>) | undefined {
  if (!args.saveBaseline) return path ? (results) => checkBaseline(results, path, folder) : undefined;
  if (args.shard !== undefined) throw new InputError('--save-baseline needs the whole suite, and not a --shard');
  if (!path) throw new InputError('--save-baseline: the suite names no file for it; add baseline: { results: FILE }');
  checkOutput(path, RESULTS);
  return (results) => writeBaseline(path, results).then(() => printNote(`Baseline saved: ${path}`));
}
