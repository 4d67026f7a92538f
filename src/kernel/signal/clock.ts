// The system call that sleeps on the clock.

import { interruptibly, Priority } from '../common/sleep.ts';
import { arg } from '../common/syscall.ts';
import { signalCall } from './post.ts';

export const clockCalls = {
  /** A handler ends the sleep early, whatever its flags. After a stop, the sleep goes on until its original end. */
  nanosleep: signalCall({ durationNs: arg.duration }, function* ({ host, thread: { signals } }, { durationNs }) {
    const { clock } = host.machine;
    const untilNs = signals.sleepEndsNs ?? clock.nowNs + durationNs;
    signals.sleepEndsNs = undefined;
    if (untilNs <= clock.nowNs) return 0;
    if ((yield interruptibly(signals, 'the end of its sleep', Priority.Pause, untilNs)) !== 'interrupted') return 0;
    signals.sleepEndsNs = untilNs;
    return 'EINTR';
  }),
};
