// Linux's calls on files, as steps of the BSD kernel.

import { lookUp } from '../../../../base/words.ts';
import { O_APPEND, O_NONBLOCK, O_RDONLY, O_RDWR, O_SYNC, O_WRONLY } from '../../../../kernel/descriptor/file.ts';
import { AT_EACCESS } from '../../../../kernel/fs/attributes.ts';
import { O_CREAT, O_DIRECTORY, O_EXCL, O_NOFOLLOW, O_TRUNC } from '../../../../kernel/fs/open.ts';
import { RENAME_NOREPLACE } from '../../../../kernel/fs/tree.ts';
import { CHUNK_BYTES } from '../../../../kernel/ufs/directory.ts';
import { FIFO_BYTES } from '../../../order/files/traced-file.ts';
import { amend, type FileKind, type TracedCall } from '../../../order/traced-call.ts';
import { DOUBT } from '../../../trace/doubts.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import { open } from './descriptor-calls.ts';
import { flock } from './lock-calls.ts';
import type { ParsedCall } from './syntax.ts';
import { type CallTable, ifSucceeded, type Translation, withResult } from './translation.ts';

const OPEN_NAMES = { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_SYNC, O_CREAT, O_TRUNC, O_EXCL, O_DIRECTORY, O_NOFOLLOW };
/** The flags of open with which Linux may refuse a file that BSD would open, or open one that BSD would refuse. */
const LINUX_OPEN_FLAGS = /\b(?:O_PATH|O_DIRECT|O_NOATIME|RESOLVE_\w+)\b/;
const KINDS: Readonly<Record<string, FileKind>> = {
  REG: 'file',
  DIR: 'directory',
  LNK: 'symlink',
  SOCK: 'socket',
  IFO: 'fifo',
};
const SPECIAL_MODE_BITS = { S_ISUID: 0o4000, S_ISGID: 0o2000, S_ISVTX: 0o1000 };
const OWN_DESCRIPTOR = /^\/(?:dev\/(std(?:in|out|err))|(?:dev|proc\/self)\/fd\/(\d+))$/;
/** On average, an entry of Linux's getdents64 is this much longer than one of the kernel's directories. */
const EXTRA_ENTRY_BYTES = 13;
/** Linux keeps the target of a link shorter than this. */
const PATH_MAX = 4096;

/** `step` has the call's first path, and `next` is the index of the argument after that. */
type PathTranslation = (call: ParsedCall, step: Partial<TracedCall>, next: number) => TracedCall | undefined;

/** Returns the descriptor that a path such as /dev/stdout or /proc/self/fd/3 stands for. */
function descriptorNamedBy(path = ''): number | undefined {
  const [, name, number] = OWN_DESCRIPTOR.exec(path) ?? [];
  return name ? ['stdin', 'stdout', 'stderr'].indexOf(name) : number ? Number(number) : undefined;
}

/** The entries for the `plain` calls that begin with a path, and the `relative` ones that have a descriptor before it. */
export function forPathCalls(plain: string, relative: string, translate: PathTranslation, otherwise?: Translation) {
  const withPathAt = (index: number) => (call: ParsedCall) => {
    const path = call.path(index);
    const dirFd = index > 0 ? call.descriptor(0) : undefined;
    return path === undefined ? otherwise?.(call) : translate(call, { path, dirFd, cwd: call.cwd }, index + 1);
  };
  return { [plain]: withPathAt(0), [relative]: withPathAt(1) };
}

/** Reads a mode such as `0644`, `mode=0644` or `S_IFDIR|S_ISVTX|0777`. */
function modeIn(text = ''): number | undefined {
  const [, digits] = /(?:^|mode=|\|)(0[0-7]*)\b/.exec(text) ?? [];
  if (digits === undefined) return undefined;
  let mode = Number.parseInt(digits, 8) & 0o7777;
  for (const [name, bit] of Object.entries(SPECIAL_MODE_BITS)) if (text.includes(name)) mode |= bit;
  return mode;
}

