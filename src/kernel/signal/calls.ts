// The system calls for signal actions, masks and stacks.

import {
  ACTION_FLAGS,
  isSignal,
  SA_ONSTACK,
  SA_RESETHAND,
  SA_RESTART,
  SEMANTICS,
  type SignalAction,
  sigmask,
  UNCATCHABLE,
} from '../common/signals.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { type ArgumentValues, arg, type Errno, hasFlag, optional } from '../common/syscall.ts';
import { dequeueSignal, pendingFor } from './deliver.ts';
import { discardPending, type SignalContext, signalCall } from './post.ts';
import { resumeRealTimer } from './timers.ts';

export const SS_DISABLE = 1;
const MINSIGSTKSZ = 2048;

/** Installs an action, if one is given, and returns the old one. */
function setAction({ host, process }: SignalContext, signal: number, action?: SignalAction): SignalAction | 'EINVAL' {
  if (!isSignal(signal) || (action && sigmask(signal) & UNCATCHABLE)) return 'EINVAL';
  const old = process.signals.actions[signal];
  if (!action) return old;
  resumeRealTimer(host, process);
  process.signals.actions = process.signals.actions.with(signal, { ...action, mask: action.mask & ~UNCATCHABLE });
  if (process.signals.disposition(signal) === 'ignore') discardPending(process, sigmask(signal));
  return old;
}

/** The flags for a handler that is installed without any. They depend on the kernel's semantics and on siginterrupt. */
function defaultActionFlags({ host, process }: SignalContext, signal: number): number {
  return SEMANTICS[host.semantics] & ~(process.signals.interrupting & sigmask(signal) ? SA_RESTART : 0);
}

/** Returns the old mask. */
function setMask({ host, thread }: SignalContext, mask: number): number {
  resumeRealTimer(host, thread.process);
  const old = thread.signals.mask;
  thread.signals.mask = mask & ~UNCATCHABLE;
  thread.ast = true;
  return old;
}

/** Replaces the mask until the current call returns, or until the handler that interrupts the call has returned. */
export function setTemporaryMask(context: SignalContext, mask: number | undefined): void {
  if (mask !== undefined) context.thread.signals.savedMask = setMask(context, mask);
}

/** Sleeps until a signal arrives, and then returns `error`. */
function* awaitSignal(context: SignalContext, mask: number | undefined, error: Errno = 'EINTR'): Blocking<Errno> {
  setTemporaryMask(context, mask);
  while ((yield interruptibly(context.thread, 'a signal', Priority.Pause)) !== 'interrupted');
  return error;
}

/** Without `action`, the signal's action does not change. The duration is the CPU time that the handler takes. */
const ACTION_ARGS = {
  signal: arg.signal,
  action: optional(arg.handler),
  mask: optional(arg.signalSet),
  flags: optional(arg.flags(ACTION_FLAGS)),
  durationNs: optional(arg.duration),
};
type ActionArguments = { signal: number } & Partial<ArgumentValues<typeof ACTION_ARGS>>;
const MASK_ARGS = { mask: optional(arg.signalSet) };

/** Returns the old action. */
function sigaction(context: SignalContext, args: ActionArguments): SignalAction | 'EINVAL' {
  const { signal, action: handler, mask = 0, flags = defaultActionFlags(context, signal), durationNs = 0 } = args;
  const action = handler === undefined ? undefined : { handler, mask, flags, handlerNs: durationNs };
  return setAction(context, signal, action);
}

