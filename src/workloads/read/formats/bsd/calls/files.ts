// BSD's calls on files, descriptors and memory.

import { O_CLOEXEC } from '../../../../../kernel/descriptor/file.ts';
import { ANY_SUCCESS } from '../../../../trace/outcome.ts';
import type { BsdCall } from './call.ts';
import { type ArgumentWriter, constantAmong, offsetAmong, same, sameAs, translateAs, WRITE } from './notation.ts';
import { type BsdCallTable, type BsdTranslation, unmodelledWait } from './step.ts';

const { int, long, pointer, at, path, secondPath, mode, status, atFlags, openFlags, statusFlags } = WRITE;

const FCNTL_COMMANDS = { ...['F_DUPFD', 'F_GETFD', 'F_SETFD', 'F_GETFL', 'F_SETFL'], 17: 'F_DUPFD_CLOEXEC' };
const IOCTL_REQUESTS = { [0x20006601 | 0]: 'FIOCLEX', [0x20006602 | 0]: 'FIONCLEX', [0x8004667e | 0]: 'FIONBIO' };
const WHENCES = ['SEEK_SET', 'SEEK_CUR', 'SEEK_END'];
const ADVICE = ['MADV_NORMAL', 'MADV_RANDOM', 'MADV_SEQUENTIAL', 'MADV_WILLNEED', 'MADV_DONTNEED', 'MADV_FREE'];
/** 4.4BSD's value of O_NONBLOCK. */
const NON_BLOCKING = 4;

/** FreeBSD gives EMLINK where O_NOFOLLOW meets a link, and NetBSD gives EFTYPE. */
function open(...writers: ArgumentWriter[]): BsdTranslation {
  return (call) => {
    const step = same(...writers)(call);
    return step?.op === 'open' && /^E(?:MLINK|FTYPE)$/.test(call.outcome) ? { ...step, result: 'ELOOP' } : step;
  };
}

/** kdump does not show a new link's target, so the name is left to the world outside. */
function symlink(nameAt: number): BsdTranslation {
  return (call) => {
    const place = [...(nameAt > 1 ? [at(call, 1)] : []), path(call, nameAt)];
    if (call.args[0]?.[0] === '"') return translateAs(call, call.name, [path(call, 0), ...place]);
    return translateAs(call, nameAt > 1 ? 'mknodat' : 'mknod', [...place, 'S_IFLNK']);
  };
}

/** Writes the pair of descriptors that a pipe or a socketpair made, if the log shows them. */
export function descriptorPair(call: BsdCall, index: number): string {
  const [, first, second] = /\{ (\d+), (\d+) \}/.exec(call.struct(index, 'int') ?? '') ?? [];
  if (first) return `[${first}, ${second}]`;
  return call.value > 0 && call.second ? `[${call.value}, ${call.second}]` : '[...]';
}

/** Only OpenBSD shows the range of a lock. */
function recordLock(call: BsdCall, command: string): ReturnType<BsdTranslation> {
  const [, start, length, type, whence] =
    /start=(-?\d+), len=(-?\d+), .*type=(\w+), whence=(\w+)/.exec(call.struct(2, 'flock') ?? '') ?? [];
  if (!type) return command === 'F_SETLKW' ? unmodelledWait(call) : undefined;
  const range = `{l_type=${type}, l_whence=${whence}, l_start=${start}, l_len=${length}}`;
  return translateAs(call, 'fcntl', [call.int(0), command, range]);
}

const closeFrom: BsdTranslation = (call) =>
  call.succeeded ? { op: 'closerange', fd: call.int(0), to: -1, result: ANY_SUCCESS } : undefined;

const fcntl: BsdTranslation = (call) => {
  const command = call.constant(1, FCNTL_COMMANDS);
  const withArgument = (text: string, success?: string) =>
    translateAs(call, 'fcntl', [call.int(0), command, text], success);
  if (command.startsWith('F_DUP2FD'))
    return translateAs(call, 'dup3', [call.int(0), call.int(2), command.endsWith('CLOEXEC') ? 'O_CLOEXEC' : 0]);
  if (command.startsWith('F_SETLK')) return recordLock(call, command);
  if (command === 'F_CLOSEM') return closeFrom(call);
  if (command === 'F_GETFL') return withArgument('0', call.value & NON_BLOCKING ? '0x800 (flags O_NONBLOCK)' : '0');
  if (command === 'F_SETFL') return withArgument(statusFlags(call, 2));
  if (command === 'F_SETFD') return withArgument(call.args[2]?.includes('CLOEXEC') ? '1' : int(call, 2));
  return withArgument(int(call, 2));
};

const ioctlRequest: ArgumentWriter = (call, index) =>
  call.constant(index, IOCTL_REQUESTS).replace('TIOCGETA', 'TCGETS') || '0';

const lseek: BsdTranslation = (call) => {
  const whence = call.constant(2 + call.extraWords(3), WHENCES);
  return translateAs(call, 'lseek', [call.int(0), call.offset(1, 3), whence || '0']);
};

