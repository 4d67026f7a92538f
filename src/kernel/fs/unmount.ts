// The calls that take files from their users: umount, revoke, and the change of a mount to read-only.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, hasFlag, optional, syscallDefiner } from '../common/syscall.ts';
import { QUOTA_TYPES } from '../filestore/quota/mount-quotas.ts';
import { DEAD_CALLS, exchangeForDead } from './dead.ts';
import type { FileSystem } from './file-system.ts';
import { MNT_FORCE, MNT_RDONLY, MOUNT_FLAGS } from './flags.ts';
import { existingVnode, type FsContext, namei } from './namei.ts';
import { withAttributes } from './open.ts';
import { awaited } from './outcome.ts';
import type { PathCaller } from './path-walk.ts';
import type { Mount, Vnode, VnodeUser } from './vnode.ts';
import { awaitUnlocked } from './vnode-locks.ts';

type UnmountContext = FsContext & { readonly host: { processes(): Iterable<PathCaller['process']> } };

const unmountCall = syscallDefiner<UnmountContext>();

const KEPT_FLAGS = Object.values(MOUNT_FLAGS).reduce((all, flag) => all | flag);

/** The open files that reach a mount, directly or through layers. */
function filesOn(fs: FileSystem, mount: Mount): VnodeUser[] {
  const reaches = (vnode: Vnode | undefined): boolean =>
    vnode !== undefined && (vnode.mount === mount || reaches(vnode.operations.lower?.(vnode)));
  return fs.openFiles.toArray().filter(({ vnode }) => reaches(vnode));
}

/** Revokes all the files at once, and then waits for the reads and writes that were under way. */
function* revokeAll(files: readonly VnodeUser[]): Blocking<void> {
  const vnodes = files.map(({ vnode }) => vnode.base);
  for (const file of files) file.revoke();
  for (const vnode of vnodes) yield* awaitUnlocked(vnode);
}

function* findMount(context: FsContext, path: string): Blocking<Mount | Errno> {
  const vnode = existingVnode(yield* namei(context, path));
  if (typeof vnode === 'string') return vnode;
  if (!context.privileged && vnode.mount.user !== context.process.credentials.uid.effective) return 'EPERM';
  return vnode === vnode.mount.root ? vnode.mount : 'EINVAL';
}

/** Turns off the mount's own quotas and any whose file it holds, and writes everything out. */
function* settle(context: FsContext, mount: Mount, isForced: boolean): Blocking<0 | Errno> {
  const { quotas } = context.host.fs;
  for (const store of mount.store ? [...quotas.mounts.keys()] : [])
    for (const type of QUOTA_TYPES)
      if (store === mount.store || quotas.fileOf(store, type)?.file.store === mount.store)
        yield* quotas.turnOff(store, type);
  return mount.flush ? yield* mount.flush(context, isForced) : 0;
}

/** The kernel's own holds on the root and on the mount's quota files do not count. */
function isBusy({ quotas }: FileSystem, { holds, store }: Mount): boolean {
  const quotaFiles = QUOTA_TYPES.filter((type) => store && quotas.fileOf(store, type)?.file.store === store);
  return holds > 1 + quotaFiles.length;
}

/** Nothing sleeps until the mount is out of the tree and its files are dead, so no call can see it half gone. */
function* takeDown(context: UnmountContext, mount: Mount, isForced: boolean): Blocking<void> {
  const { host } = context;
  const { fs } = host;
  const inner = fs.mountTable.mounts.filter(({ covered }) => covered?.mount === mount);
  const files = filesOn(fs, mount);
  fs.mountTable.detach(mount);
  Object.assign(mount.operations, DEAD_CALLS);
  for (const process of host.processes())
    for (const place of ['cwd', 'root'] as const)
      if (process[place]?.mount === mount) process[place] = exchangeForDead(fs, process[place]);
  yield* revokeAll(files);
  for (const each of inner) if (each.covered) yield* takeDown(context, each, isForced);
  yield* settle(context, mount, isForced);
  fs.revokeMappings(mount);
  fs.release(mount.root);
}

/** Changes a mount's flags. Files that are open for writing keep it from becoming read-only, unless it is forced. */
export function* updateMount(context: FsContext, path: string, flags: number): Blocking<0 | Errno> {
  const mount = yield* findMount(context, path);
  if (typeof mount === 'string') return mount;
  const isForced = (flags & MNT_FORCE) !== 0;
  const isDowngrade = flags & MNT_RDONLY && !mount.isReadOnly;
  const writers = isDowngrade ? filesOn(context.host.fs, mount).filter(({ writable }) => writable) : [];
  if (writers.length > 0 && !isForced) return 'EBUSY';
  mount.flags = (mount.flags & ~KEPT_FLAGS) | (flags & KEPT_FLAGS) | mount.forcedFlags;
  yield* revokeAll(writers);
  return isDowngrade ? yield* settle(context, mount, isForced) : 0;
}

export const unmountCalls = {
  /** With MNT_FORCE it goes ahead although the file system is in use, and unmounts those that are mounted within it. */
  umount: unmountCall({ path: arg.text, flags: optional(arg.flags({ MNT_FORCE })) }, function* (context, args) {
    const mount = yield* findMount(context, args.path);
    if (typeof mount === 'string') return mount;
    const isForced = hasFlag(args, MNT_FORCE);
    const error = mount.covered && mount.flush ? yield* mount.flush(context, isForced) : 0;
    // The root of the tree covers nothing, and nor does a mount that another call has taken meanwhile.
    if (!mount.covered) return 'EINVAL';
    if (!isForced && (error || isBusy(context.host.fs, mount))) return error || 'EBUSY';
    yield* takeDown(context, mount, isForced);
    return 0;
  }),

  /** Takes a terminal, a file or a directory from all who have it open. Its owner may do that. */
  revoke: unmountCall({ path: arg.text }, function* (context, { path }) {
    const { host, process, privileged } = context;
    const vnode = existingVnode(yield* namei(context, path));
    if (typeof vnode === 'string') return vnode;
    const uid = yield* awaited(withAttributes<number>(context, vnode, (attributes) => attributes.uid));
    if (typeof uid === 'string') return uid;
    if (vnode.kind === 'fifo' || vnode.kind === 'socket') return 'EINVAL';
    if (!privileged && uid !== process.credentials.uid.effective) return 'EPERM';
    const { base } = vnode;
    base.device?.revoke?.();
    yield* revokeAll(host.fs.openFiles.toArray().filter((file) => file.vnode.base === base));
    return 0;
  }),
};
