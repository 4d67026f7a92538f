// Linux's descriptor calls, as steps of the BSD kernel.

import { MSG_DONTWAIT } from '../../../kernel/descriptor/calls.ts';
import { O_ASYNC, O_CLOEXEC, O_NONBLOCK } from '../../../kernel/descriptor/file.ts';
import { KIB, MIB } from '../../../units.ts';
import type { Sighting } from '../../causes/recording.ts';
import { signalOfNumber } from '../linux-signals.ts';
import { maskIn } from './signal-calls.ts';
import type { Returned, Translation } from './syntax.ts';

/** What Linux lets a writer get ahead by: a pipe's default, and more than a socket's, whose limit varies. */
const PIPE_BYTES = 64 * KIB;
const SOCKET_BYTES = MIB;
/** What a signalfd gives for each signal: a record of this size, which begins with its number in four bytes. */
const SIGINFO_BYTES = 128;
const SIGINFO = /^\d+, "(?:\\(?:x..|\d{1,3}|.)|[^\\])(?:\\0{1,3}|\\x00){3}/;
const FLAG_NAMES = { CLOEXEC: O_CLOEXEC, NONBLOCK: O_NONBLOCK, FASYNC: O_ASYNC, O_ASYNC };

const OPENERS = `open openat openat2 creat open_by_handle_at socket accept accept4 epoll_create epoll_create1 eventfd eventfd2
  timerfd_create inotify_init inotify_init1 fanotify_init memfd_create memfd_secret perf_event_open userfaultfd`;
const CLOEXEC_OPENERS = 'pidfd_open pidfd_getfd io_uring_setup mq_open';
const READERS = 'read readv recv recvfrom recvmsg';
const WRITERS = 'write writev send sendto sendmsg vmsplice';
/** Calls that we do not model, but whose first argument shows a descriptor to be open. */
const USERS = `fstat fstat64 newfstatat fstatat64 statx lseek _llseek pread64 pwrite64 getdents getdents64 fsync fdatasync ftruncate
  fchmod fchown fchdir flock fadvise64 fstatfs connect bind listen getsockopt setsockopt getsockname getpeername epoll_ctl
  timerfd_settime inotify_add_watch`;

function each(names: string, translate: Translation): [string, Translation][] {
  return names.split(/\s+/).map((name) => [name, translate]);
}

/** A result that the kernel can compute; anything else leaves the call to the world outside. */
function checked(call: Returned, step: Sighting, ...errors: string[]): Sighting | undefined {
  return call.succeeded || errors.includes(call.errno ?? '') ? { ...step, result: call.outcome } : undefined;
}

function open(call: Returned, flags = 0, fd = call.value): Sighting | undefined {
  const path = /^(?:open|creat)/.test(call.name) ? call.string() : undefined;
  const step = {
    op: 'open',
    path,
    flags: flags | call.flags(FLAG_NAMES),
    waits: call.name.startsWith('accept'),
    signalfd: call.name.startsWith('signalfd'),
  } as const;
  return call.succeeded ? { ...step, gives: [fd], result: String(fd) } : checked(call, step, 'EMFILE');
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
  return checked(call, { ...step, fd: call.number(0), gives: call.succeeded ? [call.value] : undefined }, 'EBADF');
}

function signalRead(call: Returned): number | undefined {
  const fits = call.name === 'read' && call.value % SIGINFO_BYTES === 0 && SIGINFO.test(call.text);
  return fits ? signalOfNumber(call.string().charCodeAt(0)) : undefined;
}

function transfer(op: 'read' | 'write'): Translation {
  return (call) => {
    const fd = call.number(0);
    const passed = /SCM_RIGHTS, (?:cmsg_data=)?[[{](\d+)/.exec(call.text)?.[1];
    if (call.interrupted) return { op, fd };
    if (passed && op === 'read' && call.succeeded)
      return { ...(open(call, 0, Number(passed)) as Sighting), fd, into: fd };
    if (
      call.has('MSG_PEEK') ||
      (call.value === 0 && (op === 'write' || (call.args.at(-1) === '0' && call.name === 'read')))
    )
      return undefined;
    const flags = call.has('MSG_DONTWAIT') ? MSG_DONTWAIT : undefined;
    const size = call.succeeded ? call.value : 1;
    return checked(call, { op, fd, size, flags, taken: signalRead(call) }, 'EBADF', 'EAGAIN', 'EPIPE');
  };
}

/** Bytes that go from one descriptor to another inside the kernel. We lose track of the pipes that they touch. */
function splice(from: number, into: number): Translation {
  return (call) => ({
    op: 'other',
    what: call.name,
    fd: call.succeeded ? call.number(from) : undefined,
    into: call.number(into),
  });
}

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
  if (!call.succeeded) return call.errno === 'ENOTTY' ? { ...step, op: 'other', what: 'ioctl' } : undefined;
  if (request === 'FIOCLEX' || request === 'FIONCLEX')
    return { ...step, what: 'setfd', flags: request === 'FIOCLEX' ? O_CLOEXEC : 0 };
  if (request === 'FIONBIO') return { ...step, what: 'setfl', flags: value === '[0]' ? 0 : O_NONBLOCK };
  return request === 'TIOCGPTPEER' ? open(call) : { ...step, op: 'other', what: 'ioctl' };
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
    ...each(READERS, transfer('read')),
    ...each(WRITERS, transfer('write')),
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
    ...each('sendfile sendfile64', splice(1, 0)),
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
  splice: splice(0, 2),
  tee: splice(0, 1),
  pselect6: multiplex(5),
  ppoll: multiplex(3),
  epoll_pwait: multiplex(4),
  epoll_pwait2: multiplex(4),
};
