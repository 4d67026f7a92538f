// Rewrites each call of qemu's as strace would have written it, so that the same tables translate it.

import type { TracedCall } from '../../../../order/traced-call.ts';
import { ParsedCall } from '../syntax.ts';
import { translate } from '../translate.ts';
import { intIn, type QemuCall } from './entries.ts';
import { SIGRETURNED } from './errors.ts';
import { onlyValueOf } from './fit.ts';
import { ARGUMENT_REWRITES, QEMU_ARGUMENTS } from './rewrites.ts';

const { descriptorFlags, int, named, time } = ARGUMENT_REWRITES;

/** A call's name and its arguments. */
type Rewritten = [string, ...(string | undefined)[]];

/** These open objects whose addresses, events or settings are hidden, so the objects are left to the world outside. */
const FLAGS_OF_OPENERS: Readonly<Record<string, number | undefined>> = {
  socket: 1,
  accept: undefined,
  accept4: 3,
  epoll_create: undefined,
  epoll_create1: 0,
  eventfd: undefined,
  eventfd2: 1,
  timerfd_create: 1,
  signalfd: undefined,
  signalfd4: 3,
  inotify_init: undefined,
  inotify_init1: 0,
  memfd_create: undefined,
  pidfd_open: undefined,
  open: 1,
  openat: 2,
  openat2: undefined,
};
/** These move bytes in ways that the log does not show in full. The numbers are the places of their two descriptors. */
const MOVERS: Readonly<Record<string, readonly [from: number, to: number]>> = {
  sendfile: [1, 0],
  sendfile64: [1, 0],
  splice: [0, 2],
  copy_file_range: [0, 2],
};
const CHANGES_CONTENTS = /^(?:pwrite\w*|ftruncate64|fallocate|(?:send|recv)mmsg|shutdown|_llseek)$/;

/** qemu shows a wrong set of bits, and the count of a requeue as an address, so only waits and wakes are followed. */
function futexCall([word, operation = '', value, timeout = '']: readonly string[]): Rewritten | undefined {
  const command = /FUTEX_(?:WAIT|WAKE)(?:_BITSET)?\b/.exec(operation)?.[0];
  const flags = `${operation.includes('PRIVATE') ? '_PRIVATE' : ''}${operation.includes('REALTIME') ? '|FUTEX_CLOCK_REALTIME' : ''}`;
  return command ? ['futex', word, command + flags, value, time(timeout), 'FUTEX_BITSET_MATCH_ANY'] : undefined;
}

/** The name and the arguments that strace would have written, if the call can be followed. */
function rewrite({ name, args, result, next }: QemuCall, isWide: boolean): Rewritten | undefined {
  // A 32-bit processor splits an offset over two registers, whose places and order the log does not tell.
  if (/^p(?:read|write)64$/.test(name))
    return isWide || args.length === 4 ? [name, args[0], '0x1', args[2], args[3]] : undefined;
  if (name === '_llseek' && /^(?:0|-1|4294967295)$/.test(args[1])) {
    const offset = args[1] === '0' ? args[2] : int(args[2]);
    return [
      name,
      args[0],
      offset,
      /^\d+$/.test(result?.remark ?? '') ? `[${result?.remark}]` : '0x1',
      named(args[4] ?? '0'),
    ];
  }
  // A thread that has no lines of its own must not be waited for.
  if (name === 'clone') return [name, ...args.slice(0, next?.isThreaded ? 1 : undefined)];
  if (name.startsWith('futex')) return futexCall(args);
  if (name === 'socketpair')
    return [
      name,
      'AF_UNIX',
      `${intIn(args[1]) & 0xf & ~1 ? 'SOCK_DGRAM' : args[1]}|${descriptorFlags(args[1] ?? '')}`,
      '0',
      '0x1',
    ];
  const rewritten = QEMU_ARGUMENTS.get(name)
    ?.slice(0, args.length)
    .map((each, index) => each(args[index]));
  if (rewritten && !rewritten.includes(undefined)) return [name, ...rewritten];
  const isNew = !name.startsWith('signalfd') || intIn(args[0]) === -1;
  if (!Object.hasOwn(FLAGS_OF_OPENERS, name) || !isNew) return undefined;
  return ['open', '0x1', descriptorFlags(args[FLAGS_OF_OPENERS[name] ?? -1] ?? '0')];
}

function outcomeOf(call: QemuCall): string {
  const { name, result } = call;
  if (name.endsWith('sigreturn') || result?.errno === SIGRETURNED) return '?';
  if (!result) return /^_?exit/.test(name) ? '?' : String(onlyValueOf(call) ?? 0);
  if (result.errno) return `-1 ${result.errno}`;
  return name === 'umask' ? `0${result.value.toString(8)}` : BigInt(result.value).toString();
}

/** The step for a call that the kernel is not asked to make. */
export function unmodelledStep({ name, args, result }: QemuCall): TracedCall {
  const step = { op: 'other', what: name, result: result && (result.errno ?? String(result.value)) } as const;
  const places = Object.hasOwn(MOVERS, name) ? MOVERS[name] : CHANGES_CONTENTS.test(name) ? [0, 0] : [];
  const [fd, outputFd] = places.map((place) => intIn(args[place]));
  if (result?.errno === 'EINTR') return { ...step, waits: true, interrupted: 'EINTR' };
  return !result?.errno && fd >= 0 && outputFd >= 0 ? { ...step, fd, outputFd } : step;
}

/** A call without a result is taken to have succeeded. `isWide` says that the program has 64-bit registers. */
export function translateQemuCall(call: QemuCall, isWide: boolean): TracedCall {
  const [name, ...args] = (call.result?.errno !== 'ENOSYS' && rewrite(call, isWide)) || [];
  const parsed =
    name && !args.includes(undefined) && ParsedCall.parse(`${name}(${args.join(', ')}) = ${outcomeOf(call)}`);
  const step = parsed && translate(parsed);
  return step && (step.op !== 'other' || step.fd !== undefined) ? step : unmodelledStep(call);
}
