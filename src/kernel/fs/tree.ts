// The calls that change the tree of names. As in the fast file system, they wait until it is safe on the disk.

import type { Arguments, Errno, Result, Syscall } from '../call.ts';
import type { Thread } from '../proc/thread.ts';
import type { Blocking } from '../sleep.ts';
import { Terminal } from '../tty/terminal.ts';
import { asDirectory, ENTRY_BYTES, makeVnode, Name } from './directory.ts';
import { CREATE, existing, MAXPATHLEN, namei } from './namei.ts';
import { Access, type Vnode, type VnodeKind } from './vnode.ts';

const STICKY = 0o1000;

/** Why the caller may not add this name, if it may not. */
function refuseName(thread: Thread, { vnode, parent }: Name): Errno | undefined {
  if (vnode) return 'EEXIST';
  if (parent.links === 0) return 'ENOENT';
  return parent.allows(thread, Access.Write) ? undefined : 'EACCES';
}

/** In a sticky directory, a name is only for its own owner and the directory's to remove. */
function refuseRemoval(thread: Thread, { parent }: Name, vnode: Vnode): Errno | undefined {
  if (!parent.allows(thread, Access.Write)) return 'EACCES';
  if (parent.mode & STICKY && !parent.isOwnedBy(thread) && !vnode.isOwnedBy(thread)) return 'EPERM';
  return vnode.mount === parent.mount ? undefined : 'EBUSY';
}

/** Writes out a changed inode, and then the directory entries that lead to it. */
function* commit({ kernel: { fs }, assuming }: Thread, vnode: Vnode, ...names: Name[]): Blocking<0> {
  if (assuming) return 0;
  yield* fs.contents.writeInode(vnode, 'sync');
  for (const { parent, offset } of names)
    if (parent.links > 0) yield* fs.contents.write(parent, offset, ENTRY_BYTES, 'sync');
  return 0;
}

/** Makes a file of any kind. `setUp` sees it before anybody else can. */
export function* create(
  thread: Thread,
  name: Name | Errno,
  kind: VnodeKind,
  mode = kind === 'file' ? 0o666 : 0o777,
  setUp?: (vnode: Vnode) => void,
): Blocking<Vnode | Errno> {
  if (typeof name === 'string') return name;
  const vnode = refuseName(thread, name) ?? makeVnode(thread, name, kind) ?? 'ENOSPC';
  if (typeof vnode === 'string') return vnode;
  vnode.mode = mode & 0o7777 & ~thread.process.umask;
  setUp?.(vnode);
  yield* commit(thread, vnode, name);
  return vnode;
}

function creation(kind: VnodeKind, setUp?: (vnode: Vnode, thread: Thread, args: Readonly<Arguments>) => void) {
  return function* (thread: Thread, args: Readonly<Arguments>): Blocking<Result> {
    const name = yield* namei(thread, kind === 'symlink' ? args.newPath : args.path, CREATE);
    const made = yield* create(thread, name, kind, args.mode, (vnode) => setUp?.(vnode, thread, args));
    return typeof made === 'string' ? made : 0;
  };
}

const makeSymlink = creation('symlink', (vnode, _thread, { path }) =>
  Object.assign(vnode, { target: path, size: path.length, mode: 0o777 }),
);
const makeTerminal = creation('terminal', (vnode, { kernel }) =>
  Object.assign(vnode, { terminal: new Terminal(kernel) }),
);

function drop({ kernel }: Thread, name: Name): void {
  const vnode = name.unbind();
  if (vnode.directory) vnode.links = 0;
  kernel.fs.collect(vnode);
}

function* remove(thread: Thread, path: string, isDirectory: boolean): Blocking<Result> {
  const name = yield* namei(thread, path, 0);
  if (typeof name === 'string') return name;
  const { vnode } = name;
  if (!vnode) return 'ENOENT';
  if (isDirectory ? !asDirectory(vnode, name.parent) : vnode.directory) return isDirectory ? 'ENOTDIR' : 'EPERM';
  const refusal = name.isDot ? 'EINVAL' : refuseRemoval(thread, name, vnode);
  if (refusal) return refusal;
  if (vnode.directory?.names) return 'ENOTEMPTY';
  drop(thread, name);
  return yield* commit(thread, vnode, name);
}

function isWithin(directory: Vnode, ancestor: Vnode): boolean {
  for (let each: Vnode | undefined = directory; each; each = each.directory?.parent) if (each === ancestor) return true;
  return false;
}

function refuseRename(thread: Thread, from: Name, to: Name, vnode: Vnode): Errno | undefined {
  const victim = to.vnode;
  if (from.isDot || to.isDot || isWithin(to.parent, vnode)) return 'EINVAL';
  if (from.parent.mount !== to.parent.mount) return 'EXDEV';
  const refusal =
    refuseRemoval(thread, from, vnode) ?? (victim ? refuseRemoval(thread, to, victim) : refuseName(thread, to));
  if (refusal || !victim) return refusal;
  if (!victim.directory !== !vnode.directory) return victim.directory ? 'EISDIR' : 'ENOTDIR';
  return victim.directory?.names ? 'ENOTEMPTY' : undefined;
}

export const treeCalls = {
  mkdir: { needs: ['path'], takes: ['mode'], run: creation('directory') },
  rmdir: { needs: ['path'], run: (thread, { path }) => remove(thread, path, true) },
  unlink: { needs: ['path'], run: (thread, { path }) => remove(thread, path, false) },

  /** The link is `newPath`, and holds `path`. */
  symlink: {
    needs: ['path', 'newPath'],
    run: (thread, args) => (args.path.length < MAXPATHLEN ? makeSymlink(thread, args) : 'ENAMETOOLONG'),
  },

  /** Makes the special file of a terminal. */
  mknod: {
    needs: ['path'],
    takes: ['mode'],
    run: (thread, args) => (thread.privileged ? makeTerminal(thread, args) : 'EPERM'),
  },

  link: {
    needs: ['path', 'newPath'],
    *run(thread, { path, newPath }): Blocking<Result> {
      const vnode = existing(yield* namei(thread, path));
      if (typeof vnode === 'string') return vnode;
      const name = yield* namei(thread, newPath, CREATE);
      if (vnode.directory) return 'EPERM'; // the second lookup may be what shows that it is one
      if (typeof name === 'string') return name;
      const refusal = vnode.links === 0 ? 'ENOENT' : refuseName(thread, name);
      if (refusal || vnode.mount !== name.parent.mount) return refusal ?? 'EXDEV';
      vnode.guessed = false;
      name.bind(vnode);
      return yield* commit(thread, vnode, name);
    },
  },

  rename: {
    needs: ['path', 'newPath'],
    *run(thread, { path, newPath }): Blocking<Result> {
      const from = yield* namei(thread, path, 0);
      if (!(from instanceof Name) || !from.vnode) return existing(from);
      const to = yield* namei(thread, newPath, CREATE);
      if (typeof to === 'string') return to;
      const { vnode } = from; // the second lookup may have slept
      if (!vnode || vnode === to.vnode) return vnode ? 0 : 'ENOENT';
      const refusal = refuseRename(thread, from, to, vnode);
      if (refusal) return refusal;
      if (to.vnode) drop(thread, to);
      to.bind(from.unbind());
      return yield* commit(thread, vnode, to, from);
    },
  },
} satisfies Record<string, Syscall>;
