// Linux's calls that wait for several descriptors, and its descriptors that exist to be waited on.

import { MS } from '../../../../base/units.ts';
import { COUNTER_BYTES } from '../../../../kernel/event/counter.ts';
import { EPOLL_FLAGS } from '../../../../kernel/event/epoll.ts';
import { EFD_SEMAPHORE } from '../../../../kernel/event/eventfd.ts';
import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { open } from './descriptor-calls.ts';
import { maskIn } from './signal-calls.ts';
import { type ParsedCall, timespecNs } from './syntax.ts';
import { type CallTable, type Translation, withResult } from './translation.ts';

/** Programs ask for centuries when they mean never. This is 13 days, and sums of such times stay exact. */
const LONGEST_NS = 2 ** 50;
/** An event, as `{events=EPOLLIN, data={u32=3, u64=3}}`, as `{EPOLLIN, {u32=3, u64=3}}` or with `data=0x3`. */
const EVENT = /\{(?:events=)?([\w|]+)(?: \/\*[^*]*\*\/)?, (?:data=)?(?:\{u32=\d+, u64=(\d+)\}|(0x[\da-f]+|\d+))\}/g;
const ESCAPE = /\\(?:x([\da-f]{2})|([0-7]{1,3})|(.))|[^\\]/g;
const ESCAPED: Readonly<Record<string, number>> = { t: 9, n: 10, v: 11, f: 12, r: 13 };

/** The number in the buffer of a read or a write of eight bytes, which an eventfd or a timerfd would have moved. */
export function counterIn(call: ParsedCall): number | undefined {
  const text = call.value === COUNTER_BYTES ? /"((?:[^"\\]|\\.)*\\(?:0|x00))"/.exec(call.text)?.[1] : undefined;
  const bytes = [...(text ?? '').matchAll(ESCAPE)].map(([all, hex, octal, sign = all]) =>
    hex || octal ? Number.parseInt(hex ?? octal, hex ? 16 : 8) : (all !== sign && ESCAPED[sign]) || sign.charCodeAt(0),
  );
  return bytes.length === COUNTER_BYTES ? bytes.reduceRight((sum, byte) => sum * 256 + byte, 0) : undefined;
}

function eventsIn(text = ''): [data: string, flags: number][] {
  return [...text.matchAll(EVENT)].map(([, names, u64, word]) => [
    u64 ?? BigInt(word).toString(),
    names.split('|').reduce((sum, name) => sum | (EPOLL_FLAGS[name as keyof typeof EPOLL_FLAGS] ?? 0), 0),
  ]);
}

/** Reads a timeout in milliseconds, a timeval or a timespec. It is undefined if the call may wait for ever. */
function timeoutNs(call: ParsedCall, index: number): number | undefined {
  const ns = timespecNs(call.args[index], /select$/.test(call.name) ? 1000 : 1);
  return ns ?? (/^\d+$/.test(call.args[index] ?? '') && call.int(index) >= 0 ? call.int(index) * MS : undefined);
}

function opener(
  op: 'epollcreate' | 'eventfd' | 'timerfd',
  more: (call: ParsedCall) => Partial<TracedCall>,
): Translation {
  return (call) => {
    const step = open(call, call.flags({ EFD_SEMAPHORE }));
    return step && amend(step, { op, ...more(call) });
  };
}

const epollCtl: Translation = (call) => {
  const what = /^EPOLL_CTL_(ADD|MOD|DEL)$/.exec(call.args[1] ?? '')?.[1].toLowerCase();
  const [eventData, flags] = eventsIn(call.args[3])[0] ?? [];
  if (!what || (what !== 'del' && eventData === undefined) || call.errno === 'ENOSPC') return undefined;
  return withResult(call, { op: 'epollctl', fd: call.number(0), what, to: call.number(2), flags, eventData });
};

/** The importer works out the result of a call that returned events, once it knows whose they are. */
const epollWait: Translation = (call) => {
  const events = call.value > 0 ? eventsIn(call.args[1]) : undefined;
  return {
    op: 'epollwait',
    fd: call.number(0),
    count: call.number(2) || 0,
    durationNs: timeoutNs(call, 3),
    mask: call.name === 'epoll_wait' ? undefined : maskIn(call.args[4]),
    result: call.errno ?? (events ? undefined : 'timeout'),
    events,
    hidesEvents: events && events.length < call.value ? true : undefined,
  };
};

const numbersIn = (text: string | undefined): number[] => text?.match(/\d+/g)?.map(Number) ?? [];
const fdsMatching = (text: string, pattern: RegExp): number[] => [
  ...new Set([...text.matchAll(pattern)].map(([, fd]) => Number(fd))),
];

