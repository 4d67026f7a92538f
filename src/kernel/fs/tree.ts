// The system calls that change the tree of names, and sync. They check what every file system would, and leave the rest
// to the mount's operations.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, optional } from '../common/syscall.ts';
import { existingVnode, type FsContext, fsCall, namei } from './namei.ts';
import type { NewFile } from './operations.ts';
import { CREATE, DELETE, MAXPATHLEN, type Name } from './path-walk.ts';
import type { Vnode, VnodeKind } from './vnode.ts';

export const RENAME_NOREPLACE = 1;

/** Describes a file that a process is about to make, with its umask applied. */
export const newFile = ({ process }: FsContext, kind: VnodeKind, mode = kind === 'file' ? 0o666 : 0o777): NewFile => ({
  kind,
  mode: mode & 0o7777 & ~process.umask,
});

const checkWritable = ({ assumed }: FsContext, { directory }: Name): Errno | undefined =>
  directory.refusesWrites && !assumed ? 'EROFS' : undefined;

/** Creates a file of any kind, and returns it held. No other thread can see it until the caller next sleeps. */
export function* createNode(context: FsContext, name: Name, file: NewFile): Blocking<Vnode | Errno> {
  if (name.vnode) return 'EEXIST';
  return checkWritable(context, name) ?? (yield* name.directory.operations.create(name, file, context));
}

/** Looks up a path, and creates a file there. A special file is given its driver. */
export function* createAtPath(
  context: FsContext,
  path: string,
  file: NewFile,
  driver?: Partial<Pick<Vnode, 'device' | 'fifo'>>,
): Blocking<0 | Errno> {
  const name = yield* namei(context, path, CREATE);
  const vnode = typeof name === 'string' ? name : yield* createNode(context, name, file);
  if (typeof vnode === 'string') return vnode;
  Object.assign(vnode.base, driver);
  context.host.fs.release(vnode);
  return 0;
}

const isMountPoint = ({ vnode, directory }: Name): boolean => vnode !== undefined && vnode.mount !== directory.mount;

function* removePath(context: FsContext, path: string, isRmdir: boolean): Blocking<0 | Errno> {
  const name = yield* namei(context, path, DELETE);
  if (typeof name === 'string') return name;
  const { vnode, directory } = name;
  if (!vnode) return 'ENOENT';
  if (isRmdir && !vnode.useAsDirectory()) return 'ENOTDIR';
  if (!isRmdir && vnode.kind === 'directory') return 'EPERM';
  if (name.isDot) return 'EINVAL';
  if (isMountPoint(name)) return 'EBUSY';
  return checkWritable(context, name) ?? (yield* directory.operations.remove(name, isRmdir, context));
}

const ONE_PATH = { path: arg.text };
const TWO_PATHS = { ...ONE_PATH, newPath: arg.text };

export const treeCalls = {
  mkdir: fsCall({ ...ONE_PATH, mode: optional(arg.mode) }, (context, { path, mode }) =>
    createAtPath(context, path, newFile(context, 'directory', mode)),
  ),
  rmdir: fsCall(ONE_PATH, (context, { path }) => removePath(context, path, true)),
  unlink: fsCall(ONE_PATH, (context, { path }) => removePath(context, path, false)),

  /** Removes a whiteout, so that a union shows the lower file again. */
  undelete: fsCall(ONE_PATH, function* (context, { path }) {
    const name = yield* namei(context, path, CREATE);
    if (typeof name === 'string') return name;
    const { mount, operations } = name.directory;
    if (name.vnode || !operations.removeWhiteout) return 'EEXIST';
    return mount.isReadOnly ? 'EROFS' : yield* operations.removeWhiteout(name, context);
  }),

  /** Creates a symbolic link at `newPath` that holds `path`. */
  symlink: fsCall(TWO_PATHS, (context, { path, newPath }) => {
    if (path.length >= MAXPATHLEN) return 'ENAMETOOLONG';
    return createAtPath(context, newPath, { kind: 'symlink', mode: 0o777, target: path });
  }),

  link: fsCall(TWO_PATHS, function* (context, { path, newPath }) {
    const vnode = existingVnode(yield* namei(context, path));
    if (typeof vnode === 'string') return vnode;
    const name = yield* namei(context, newPath, CREATE);
    // This is checked only now, because the second lookup may have made a file of no settled kind a directory.
    if (vnode.kind === 'directory') return 'EPERM';
    if (typeof name === 'string') return name;
    if (name.vnode) return 'EEXIST';
    if (vnode.mount !== name.directory.mount) return 'EXDEV';
    return checkWritable(context, name) ?? (yield* vnode.operations.link(name, vnode, context));
  }),

  /** As on Linux, RENAME_NOREPLACE makes it fail if the new name exists. */
  rename: fsCall(
    { ...TWO_PATHS, flags: optional(arg.flags({ RENAME_NOREPLACE })) },
    function* (context, { path, newPath, flags = 0 }) {
      const mayReplace = !(flags & RENAME_NOREPLACE);
      const from = yield* namei(context, path, DELETE);
      if (typeof from === 'string') return from;
      if (!from.vnode) return 'ENOENT';
      const to = yield* namei(context, newPath, CREATE);
      if (typeof to === 'string') return to;
      if (to.vnode && !mayReplace) return 'EEXIST';
      if (from.isDot || to.isDot) return from.vnode === to.vnode ? 0 : 'EINVAL';
      if (from.directory.mount !== to.directory.mount) return 'EXDEV';
      if (isMountPoint(from) || isMountPoint(to)) return from.vnode === to.vnode ? 0 : 'EBUSY';
      return checkWritable(context, to) ?? (yield* from.directory.operations.rename(from, to, mayReplace, context));
    },
  ),

  /** Starts every delayed write, without waiting for any. */
  sync: fsCall({}, ({ host }) => {
    host.fs.sync();
    return 0;
  }),
};
