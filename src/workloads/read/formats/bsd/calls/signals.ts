// BSD's signal calls, and the lines that report a delivery. The kernel numbers its signals as BSD does.

import { SECOND, US } from '../../../../../base/units.ts';
import { lookUp } from '../../../../../base/words.ts';
import {
  ACTION_FLAGS,
  dispositionOf,
  isSignal,
  SIG,
  SIG_DFL,
  SIG_IGN,
  sigmask,
  UNCATCHABLE,
} from '../../../../../kernel/common/signals.ts';
import { SHARED_SIGNALS } from '../../../../order/linux-signals.ts';
import type { SignalInfo, TracedCall } from '../../../../order/traced-call.ts';
import { ANY_SUCCESS, handlerText, maskText } from '../../../../trace/outcome.ts';
import { type BsdCall, bsdNumber } from './call.ts';
import { type BsdCallTable, type BsdStep, type BsdTranslation, unmodelledWait } from './step.ts';

const HOWS = ['', 'SIG_BLOCK', 'SIG_UNBLOCK', 'SIG_SETMASK'];
const TIMERS = ['ITIMER_REAL', 'ITIMER_VIRTUAL', 'ITIMER_PROF'];
const CHILD_CHANGES = {
  EXITED: 'exited',
  KILLED: 'killed',
  DUMPED: 'killed',
  STOPPED: 'stopped',
  CONTINUED: 'continued',
} as const;

/** Reads `SIGINT`, `SIG 0` or a number. It is NaN for a signal that 4.4BSD lacks, such as SIGTHR. */
export function bsdSignal(text = ''): number {
  const name = text.replace(/^SIG ?/, '');
  const signal = lookUp(SIG, name) ?? bsdNumber(name, 32);
  return signal === 0 || isSignal(signal) ? signal : Number.NaN;
}

/**
 * Reads `{ SIGHUP|SIGINT }`, or OpenBSD's `0x3<SIGHUP|SIGINT>` and `~0x10100<SIGKILL|SIGSTOP>`. The importer does not
 * learn whether a process began with SIGEMT or SIGINFO blocked, so those two are left out.
 */