/** The descriptors that a poll or a select watched for reading and for writing, and those that it found ready for each. */
function descriptorSets({ name, args, remark }: ParsedCall): number[][] {
  if (!name.includes('poll')) {
    const sets = [/^\[.*/.exec(args[1] ?? '')?.[0], /^\[.*/.exec(args[2] ?? '')?.[0]];
    return [...sets, /in \[([\d ]+)\]/.exec(remark)?.[1], /out \[([\d ]+)\]/.exec(remark)?.[1]].map(numbersIn);
  }
  const reads = fdsMatching(args[0], /fd=(\d+), events=[\w|]*POLL(?:IN|RDNORM)/g);
  const writes = fdsMatching(args[0], /fd=(\d+), events=[\w|]*POLL(?:OUT|WRNORM)/g);
  // Poll reports a hang-up or an error without being asked. A read or a write would not wait then.
  // The oldest versions of strace show the answers in the array itself.
  const answers = args[0].includes('revents=') ? args[0].replace(/ events=[\w|]*,/g, '') : remark;
  const readyReads = fdsMatching(answers, /fd=(\d+), revents=[\w|]*POLL(?:IN|RDNORM|HUP)/g);
  const broken = new Set(fdsMatching(answers, /fd=(\d+), revents=[\w|]*POLLERR/g));
  const writable = new Set(fdsMatching(answers, /fd=(\d+), revents=[\w|]*POLL(?:OUT|WRNORM)/g));
  return [reads, writes, readyReads, [...new Set([...writes.filter((fd) => broken.has(fd)), ...writable])]];
}

/** A select that found only an exceptional condition. It is made once the cause of that has come, so it does not wait. */
export function exceptionFound(fd: number): TracedCall {
  return { op: 'select', exceptions: [fd], durationNs: 0, result: String(fd), waits: true };
}

/** The result is the descriptors that were ready for reading, and then for writing. The parameters are indexes of arguments. */
function select(timeoutAt: number, maskAt?: number): Translation {
  return (call) => {
    const mask = maskAt === undefined ? undefined : maskIn(call.args[maskAt]);
    if (!call.succeeded) return { op: 'other', what: call.name, waits: true, mask };
    const [reads, writes, readyReads, readyWrites] = descriptorSets(call);
    const ready = [...readyReads, ...readyWrites];
    const [, exception] = /except \[(\d+)\]|fd=(\d+), revents=POLLPRI\}/.exec(call.remark)?.filter(Boolean) ?? [];
    if (exception && call.value === 1 && ready.length === 0) return exceptionFound(Number(exception));
    return {
      op: 'select',
      // The ready ones come first, in the order of the result. strace cuts long lists short, so they may be new.
      reads: [...new Set([...readyReads, ...reads])],
      writes: [...new Set([...readyWrites, ...writes])],
      durationNs: timeoutNs(call, timeoutAt),
      result: ready.join(' ') || 'timeout',
      readyReads: readyReads.length,
      hidesEvents: ready.length < call.value ? true : undefined,
    };
  };
}

/** Reads the interval and the value of a struct itimerspec. */
function timerSetting(text = ''): (number | undefined)[] {
  return [text, text.slice(text.indexOf('}'))].map((part) => timespecNs(part));
}

/** What was left of a timer depends on how fast the program ran, so only its interval is compared. */
function oldSetting(call: ParsedCall, index: number): string {
  const [intervalNs] = timerSetting(call.args[index]);
  return call.errno ?? (intervalNs === undefined ? '...' : `? ${Math.min(intervalNs, LONGEST_NS)}`);
}

const timerfdSettime: Translation = (call) => {
  const [intervalNs, valueNs] = timerSetting(call.args[2]);
  if (intervalNs === undefined || valueNs === undefined || (call.errno ?? 'EBADF') !== 'EBADF') return undefined;
  const isAbsolute = call.has('TFD_TIMER_ABSTIME');
  return {
    op: 'timerfdset',
    fd: call.number(0),
    durationNs: isAbsolute ? 0 : Math.min(valueNs, LONGEST_NS),
    deadlineNs: isAbsolute ? valueNs : undefined,
    intervalNs: Math.min(intervalNs, LONGEST_NS),
    result: oldSetting(call, 3),
  };
};

export const EVENT_CALLS: CallTable = {
  'epoll_create epoll_create1': opener('epollcreate', () => ({})),
  epoll_ctl: epollCtl,
  'epoll_wait epoll_pwait epoll_pwait2 epoll_pwait2_time64': epollWait,
  'select _newselect oldselect osf_select': select(4),
  'pselect6 pselect6_time64': select(4, 5),
  poll: select(2),
  'ppoll ppoll_time64': select(2, 3),
  'eventfd eventfd2': opener('eventfd', (call) => ({ count: call.number(0) || 0 })),
  timerfd_create: opener('timerfd', (call) => ({ what: call.args[0] })),
  'timerfd_settime timerfd_settime64': timerfdSettime,
  'timerfd_gettime timerfd_gettime64': (call) => ({
    op: 'timerfdget',
    fd: call.number(0),
    result: oldSetting(call, 1),
  }),
};