/** BSD's MADV_DONTNEED keeps the contents, as Linux's MADV_COLD does. */
const advice: ArgumentWriter = (call, index) => constantAmong(ADVICE)(call, index).replace('DONTNEED', 'COLD');

/** A call that opens an object that the kernel does not have. */
const openOutside =
  (flags: (call: BsdCall) => string): BsdTranslation =>
  (call) =>
    translateAs(call, 'open', ['NULL', flags(call)]);

/** A call that moves bytes between two descriptors, by an amount that is not followed. */
const copyBetween =
  (outputAt: number): BsdTranslation =>
  (call) => ({
    op: 'other',
    what: call.name,
    fd: call.errno === 'EBADF' ? undefined : call.int(0),
    outputFd: call.int(outputAt),
  });

export const BSD_FILE_CALLS: BsdCallTable = {
  open: open(path, openFlags, mode),
  openat: open(at, path, openFlags, mode),
  'stat lstat': same(path, status),
  fstat: same(int, status),
  fstatat: sameAs('newfstatat', at, path, status, atFlags),
  access: same(path, WRITE.access),
  eaccess: sameAs('access', path, WRITE.access, () => 'AT_EACCESS'),
  faccessat: same(at, path, WRITE.access, atFlags),
  readlink: same(path, secondPath, long),
  readlinkat: same(at, path, secondPath, long),
  'link rename': same(path, secondPath),
  posix_rename: sameAs('rename', path, secondPath),
  'linkat renameat': same(at, path, at, secondPath),
  'unlink rmdir': same(path),
  unlinkat: same(at, path, atFlags),
  'mkdir chmod mknod': same(path, mode),
  'mkdirat mknodat': same(at, path, mode),
  fchmodat: same(at, path, mode, atFlags),
  fchmod: same(int, mode),
  mkfifo: sameAs('mknod', path, (call, index) => `S_IFIFO|${mode(call, index)}`),
  mkfifoat: sameAs('mknodat', at, path, (call, index) => `S_IFIFO|${mode(call, index)}`),
  chown: same(path, int, int),
  fchown: same(int, int, int),
  fchownat: same(at, path, int, int, atFlags),
  symlink: symlink(1),
  symlinkat: symlink(2),
  truncate: (call) => (call.path(0) === undefined ? undefined : same(path, offsetAmong(2))(call)),
  ftruncate: same(int, offsetAmong(2)),
  chdir: (call) => (call.path(0) === undefined ? undefined : same(path)(call)),
  getcwd: same(path, long),
  umask: (call) => ({ op: 'umask', mode: call.mode(0), result: call.outcome }),
  flock: same(int, WRITE.lock),
  lseek,
  'getdirentries getdents': sameAs('getdents', int, pointer, int),

  'read write': same(int, pointer, long),
  'readv writev': same(int, pointer, int),
  pread: sameAs('pread64', int, pointer, long, offsetAmong(4)),
  pwrite: sameAs('pwrite64', int, pointer, long, offsetAmong(4)),
  'preadv pwritev': same(int, pointer, int, offsetAmong(4)),
  sendfile: copyBetween(1),
  copy_file_range: copyBetween(2),
  posix_fallocate: sameAs('fallocate', int),
  getrandom: same(pointer, long),
  getentropy: (call) => translateAs(call, 'getrandom', ['NULL', call.long(1)], long(call, 1)),

  'close dup fchdir fsync fdatasync': same(int),
  dup2: same(int, int),
  dup3: same(int, int, statusFlags),
  closefrom: closeFrom,
  close_range: same(int, (call, index) => String(call.int(index) >>> 0), WRITE.closeRangeFlags),
  pipe: same(descriptorPair),
  pipe2: same(descriptorPair, statusFlags),
  fcntl,
  ioctl: same(int, ioctlRequest, pointer),
  'shm_open shm_open2': openOutside(() => 'O_CLOEXEC'),
  'posix_openpt fhopen specialfd eventfd timerfd_create memfd_create': openOutside((call) => statusFlags(call, 0)),
  'kqueue kqueue1 kqueuex': (call) =>
    call.succeeded
      ? {
          op: 'kqueue',
          flags: call.name !== 'kqueue' && call.int(0) !== 0 ? O_CLOEXEC : 0,
          newFds: [call.value],
          result: call.outcome,
        }
      : undefined,

  // An old BSD lets a process map no bytes at all.
  mmap: (call) =>
    call.long(1) === 0 ? undefined : same(long, long, WRITE.protection, WRITE.mapFlags, int, offsetAmong(6))(call),
  mprotect: same(long, long, WRITE.protection),
  'munmap msync mincore mlock munlock': same(long, long),
  madvise: same(long, long, advice),
  break: (call) => (call.succeeded ? translateAs(call, 'brk', ['NULL'], long(call, 0)) : undefined),
};
