// Linux's calls on the machine as a whole, as steps of the BSD kernel.

import { RB_HALT, RB_NOSYNC } from '../../../../kernel/shutdown.ts';
import type { TracedCall } from '../../../order/traced-call.ts';
import { DOUBT } from '../../../trace/doubts.ts';
import { type CallTable, ifSucceeded, type Translation } from './translation.ts';

/** Linux may let a process make these calls without being the superuser. */
const privileged = (translate: Translation): Translation =>
  ifSucceeded((call) => {
    const step = translate(call);
    return step && { ...step, doubts: (step.doubts ?? 0) | DOUBT.PRIVILEGE };
  });

/** Reads a timeval or a timespec, whose fraction has so many units in a microsecond. */
function setTime(text = '', unitsPerUs = 1): TracedCall | undefined {
  const [, seconds, fraction] = /^\{(?:tv_sec=)?(\d{1,10}), (?:tv_[nu]sec=)?(\d{1,9})\}/.exec(text) ?? [];
  if (seconds === undefined) return undefined;
  return { op: 'settimeofday', values: [Number(seconds), Math.floor(Number(fraction) / unitsPerUs)] };
}

function setZone(text = ''): TracedCall | undefined {
  const values = /tz_minuteswest=(-?\d+), tz_dsttime=(\d+)/.exec(text)?.slice(1).map(Number);
  return values && { op: 'settimeofday', what: 'zone', values };
}

export const SYSTEM_CALLS: CallTable = {
  sethostname: privileged((call) => ({ op: 'sethostname', path: call.string() })),
  /** The name is the host's own, so only the success is checked. */
  'uname gethostname': ifSucceeded(() => ({ op: 'gethostname' })),
  settimeofday: privileged(({ args }) => setTime(args[0]) ?? setZone(args[1])),
  'clock_settime clock_settime64': privileged(({ args }) =>
    args[0] === 'CLOCK_REALTIME' ? setTime(args[1], 1000) : undefined,
  ),
  /** The C library makes this call for adjtime. Its other modes steer a clock discipline that the kernel lacks. */
  'adjtimex clock_adjtime clock_adjtime64': privileged(({ text }) => {
    const [, offset] = /modes=ADJ_OFFSET_SINGLESHOT, offset=(-?\d{1,15})/.exec(text) ?? [];
    return offset === undefined ? undefined : { op: 'adjtime', value: Number(offset) };
  }),
  /** The kernel has no swapoff, so it may find that a device is still in use. */
  swapon: privileged((call) => {
    const path = call.path(0);
    return path ? { op: 'swapon', path, doubts: DOUBT.HIDDEN_CHANGE } : undefined;
  }),
  /** Only a reboot that never returned has stopped the machine. Linux does not sync, and its log ends there. */
  reboot: (call) => (call.errno || call.value === 0 ? undefined : { op: 'reboot', flags: RB_HALT | RB_NOSYNC }),
  getpagesize: ifSucceeded(() => ({ op: 'getpagesize' })),
  getdtablesize: ifSucceeded(() => ({ op: 'getdtablesize' })),
};
