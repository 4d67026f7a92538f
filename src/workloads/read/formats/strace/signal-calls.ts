// Linux's signal calls, and the lines that report a delivery, as steps of the BSD kernel.

import { SECOND } from '../../../../base/units.ts';
import {
  ACTION_FLAGS,
  SA_NODEFER,
  SA_RESETHAND,
  SIG_DFL,
  SIG_IGN,
  UNCATCHABLE,
} from '../../../../kernel/common/signals.ts';
import { SS_DISABLE } from '../../../../kernel/signal/calls.ts';
import { maskOf, SHARED_SIGNALS, signalOfName, signalOfNumber } from '../../../order/linux-signals.ts';
import type { Sighting } from '../../../order/sighting.ts';
import { actionText, maskText } from '../../../trace/outcome.ts';
import { type Returned, splitArguments, timespecNs } from './syntax.ts';
import type { Translation } from './translation.ts';

const FLAG_NAMES = {
  ...ACTION_FLAGS,
  SA_ONESHOT: SA_RESETHAND,
  SA_NOMASK: SA_NODEFER,
  SA_STACK: ACTION_FLAGS.SA_ONSTACK,
};
const HOWS: Readonly<Record<string, string>> = { SIG_BLOCK: 'block', SIG_UNBLOCK: 'unblock', SIG_SETMASK: 'set' };
const CHILD_CODES: Readonly<Record<string, Sighting['how']>> = {
  CLD_EXITED: 'exited',
  CLD_KILLED: 'killed',
  CLD_DUMPED: 'killed',
  CLD_STOPPED: 'stopped',
  CLD_CONTINUED: 'continued',
};
const FAULT = /si_code=(?:SEGV|BUS|FPE|ILL|TRAP)_|si_signo=SIG(?:SEGV|BUS|TRAP), si_code=SI_KERNEL/;

/** From `[INT TERM]` or `~[KILL STOP]`; undefined for NULL or a bare address. */
export function maskIn(text: string | undefined): number | undefined {
  const [, inverse, names] = /(~?)\[([\w ]*)\]/.exec(text ?? '') ?? [];
  if (names === undefined) return undefined;
  const mask = maskOf(names.split(' ').filter(Boolean).map(signalOfName));
  return inverse ? SHARED_SIGNALS & ~mask : mask;
}

/** From `{sa_handler=H, sa_mask=M, sa_flags=F}`, or the same without the names. */
function actionIn(text: string | undefined): Sighting['oldAction'] {
  if (!text?.startsWith('{')) return undefined;
  const [handler, mask, flags = ''] = splitArguments(text.slice(1, -1)).map((field) => field.replace(/^\w+=/, ''));
  const names = flags.split('|');
  return {
    handler: { SIG_DFL, SIG_IGN }[handler] ?? Number(handler),
    mask: (maskIn(mask) ?? 0) & ~UNCATCHABLE,
    flags: Object.entries(FLAG_NAMES).reduce((all, [name, bit]) => (names.includes(name) ? all | bit : all), 0),
  };
}

/** Who sent a signal, from its siginfo. Old logs have none. */
function originIn(info: string): Pick<Sighting, 'sender' | 'how'> {
  const code = /si_code=(\w+)/.exec(info)?.[1];
  const pid = /si_pid=(\d+)/.exec(info)?.[1];
  if (code === undefined) return {};
  if (pid !== undefined) return { sender: Number(pid), how: CHILD_CODES[code] };
  return { sender: code === 'SI_KERNEL' ? 'kernel' : 'outside' };
}

/** From `--- SIGCHLD {...} ---`, or the older `--- SIGCHLD (Child exited) @ 0 (0) ---`. */
export function deliveryIn(body: string): Sighting | undefined {
  const name = /^--- (?:\{si_signo=)?(\w+)/.exec(body)?.[1] ?? '';
  const signal = signalOfName(name);
  return signal > 0 ? { op: 'deliver', signal, fault: FAULT.test(body), ...originIn(body) } : undefined;
}

const sigaction: Translation = (call) => {
  const [action, oldAction] = [actionIn(call.args[1]), call.succeeded ? actionIn(call.args[2]) : undefined];
  if (!call.succeeded && call.errno !== 'EINVAL') return undefined;
  const result = call.errno ?? (oldAction && actionText(oldAction));
  return {
    op: 'sigaction',
    signal: signalOfName(call.args[0]),
    action: action?.handler,
    mask: action?.mask,
    flags: action?.flags,
    oldAction,
    result,
  };
};

const sigprocmask: Translation = (call) => {
  const oldMask = maskIn(call.args[2]);
  const result = oldMask === undefined ? undefined : maskText(oldMask);
  return call.succeeded
    ? { op: 'sigprocmask', what: HOWS[call.args[0]], mask: maskIn(call.args[1]), oldMask, result }
    : undefined;
};

const sigpending: Translation = ({ args }) => {
  const oldMask = maskIn(args[0]);
  return oldMask === undefined ? undefined : { op: 'sigpending', oldMask, result: maskText(oldMask) };
};

const sigreturn: Translation = (call) => ({
  op: 'sigreturn',
  oldMask: maskIn(call.text) ?? maskIn(call.remark),
  eintr: call.errno === 'EINTR',
});
const sigsuspend: Translation = ({ text }) => ({ op: 'sigsuspend', mask: maskIn(text) });

function kill(op: 'kill' | 'tkill', at: number): Translation {
  return (call: Returned) => ({
    op,
    target: call.number(at),
    signal: signalOfName(call.args[at + 1] ?? ''),
    result: call.outcome,
  });
}

export const SIGNAL_CALLS: Readonly<Record<string, Translation>> = {
  rt_sigaction: sigaction,
  sigaction,
  rt_sigprocmask: sigprocmask,
  sigprocmask,
  rt_sigpending: sigpending,
  sigpending,
  rt_sigreturn: sigreturn,
  sigreturn,
  rt_sigsuspend: sigsuspend,
  sigsuspend,
  pause: () => ({ op: 'pause' }),
  kill: kill('kill', 0),
  rt_sigqueueinfo: kill('kill', 0),
  tkill: kill('tkill', 0),
  tgkill: kill('tkill', 1),
  rt_sigtimedwait: (call) =>
    call.succeeded
      ? { op: 'sigtake', signal: signalOfNumber(call.value), waits: true, ...originIn(call.text) }
      : undefined,

  sigaltstack({ args: [wanted], succeeded }) {
    const size = Number(/ss_size=(\d+)/.exec(wanted)?.[1] ?? 0);
    return succeeded
      ? { op: 'sigaltstack', size, flags: wanted.includes('SS_DISABLE') ? SS_DISABLE : undefined }
      : undefined;
  },
  alarm: (call) => ({ op: 'setitimer', durationNs: call.number(0) * SECOND }),
  getitimer: ({ args }) => ({ op: 'getitimer', what: args[0].replace('ITIMER_', '').toLowerCase() }),
  setitimer({ args: [which, value], succeeded }) {
    const [intervalNs, durationNs] = splitArguments(value.slice(1, -1)).map((part) => timespecNs(part, 1000) ?? 0);
    return succeeded
      ? { op: 'setitimer', what: which.replace('ITIMER_', '').toLowerCase(), intervalNs, durationNs: durationNs ?? 0 }
      : undefined;
  },
};