export const signalCalls = {
  sigaction: signalCall(ACTION_ARGS, sigaction),

  /** Returns the old mask. Without `mask` it changes nothing. */
  sigprocmask: signalCall(
    { what: optional(arg.oneOf(['set', 'block', 'unblock'])), ...MASK_ARGS },
    (context, { what, mask }) => {
      const old = context.thread.signals.mask;
      if (mask === undefined) return old;
      if (what === 'block') return setMask(context, old | mask);
      return setMask(context, what === 'unblock' ? old & ~mask : mask);
    },
  ),

  sigpending: signalCall({}, ({ thread }) => pendingFor(thread) & thread.signals.mask),

  sigsuspend: signalCall(MASK_ARGS, (context, { mask = 0 }) => awaitSignal(context, mask)),

  /** With SA_RESTART this models any slow call that only a signal ends, and so can be restarted. */
  pause: signalCall({ flags: optional(arg.flags({ SA_RESTART })) }, (context, args) =>
    awaitSignal(context, undefined, hasFlag(args, SA_RESTART) ? 'ERESTART' : 'EINTR'),
  ),

  /** Takes a pending signal without running its handler, like a sigwait that does not wait. */
  sigtake: signalCall({ signal: arg.signal }, ({ host, thread }, { signal }) => {
    if (!isSignal(signal) || !(pendingFor(thread) & sigmask(signal))) return 'EAGAIN';
    dequeueSignal(host, thread, signal);
    return 0;
  }),

  /** Returns the old stack. With neither a size nor SS_DISABLE it changes nothing. */
  sigaltstack: signalCall(
    { size: optional(arg.unsigned, 0), flags: optional(arg.flags({ SS_DISABLE })) },
    ({ thread: { signals } }, args) => {
      const old = { stackBytes: signals.stackBytes, onStack: signals.onStack };
      const disable = hasFlag(args, SS_DISABLE);
      if (!disable && args.size === 0) return old;
      if (signals.onStack) return 'EPERM';
      if (!disable && args.size < MINSIGSTKSZ) return 'ENOMEM';
      signals.stackBytes = disable ? 0 : args.size;
      return old;
    },
  ),

  /** Leaves the innermost handler, and returns the frame that it restored. */
  sigreturn: signalCall({}, (context) => {
    const { thread } = context;
    const frame = thread.signals.frames.pop();
    if (!frame) return 'EINVAL';
    setMask(context, frame.mask);
    thread.signals.onStack = frame.onStack;
    thread.computeNs = frame.computeNs;
    thread.references = frame.references;
    return frame;
  }),
};

/** These have the values of the matching sigaction flags, but SV_INTERRUPT means the opposite of SA_RESTART. */
const SIGVEC_FLAGS = { SV_ONSTACK: SA_ONSTACK, SV_INTERRUPT: SA_RESTART, SV_RESETHAND: SA_RESETHAND };
const SS_ONSTACK = 1;
/** sigstack takes no size, so its stack gets this one. */
const SIGSTKSZ = 40_960;

/** The older interfaces to signals, built over the POSIX one as 4.4BSD builds them. */
export const compatibilityCalls = {
  /** Returns the old handler. The new one gets the flags of the kernel's signal semantics. */
  signal: signalCall(
    { signal: arg.signal, action: arg.handler, durationNs: optional(arg.duration) },
    (context, args) => {
      const old = sigaction(context, args);
      return typeof old === 'string' ? old : old.handler;
    },
  ),

  /** Slow calls are restarted unless SV_INTERRUPT is set, or the semantics are older than 4.3BSD's. */
  sigvec: signalCall({ ...ACTION_ARGS, flags: optional(arg.flags(SIGVEC_FLAGS)) }, (context, args) => {
    const flags = ((args.flags ?? 0) ^ SA_RESTART) & ~(context.host.semantics === 'bsd43' ? 0 : SA_RESTART);
    const old = sigaction(context, { ...args, flags });
    if (typeof old === 'string') return old;
    return { ...old, flags: (old.flags ^ SA_RESTART) & (SA_ONSTACK | SA_RESTART | SA_RESETHAND) };
  }),

  sigblock: signalCall(MASK_ARGS, (context, { mask = 0 }) => setMask(context, context.thread.signals.mask | mask)),
  sigsetmask: signalCall(MASK_ARGS, (context, { mask = 0 }) => setMask(context, mask)),
  sigpause: signalCalls.sigsuspend,

  /** Sets a signal stack, and says whether the process is on it now. Returns 1 if it was on it before. */
  sigstack: signalCall({ flags: optional(arg.flags({ SS_ONSTACK })) }, ({ thread: { signals } }, args) => {
    const wasOnStack = signals.onStack;
    signals.stackBytes = SIGSTKSZ;
    signals.onStack = hasFlag(args, SS_ONSTACK);
    return Number(wasOnStack);
  }),

  /** A value of 1 makes the signal interrupt slow calls, even after a later call of `signal`. Zero restarts them. */
  siginterrupt: signalCall({ signal: arg.signal, values: arg.integers }, (context, { signal, values: [interrupt] }) => {
    const old = setAction(context, signal);
    if (typeof old === 'string') return old;
    const { signals } = context.process;
    if (interrupt) signals.interrupting |= sigmask(signal);
    else signals.interrupting &= ~sigmask(signal);
    const flags = interrupt ? old.flags & ~SA_RESTART : old.flags | SA_RESTART;
    return setAction(context, signal, { ...old, flags }) === 'EINVAL' ? 'EINVAL' : 0;
  }),
};
