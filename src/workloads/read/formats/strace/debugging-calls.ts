// Linux's calls that watch or account for other processes.

import { lookUp } from '../../../../base/words.ts';
import { signalOfName, standIn } from '../../../order/linux-signals.ts';
import { type CallTable, ifSucceeded } from './translation.ts';

/** The kernel stops a child wherever the log says that it stopped, so the requests that differ only in that are alike. */
const REQUESTS: Readonly<Record<string, string>> = {
  PTRACE_ATTACH: 'attach',
  PTRACE_SEIZE: 'attach',
  PTRACE_DETACH: 'detach',
  PTRACE_CONT: 'continue',
  PTRACE_SYSCALL: 'continue',
  PTRACE_SINGLESTEP: 'step',
  PTRACE_KILL: 'kill',
  PTRACE_PEEKTEXT: 'read',
  PTRACE_PEEKDATA: 'read',
  PTRACE_POKETEXT: 'write',
  PTRACE_POKEDATA: 'write',
};

export const DEBUGGING_CALLS: CallTable = {
  ptrace: ifSucceeded((call) => {
    const what = lookUp(REQUESTS, call.args[0]);
    if (!what) return undefined;
    const step = { op: 'ptrace', what, target: call.number(1) } as const;
    if (what === 'read' || what === 'write')
      return Number.isSafeInteger(call.number(2)) ? { ...step, address: call.number(2) } : undefined;
    const signal = what !== 'attach' && call.args[3]?.startsWith('SIG') ? signalOfName(call.args[3]) : 0;
    return signal > 0 ? { ...step, signal: standIn(signal) } : step;
  }),
  acct: ifSucceeded((call) =>
    call.args[0] === 'NULL' || call.args[0]?.[0] === '"' ? { op: 'acct', path: call.string() || undefined } : undefined,
  ),
};
