// Linux's signal calls, as steps of the BSD kernel.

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
import { ANY_SUCCESS, actionText, handlerText, maskText } from '../../../trace/outcome.ts';
import { SOME_HANDLER } from '../../../trace/step.ts';
import { originIn } from './deliveries.ts';
import { type ParsedCall, splitArguments, timespecNs } from './syntax.ts';
import { type CallTable, ifSucceeded, type Translation, withResult } from './translation.ts';

const FLAG_NAMES = {
  ...ACTION_FLAGS,
  SA_ONESHOT: SA_RESETHAND,
  SA_NOMASK: SA_NODEFER,
  SA_STACK: ACTION_FLAGS.SA_ONSTACK,
};
const HOWS: Readonly<Record<string, string>> = { SIG_BLOCK: 'block', SIG_UNBLOCK: 'unblock', SIG_SETMASK: 'set' };

/** Reads `[INT TERM]` or `~[KILL STOP]`. Returns undefined for NULL or a bare address. */
export function maskIn(text: string | undefined): number | undefined {
  const [, inverse, names] = /(~?)\[([\w ]*)\]/.exec(text ?? '') ?? [];
  if (names === undefined) return undefined;
  const mask = maskOf(names.split(' ').filter(Boolean).map(signalOfName));
  return inverse ? SHARED_SIGNALS & ~mask : mask;
}

/** Linux takes SIG_ERR for a handler's address like any other, and vim sets it for a moment. */
const handlerIn = (text: string): number => lookUp({ SIG_DFL, SIG_IGN, SIG_ERR: SOME_HANDLER }, text) ?? Number(text);

/** Reads `{sa_handler=H, sa_mask=M, sa_flags=F}`, the same without the names, or the oldest form, `{SIG_IGN}`. */
function actionIn(text: string | undefined): TracedCall['oldAction'] {
  if (!text?.startsWith('{')) return undefined;
  const [handler, mask, flags = ''] = splitArguments(text.slice(1, -1)).map((field) => field.replace(/^\w+=/, ''));
  const names = flags.split('|');
  return {
    handler: handlerIn(handler),
    mask: (maskIn(mask) ?? 0) & ~UNCATCHABLE,
    flags: Object.entries(FLAG_NAMES).reduce((all, [name, bit]) => (names.includes(name) ? all | bit : all), 0),
  };
}

/** `at` is the index of the target, which the signal follows. */
function kill(op: 'kill' | 'tkill', at: number): Translation {
  return (call) => {
    const processId = at > 0 ? call.int(0) : undefined;
    return withResult(call, { op, target: call.int(at), signal: signalOfName(call.args[at + 1] ?? ''), processId });
  };
}

const timerIn = (name: string): string => name.replace('ITIMER_', '').toLowerCase();

/** An action that the log hides is taken to be a handler that blocks nothing, since that lets any delivery happen. */
const HIDDEN_ACTION = { handler: SOME_HANDLER, mask: 0, flags: SA_NODEFER };

const sigaction: Translation = (call) => {
  const { args, succeeded, errno } = call;
  const action = call.isHidden(1) ? HIDDEN_ACTION : actionIn(args[1]);
  const oldAction = succeeded ? actionIn(args[2]) : undefined;
  const shown = oldAction && (args[2].includes(',') ? actionText(oldAction) : `${handlerText(oldAction.handler)} ...`);
  const step = { op: 'sigaction', signal: signalOfName(args[0]), result: errno ?? shown ?? ANY_SUCCESS } as const;
  return amend(step, { action: action?.handler, mask: action?.mask, flags: action?.flags, oldAction });
};

/** Linux's own signal call is System V's: the handler runs once, and does not block its signal. */
const signal = ifSucceeded(({ args: [name, handler], value }) => ({
  op: 'sigaction',
  signal: signalOfName(name),
  action: handlerIn(handler),
  mask: 0,
  flags: SA_RESETHAND | SA_NODEFER,
  oldAction: { handler: value, mask: 0, flags: 0 },
  result: `${handlerText(value)} ...`,
}));

function sigprocmask(how: string, mask: string | undefined, old: string | undefined): TracedCall {
  const oldMask = maskIn(old);
  const result = oldMask === undefined ? undefined : maskText(oldMask);
  return { op: 'sigprocmask', what: lookUp(HOWS, how), mask: maskIn(mask), oldMask, result };
}

/** Old versions of strace show the mask, but not what the call that the signal broke into then returned. */
function sigreturn({ text, remark, errno, value }: ParsedCall): TracedCall {
  const oldMask = maskIn(text) ?? maskIn(remark);
  const result = oldMask !== undefined && Number.isNaN(value) && !errno ? `${maskText(oldMask)} ?` : undefined;
  return { op: 'sigreturn', oldMask, returnsEintr: errno === 'EINTR', result };
}

export const SIGNAL_CALLS: CallTable = {
  'sigaction rt_sigaction': sigaction,
  signal,
  'sigprocmask rt_sigprocmask': ifSucceeded(({ args }) => sigprocmask(args[0], args[1], args[2])),
  osf_sigprocmask: ifSucceeded(({ args, remark }) => sigprocmask(args[0], args[1], remark)),
  ssetmask: ifSucceeded(({ text, remark }) => sigprocmask('SIG_SETMASK', text, remark)),
  sgetmask: ifSucceeded(({ remark }) => sigprocmask('SIG_BLOCK', undefined, remark)),
  'sigpending rt_sigpending'({ args }) {
    const oldMask = maskIn(args[0]);
    return oldMask === undefined ? undefined : { op: 'sigpending', oldMask, result: maskText(oldMask) };
  },
  'sigreturn rt_sigreturn': sigreturn,
  'sigsuspend rt_sigsuspend': ({ text }) => ({ op: 'sigsuspend', mask: maskIn(text) }),
  pause: () => ({ op: 'pause' }),
  'kill rt_sigqueueinfo': kill('kill', 0),
  tkill: kill('tkill', 0),
  'tgkill rt_tgsigqueueinfo': kill('tkill', 1),
  // Signals have other numbers on some processors, so the name after the result comes first.
  'rt_sigtimedwait rt_sigtimedwait_time64': ifSucceeded((call) => ({
    op: 'sigtake',
    signal: signalOfName(/SIG\w+/.exec(call.remark)?.[0] ?? '') || signalOfNumber(call.value),
    waits: true,
    ...originIn(call.text),
  })),

  sigaltstack: ifSucceeded(({ args: [stack] }) => ({
    op: 'sigaltstack',
    size: Number(/ss_size=(\d+)/.exec(stack)?.[1] ?? 0),
    flags: stack.includes('SS_DISABLE') ? SS_DISABLE : undefined,
  })),
  alarm: ifSucceeded((call) => ({ op: 'setitimer', durationNs: call.number(0) * SECOND })),
  'getitimer osf_getitimer': ifSucceeded(({ args }) => ({ op: 'getitimer', what: timerIn(args[0]) })),
  'setitimer osf_setitimer': ifSucceeded(({ args: [which, value = ''] }) => {
    if (value.startsWith('0x')) return undefined;
    const [intervalNs, durationNs] = splitArguments(value.slice(1, -1)).map((part) => timespecNs(part, 1000) ?? 0);
    return { op: 'setitimer', what: timerIn(which), intervalNs, durationNs: durationNs ?? 0 };
  }),
};
