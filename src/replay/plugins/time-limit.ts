import { runInNewContext } from 'node:vm';
import { MS } from '../../base/units.ts';

export const TIMED_OUT = Symbol('timed out');

/** The longest timeout that Node accepts. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** Calls `work`, and stops it wherever it is if it takes longer than `limitNs` of the host's time. */
export function withTimeLimit<Result>(limitNs: number, work: () => Result): Result | typeof TIMED_OUT {
  try {
    const timeout = Math.min(MAX_TIMEOUT_MS, Math.max(1, Math.ceil(limitNs / MS)));
    // Node can interrupt synchronous code only if it runs below a `vm` script.
    return runInNewContext('work()', { work }, { timeout, displayErrors: false });
  } catch (error) {
    if ((error as NodeJS.ErrnoException | undefined)?.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return TIMED_OUT;
    throw error;
  }
}