const openPath: PathTranslation = (call, step, next) => {
  const flags = call.name === 'creat' ? O_WRONLY | O_CREAT | O_TRUNC : call.flags(OPEN_NAMES);
  if (call.errno === 'EMFILE' || call.has('O_TMPFILE')) return open(call);
  const modeAt = call.name === 'open' || call.name === 'openat' ? next + 1 : next;
  const mode = flags & O_CREAT ? modeIn(call.args[modeAt]) : undefined;
  const doubts = LINUX_OPEN_FLAGS.test(call.args[next] ?? '') ? DOUBT.LINUX : undefined;
  const nonBlocking = call.errno === 'ENXIO' ? call.flags({ O_NONBLOCK }) : 0;
  if (!call.succeeded) return withResult(call, { op: 'open', flags: flags | nonBlocking, mode, doubts, ...step });
  return amend(open(call, flags) as TracedCall, { mode, doubts, reopenedFd: descriptorNamedBy(step.path), ...step });
};

/**
 * Adds what a stat shows. The count of links, and the size of anything but a plain file, differ from one file system to
 * another, so they are not compared. Nor is the mode of a pipe or a socket that has no name.
 */
function withStatus(call: ParsedCall, step: TracedCall): TracedCall {
  if (!call.succeeded) return withResult(call, step);
  const fields = call.text.slice(call.text.lastIndexOf('"') + 1);
  const [, modeText, type] = /stx?_mode=(S_IF([A-Z]+)[\w|]*)/.exec(fields) ?? [];
  if (!type) return amend(step, { result: ANY_SUCCESS });
  const kind = KINDS[type] ?? 'device';
  const bytes = Number(/stx?_size=(\d+)/.exec(fields)?.[1]);
  const size = kind === 'file' && Number.isSafeInteger(bytes) ? bytes : undefined;
  const mode = step.op === 'fstat' && (kind === 'fifo' || kind === 'socket') ? undefined : modeIn(modeText);
  return amend(step, { shown: { kind, size, mode }, result: `${kind} ${size ?? '?'} ? ${mode?.toString(8) ?? '?'}` });
}

const stat: PathTranslation = (call, step) => {
  if (step.path === '' && call.has('AT_EMPTY_PATH'))
    return step.dirFd === undefined ? undefined : withStatus(call, { op: 'fstat', fd: step.dirFd });
  const flags = call.name.includes('lstat') || call.has('AT_SYMLINK_NOFOLLOW') ? O_NOFOLLOW : undefined;
  return withStatus(call, { op: 'stat', flags, ...step });
};

const readlink: PathTranslation = (call, step, next) => {
  const { value: size } = call;
  const result = withResult(call, { op: 'readlink', ...step });
  if (!call.succeeded) return result;
  // A target that fills the buffer may have been cut short, and the kernel's call takes no buffer.
  if (size === call.number(next + 1)) return amend(result, { shown: { kind: 'symlink' }, result: ANY_SUCCESS });
  if (size < 0 || size >= PATH_MAX || size > call.number(next + 1))
    return amend(result, { shown: { kind: 'symlink' } });
  const target = call.path(next);
  return amend(result, { shown: { kind: 'symlink', size, target: target?.length === size ? target : undefined } });
};

/** Translates link and rename. Their second path has a descriptor before it if the first has. */
function twoPaths(op: 'link' | 'rename'): PathTranslation {
  return (call, step, next) => {
    const newPath = call.path(2 * next - 1);
    if (newPath === undefined) return undefined;
    const newDirFd = next > 1 ? call.descriptor(next) : undefined;
    const isUnfollowed = call.has('RENAME_EXCHANGE') || call.has('RENAME_WHITEOUT');
    const flags = call.flags({ RENAME_NOREPLACE }) || undefined;
    // Some file systems refuse the flag.
    const doubts = flags && call.errno === 'EINVAL' ? DOUBT.LINUX : undefined;
    return withResult(call, { op, newPath, newDirFd, flags, doubts, isUnfollowed, ...step });
  };
}

