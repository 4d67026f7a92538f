// The older interfaces to signals, built over the POSIX one as 4.4BSD builds them.

import { arg, hasFlag, optional, required } from '../common/arguments.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Thread } from '../proc/thread.ts';
import { defaultFlags, setAction, setMask, suspend } from './calls.ts';
import { SA_ONSTACK, SA_RESETHAND, SA_RESTART, sigmask } from './signals.ts';

/** These have the values of the sigaction flags that they match, but SV_INTERRUPT means the opposite of its twin. */
const VECTOR_FLAGS = { SV_ONSTACK: SA_ONSTACK, SV_INTERRUPT: SA_RESTART, SV_RESETHAND: SA_RESETHAND };
const SS_ONSTACK = 1;
/** sigstack gives no size; this is SIGSTKSZ. */
const ASSUMED_STACK_BYTES = 40_960;

export const compatibilityCalls = {
  /** Gives the old handler. What a handler means here is what the kernel's semantics say. */
  signal: defineSyscall({
    args: { signal: required(arg.signal), action: required(arg.handler), durationNs: optional(arg.duration) },
    run(thread: Thread, { signal, action: handler = 0, durationNs = 0 }) {
      const old = setAction(thread, signal, {
        handler,
        mask: 0,
        flags: defaultFlags(thread, signal),
        handlerNs: durationNs,
      });
      return typeof old === 'string' ? old : old.handler;
    },
  }),

  /** Slow calls are restarted unless SV_INTERRUPT is set, or the semantics are older than 4.3BSD's. */
  sigvec: defineSyscall({
    args: {
      signal: required(arg.signal),
      action: optional(arg.handler),
      mask: optional(arg.signalSet),
      flags: optional(arg.flags(VECTOR_FLAGS)),
      durationNs: optional(arg.duration),
    },
    run(thread: Thread, { signal, action: handler, mask = 0, flags: vector = 0, durationNs = 0 }) {
      const flags = (vector ^ SA_RESTART) & ~(thread.kernel.semantics === 'bsd43' ? 0 : SA_RESTART);
      const old = setAction(
        thread,
        signal,
        handler === undefined ? undefined : { handler, mask, flags, handlerNs: durationNs },
      );
      return typeof old === 'string'
        ? old
        : { ...old, flags: (old.flags ^ SA_RESTART) & (SA_ONSTACK | SA_RESTART | SA_RESETHAND) };
    },
  }),

  sigblock: defineSyscall({
    args: { mask: optional(arg.signalSet) },
    run: (thread: Thread, { mask = 0 }) => setMask(thread, thread.signals.mask | mask),
  }),
  sigsetmask: defineSyscall({
    args: { mask: optional(arg.signalSet) },
    run: (thread: Thread, { mask = 0 }) => setMask(thread, mask),
  }),
  sigpause: defineSyscall({
    args: { mask: optional(arg.signalSet) },
    run: (thread: Thread, { mask = 0 }) => suspend(thread, mask),
  }),

  /** Sets a signal stack, and whether the process is on it now. Gives whether it was. */
  sigstack: defineSyscall({
    args: { flags: optional(arg.flags({ SS_ONSTACK })) },
    run({ signals }: Thread, args) {
      const wasOnStack = signals.onStack;
      signals.stackBytes = ASSUMED_STACK_BYTES;
      signals.onStack = hasFlag(args, SS_ONSTACK);
      return Number(wasOnStack);
    },
  }),

  /** A value of 1 makes the signal interrupt slow calls, now and after later calls of signal; 0 restarts them. */
  siginterrupt: defineSyscall({
    args: { signal: required(arg.signal), values: required(arg.integers) },
    run(thread: Thread, { signal, values: [interrupt] }) {
      const old = setAction(thread, signal, undefined);
      if (typeof old === 'string') return old;
      const { signals } = thread.process;
      signals.interrupting = interrupt
        ? signals.interrupting | sigmask(signal)
        : signals.interrupting & ~sigmask(signal);
      const result = setAction(thread, signal, {
        ...old,
        flags: interrupt ? old.flags & ~SA_RESTART : old.flags | SA_RESTART,
      });
      return typeof result === 'string' ? result : 0;
    },
  }),
};
