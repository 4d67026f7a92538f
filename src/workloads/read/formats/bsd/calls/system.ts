// BSD's calls on the machine as a whole.

import { RB_HALT, RB_NOSYNC } from '../../../../../kernel/shutdown.ts';
import { DOUBT } from '../../../../trace/doubts.ts';
import { ANY_SUCCESS } from '../../../../trace/outcome.ts';
import type { BsdCall } from './call.ts';
import { same, sameAs, translateAs, WRITE } from './notation.ts';
import type { BsdCallTable } from './step.ts';

/** The seconds and the digits of the fraction of a time. truss prints `{ 5.000100 }`, and OpenBSD's kdump adds a date. */
function timeIn(call: BsdCall, index: number): { seconds: string; microseconds: number } | undefined {
  const text = call.struct(index, 'time') ?? '';
  const [, seconds, fraction = ''] = /\{ ?(-?\d{1,10})(?:<[^>]*>)?(?:\.(\d{6,9}))? ?\}/.exec(text) ?? [];
  return seconds === undefined ? undefined : { seconds, microseconds: Number(fraction.slice(0, 6)) };
}

function setTime(call: BsdCall, index: number) {
  const time = timeIn(call, index);
  return time && translateAs(call, 'settimeofday', [`{${time.seconds}, ${time.microseconds}}`, 'NULL']);
}

export const BSD_SYSTEM_CALLS: BsdCallTable = {
  'getpagesize getdtablesize gethostname': same(),
  uname: sameAs('gethostname'),
  /** truss and OpenBSD's kdump name the variable. No tool shows a new value, so only a reading is followed. */
  'sysctl sysctlbyname'(call) {
    const [, name] = (call.isNull(4) && /["<]kern\.(\w+)[">]$/.exec(call.args[0] ?? '')) || [];
    if (name === 'hostname') return translateAs(call, 'gethostname', []);
    return name === 'securelevel' && call.succeeded ? { op: 'securelevel', result: ANY_SUCCESS } : undefined;
  },
  settimeofday: (call) => setTime(call, 0),
  clock_settime: (call) => (call.constant(0, ['CLOCK_REALTIME']) === 'CLOCK_REALTIME' ? setTime(call, 1) : undefined),
  adjtime(call) {
    const time = call.succeeded ? timeIn(call, 0) : undefined;
    const value = time && Number(time.seconds) * 1e6 + time.microseconds;
    return time && { op: 'adjtime', value, result: ANY_SUCCESS, doubts: DOUBT.PRIVILEGE };
  },
  swapon: same(WRITE.path),
  /** Whether the machine started again or not, its log ends here. */
  reboot(call) {
    const syncs = !(call.args[0]?.includes('RB_NOSYNC') || call.int(0) & RB_NOSYNC);
    return call.errno ? undefined : { op: 'reboot', flags: RB_HALT | (syncs ? 0 : RB_NOSYNC) };
  },
};
