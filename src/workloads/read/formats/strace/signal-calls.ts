// Linux's signal calls, and the lines that report a delivery, as steps of the BSD kernel.

import { SECOND } from '../../../../base/units.ts';
import { lookUp } from '../../../../base/words.ts';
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
import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { ANY_SUCCESS, actionText, maskText } from '../../../trace/outcome.ts';
import { splitArguments, timespecNs } from './syntax.ts';
import { type CallTable, ifSucceeded, type Translation, withResult } from './translation.ts';

const FLAG_NAMES = {
  ...ACTION_FLAGS,
  SA_ONESHOT: SA_RESETHAND,
  SA_NOMASK: SA_NODEFER,
  SA_STACK: ACTION_FLAGS.SA_ONSTACK,
};
const HOWS: Readonly<Record<string, string>> = { SIG_BLOCK: 'block', SIG_UNBLOCK: 'unblock', SIG_SETMASK: 'set' };
const CHILD_CODES: Readonly<Record<string, TracedCall['childChange']>> = {
  CLD_EXITED: 'exited',
  CLD_KILLED: 'killed',
  CLD_DUMPED: 'killed',
  CLD_STOPPED: 'stopped',
  CLD_CONTINUED: 'continued',
};
const FAULT = /si_code=(?:SEGV|BUS|FPE|ILL|TRAP)_|si_signo=SIG(?:SEGV|BUS|TRAP), si_code=SI_KERNEL/;

/** Reads `[INT TERM]` or `~[KILL STOP]`. Returns undefined for NULL or a bare address. */
export function maskIn(text: string | undefined): number | undefined {
  const [, inverse, names] = /(~?)\[([\w ]*)\]/.exec(text ?? '') ?? [];
  if (names === undefined) return undefined;
  const mask = maskOf(names.split(' ').filter(Boolean).map(signalOfName));
  return inverse ? SHARED_SIGNALS & ~mask : mask;
}

/** Reads `{sa_handler=H, sa_mask=M, sa_flags=F}`, or the same without the names. */
function actionIn(text: string | undefined): TracedCall['oldAction'] {
  if (!text?.startsWith('{')) return undefined;
  const [handler, mask, flags = ''] = splitArguments(text.slice(1, -1)).map((field) => field.replace(/^\w+=/, ''));
  const names = flags.split('|');
  return {
    handler: lookUp({ SIG_DFL, SIG_IGN }, handler) ?? Number(handler),
    mask: (maskIn(mask) ?? 0) & ~UNCATCHABLE,
    flags: Object.entries(FLAG_NAMES).reduce((all, [name, bit]) => (names.includes(name) ? all | bit : all), 0),
  };
}

/** Reads who sent a signal from its siginfo. Old logs have no siginfo. */
function originIn(info: string): Pick<TracedCall, 'sender' | 'childChange' | 'isToThread'> {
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

/** `at` is the index of the target, which the signal follows. */
function kill(op: 'kill' | 'tkill', at: number): Translation {
  return (call) => {
    const processId = at > 0 ? call.number(0) : undefined;
    return withResult(call, { op, target: call.number(at), signal: signalOfName(call.args[at + 1] ?? ''), processId });
  };
}

const timerIn = (name: string): string => name.replace('ITIMER_', '').toLowerCase();

export const SIGNAL_CALLS: CallTable = {
  'sigaction rt_sigaction'(call) {
    const step = { op: 'sigaction', signal: signalOfName(call.args[0]) } as const;
    const [action, oldAction] = [actionIn(call.args[1]), call.succeeded ? actionIn(call.args[2]) : undefined];
    const result = call.errno ?? (oldAction ? actionText(oldAction) : ANY_SUCCESS);
    return amend(step, { action: action?.handler, mask: action?.mask, flags: action?.flags, oldAction, result });
  },
  'sigprocmask rt_sigprocmask': ifSucceeded((call) => {
    const oldMask = maskIn(call.args[2]);
    const result = oldMask === undefined ? undefined : maskText(oldMask);
    return { op: 'sigprocmask', what: lookUp(HOWS, call.args[0]), mask: maskIn(call.args[1]), oldMask, result };
  }),
  'sigpending rt_sigpending'({ args }) {
    const oldMask = maskIn(args[0]);
    return oldMask === undefined ? undefined : { op: 'sigpending', oldMask, result: maskText(oldMask) };
  },
  'sigreturn rt_sigreturn'({ text, remark, errno }) {
    return { op: 'sigreturn', oldMask: maskIn(text) ?? maskIn(remark), returnsEintr: errno === 'EINTR' };
  },
  'sigsuspend rt_sigsuspend': ({ text }) => ({ op: 'sigsuspend', mask: maskIn(text) }),
  pause: () => ({ op: 'pause' }),
  'kill rt_sigqueueinfo': kill('kill', 0),
  tkill: kill('tkill', 0),
  'tgkill rt_tgsigqueueinfo': kill('tkill', 1),
  rt_sigtimedwait: ifSucceeded((call) => ({
    op: 'sigtake',
    signal: signalOfNumber(call.value),
    waits: true,
    ...originIn(call.text),
  })),

  sigaltstack: ifSucceeded(({ args: [stack] }) => ({
    op: 'sigaltstack',
    size: Number(/ss_size=(\d+)/.exec(stack)?.[1] ?? 0),
    flags: stack.includes('SS_DISABLE') ? SS_DISABLE : undefined,
  })),
  alarm: ifSucceeded((call) => ({ op: 'setitimer', durationNs: call.number(0) * SECOND })),
  getitimer: ifSucceeded(({ args }) => ({ op: 'getitimer', what: timerIn(args[0]) })),
  setitimer: ifSucceeded(({ args: [which, value] }) => {
    const [intervalNs, durationNs] = splitArguments(value.slice(1, -1)).map((part) => timespecNs(part, 1000) ?? 0);
    return { op: 'setitimer', what: timerIn(which), intervalNs, durationNs: durationNs ?? 0 };
  }),
};
