// How each argument of qemu's is written as strace would have written it. qemu gives the address of most structures,
// numbers for many flags, and six registers for any call that it has no printer for.

import { intIn } from './entries.ts';

/** Rewrites one argument. Returns undefined if the call cannot be followed without knowing more. */
type Rewrite = (text: string) => string | undefined;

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
export const QEMU_ARGUMENTS = new Map(
  Object.entries(ARGUMENTS).flatMap(([names, list]) => names.split(' ').map((name) => [name, list])),
);

/** The rewrites that calls with rules of their own also need. */
export const ARGUMENT_REWRITES = { descriptorFlags, int, named, time };
