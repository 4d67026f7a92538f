// Judges a batch against its baseline, the stored results that its suite names, or saves the batch as that baseline.

import { existsSync, statSync } from 'node:fs';
import { isAbsolute, join, relative } from 'node:path';
import { InputError } from '../base/input-error.ts';
import { checkOutput, followLinks } from '../io/output/destination.ts';
import { readSide } from '../results/compare/files.ts';
import { RESULTS, RESULTS_FILE } from '../results/files.ts';
import { writeBaseline } from '../results/history/files.ts';
import type { Results } from '../results/result.ts';
import { type Baseline, judge } from '../results/verdict/judge.ts';
import type { Verdict } from '../results/verdict/verdict.ts';
import { judgeOptionsOf } from './verdict.ts';
import type { VerdictArgs } from './verdict-options.ts';

/** A path below the working folder is shown from there. */
function shortPath(path: string): string {
  const below = relative('.', path);
  return below === '' || below.startsWith('..') || isAbsolute(below) ? path : below;
}

/** A baseline that cannot be read does not cost the night its report, but is part of its verdict. */
async function readBaseline(path: string | undefined): Promise<Baseline> {
  if (path === undefined) return { gap: { reason: 'no baseline' } };
  if (!existsSync(path)) return { path, gap: { reason: 'baseline missing' } };
  try {
    return { path, results: (await readSide(path)).results };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { path, gap: { reason: 'baseline unreadable', detail: error.message } };
  }
}

/** Whether the baseline is the batch's own folder or results, under any name, and even if those do not exist yet. */
function isOwnOutput(path: string, folder: string): boolean {
  try {
    // This fails on a loop of links, which could not be followed.
    for (const each of [path, join(folder, RESULTS_FILE)]) statSync(each, { throwIfNoEntry: false });
    return [path, join(path, RESULTS_FILE)].some(
      (each) => followLinks(each) === followLinks(join(folder, RESULTS_FILE)),
    );
  } catch {
    return false;
  }
}

/** Gives the function that judges the batch once it has ended. Options that conflict are refused now, before any run. */
export function prepareVerdict(
  suiteBaseline: string | undefined,
  folder: string,
  args: VerdictArgs & { baseline?: string; saveBaseline?: boolean },
): (results: Results) => Promise<Verdict> {
  const options = judgeOptionsOf(args);
  const path = args.baseline ?? (suiteBaseline && shortPath(suiteBaseline));
  if (path !== undefined && isOwnOutput(path, folder))
    throw new InputError(
      `the baseline ${path} is this batch's own output, so each night would replace what it is held to; name another file, and make it with --save-baseline`,
    );
  if (!args.saveBaseline) return async (results) => judge(results, await readBaseline(path), options);

  if (args.gate) throw new InputError('--gate needs a comparison, and --save-baseline takes the place of one');
  if (!path) throw new InputError('--save-baseline: the suite names no file for it; add baseline: { results: FILE }');
  checkOutput(path, RESULTS);
  return async (results) => {
    const verdict = judge(results, { path, gap: { reason: 'baseline saved' } }, options);
    // A run that is saved as failed would never be compared again.
    if (verdict.state === 'failed') return judge(results, { path, gap: { reason: 'baseline not saved' } }, options);
    await writeBaseline(path, results);
    return verdict;
  };
}
