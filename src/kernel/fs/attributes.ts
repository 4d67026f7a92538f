// The calls that look at a file, or change what its inode says.

import { type Arguments, hasFlag, type Result, type Syscall } from '../call.ts';
import type { Thread } from '../proc/thread.ts';
import type { Blocking } from '../sleep.ts';
import { asDirectory } from './directory.ts';
import { existing, FOLLOW, look, namei } from './namei.ts';
import { O_NOFOLLOW, onFile, resize } from './open.ts';
import { Access, type Vnode, type VnodeKind } from './vnode.ts';

export interface Status {
  readonly kind: VnodeKind;
  readonly size: number;
  readonly links: number;
  readonly mode: number;
}

const statusOf = ({ kind, size, links, mode }: Vnode): Status => ({ kind, size, links, mode });

/** A call on the file that a path leads to. */
function onPath(run: (thread: Thread, vnode: Vnode, args: Readonly<Arguments>) => Blocking<Result>): Syscall['run'] {
  return function* (thread, args) {
    const vnode = existing(yield* namei(thread, args.path));
    return typeof vnode === 'string' ? vnode : yield* run(thread, vnode, args);
  };
}

function* change(thread: Thread, vnode: Vnode, changes: Partial<Vnode>): Blocking<Result> {
  if (!vnode.isOwnedBy(thread)) return 'EPERM';
  Object.assign(vnode, changes);
  if (!thread.assuming) yield* thread.kernel.fs.contents.writeInode(vnode, 'delayed');
  return 0;
}

function enter(thread: Thread, vnode: Vnode): Result {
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
  stat: {
    needs: ['path'],
    takes: ['flags'],
    flags: { O_NOFOLLOW },
    run: (thread, args) => look(thread, args.path, hasFlag(args, O_NOFOLLOW) ? 0 : FOLLOW, statusOf),
  },
  fstat: { needs: ['fd'], run: onFile('EOPNOTSUPP', (_thread, { vnode }) => statusOf(vnode)) },

  /** Gives the length of what the link holds. */
  readlink: {
    needs: ['path'],
    run: (thread, { path }) => look(thread, path, 0, ({ kind, size }) => (kind === 'symlink' ? size : 'EINVAL')),
  },

  /** The mode is the rights to test for, from 0 to 7. */
  access: {
    needs: ['path'],
    takes: ['mode'],
    run: (thread, { path, mode = 0 }) =>
      look(thread, path, FOLLOW, (vnode) => (vnode.allows(thread, mode & 0o7) ? 0 : 'EACCES')),
  },

  chmod: {
    needs: ['path', 'mode'],
    run: onPath((thread, vnode, { mode = 0 }) => change(thread, vnode, { mode: mode & 0o7777 })),
  },

  /** The values are the owner and the group; -1 keeps one. Only the superuser gives a file away. */
  chown: {
    needs: ['path', 'values'],
    run: onPath(function* (thread, vnode, { values: [newUid, newGid = -1] }) {
      const [uid, gid] = [newUid < 0 ? vnode.uid : newUid, newGid < 0 ? vnode.gid : newGid];
      const keeps = uid === vnode.uid && (gid === vnode.gid || gid === thread.process.credentials.gid.effective);
      return keeps || thread.privileged ? yield* change(thread, vnode, { uid, gid }) : 'EPERM';
    }),
  },

  truncate: {
    needs: ['path', 'size'],
    run: onPath(function* (thread, vnode, { size }) {
      if (vnode.kind !== 'file') return vnode.directory ? 'EISDIR' : 'EINVAL';
      vnode.guessed = false;
      return vnode.allows(thread, Access.Write) ? yield* resize(thread, vnode, size) : 'EACCES';
    }),
  },

  chdir: {
    needs: ['path'],
    *run(thread, { path }): Blocking<Result> {
      const name = yield* namei(thread, path);
      if (typeof name === 'string' || !name.vnode) return existing(name);
      asDirectory(name.vnode, name.parent);
      return enter(thread, name.vnode);
    },
  },
  fchdir: { needs: ['fd'], run: onFile('ENOTDIR', (thread, { vnode }) => enter(thread, vnode)) },

  /** Gives the old mask. */
  umask: {
    needs: ['mode'],
    run({ process }, { mode = 0 }) {
      const old = process.umask;
      process.umask = mode & 0o777;
      return old;
    },
  },
} satisfies Record<string, Syscall>;
