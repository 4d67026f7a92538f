import { join } from 'node:path';
import { SECOND } from '../../src/base/units.ts';
import { Verifier } from '../../src/verify/verifier.ts';
import { kreplay } from './files.ts';
import { example, folderOf } from './policies.ts';

/** Runs `kreplay verify` in a folder. */
export const verify = (cwd, ...args) => kreplay(['verify', ...args], { cwd });

/** The checks in the output of `kreplay verify --json`. */
export const checksOf = ({ stdout }) => JSON.parse(stdout).checks;

/** A folder whose `mine.ts` is the example pager, changed to run `code` where it would return its victim. */
export const pagerThat = (code) => folderOf({ 'mine.ts': example('pager', ['else return frame;', `else ${code}`]) });

/** The host's time after which a run counts as endless. It is long, so that a busy host fails no test. */
export const LIMIT_NS = 50 * SECOND;

/** Looks for a workload on which the policy with this source text breaks a rule. */
export function searchForFailure(kind, text, cases = 100) {
  const path = join(folderOf({ 'mine.ts': text }), 'mine.ts');
  return new Verifier({ kind, options: { [kind]: path, seed: 1 }, limitNs: LIMIT_NS }, () => {}).search(cases);
}
