// The POSIX system calls for signal actions, masks and stacks.

import {
  ACTION_FLAGS,
  dispositionOf,
  isSignal,
  SA_RESTART,
  SEMANTICS,
  type SignalAction,
  sigmask,
  UNCATCHABLE,
} from '../common/signals.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { arg, type Errno, hasFlag, optional } from '../common/syscall.ts';
import type { Process } from '../proc/process.ts';
import { dequeueSignal, pendingFor } from './deliver.ts';
import { type SignalContext, type SignalHost, signalCall } from './host.ts';
import { discardPending } from './post.ts';
import { resumeRealTimer } from './timers.ts';

export const SS_DISABLE = 1;
const MINSIGSTKSZ = 2048;

/** Installs an action, if one is given, and returns the old one. */
export function setAction(
  host: SignalHost,
  process: Process,
  signal: number,
  action?: SignalAction,
): SignalAction | 'EINVAL' {
  if (!isSignal(signal) || (action && sigmask(signal) & UNCATCHABLE)) return 'EINVAL';
  const old = process.signals.actions[signal];
  if (!action) return old;
  resumeRealTimer(host, process);
  process.signals.actions = process.signals.actions.with(signal, { ...action, mask: action.mask & ~UNCATCHABLE });
  if (dispositionOf(signal, action.handler) === 'ignore') discardPending(process, sigmask(signal));
  return old;
}

/** The flags for a handler that is installed without any. They depend on the kernel's semantics and on siginterrupt. */
export function defaultActionFlags({ host, process }: SignalContext, signal: number): number {
  return SEMANTICS[host.semantics] & ~(process.signals.interrupting & sigmask(signal) ? SA_RESTART : 0);
}

/** Returns the old mask. */
export function setMask({ host, thread }: SignalContext, mask: number): number {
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
export function* awaitSignal(
  context: SignalContext,
  mask: number | undefined,
  error: Errno = 'EINTR',
): Blocking<Errno> {
  setTemporaryMask(context, mask);
  while ((yield interruptibly(context.thread, 'a signal', Priority.Pause)) !== 'interrupted');
  return error;
}

export const signalCalls = {
  /**
   * Returns the old action. Without `action` it changes nothing. The duration is the CPU time that the handler takes.
   */
  sigaction: signalCall(
    {
      signal: arg.signal,
      action: optional(arg.handler),
      mask: optional(arg.signalSet),
      flags: optional(arg.flags(ACTION_FLAGS)),
      durationNs: optional(arg.duration),
    },
    (context, args) => {
      const { signal, action: handler, mask = 0, flags = defaultActionFlags(context, signal), durationNs = 0 } = args;
      const action = handler === undefined ? undefined : { handler, mask, flags, handlerNs: durationNs };
      return setAction(context.host, context.process, signal, action);
    },
  ),

  /** Returns the old mask. Without `mask` it changes nothing. */
  sigprocmask: signalCall(
    { what: optional(arg.oneOf(['set', 'block', 'unblock'])), mask: optional(arg.signalSet) },
    (context, { what, mask }) => {
      const old = context.thread.signals.mask;
      if (mask === undefined) return old;
      if (what === 'block') return setMask(context, old | mask);
      return setMask(context, what === 'unblock' ? old & ~mask : mask);
    },
  ),

  sigpending: signalCall({}, ({ thread }) => pendingFor(thread) & thread.signals.mask),

  sigsuspend: signalCall({ mask: optional(arg.signalSet) }, (context, { mask = 0 }) => awaitSignal(context, mask)),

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
