// The system calls that inspect a file or change its inode, and those that set a process's directory and umask.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, hasFlag, optional } from '../common/syscall.ts';
import { existingVnode, type FsContext, findDirectory, fsCall, inspectPath, namei } from './namei.ts';
import { O_NOFOLLOW, setFileSize, withOpenVnode } from './open.ts';
import { FOLLOW } from './path-walk.ts';
import { Access, type Vnode } from './vnode.ts';

export type FileStatus = Readonly<Pick<Vnode, 'kind' | 'size' | 'links' | 'mode'>>;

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
  stat: fsCall({ path: arg.text, flags: optional(arg.flags({ O_NOFOLLOW })) }, (context, args) =>
    inspectPath(context, args.path, hasFlag(args, O_NOFOLLOW) ? 0 : FOLLOW, statusOf),
  ),

  fstat: fsCall({ fd: arg.descriptor }, (context, { fd }): FileStatus | Errno => {
    const kind = context.process.files.get(fd)?.file.object.kind;
    if (kind) return { kind, size: 0, links: 0, mode: 0 };
    return withOpenVnode(context, fd, 'EOPNOTSUPP', ({ vnode }) => statusOf(vnode));
  }),

  /** Returns the length of the path that the link holds. */
  readlink: fsCall({ path: arg.text }, (context, { path }) =>
    inspectPath(context, path, 0, ({ kind, size }) => (kind === 'symlink' ? size : 'EINVAL')),
  ),

  /** The mode is the rights to test for, from 0 to 7. */
  access: fsCall({ path: arg.text, mode: optional(arg.mode) }, (context, { path, mode = 0 }) =>
    inspectPath(context, path, FOLLOW, (vnode) => (vnode.allows(context, mode & 0o7) ? 0 : 'EACCES')),
  ),

  chmod: fsCall({ path: arg.text, mode: arg.mode }, function* (context, { path, mode }) {
    const vnode = existingVnode(yield* namei(context, path));
    return typeof vnode === 'string' ? vnode : yield* setAttributes(context, vnode, { mode: mode & 0o7777 });
  }),

  /** The values are the owner and the group, and -1 keeps either. Only the superuser may give a file away. */
  chown: fsCall({ path: arg.text, values: arg.integers }, function* (context, { path, values: [newUid, newGid = -1] }) {
    const vnode = existingVnode(yield* namei(context, path));
    if (typeof vnode === 'string') return vnode;
    const [uid, gid] = [newUid < 0 ? vnode.uid : newUid, newGid < 0 ? vnode.gid : newGid];
    const givesAway = uid !== vnode.uid || (gid !== vnode.gid && gid !== context.process.credentials.gid.effective);
    return givesAway && !context.privileged ? 'EPERM' : yield* setAttributes(context, vnode, { uid, gid });
  }),

  truncate: fsCall({ path: arg.text, size: arg.unsigned }, function* (context, { path, size }) {
    const vnode = existingVnode(yield* namei(context, path));
    if (typeof vnode === 'string') return vnode;
    if (vnode.kind !== 'file') return vnode.directory ? 'EISDIR' : 'EINVAL';
    context.host.fs.backingStore.usedAsFile(vnode);
    return vnode.allows(context, Access.Write) ? yield* setFileSize(context, vnode, size) : 'EACCES';
  }),

  chdir: fsCall({ path: arg.text }, function* (context, { path }) {
    const found = yield* findDirectory(context, path);
    return typeof found === 'string' ? found : changeDirectory(context, found.vnode);
  }),

  fchdir: fsCall({ fd: arg.descriptor }, (context, { fd }) =>
    withOpenVnode(context, fd, 'ENOTDIR', ({ vnode }) => changeDirectory(context, vnode)),
  ),

  /** Returns the old mask. */
  umask: fsCall({ mode: arg.mode }, ({ process }, { mode }) => {
    const old = process.umask;
    process.umask = mode & 0o777;
    return old;
  }),
};
