// The system calls on a process's working directory, its root directory and its umask.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno } from '../common/syscall.ts';
import { type FsContext, findDirectory, fsCall } from './namei.ts';
import { withOpenVnode } from './open.ts';
import { awaited } from './outcome.ts';
import { coveredBy } from './path-walk.ts';
import { Access, type Vnode } from './vnode.ts';

function* changeDirectory(context: FsContext, place: 'cwd' | 'root', vnode: Vnode): Blocking<0 | Errno> {
  const { process, host } = context;
  if (vnode.kind !== 'directory') return 'ENOTDIR';
  const error = yield* awaited(vnode.operations.access(vnode, Access.Execute, context));
  if (error) return error;
  const old = process[place];
  process[place] = host.fs.hold(vnode);
  if (old) host.fs.release(old);
  return 0;
}

function* changeToPath(context: FsContext, place: 'cwd' | 'root', path: string): Blocking<0 | Errno> {
  const found = yield* findDirectory(context, path);
  return typeof found === 'string' ? found : yield* changeDirectory(context, place, found.vnode);
}

export const directoryCalls = {
  chdir: fsCall({ path: arg.text }, (context, { path }) => changeToPath(context, 'cwd', path)),

  fchdir: fsCall({ fd: arg.descriptor }, (context, { fd }) =>
    withOpenVnode(context, fd, 'ENOTDIR', ({ vnode }) => changeDirectory(context, 'cwd', vnode)),
  ),

  /** The working directory stays where it is, even if that is outside the new root. */
  chroot: fsCall({ path: arg.text }, (context, { path }) =>
    context.privileged ? changeToPath(context, 'root', path) : 'EPERM',
  ),

  /** Returns the length of the working directory's path, counting the null that ends it, as Linux's call does. */
  getcwd: fsCall({}, function* ({ host, process }) {
    let length = 0;
    for (let directory = process.cwd; directory && directory !== process.root; ) {
      const child = coveredBy(directory);
      if (child === child.mount.root && child.mount.isAttached) break;
      const link = yield* awaited(child.operations.locate(child));
      if (typeof link === 'string') return link;
      host.cpu.work(host.machine.profile.prices.lookupNs);
      length += 1 + link.name.length;
      directory = link.directory;
    }
    return host.cpu.copy(Math.max(1, length) + 1);
  }),

  /** Returns the old mask. */
  umask: fsCall({ mode: arg.mode }, ({ process }, { mode }) => {
    const old = process.umask;
    process.umask = mode & 0o777;
    return old;
  }),
};
