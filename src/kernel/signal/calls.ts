// The POSIX interface to signals.

import { arg, hasFlag, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Process } from '../proc/process.ts';
import type { Thread } from '../proc/thread.ts';
import { rouseTimer } from '../time/itimer.ts';
import { consume, pendingFor } from './deliver.ts';
import { discardPending, psignal } from './post.ts';
import {
  ACTION_FLAGS,
  type Action,
  effectOf,
  SA_RESTART,
  SEMANTICS,
  SIG,
  SIGNAL_NAMES,
  sigmask,
  UNCATCHABLE,
} from './signals.ts';

export const SS_DISABLE = 1;
const MINSIGSTKSZ = 2048;

const isSignal = (signal: number): boolean => signal >= 1 && signal <= SIGNAL_NAMES.length;

/** Installs an action, if one is given, and gives the old one. */
export function setAction({ process }: Thread, signal: number, action: Action | undefined): Action | 'EINVAL' {
  if (!isSignal(signal) || (action && sigmask(signal) & UNCATCHABLE)) return 'EINVAL';
  const old = process.signals.actions[signal];
  if (!action) return old;
  rouseTimer(process);
  process.signals.actions = process.signals.actions.with(signal, { ...action, mask: action.mask & ~UNCATCHABLE });
  if (effectOf(signal, action.handler) === 'ignore') discardPending(process, sigmask(signal));
  return old;
}

/** The flags of a handler that is installed without any. */
export function defaultFlags({ kernel, process }: Thread, signal: number): number {
  return SEMANTICS[kernel.semantics] & ~(process.signals.interrupting & sigmask(signal) ? SA_RESTART : 0);
}

/** Gives the old mask. */
export function setMask(thread: Thread, mask: number): number {
  rouseTimer(thread.process);
  const old = thread.signals.mask;
  thread.signals.mask = mask & ~UNCATCHABLE;
  thread.ast = true;
  return old;
}

/** Changes the mask until the call is over, or until the handler that interrupts it has returned. */
export function suspendMask(thread: Thread, mask: number | undefined): void {
  if (mask !== undefined) thread.signals.suspendedMask = setMask(thread, mask);
}

export function* suspend(thread: Thread, mask: number | undefined, error: Errno = 'EINTR'): Blocking<Errno> {
  suspendMask(thread, mask);
  while ((yield interruptibly(thread, 'a signal', Priority.Pause)) !== 'interrupted');
  return error;
}

/** 4.4BSD's CANSIGNAL. */
function maySignal(sender: Thread, target: Process, signal: number): boolean {
  const { real, effective } = sender.process.credentials.uid;
  const theirs = target.credentials.uid;
  const sameUser = [real, effective].some((uid) => uid === theirs.real || uid === theirs.effective);
  return (
    sender.privileged || sameUser || (signal === SIG.CONT && target.group.session === sender.process.group.session)
  );
}

function membersOf({ process }: Thread, pgid: number): Process[] {
  return [...(process.ids.findGroup(pgid, process)?.members ?? [])];
}

function targetsOf(sender: Thread, target: number): Process[] {
  const { process } = sender;
  if (target > 0) return [process.ids.find(target, process) ?? []].flat();
  if (target === -1) return process.ids.processes.values().filter((other) => other !== process);
  return membersOf(sender, -target);
}

/** Signal zero only tests whether one could be sent. */
function send(sender: Thread, targets: Process[], signal: number, only?: Thread): number | Errno {
  if (signal !== 0 && !isSignal(signal)) return 'EINVAL';
  const allowed = targets.filter((target) => maySignal(sender, target, signal));
  if (allowed.length === 0) return targets.length === 0 ? 'ESRCH' : 'EPERM';
  if (signal !== 0) for (const target of allowed) psignal(target, signal, only);
  return 0;
}

export const signalCalls = {
  /** Without flags, a handler gets those of the kernel's semantics. */
  sigaction: defineSyscall({
    args: {
      signal: required(arg.signal),
      action: optional(arg.handler),
      mask: optional(arg.signalSet),
      flags: optional(arg.flags(ACTION_FLAGS)),
      durationNs: optional(arg.duration),
    },
    run(thread: Thread, { signal, action: handler, mask = 0, flags = defaultFlags(thread, signal), durationNs = 0 }) {
      return setAction(
        thread,
        signal,
        handler === undefined ? undefined : { handler, mask, flags, handlerNs: durationNs },
      );
    },
  }),

  sigprocmask: defineSyscall({
    args: { what: optional(arg.oneOf(['set', 'block', 'unblock'])), mask: optional(arg.signalSet) },
    run(thread: Thread, { what, mask }) {
      const old = thread.signals.mask;
      if (mask === undefined) return old;
      if (what === 'block') return setMask(thread, old | mask);
      return setMask(thread, what === 'unblock' ? old & ~mask : mask);
    },
  }),

  sigpending: defineSyscall({
    args: {},
    run: (thread: Thread) => pendingFor(thread) & thread.signals.mask,
  }),
  sigsuspend: defineSyscall({
    args: { mask: optional(arg.signalSet) },
    run: (thread: Thread, { mask = 0 }) => suspend(thread, mask),
  }),

  /** With SA_RESTART it stands for any slow call that only a signal ends, and so may be restarted. */
  pause: defineSyscall({
    args: { flags: optional(arg.flags({ SA_RESTART })) },
    run: (thread: Thread, args) => suspend(thread, undefined, hasFlag(args, SA_RESTART) ? 'ERESTART' : 'EINTR'),
  }),

  /** Takes a pending signal without running its handler. */
  sigtake: defineSyscall({
    args: { signal: required(arg.signal) },
    run(thread: Thread, { signal }) {
      if (!isSignal(signal) || !(pendingFor(thread) & sigmask(signal))) return 'EAGAIN';
      consume(thread, signal);
      return 0;
    },
  }),

  /** Gives the old stack. With neither a size nor SS_DISABLE it changes nothing. */
  sigaltstack: defineSyscall({
    args: { size: optional(arg.unsigned, 0), flags: optional(arg.flags({ SS_DISABLE })) },
    run({ signals }: Thread, args) {
      const old = { stackBytes: signals.stackBytes, onStack: signals.onStack };
      const disable = hasFlag(args, SS_DISABLE);
      if (!disable && args.size === 0) return old;
      if (signals.onStack) return 'EPERM';
      if (!disable && args.size < MINSIGSTKSZ) return 'ENOMEM';
      signals.stackBytes = disable ? 0 : args.size;
      return old;
    },
  }),

  /** Gives the frame that it has left. */
  sigreturn: defineSyscall({
    args: {},
    run(thread: Thread) {
      const frame = thread.signals.frames.pop();
      if (!frame) return 'EINVAL';
      setMask(thread, frame.mask);
      thread.signals.onStack = frame.onStack;
      thread.computeNs = frame.computeNs;
      thread.references = frame.references;
      return frame;
    },
  }),

  kill: defineSyscall({
    args: { target: required(arg.integer), signal: required(arg.signal) },
    run: (thread: Thread, { target, signal }) => send(thread, targetsOf(thread, target), signal),
  }),

  killpg: defineSyscall({
    args: { target: required(arg.integer), signal: required(arg.signal) },
    run: (thread: Thread, { target, signal }) => send(thread, membersOf(thread, target), signal),
  }),

  /** Signals one thread. */
  tkill: defineSyscall({
    args: { target: required(arg.integer), signal: required(arg.signal) },
    run(thread: Thread, { target, signal }) {
      const other = thread.process.ids.threads.get(target);
      return send(thread, other ? [other.process] : [], signal, other);
    },
  }),
};
