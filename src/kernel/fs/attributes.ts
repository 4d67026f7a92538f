// The calls that look at a file, or change what its inode says.

import { arg, hasFlag, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Thread } from '../proc/thread.ts';
import { asDirectory } from './directory.ts';
import { existing, FOLLOW, look, namei } from './namei.ts';
import { O_NOFOLLOW, resize, withFile } from './open.ts';
import { Access, type Vnode, type VnodeKind } from './vnode.ts';

export interface Status {
  readonly kind: VnodeKind;
  readonly size: number;
  readonly links: number;
  readonly mode: number;
}

const statusOf = ({ kind, size, links, mode }: Vnode): Status => ({ kind, size, links, mode });

/** A call on the file that a path leads to. */
function* withPath(
  thread: Thread,
  path: string,
  run: (vnode: Vnode) => Blocking<number | Errno>,
): Blocking<number | Errno> {
  const vnode = existing(yield* namei(thread, path));
  return typeof vnode === 'string' ? vnode : yield* run(vnode);
}

function* change(thread: Thread, vnode: Vnode, changes: Partial<Vnode>): Blocking<number | Errno> {
  if (!vnode.isOwnedBy(thread)) return 'EPERM';
  Object.assign(vnode, changes);
  if (!thread.assuming) yield* thread.kernel.fs.contents.writeInode(vnode, 'delayed');
  return 0;
}

function enter(thread: Thread, vnode: Vnode): number | Errno {
  const { process, kernel } = thread;
  if (!vnode.directory) return 'ENOTDIR';
  if (!vnode.allows(thread, Access.Execute)) return 'EACCES';
  const old = process.cwd;
  process.cwd = kernel.fs.hold(vnode);
  if (old) kernel.fs.release(old);
  return 0;
}

export const attributeCalls = {
  /** With O_NOFOLLOW it is lstat. */
  stat: defineSyscall({
    args: { path: required(arg.text), flags: optional(arg.flags({ O_NOFOLLOW })) },
    run: (thread: Thread, args) => look(thread, args.path, hasFlag(args, O_NOFOLLOW) ? 0 : FOLLOW, statusOf),
  }),
  fstat: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run: (thread: Thread, { fd }) => withFile(thread, fd, 'EOPNOTSUPP', ({ vnode }) => statusOf(vnode)),
  }),

  /** Gives the length of what the link holds. */
  readlink: defineSyscall({
    args: { path: required(arg.text) },
    run: (thread: Thread, { path }) =>
      look(thread, path, 0, ({ kind, size }) => (kind === 'symlink' ? size : 'EINVAL')),
  }),

  /** The mode is the rights to test for, from 0 to 7. */
  access: defineSyscall({
    args: { path: required(arg.text), mode: optional(arg.mode) },
    run: (thread: Thread, { path, mode = 0 }) =>
      look(thread, path, FOLLOW, (vnode) => (vnode.allows(thread, mode & 0o7) ? 0 : 'EACCES')),
  }),

  chmod: defineSyscall({
    args: { path: required(arg.text), mode: required(arg.mode) },
    run: (thread: Thread, { path, mode }) =>
      withPath(thread, path, (vnode) => change(thread, vnode, { mode: mode & 0o7777 })),
  }),

  /** The values are the owner and the group; -1 keeps one. Only the superuser gives a file away. */
  chown: defineSyscall({
    args: { path: required(arg.text), values: required(arg.integers) },
    run: (thread: Thread, { path, values: [newUid, newGid = -1] }) =>
      withPath(thread, path, function* (vnode) {
        const [uid, gid] = [newUid < 0 ? vnode.uid : newUid, newGid < 0 ? vnode.gid : newGid];
        const keeps = uid === vnode.uid && (gid === vnode.gid || gid === thread.process.credentials.gid.effective);
        return keeps || thread.privileged ? yield* change(thread, vnode, { uid, gid }) : 'EPERM';
      }),
  }),

  truncate: defineSyscall({
    args: { path: required(arg.text), size: required(arg.unsigned) },
    run: (thread: Thread, { path, size }) =>
      withPath(thread, path, function* (vnode) {
        if (vnode.kind !== 'file') return vnode.directory ? 'EISDIR' : 'EINVAL';
        vnode.guessed = false;
        return vnode.allows(thread, Access.Write) ? yield* resize(thread, vnode, size) : 'EACCES';
      }),
  }),

  chdir: defineSyscall({
    args: { path: required(arg.text) },
    *run(thread: Thread, { path }): Blocking<number | Errno> {
      const name = yield* namei(thread, path);
      if (typeof name === 'string') return name;
      if (!name.vnode) return 'ENOENT';
      asDirectory(name.vnode, name.parent);
      return enter(thread, name.vnode);
    },
  }),
  fchdir: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run: (thread: Thread, { fd }) => withFile(thread, fd, 'ENOTDIR', ({ vnode }) => enter(thread, vnode)),
  }),

  /** Gives the old mask. */
  umask: defineSyscall({
    args: { mode: required(arg.mode) },
    run({ process }: Thread, { mode = 0 }) {
      const old = process.umask;
      process.umask = mode & 0o777;
      return old;
    },
  }),
};
