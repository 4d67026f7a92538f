// Rewrites each call of qemu's as strace would have written it, so that the same tables translate it. qemu gives the
// address of most structures, numbers for many flags, and six registers for any call that it has no printer for.

import type { TracedCall } from '../../../../order/traced-call.ts';
import { ParsedCall } from '../syntax.ts';
import { translate } from '../translate.ts';
import { intIn, type QemuCall } from './entries.ts';
import { SIGRETURNED } from './errors.ts';
import { onlyValueOf } from './fit.ts';

/** Rewrites one argument. Returns undefined if the call cannot be followed without knowing more. */
type Rewrite = (text: string) => string | undefined;

/** A call's name and its arguments. */
type Rewritten = [string, ...(string | undefined)[]];

const isNumber = (text: string): boolean => !Number.isNaN(intIn(text));
const same: Rewrite = (text) => text;
const int: Rewrite = (text) => (isNumber(text) ? String(intIn(text)) : text);
const address: Rewrite = (text) => (/^(?:0|NULL|\(nil\))$/.test(text) ? 'NULL' : '0x1');
const named: Rewrite = (text) => (isNumber(text) ? undefined : text);
const path: Rewrite = (text) => (text[0] === '"' ? `"${text.slice(1, -1).replace(/["\\]/g, '\\$&')}"` : undefined);
const signal: Rewrite = (text) => (text === '(null)' ? '0' : text);
const time: Rewrite = (text) => text.replaceAll(' = ', '=').replaceAll(',}', '}').replaceAll(',', ', ');
const bits =
  (names: Readonly<Record<string, number>>): Rewrite =>
  (text) => {
    const number = intIn(text.slice(text.lastIndexOf('|') + 1));
    return [text, ...Object.keys(names).filter((name) => number & names[name])].join('|');
  };
const oneOf =
  (...names: string[]): Rewrite =>
  (text) =>
    isNumber(text) ? names[intIn(text)] : text;

/** Processors differ in the bits of these two flags, but none uses a bit of one for the other. */
const descriptorFlags = bits({ O_CLOEXEC: 0x680000, O_NONBLOCK: 0x14884 });
const atFlags = bits({ AT_SYMLINK_NOFOLLOW: 0x100, AT_REMOVEDIR: 0x200, AT_EMPTY_PATH: 0x1000 });
const messageFlags = bits({ MSG_OOB: 1, MSG_PEEK: 2, MSG_DONTWAIT: 0x40, MSG_NOSIGNAL: 0x4000 });
const waitFlags = bits({ WNOHANG: 1 });
const priorityOf = oneOf('PRIO_PROCESS');

/** The arguments of each call, as far as they are needed. Any call that is not here is not modelled. */
const ARGUMENTS: Readonly<Record<string, readonly Rewrite[]>> = {
  'fork vfork pause getpid getppid gettid getpgrp setsid sched_yield sigreturn rt_sigreturn sigsuspend rt_sigsuspend':
    [],
  'getuid geteuid getgid getegid getuid32 geteuid32 getgid32 getegid32 gettimeofday time clock_gettime clock_gettime64':
    [],
  'close dup fchdir fsync fdatasync fstat fstat64 getsid getpgid exit _exit exit_group alarm sched_getaffinity': [int],
  'setuid setgid setuid32 setgid32': [int],
  'dup2 setpgid': [int, int],
  'setresuid setresgid setresuid32 setresgid32 fchown fchown32': [int, int, int],
  'umask brk set_tid_address': [same],
  'munmap getrandom': [same, same],
  'mprotect madvise': [same, same, named],
  'mmap mmap2': [same, same, named, named, int, same],
  mremap: [same, same, same],
  'read write readv writev getdents getdents64': [int, address, same],
  'recv recvfrom send sendto': [int, address, same, messageFlags],
  'recvmsg sendmsg': [int, address, messageFlags],
  'fchmod ftruncate': [int, same],
  lseek: [int, same, oneOf('SEEK_SET', 'SEEK_CUR', 'SEEK_END')],
  'execve chdir unlink rmdir stat stat64 lstat lstat64': [path],
  'mkdir chmod creat truncate': [path, same],
  access: [path, bits({ R_OK: 4, W_OK: 2, X_OK: 1 })],
  faccessat: [int, path, bits({ R_OK: 4, W_OK: 2, X_OK: 1 })],
  faccessat2: [int, path, bits({ R_OK: 4, W_OK: 2, X_OK: 1 }), atFlags],
  open: [path, named, same],
  openat: [int, path, named, same],
  'newfstatat fstatat64': [int, path, address, atFlags],
  'statx unlinkat': [int, path, atFlags],
  'mkdirat fchmodat': [int, path, same],
  chown: [path, int, int],
  fchownat: [int, path, int, int, atFlags],
  readlink: [path, address, same],
  readlinkat: [int, path, address, same],
  'link symlink rename': [path, path],
  'linkat renameat': [int, path, int, path],
  renameat2: [int, path, int, path, oneOf('0', 'RENAME_NOREPLACE')],
  symlinkat: [path, int, path],
  flock: [int, bits({ LOCK_EX: 2, LOCK_NB: 4, LOCK_UN: 8 })],
  'fcntl fcntl64': [int, named, same],
  ioctl: [int, same, same],
  close_range: [int, same, bits({ CLOSE_RANGE_CLOEXEC: 4 })],
  dup3: [int, int, descriptorFlags],
  pipe: [address],
  pipe2: [address, descriptorFlags],
  'wait4 waitpid': [int, address, waitFlags],
  waitid: [
    oneOf('P_ALL', 'P_PID', 'P_PGID'),
    int,
    address,
    bits({ WNOHANG: 1, WSTOPPED: 2, WEXITED: 4, WCONTINUED: 8, WNOWAIT: 0x1000000 }),
  ],
  'kill tkill': [int, signal],
  tgkill: [int, int, signal],
  'sigaction rt_sigaction': [signal, address, address],
  // A mask that only some calls show would be wrong after the others, so none is followed.
  'sigprocmask rt_sigprocmask': [same, address, address],
  setitimer: [named, time],
  nanosleep: [time],
  clock_nanosleep: [named, bits({ TIMER_ABSTIME: 1 }), time],
  getpriority: [priorityOf, int],
  setpriority: [priorityOf, int, int],
};
const REWRITES = new Map(
  Object.entries(ARGUMENTS).flatMap(([names, list]) => names.split(' ').map((name) => [name, list])),
);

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
  const rewritten = REWRITES.get(name)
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