const symlink: Translation = (call) => {
  const [path, newPath] = [call.path(0), call.path(call.args.length - 1)];
  const newDirFd = call.name === 'symlinkat' ? call.descriptor(1) : undefined;
  return path && newPath ? withResult(call, { op: 'symlink', path, newPath, newDirFd }) : undefined;
};

/** The C library changes a mode without following a link by opening the file, and naming its descriptor in /proc. */
const chmod: PathTranslation = (call, step, next) => {
  const [mode, dirFd] = [modeIn(call.args[next]), descriptorNamedBy(step.path)];
  if (mode === undefined) return undefined;
  // BSD follows a link, where Linux refuses to change one.
  const doubts = call.has('AT_SYMLINK_NOFOLLOW') ? DOUBT.LINUX : undefined;
  return withResult(call, { op: 'chmod', mode, doubts, ...(dirFd === undefined ? step : { dirFd, path: '' }) });
};

/**
 * Setting an access control list that has only the owner, the group and the others is a chmod, and is how `cp -p` makes
 * one. The list is a version of four bytes and three entries of eight, each with its permissions in its third byte.
 */
function setAcl(call: ParsedCall, step: Partial<TracedCall>): TracedCall | undefined {
  const list = call.path(2);
  if (!call.succeeded || call.path(1) !== 'system.posix_acl_access' || list?.length !== 28) return undefined;
  const mode = [6, 14, 22].reduce((all, at) => (all << 3) | (list.charCodeAt(at) & 0o7), 0);
  return withResult(call, { op: step.fd === undefined ? 'chmod' : 'fchmod', mode, ...step });
}

const chown: PathTranslation = (call, step, next) => {
  const values = [call.number(next), call.number(next + 1)].map((id) => (id < 2 ** 32 - 1 ? id : -1));
  const flags = call.name.startsWith('lchown') || call.has('AT_SYMLINK_NOFOLLOW') ? O_NOFOLLOW : undefined;
  const op = step.fd === undefined ? 'chown' : 'fchown';
  return withResult(call, { op, values, flags, doubts: DOUBT.PRIVILEGE, ...step });
};

/** The kernel cannot seek to data or to a hole, so such a seek goes straight to where it ended. */
const lseek: Translation = (call) => {
  const isLong = call.name.endsWith('llseek') && call.succeeded;
  const offset = isLong ? Number(/^\[(\d+)\]/.exec(call.args[2] ?? '')?.[1]) : call.value;
  const what = lookUp({ SEEK_SET: 'set', SEEK_CUR: 'current', SEEK_END: 'end' }, call.args.at(-1) ?? '');
  // Old versions of strace write a step back as an unsigned number.
  const isBack = call.number(1) > (what === 'set' ? 2 ** 63 : Math.max(offset, 2 ** 31));
  const distance = what ? (isBack ? call.int(1) : call.number(1)) : offset;
  const isHidden = isLong && call.isHidden(2);
  if (![isHidden ? 0 : offset, distance].every(Number.isSafeInteger) || (!what && !call.succeeded)) return undefined;
  const result = call.errno ?? (isHidden ? ANY_SUCCESS : String(offset));
  return { op: 'lseek', fd: call.number(0), what: what ?? 'set', values: [distance], result };
};

function withLength(call: ParsedCall, step: TracedCall): TracedCall | undefined {
  const size = call.number(1);
  return Number.isSafeInteger(size) && size >= 0 ? withResult(call, amend(step, { size })) : undefined;
}

/**
 * A directory's entries have other lengths in the kernel, so the count that a listing returns is not compared. It does
 * show about how large the directory is. If the log does not count the entries, they are taken to be half as long.
 */
