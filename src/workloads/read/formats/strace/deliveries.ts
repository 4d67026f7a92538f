// The lines that report the delivery of a signal.

import { lookUp } from '../../../../base/words.ts';
import { signalOfName } from '../../../order/linux-signals.ts';
import type { TracedCall } from '../../../order/traced-call.ts';
import { DELIVERY } from '../../../trace/step.ts';

const CHILD_CODES: Readonly<Record<string, TracedCall['childChange']>> = {
  CLD_EXITED: 'exited',
  CLD_KILLED: 'killed',
  CLD_DUMPED: 'killed',
  CLD_STOPPED: 'stopped',
  CLD_CONTINUED: 'continued',
};
const FAULT = /si_code=(?:SEGV|BUS|FPE|ILL|TRAP)_|si_signo=SIG(?:SEGV|BUS|TRAP), si_code=SI_KERNEL/;

/** The flags of the delivery that ended a process, from the line that reports its end. */
export const coreFlagIn = (text: string): number | undefined =>
  text.includes('(core dumped)') ? DELIVERY.CORE : undefined;

/** Reads who sent a signal from its siginfo. Old logs have no siginfo. */
export function originIn(info: string): Pick<TracedCall, 'sender' | 'childChange' | 'isToThread'> {
  const code = /si_code=(\w+)/.exec(info)?.[1];
  const pid = /si_pid=(\d+)/.exec(info)?.[1];
  if (code === undefined) return {};
  if (pid !== undefined)
    return { sender: Number(pid), childChange: lookUp(CHILD_CODES, code), isToThread: code === 'SI_TKILL' };
  return { sender: code === 'SI_KERNEL' ? 'kernel' : 'outside' };
}

/** Reads `--- SIGCHLD {...} ---`, or the older `--- SIGCHLD (Child exited) @ 0 (0) ---`. */
export function deliveryIn(body: string): TracedCall | undefined {
  const name = /^--- (?:\{si_signo=)?(\w+)/.exec(body)?.[1] ?? '';
  const signal = signalOfName(name);
  return signal > 0 ? { op: 'deliver', signal, isFault: FAULT.test(body), ...originIn(body) } : undefined;
}