export function bsdMask(text = '', isNumber = false): number | undefined {
  if (isNumber) return (text[0] === '~' ? ~bsdNumber(text.slice(1), 32) : bsdNumber(text, 32)) & SHARED_SIGNALS;
  if (!/^(?:\{|SIG)/.test(text)) return undefined;
  const signals =
    text
      .match(/SIG\w+/g)
      ?.map(bsdSignal)
      .filter(isSignal) ?? [];
  return signals.reduce((mask, signal) => mask | sigmask(signal), 0) & SHARED_SIGNALS;
}

/** Reads truss's `{ 0x401000 SA_RESTART ss_t }`, which hides the mask, or OpenBSD's `{ handler=..., mask=..., flags=... }`. */
function actionIn(text = ''): TracedCall['oldAction'] {
  const [, word] = /\{ ?(?:\w+=)?(SIG_DFL|SIG_IGN|0x[\da-f]{1,13})\b/.exec(text) ?? [];
  if (!word) return undefined;
  return {
    handler: lookUp({ SIG_DFL, SIG_IGN }, word) ?? Number(word),
    mask: (bsdMask(/mask=([^,]+)/.exec(text)?.[1], true) ?? 0) & ~UNCATCHABLE,
    flags: Object.entries(ACTION_FLAGS).reduce((all, [name, bit]) => (text.includes(name) ? all | bit : all), 0),
  };
}

/** BSD keeps a signal's flags across an exec, and apart from its action, so only the old handler is compared. */
const sigaction: BsdTranslation = (call) => {
  const signal = bsdSignal(call.args[0]);
  if (Number.isNaN(signal)) return undefined;
  const sets = !call.isNull(1);
  const action = actionIn(call.struct(1, 'sigaction'));
  // FreeBSD lets a process ask for the default action of SIGKILL and SIGSTOP.
  if ((sigmask(signal) & UNCATCHABLE && (call.succeeded || !action)) || (!call.succeeded && !action)) return undefined;
  const oldAction = call.succeeded ? actionIn(call.struct(2, 'sigaction', Number(sets))) : undefined;
  const result = call.errno ?? (oldAction ? `${handlerText(oldAction.handler)} ...` : ANY_SUCCESS);
  const hidesAction = (sets && !action) || undefined;
  return {
    op: 'sigaction',
    signal,
    action: action?.handler,
    mask: action?.mask,
    flags: action?.flags,
    oldAction,
    hidesAction,
    result,
  };
};

/** OpenBSD passes a mask by value, and returns the old one. */
const sigprocmask: BsdTranslation = (call) => {
  if (!call.succeeded) return undefined;
  const isByValue = call.args.length === 2;
  // An old truss prints a set without braces, and an empty one as it does a null pointer.
  const isEmpty = call.args[1] === '0x0' && call.args[2]?.[0] !== '{';
  const mask = isEmpty ? 0 : bsdMask(call.args[1], isByValue);
  const oldMask = isByValue ? call.value & SHARED_SIGNALS : bsdMask(call.args[2]);
  const what = call.constant(0, HOWS).slice(4).replace('MASK', '').toLowerCase();
  if (mask !== undefined && !/^(?:block|unblock|set)$/.test(what)) return undefined;
  const result = oldMask === undefined ? ANY_SUCCESS : maskText(oldMask);
  return { op: 'sigprocmask', what: mask === undefined ? undefined : what, mask, oldMask, result };
};

/** Reads who sent a signal. FreeBSD's kdump shows only a code. */
function senderIn(info: string, signal: number): Omit<SignalInfo, 'signal'> {
  const code = /code=(\w+)/.exec(info)?.[1] ?? '';
  const pid = Number(/\bpid=(\d+)/.exec(info)?.[1]);
  const isToThread = code === 'SI_LWP';
  if (pid > 0) return { sender: pid, childChange: lookUp(CHILD_CHANGES, code.replace('CLD_', '')), isToThread };
  return /^SI_(?:KERNEL|TIMER|NOINFO)$/.test(code) && signal !== SIG.PIPE ? { sender: 'kernel' } : { isToThread };
}

/** `info` is the rest of a SIGNAL line or of a PSIG record. The latter also shows the action that was taken. */
export function bsdDelivery(signal: number, info: string): BsdStep {
  const step = {
    op: 'deliver',
    signal,
    isFault: /code=(?:SEGV|BUS|FPE|ILL|TRAP)_/.test(info),
    ...senderIn(info, signal),
  } as const;
  const [, address] = /caught handler=(0x[\da-f]+)/.exec(info) ?? [];
  if (address) return { ...step, handler: Math.min(Number(address), Number.MAX_SAFE_INTEGER), result: 'caught' };
  if (!info.includes('SIG_DFL')) return step;
  return { ...step, handler: SIG_DFL, result: dispositionOf(signal, SIG_DFL) === 'kill' ? 'killed' : undefined };
}

/** `at` is the index of the target, which the signal follows. */
function kill(op: 'kill' | 'tkill', at = 0): BsdTranslation {
  return (call) => {
    const signal = bsdSignal(call.args[at + 1]);
    return Number.isNaN(signal) ? undefined : { op, target: call.int(at), signal, result: call.outcome };
  };
}

/** sigwait stores the signal, and the others return it. */
const sigwait: BsdTranslation = (call) => {
  const info = call.struct(1, 'siginfo') ?? '';
  const signal = bsdSignal(call.name === 'sigwait' ? /SIG\w+/.exec(info)?.[0] : call.outcome);
  if (!isSignal(signal)) return unmodelledWait(call);
  return { op: 'sigtake', signal, waits: true, result: ANY_SUCCESS, ...senderIn(info, signal) };
};

/** Reads truss's `{ 0.000000, 5.000000 }`, or kdump's `{ .interval = {0, 0}, .value = {5, 0} }`. */
function timerSetting(call: BsdCall): number[] {
  const times = call.struct(1, 'itimerval')?.matchAll(/(\d{1,9})(?:\.|, )(\d{1,6})\b/g) ?? [];
  return [...times].map(([, seconds, us]) => Number(seconds) * SECOND + Number(us) * US);
}

export const BSD_SIGNAL_CALLS: BsdCallTable = {
  sigaction,
  sigprocmask,
  sigpending(call) {
    const oldMask = call.args.length === 0 ? call.value & SHARED_SIGNALS : bsdMask(call.args[0]);
    return oldMask === undefined ? undefined : { op: 'sigpending', oldMask, result: maskText(oldMask) };
  },
  // A mask that the log hides is taken to let every signal through.
  sigsuspend: ({ args: [mask] }) => ({ op: 'sigsuspend', mask: bsdMask(mask, mask?.includes('<')) ?? 0 }),
  sigreturn: () => ({ op: 'sigreturn' }),
  // NetBSD's handlers return in this way.
  setcontext: ({ system }) => (system === 'NetBSD' ? { op: 'sigreturn' } : undefined),
  'kill sigqueue': kill('kill'),
  'thr_kill thrkill': kill('tkill'),
  thr_kill2: kill('tkill', 1),
  lwp_kill: (call) => kill('tkill', call.system === 'DragonFly' ? 1 : 0)(call),
  'sigwait sigwaitinfo sigtimedwait thrsigdivert': sigwait,
  setitimer(call) {
    const [intervalNs, durationNs] = timerSetting(call);
    const what = call.constant(0, TIMERS).slice('ITIMER_'.length).toLowerCase();
    const isShown = call.succeeded && durationNs !== undefined && what !== '';
    return isShown ? { op: 'setitimer', what, intervalNs, durationNs, result: ANY_SUCCESS } : undefined;
  },
};
