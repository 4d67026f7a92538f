import { createContext, Script } from 'node:vm';
import { MS } from '../../base/units.ts';

export const TIMED_OUT = Symbol('timed out');

/** The longest that Node can be asked to wait. */
const MAX_MS = 2 ** 31 - 1;

let caller: { readonly script: Script; readonly context: { work?: () => unknown } } | undefined;

/** Calls `work`, and stops it wherever it is if it takes longer than this on the host. */
export function within<Result>(limitNs: number, work: () => Result): Result | typeof TIMED_OUT {
  caller ??= { script: new Script('work()'), context: createContext() };
  caller.context.work = work;
  try {
    const timeout = Math.min(MAX_MS, Math.max(1, Math.ceil(limitNs / MS)));
    return caller.script.runInContext(caller.context, { timeout, displayErrors: false });
  } catch (error) {
    if ((error as NodeJS.ErrnoException | undefined)?.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return TIMED_OUT;
    throw error;
  }
}
