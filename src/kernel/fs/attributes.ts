// The system calls that inspect a file or change its inode, and those that set a process's directory and umask.

import { arg, hasFlag, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { FsContext } from './context.ts';
import { existingVnode, findDirectory, inspectPath, namei } from './namei.ts';
import { O_NOFOLLOW, setFileSize, withOpenVnode } from './open.ts';
import { FOLLOW } from './path-walk.ts';
import { Access, type Vnode, type VnodeKind } from './vnode.ts';

export interface FileStatus {
  readonly kind: VnodeKind | 'fifo';
  readonly size: number;
  readonly links: number;
  readonly mode: number;
}

const statusOf = ({ kind, size, links, mode }: Vnode): FileStatus => ({ kind, size, links, mode });

function* setAttributes(context: FsContext, vnode: Vnode, changes: Partial<Vnode>): Blocking<0 | Errno> {
  if (!vnode.isOwnedBy(context)) return 'EPERM';
  Object.assign(vnode, changes);
  yield* context.metadata.writeInode(vnode, 'delayed');
  return 0;
}

function changeDirectory(context: FsContext, vnode: Vnode): 0 | Errno {
  const { process, host } = context;
  if (!vnode.directory) return 'ENOTDIR';
  if (!vnode.allows(context, Access.Execute)) return 'EACCES';
  const old = process.cwd;
  process.cwd = host.fs.hold(vnode);
  if (old) host.fs.release(old);
  return 0;
}

export const attributeCalls = {
  /** With O_NOFOLLOW this is lstat. */
  stat: defineSyscall({
    args: { path: required(arg.text), flags: optional(arg.flags({ O_NOFOLLOW })) },
    run: (context: FsContext, args) =>
      inspectPath(context, args.path, hasFlag(args, O_NOFOLLOW) ? 0 : FOLLOW, statusOf),
  }),

  fstat: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run(context: FsContext, { fd }): FileStatus | Errno {
      const kind = context.process.files.get(fd)?.file.object.kind;
      if (kind) return { kind, size: 0, links: 0, mode: 0 };
      return withOpenVnode(context, fd, 'EOPNOTSUPP', ({ vnode }) => statusOf(vnode));
    },
  }),

  /** Returns the length of the path that the link holds. */
  readlink: defineSyscall({
    args: { path: required(arg.text) },
    run: (context: FsContext, { path }) =>
      inspectPath(context, path, 0, ({ kind, size }) => (kind === 'symlink' ? size : 'EINVAL')),
  }),

  /** The mode is the rights to test for, from 0 to 7. */
  access: defineSyscall({
    args: { path: required(arg.text), mode: optional(arg.mode) },
    run: (context: FsContext, { path, mode = 0 }) =>
      inspectPath(context, path, FOLLOW, (vnode) => (vnode.allows(context, mode & 0o7) ? 0 : 'EACCES')),
  }),

  chmod: defineSyscall({
    args: { path: required(arg.text), mode: required(arg.mode) },
    *run(context: FsContext, { path, mode }): Blocking<0 | Errno> {
      const vnode = existingVnode(yield* namei(context, path));
      return typeof vnode === 'string' ? vnode : yield* setAttributes(context, vnode, { mode: mode & 0o7777 });
    },
  }),

  /** The values are the owner and the group, and -1 keeps either. Only the superuser may give a file away. */
  chown: defineSyscall({
    args: { path: required(arg.text), values: required(arg.integers) },
    *run(context: FsContext, { path, values: [newUid, newGid = -1] }): Blocking<0 | Errno> {
      const vnode = existingVnode(yield* namei(context, path));
      if (typeof vnode === 'string') return vnode;
      const [uid, gid] = [newUid < 0 ? vnode.uid : newUid, newGid < 0 ? vnode.gid : newGid];
      const givesAway = uid !== vnode.uid || (gid !== vnode.gid && gid !== context.process.credentials.gid.effective);
      return givesAway && !context.privileged ? 'EPERM' : yield* setAttributes(context, vnode, { uid, gid });
    },
  }),

  truncate: defineSyscall({
    args: { path: required(arg.text), size: required(arg.unsigned) },
    *run(context: FsContext, { path, size }): Blocking<0 | Errno> {
      const vnode = existingVnode(yield* namei(context, path));
      if (typeof vnode === 'string') return vnode;
      if (vnode.kind !== 'file') return vnode.directory ? 'EISDIR' : 'EINVAL';
      context.host.fs.backingStore.usedAsFile(vnode);
      return vnode.allows(context, Access.Write) ? yield* setFileSize(context, vnode, size) : 'EACCES';
    },
  }),

  chdir: defineSyscall({
    args: { path: required(arg.text) },
    *run(context: FsContext, { path }): Blocking<0 | Errno> {
      const found = yield* findDirectory(context, path);
      return typeof found === 'string' ? found : changeDirectory(context, found.vnode);
    },
  }),

  fchdir: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run: (context: FsContext, { fd }) =>
      withOpenVnode(context, fd, 'ENOTDIR', ({ vnode }) => changeDirectory(context, vnode)),
  }),

  /** Returns the old mask. */
  umask: defineSyscall({
    args: { mode: required(arg.mode) },
    run({ process }: FsContext, { mode }) {
      const old = process.umask;
      process.umask = mode & 0o777;
      return old;
    },
  }),
};
