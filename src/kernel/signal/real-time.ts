// The actions for Linux's real-time signals. Runtimes set, read and reset them all as they start. The kernel keeps them
// across fork and exec like any others, but it cannot send these signals.

import { ACTION_FLAGS, DEFAULT_ACTION, UNCATCHABLE } from '../common/signals.ts';
import { arg, optional } from '../common/syscall.ts';
import { signalCall } from './post.ts';

export const isRealTime = (signal: number): boolean => signal >= 32 && signal <= 64;

export const realTimeCalls = {
  /** This is sigaction for the real-time signal whose number is the value. */
  rtsigaction: signalCall(
    {
      values: arg.integers,
      action: optional(arg.handler),
      mask: optional(arg.signalSet, 0),
      flags: optional(arg.flags(ACTION_FLAGS), 0),
    },
    ({ process: { signals } }, { values: [signal], action: handler, mask, flags }) => {
      if (!isRealTime(signal)) return 'EINVAL';
      const old = signals.realTimeActions.get(signal) ?? DEFAULT_ACTION;
      if (handler === undefined) return old;
      const action = { handler, mask: mask & ~UNCATCHABLE, flags, handlerNs: 0 };
      signals.realTimeActions = new Map(signals.realTimeActions).set(signal, action);
      return old;
    },
  ),
};