const getdents = ifSucceeded((call) => {
  const entries = Number(/\/\* (\d+) entries \*\//.exec(call.text)?.[1]);
  const size = Math.ceil(entries >= 0 ? call.value - entries * EXTRA_ENTRY_BYTES : call.value / 2);
  return {
    op: 'getdirentries',
    fd: call.number(0),
    size: Math.max(CHUNK_BYTES, call.number(2) || call.value),
    shown: { kind: 'directory', size: Math.min(Math.max(0, size), call.number(2) || 0) },
  };
});

/** The kernel has no devices but terminals, so of all special files only a FIFO is followed. */
const mknod: PathTranslation = (call, step, next) =>
  call.has('S_IFIFO')
    ? withResult(call, { op: 'mkfifo', mode: modeIn(call.args[next]), size: FIFO_BYTES, ...step })
    : withResult(call, { op: 'mknod', isUnfollowed: true, ...step });

/** The kernel has no seals, with which Linux may refuse a later write. */
const memfd: Translation = (call) => {
  const step = open(call);
  const mode = call.has('MFD_NOEXEC_SEAL') ? 0o666 : undefined;
  return step && amend(step, { op: 'memfd', mode, doubts: call.has('SEAL') ? DOUBT.LINUX : undefined });
};

export const FILE_CALLS: CallTable = {
  ...forPathCalls('open creat', 'openat openat2', openPath, (call) => open(call)),
  ...forPathCalls('stat stat64 oldstat lstat lstat64 oldlstat', 'newfstatat fstatat fstatat64 statx', stat),
  ...forPathCalls('access', 'faccessat faccessat2', (call, step) =>
    call.has('AT_SYMLINK_NOFOLLOW')
      ? undefined
      : withResult(call, {
          op: 'access',
          mode: call.flags({ R_OK: 4, W_OK: 2, X_OK: 1 }),
          flags: call.flags({ AT_EACCESS }) || undefined,
          ...step,
        }),
  ),
  ...forPathCalls('readlink', 'readlinkat', readlink),
  ...forPathCalls('link', 'linkat', twoPaths('link')),
  ...forPathCalls('rename', 'renameat renameat2', twoPaths('rename')),
  ...forPathCalls('unlink rmdir', 'unlinkat', (call, step) =>
    withResult(call, { op: call.name === 'rmdir' || call.has('AT_REMOVEDIR') ? 'rmdir' : 'unlink', ...step }),
  ),
  ...forPathCalls('mkdir', 'mkdirat', (call, step, next) =>
    withResult(call, { op: 'mkdir', mode: modeIn(call.args[next]), ...step }),
  ),
  ...forPathCalls('mknod', 'mknodat', mknod),
  ...forPathCalls('chmod', 'fchmodat fchmodat2', chmod),
  ...forPathCalls('chown chown32 lchown lchown32', 'fchownat', chown),
  memfd_create: memfd,
  'symlink symlinkat': symlink,
  'truncate truncate64': (call) => withLength(call, { op: 'truncate', path: call.path(0) ?? '' }),
  'ftruncate ftruncate64': (call) => withLength(call, { op: 'ftruncate', fd: call.number(0) }),
  'fstat fstat64 oldfstat': (call) => withStatus(call, { op: 'fstat', fd: call.number(0) }),
  'lseek _llseek llseek': lseek,
  'fsync fdatasync': (call) => withResult(call, { op: 'fsync', fd: call.number(0) }),
  'getdents getdents64 readdir': getdents,
  chdir: (call) => withResult(call, { op: 'chdir', path: call.path(0) ?? '' }),
  fchdir: (call) => withResult(call, { op: 'fchdir', fd: call.number(0) }),
  fchmod(call) {
    const mode = modeIn(call.args[1]);
    return mode === undefined ? undefined : withResult(call, { op: 'fchmod', fd: call.number(0), mode });
  },
  'fchown fchown32': (call) => chown(call, { fd: call.number(0) }, 1),
  setxattr: (call) => setAcl(call, { path: call.path(0) ?? '' }),
  fsetxattr: (call) => setAcl(call, { fd: call.number(0) }),
  // strace writes the old mask in octal.
  umask: ifSucceeded((call) => ({
    op: 'umask',
    mode: modeIn(call.args[0]),
    result: String(Number.parseInt(call.outcome, 8)),
  })),
  flock,
};
