// Linux's calls on files, as steps of the BSD kernel. A failure that turns on more than names and kinds is left out.

import { O_APPEND, O_RDONLY, O_RDWR, O_SYNC, O_WRONLY } from '../../../../kernel/descriptor/file.ts';
import { O_CREAT, O_DIRECTORY, O_EXCL, O_NOFOLLOW, O_TRUNC } from '../../../../kernel/fs/open.ts';
import { amend, type FileKind, type Sighting } from '../../../order/sighting.ts';
import { open } from './descriptor-calls.ts';
import type { Returned } from './syntax.ts';
import { checked, each, type Translation } from './translation.ts';

const OPEN_NAMES = { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_SYNC, O_CREAT, O_TRUNC, O_EXCL, O_DIRECTORY, O_NOFOLLOW };
const KINDS: Readonly<Record<string, FileKind>> = { REG: 'file', DIR: 'directory', LNK: 'symlink', SOCK: 'socket' };
const NOT_FOUND = ['ENOENT', 'ENOTDIR'];
const OWN_DESCRIPTOR = /^\/(?:dev\/(std(?:in|out|err))|(?:dev|proc\/self)\/fd\/(\d+))$/;

/** `index` is that of the argument after the call's first path. */
type OnPath = (call: Returned, step: Partial<Sighting>, index: number) => Sighting | undefined;

function descriptorAt(call: Returned, index: number): number | undefined {
  return call.number(index) >= 0 ? call.number(index) : undefined;
}

/** The calls that begin with a path, and those that begin with a directory's descriptor and a path. */
function onPath(plain: string, relative: string, translate: OnPath): [string, Translation][] {
  const from = (index: number) => (call: Returned) => {
    const path = call.path(index);
    const at = index > 0 ? descriptorAt(call, 0) : undefined;
    return path === undefined ? undefined : translate(call, { path, at, directory: call.directory }, index + 1);
  };
  return [...each(plain, from(0)), ...each(relative, from(1))];
}

function modeIn(text = ''): number | undefined {
  const [, digits] = /(?:^|mode=|\|)(0[0-7]*)\b/.exec(text) ?? [];
  return digits === undefined ? undefined : Number.parseInt(digits, 8) & 0o7777;
}

const openPath: OnPath = (call, step, index) => {
  const flags = call.name === 'creat' ? O_WRONLY | O_CREAT | O_TRUNC : call.flags(OPEN_NAMES);
  if (call.errno === 'EMFILE' || call.has('O_TMPFILE') || (call.has('O_PATH') && !(flags & O_DIRECTORY)))
    return open(call);
  const mode =
    flags & O_CREAT ? modeIn(call.args[call.name === 'open' || call.name === 'openat' ? index + 1 : index]) : undefined;
  if (!call.succeeded) return checked(call, { op: 'open', flags, mode, ...step }, ...NOT_FOUND, 'EEXIST', 'EISDIR');
  const [, name, number] = OWN_DESCRIPTOR.exec(step.path ?? '') ?? [];
  const reopens = name ? ['stdin', 'stdout', 'stderr'].indexOf(name) : number ? Number(number) : undefined;
  return amend(open(call, flags) as Sighting, { mode, reopens, ...step });
};

/** The sizes of directories and links differ from one file system to another, so only a plain file's is compared. */
function status(call: Returned, step: Sighting): Sighting | undefined {
  if (!call.succeeded) return step.op === 'stat' ? checked(call, step, ...NOT_FOUND) : undefined;
  const fields = call.text.slice(call.text.lastIndexOf('"') + 1);
  const [, type] = /stx?_mode=S_IF([A-Z]+)/.exec(fields) ?? [];
  const size = Number(/stx?_size=(\d+)/.exec(fields)?.[1]);
  const kind = KINDS[type] ?? 'special';
  if (!type || (kind === 'file' && !Number.isSafeInteger(size))) return undefined;
  return kind === 'file' ? amend(step, { kind, size, result: `file ${size}` }) : amend(step, { kind, result: kind });
}

const stat: OnPath = (call, step) => {
  if (step.path === '') return step.at === undefined ? undefined : status(call, { op: 'fstat', fd: step.at });
  const flags = call.name.startsWith('lstat') || call.has('AT_SYMLINK_NOFOLLOW') ? O_NOFOLLOW : undefined;
  return status(call, { op: 'stat', flags, ...step });
};

/** Linux keeps the target of a link shorter than this. */
const PATH_MAX = 4096;

const readlink: OnPath = (call, step, index) => {
  if (!call.succeeded) return checked(call, { op: 'readlink', ...step }, ...NOT_FOUND, 'EINVAL');
  if (call.value >= PATH_MAX) return undefined;
  const holds = call.path(index);
  if (call.value >= call.number(index + 1)) return undefined; // it may have been cut short
  const shown = { kind: 'symlink', size: call.value, holds: holds?.length === call.value ? holds : undefined } as const;
  return checked(call, { op: 'readlink', ...shown, ...step });
};

/** link and rename. Their second path has a descriptor before it if the first has. */
function twoPaths(op: 'link' | 'rename'): OnPath {
  return (call, step, index) => {
    const newPath = call.path(2 * index - 1);
    const newAt = index > 1 ? descriptorAt(call, index) : undefined;
    const opaque = call.has('RENAME_EXCHANGE') || call.has('RENAME_WHITEOUT');
    const errors = op === 'link' ? [...NOT_FOUND, 'EEXIST'] : NOT_FOUND;
    return newPath === undefined ? undefined : checked(call, { op, newPath, newAt, opaque, ...step }, ...errors);
  };
}

