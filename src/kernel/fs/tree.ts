// The calls that change the tree of names. As in the fast file system, they wait until it is safe on the disk.

import { arg, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Thread } from '../proc/thread.ts';
import { Terminal } from '../tty/terminal.ts';
import { asDirectory, ENTRY_BYTES, makeVnode, type Name } from './directory.ts';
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

function* createAt(
  thread: Thread,
  path: string,
  kind: VnodeKind,
  mode?: number,
  setUp?: (vnode: Vnode) => void,
): Blocking<0 | Errno> {
  const made = yield* create(thread, yield* namei(thread, path, CREATE), kind, mode, setUp);
  return typeof made === 'string' ? made : 0;
}

function drop({ kernel }: Thread, name: Name): void {
  const vnode = name.unbind();
  if (vnode.directory) vnode.links = 0;
  kernel.fs.collect(vnode);
}

function* remove(thread: Thread, path: string, isDirectory: boolean): Blocking<number | Errno> {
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
  mkdir: defineSyscall({
    args: { path: required(arg.text), mode: optional(arg.mode) },
    run: (thread: Thread, { path, mode }) => createAt(thread, path, 'directory', mode),
  }),
  rmdir: defineSyscall({
    args: { path: required(arg.text) },
    run: (thread: Thread, { path }) => remove(thread, path, true),
  }),
  unlink: defineSyscall({
    args: { path: required(arg.text) },
    run: (thread: Thread, { path }) => remove(thread, path, false),
  }),

  /** The link is `newPath`, and holds `path`. */
  symlink: defineSyscall({
    args: { path: required(arg.text), newPath: required(arg.text) },
    run: (thread: Thread, args) =>
      args.path.length < MAXPATHLEN
        ? createAt(thread, args.newPath, 'symlink', undefined, (vnode) =>
            Object.assign(vnode, { target: args.path, size: args.path.length, mode: 0o777 }),
          )
        : 'ENAMETOOLONG',
  }),

  /** Makes the special file of a terminal. */
  mknod: defineSyscall({
    args: { path: required(arg.text), mode: optional(arg.mode) },
    run: (thread: Thread, args) =>
      thread.privileged
        ? createAt(thread, args.path, 'terminal', args.mode, (vnode) =>
            Object.assign(vnode, { terminal: new Terminal(thread.kernel) }),
          )
        : 'EPERM',
  }),

  link: defineSyscall({
    args: { path: required(arg.text), newPath: required(arg.text) },
    *run(thread: Thread, { path, newPath }): Blocking<number | Errno> {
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
  }),

  rename: defineSyscall({
    args: { path: required(arg.text), newPath: required(arg.text) },
    *run(thread: Thread, { path, newPath }): Blocking<number | Errno> {
      const from = yield* namei(thread, path, 0);
      if (typeof from === 'string') return from;
      if (!from.vnode) return 'ENOENT';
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
  }),
};
