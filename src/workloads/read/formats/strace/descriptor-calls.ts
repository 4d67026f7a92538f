// Linux's descriptor calls, as steps of the BSD kernel.

import { KIB, MIB } from '../../../../base/units.ts';
import { O_APPEND, O_ASYNC, O_CLOEXEC, O_NONBLOCK } from '../../../../kernel/descriptor/file.ts';
import { amend, type Sighting } from '../../../order/sighting.ts';
import { maskIn } from './signal-calls.ts';
import type { Returned } from './syntax.ts';
import { checked, each, type Translation } from './translation.ts';

/** What Linux lets a writer get ahead by: a pipe's default, and more than a socket's, whose limit varies. */
const PIPE_BYTES = 64 * KIB;
const SOCKET_BYTES = MIB;
const FLAG_NAMES = { CLOEXEC: O_CLOEXEC, NONBLOCK: O_NONBLOCK, FASYNC: O_ASYNC, O_ASYNC, O_APPEND };

const OPENERS = `open_by_handle_at epoll_create epoll_create1 eventfd eventfd2
  timerfd_create inotify_init inotify_init1 fanotify_init memfd_create memfd_secret perf_event_open userfaultfd`;
const CLOEXEC_OPENERS = 'pidfd_open pidfd_getfd io_uring_setup mq_open';
/** Calls that we do not model, but whose first argument shows a descriptor to be open. */
const USERS = 'fadvise64 fstatfs getsockopt setsockopt getpeername epoll_ctl timerfd_settime inotify_add_watch';

export function open(call: Returned, flags = 0, fd = call.value): Sighting | undefined {
  const step = {
    op: 'open',
    flags: flags | call.flags(FLAG_NAMES),
    waits: call.name.startsWith('accept'),
    signalfd: call.name.startsWith('signalfd'),
  } as const;
  return call.succeeded ? amend(step, { gives: [fd], result: String(fd) }) : checked(call, step, 'EMFILE');
}

function pair(op: 'pipe' | 'socketpair', size: number): Translation {
  return (call) => {
    const gives = /\[(\d+), (\d+)\]/.exec(call.text)?.slice(1).map(Number);
    return call.succeeded && gives
      ? { op, size, flags: call.flags(FLAG_NAMES), gives, result: gives.join(' ') }
      : undefined;
  };
}

function duplicate(call: Returned, step: Sighting): Sighting | undefined {
  return checked(call, amend(step, { fd: call.number(0), gives: call.succeeded ? [call.value] : undefined }), 'EBADF');
}

/** A call that changes what a descriptor holds, by an amount that is not followed. */
const alter: Translation = (call) =>
  call.succeeded ? { op: 'other', what: call.name, fd: call.number(0), into: call.number(0) } : undefined;

const fcntl: Translation = (call) => {
  const fd = call.number(0);
  const flags = call.flags(FLAG_NAMES);
  switch (call.args[1]) {
    case 'F_DUPFD':
    case 'F_DUPFD_CLOEXEC':
      return duplicate(call, { op: 'fcntl', what: 'dupfd', to: call.number(2), flags });
    case 'F_GETFD':
      return checked(call, { op: 'fcntl', what: 'getfd', fd }, 'EBADF');
    case 'F_SETFD':
      return checked(call, { op: 'fcntl', what: 'setfd', fd, flags: call.number(2) & 1 ? O_CLOEXEC : flags }, 'EBADF');
    case 'F_SETFL':
      return checked(call, { op: 'fcntl', what: 'setfl', fd, flags }, 'EBADF');
    case 'F_GETFL':
      return {
        op: 'fcntl',
        what: 'getfl',
        fd,
        result: call.errno ?? (call.remark.includes('O_NONBLOCK') ? 'O_NONBLOCK' : '0'),
      };
    case 'F_SETPIPE_SZ':
      return call.value > PIPE_BYTES ? { op: 'other', what: 'fcntl', fd, into: fd } : undefined;
    default:
      return undefined;
  }
};

const ioctl: Translation = (call) => {
  const [, request, value] = call.args;
  const step = { op: 'fcntl', fd: call.number(0) } as const;
  if (!call.succeeded) return call.errno === 'ENOTTY' ? amend(step, { op: 'other', what: 'ioctl' }) : undefined;
  if (request === 'FIOCLEX' || request === 'FIONCLEX')
    return amend(step, { what: 'setfd', flags: request === 'FIOCLEX' ? O_CLOEXEC : 0 });
  if (request === 'FIONBIO')
    return amend(step, { what: 'setfl', flags: value === '[0]' ? 0 : O_NONBLOCK, keepsFlags: true });
  if (request.includes('CLONE')) return alter(call);
  return request === 'TIOCGPTPEER' ? open(call) : amend(step, { op: 'other', what: 'ioctl' });
};

/** select and poll. What was ready to read is found from the remark; `maskAt` is the argument with a signal mask. */
function multiplex(maskAt?: number): Translation {
  return (call) => {
    const mask = maskAt === undefined ? undefined : maskIn(call.args[maskAt]);
    if (!(call.value > 0) || call.name.startsWith('epoll')) return { op: 'other', what: call.name, waits: true, mask };
    const selected = /in \[([\d ]+)\]/.exec(call.remark)?.[1].split(' ');
    const polled = [...call.remark.matchAll(/fd=(\d+), revents=[\w|]*POLL(?:IN|HUP)/g)].map(([, fd]) => fd);
    return { op: 'select', reads: (selected ?? polled).map(Number) };
  };
}

export const DESCRIPTOR_CALLS: Readonly<Record<string, Translation>> = {
  ...Object.fromEntries([
    ...each(OPENERS, (call) => open(call)),
    ...each(CLOEXEC_OPENERS, (call) => open(call, O_CLOEXEC)),
    ...each('signalfd signalfd4', (call) => (call.number(0) < 0 ? open(call) : undefined)),
    ...each(USERS, (call) => ({
      op: 'other',
      what: call.name,
      fd: call.succeeded && call.number(0) >= 0 ? call.number(0) : undefined,
    })),
    ...each('pipe pipe2', pair('pipe', PIPE_BYTES)),
    ...each('dup2 dup3', (call) =>
      checked(call, { op: 'dup2', fd: call.number(0), to: call.number(1), flags: call.flags(FLAG_NAMES) }, 'EBADF'),
    ),
    ...each('fcntl fcntl64', fcntl),
    ...each('select _newselect poll epoll_wait', multiplex()),
    ...each('fallocate sendmmsg recvmmsg', alter),
  ]),
  socketpair: pair('socketpair', SOCKET_BYTES),
  close: (call) => ({ op: 'close', fd: call.number(0), result: call.errno === 'EBADF' ? 'EBADF' : '0' }),
  close_range: (call) =>
    call.succeeded
      ? {
          op: 'closerange',
          fd: call.number(0),
          to: call.number(1) < 2 ** 31 - 1 ? call.number(1) : -1,
          flags: call.flags(FLAG_NAMES),
        }
      : undefined,
  dup: (call) => duplicate(call, { op: 'dup' }),
  ioctl,
  shutdown: (call) =>
    call.succeeded
      ? { op: 'shutdown', fd: call.number(0), what: { SHUT_RD: 'read', SHUT_WR: 'write' }[call.args[1]] ?? 'both' }
      : undefined,
  pselect6: multiplex(5),
  ppoll: multiplex(3),
  epoll_pwait: multiplex(4),
  epoll_pwait2: multiplex(4),
};