const symlink: Translation = (call) => {
  const [path, newPath] = [call.path(0), call.path(call.args.length - 1)];
  const newAt = call.name === 'symlinkat' ? descriptorAt(call, 1) : undefined;
  return path && newPath ? checked(call, { op: 'symlink', path, newPath, newAt }, ...NOT_FOUND, 'EEXIST') : undefined;
};

const chmod: OnPath = (call, step, index) => {
  const mode = modeIn(call.args[index]);
  return mode === undefined ? undefined : checked(call, { op: 'chmod', mode, ...step }, ...NOT_FOUND);
};

/** Who may give a file to which group is not the same in BSD, so the result is not compared. */
const chown: OnPath = (call, step, index) => {
  const values = [call.number(index), call.number(index + 1)].map((id) => (id < 2 ** 32 - 1 ? id : -1));
  return call.succeeded && !call.has('AT_SYMLINK_NOFOLLOW') ? { op: 'chown', values, ...step } : undefined;
};

/** A call on a descriptor that only matters if it succeeded. */
function onDescriptor(translate: (call: Returned) => Sighting | undefined): Translation {
  return (call) => {
    const step = call.succeeded ? translate(call) : undefined;
    return step && { fd: call.number(0), result: call.outcome, ...step };
  };
}

/** A seek to data or to a hole has no `what`, and goes to where it ended. */
const lseek = onDescriptor((call) => {
  const offset = call.name === '_llseek' ? Number(call.args[2].slice(1, -1)) : call.value;
  const what = { SEEK_SET: 'set', SEEK_CUR: 'current', SEEK_END: 'end' }[call.args.at(-1) ?? ''];
  const values = [call.number(1)];
  return [offset, ...values].every(Number.isSafeInteger)
    ? { op: 'lseek', what, values, result: String(offset) }
    : undefined;
});

const sized = (call: Returned, step: Sighting): Sighting | undefined =>
  Number.isSafeInteger(call.number(1)) ? amend(step, { size: call.number(1) }) : undefined;

export const FILE_CALLS: Readonly<Record<string, Translation>> = {
  ...Object.fromEntries([
    ...onPath('open creat', 'openat openat2', openPath).map(([name, translate]): [string, Translation] => [
      name,
      (call) => translate(call) ?? open(call),
    ]),
    ...onPath('stat stat64 lstat lstat64', 'newfstatat fstatat64 statx', stat),
    ...onPath('access', 'faccessat faccessat2', (call, step) =>
      call.has('AT_SYMLINK_NOFOLLOW')
        ? undefined
        : checked(call, { op: 'access', mode: call.flags({ R_OK: 4, W_OK: 2, X_OK: 1 }), ...step }, ...NOT_FOUND),
    ),
    ...onPath('readlink', 'readlinkat', readlink),
    ...onPath('link', 'linkat', twoPaths('link')),
    ...onPath('rename', 'renameat renameat2', twoPaths('rename')),
    ...onPath('unlink rmdir', 'unlinkat', (call, step) => {
      const op = call.name === 'rmdir' || call.has('AT_REMOVEDIR') ? 'rmdir' : 'unlink';
      return checked(call, { op, ...step }, ...NOT_FOUND, 'ENOTEMPTY');
    }),
    ...onPath('mkdir', 'mkdirat', (call, step, index) =>
      checked(call, { op: 'mkdir', mode: modeIn(call.args[index]), ...step }, ...NOT_FOUND, 'EEXIST'),
    ),
    ...onPath('mknod', 'mknodat', (call, step) => checked(call, { op: 'mknod', opaque: true, ...step })),
    ...onPath('chmod', 'fchmodat fchmodat2', chmod),
    ...onPath('chown chown32', 'fchownat', chown),
    ...each('symlink symlinkat', symlink),
    ...each('truncate truncate64', (call) => {
      const step = sized(call, { op: 'truncate', path: call.path(0) ?? '' });
      return step && checked(call, step, ...NOT_FOUND);
    }),
    ...each('fstat fstat64', (call) => status(call, { op: 'fstat', fd: call.number(0) })),
    ...each('lseek _llseek', lseek),
    ...each(
      'ftruncate ftruncate64',
      onDescriptor((call) => sized(call, { op: 'ftruncate' })),
    ),
    ...each(
      'fsync fdatasync',
      onDescriptor(() => ({ op: 'fsync' })),
    ),
    ...each(
      'getdents getdents64',
      onDescriptor(({ value }) => ({ op: 'read', size: value, lists: true, kind: 'directory' })),
    ),
  ]),
  chdir: (call) => checked(call, { op: 'chdir', path: call.path(0) ?? '' }, ...NOT_FOUND),
  fchdir: onDescriptor(() => ({ op: 'fchdir' })),
  fchmod: (call) => chmod(call, { at: call.number(0), path: '' }, 1),
  fchown: (call) => chown(call, { at: call.number(0), path: '' }, 1),
  getcwd: (call) => ({ op: 'other', what: 'getcwd', directory: call.path(0)?.match(/^\/.*/s)?.[0] }),
  // The old mask is written in octal.
  umask: (call) =>
    call.succeeded
      ? { op: 'umask', mode: modeIn(call.args[0]), result: String(Number.parseInt(call.outcome, 8)) }
      : undefined,
  // A lock that was had is waited for, even by a call that would not have.
  flock: onDescriptor((call) => ({
    op: 'flock',
    what: call.has('LOCK_UN') ? 'unlock' : call.has('LOCK_EX') ? 'exclusive' : 'shared',
  })),
};
