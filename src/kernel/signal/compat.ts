// The older interfaces to signals, built over the POSIX one as 4.4BSD builds them.

import { SA_ONSTACK, SA_RESETHAND, SA_RESTART, sigmask } from '../common/signals.ts';
import { arg, hasFlag, optional } from '../common/syscall.ts';
import { defaultActionFlags, setAction, setMask, signalCalls } from './calls.ts';
import { signalCall } from './host.ts';

/** These have the values of the matching sigaction flags, but SV_INTERRUPT means the opposite of SA_RESTART. */
const SIGVEC_FLAGS = { SV_ONSTACK: SA_ONSTACK, SV_INTERRUPT: SA_RESTART, SV_RESETHAND: SA_RESETHAND };
const SS_ONSTACK = 1;
/** sigstack takes no size, so its stack gets this one. */
const SIGSTKSZ = 40_960;

const MASK_ARGS = { mask: optional(arg.signalSet) };

export const compatibilityCalls = {
  /** Returns the old handler. The new one gets the flags of the kernel's signal semantics. */
  signal: signalCall(
    { signal: arg.signal, action: arg.handler, durationNs: optional(arg.duration) },
    (context, { signal, action: handler, durationNs = 0 }) => {
      const action = { handler, mask: 0, flags: defaultActionFlags(context, signal), handlerNs: durationNs };
      const old = setAction(context.host, context.process, signal, action);
      return typeof old === 'string' ? old : old.handler;
    },
  ),

  /** Slow calls are restarted unless SV_INTERRUPT is set, or the semantics are older than 4.3BSD's. */
  sigvec: signalCall(
    { ...signalCalls.sigaction.args, flags: optional(arg.flags(SIGVEC_FLAGS)) },
    ({ host, process }, { signal, action: handler, mask = 0, flags: vector = 0, durationNs = 0 }) => {
      const flags = (vector ^ SA_RESTART) & ~(host.semantics === 'bsd43' ? 0 : SA_RESTART);
      const action = handler === undefined ? undefined : { handler, mask, flags, handlerNs: durationNs };
      const old = setAction(host, process, signal, action);
      if (typeof old === 'string') return old;
      return { ...old, flags: (old.flags ^ SA_RESTART) & (SA_ONSTACK | SA_RESTART | SA_RESETHAND) };
    },
  ),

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
  siginterrupt: signalCall(
    { signal: arg.signal, values: arg.integers },
    ({ host, process }, { signal, values: [interrupt] }) => {
      const old = setAction(host, process, signal);
      if (typeof old === 'string') return old;
      const { signals } = process;
      if (interrupt) signals.interrupting |= sigmask(signal);
      else signals.interrupting &= ~sigmask(signal);
      const flags = interrupt ? old.flags & ~SA_RESTART : old.flags | SA_RESTART;
      return setAction(host, process, signal, { ...old, flags }) === 'EINVAL' ? 'EINVAL' : 0;
    },
  ),
};
