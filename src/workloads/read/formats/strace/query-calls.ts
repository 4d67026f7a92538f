// Linux's calls that only ask a question or let time pass, as steps of the BSD kernel.

import type { TracedCall } from '../../../order/traced-call.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import { type ParsedCall, timespecNs } from './syntax.ts';
import { type CallTable, ifSucceeded, type Translation, withResult } from './translation.ts';

/** These clocks follow the time of day. Any other counts the CPU time of a process or a thread. */
const REAL_CLOCK = /^CLOCK_(?:REALTIME|MONOTONIC|BOOTTIME|TAI)/;
/** Only a terminal answers these requests. */
const TERMINAL_QUERY = /\b(?:TCGETS2?|TCGETA|TIOCGWINSZ|TIOCGPGRP|TIOCGSID)\b/;

/** Translates an ioctl that asks whether a descriptor is a terminal, if it is not one. A log's terminals are outside. */
export function terminalQuery(call: ParsedCall): TracedCall | undefined {
  const isRefused = (call.errno === 'ENOTTY' || call.errno === 'EBADF') && TERMINAL_QUERY.test(call.args[1] ?? '');
  return isRefused ? withResult(call, { op: 'tcgetattr', fd: call.number(0) }) : undefined;
}

/** The log does not show the clock that an absolute time is on, so such a sleep has no `requestedNs`. */
const sleep: Translation = (call) => {
  const isOnRealClock = call.name === 'nanosleep' || REAL_CLOCK.test(call.args[0]);
  if (!call.succeeded || !isOnRealClock) return { op: 'other', what: call.name, waits: true };
  const requestedNs = call.has('TIMER_ABSTIME') ? undefined : timespecNs(call.text);
  return { op: 'nanosleep', waits: true, requestedNs, result: ANY_SUCCESS };
};

const prctl = ifSucceeded((call) => {
  const [option] = call.args;
  if (option === 'PR_SET_TIMERSLACK') return { op: 'other', what: 'prctl', timerSlackNs: call.number(1) || 0 };
  if (option === 'PR_SET_NAME') return { op: 'threadname', path: call.string() };
  return option === 'PR_GET_NAME' ? { op: 'threadname' } : undefined;
});

/** The result is the length of the path as the log has it, since people edit paths before they share a log. */
const getcwd = ifSucceeded((call) => {
  const cwd = call.path(0)?.match(/^\/.*/s)?.[0];
  return cwd ? { op: 'getcwd', cwd, result: String(cwd.length + 1) } : undefined;
});

/** The host decides whether its pool is ready, and a signal may cut a long request short. */
const getrandom: Translation = (call) =>
  call.value === call.number(1) ? withResult(call, { op: 'getrandom', size: call.value, seeded: true }) : undefined;

export const QUERY_CALLS: CallTable = {
  'getpid getxpid': (call) => withResult(call, { op: 'getpid' }),
  gettid: (call) => withResult(call, { op: 'gettid' }),
  'gettimeofday osf_gettimeofday time clock_gettime clock_gettime64': ifSucceeded(() => ({ op: 'gettimeofday' })),
  'getrusage osf_getrusage times': ifSucceeded((call) => ({
    op: 'getrusage',
    what: call.has('CHILDREN') ? 'children' : 'self',
  })),
  'nanosleep clock_nanosleep clock_nanosleep_time64': sleep,
  sched_yield: ifSucceeded(() => ({ op: 'yield' })),
  sched_getaffinity: ifSucceeded((call) => ({ op: 'getaffinity', target: call.number(0) })),
  getcwd,
  getrandom,
  prctl,
};
