// The mount call, and the kinds of file system that it knows. A new kind is a folder and a line in `MOUNT_KINDS`.

import type { Blocking } from './common/sleep.ts';
import { arg, type Errno, optional } from './common/syscall.ts';
import { MNT_FORCE, MNT_UPDATE, MOUNT_FLAGS } from './fs/flags.ts';
import { MOUNT_ARGS, type MountKind, type MountMaker } from './fs/mount-kind.ts';
import { findDirectory } from './fs/namei.ts';
import { withAttributes } from './fs/open.ts';
import { awaited } from './fs/outcome.ts';
import { updateMount } from './fs/unmount.ts';
import { fdescKind } from './miscfs/fdesc.ts';
import { kernfsKind } from './miscfs/kernfs.ts';
import { portalKind } from './miscfs/portal.ts';
import { procfsKind } from './miscfs/procfs.ts';
import { nfsKind } from './nfs/mount-kind.ts';
import { nullKind } from './nullfs/nullfs.ts';
import { umapKind } from './nullfs/umap.ts';
import { type CallContext, kernelCall } from './subsystems.ts';
import { ufsKind, volumeOf } from './ufs/ufs.ts';
import { unionKind } from './unionfs/unionfs.ts';

const MOUNT_KINDS = {
  disk: ufsKind(false),
  memory: ufsKind(true),
  null: nullKind,
  nfs: nfsKind,
  umap: umapKind,
  union: unionKind,
  fdesc: fdescKind,
  procfs: procfsKind,
  kernfs: kernfsKind,
  portal: portalKind,
} satisfies Record<string, MountKind<CallContext>>;

const KIND_NAMES = Object.keys(MOUNT_KINDS) as (keyof typeof MOUNT_KINDS)[];

/** These kinds can be pushed onto the root of another mount. */
const STACKING_KINDS: readonly string[] = ['umap', 'union'];
/** An ordinary user can mount these on a directory that the user owns. */
const USER_KINDS: readonly string[] = ['union', 'fdesc', 'procfs', 'kernfs', 'portal'];

function* mountAt(
  context: CallContext,
  path: string,
  what: string,
  flags: number,
  make: MountMaker,
): Blocking<0 | Errno> {
  const found = yield* findDirectory(context, path);
  if (typeof found === 'string') return found;
  const { name, vnode } = found;
  if (name.isDot || (vnode.mount !== name.directory.mount && !STACKING_KINDS.includes(what))) return 'EBUSY';
  const user = context.privileged ? undefined : context.process.credentials.uid.effective;
  if (user !== undefined) {
    const owner = yield* awaited(withAttributes<number>(context, vnode, ({ uid }) => uid));
    if (owner !== user || vnode.mountedHere)
      return typeof owner === 'string' ? owner : owner === user ? 'EBUSY' : 'EPERM';
  }
  const mount = make(vnode);
  if (typeof mount === 'string') return mount;
  mount.user = user;
  mount.flags |= flags | mount.forcedFlags;
  context.host.fs.mountTable.attach(mount, vnode);
  return 0;
}

export const mountCalls = {
  /** Mounts a file system of the kind `what`. A local one can be mounted on `/`, before any path is used. */
  mount: kernelCall(
    {
      ...MOUNT_ARGS,
      what: optional(arg.oneOf(KIND_NAMES), 'disk'),
      flags: optional(arg.flags({ ...MOUNT_FLAGS, MNT_UPDATE, MNT_FORCE })),
    },
    function* (context, args) {
      const { path, what, flags = 0 } = args;
      const { fs } = context.host;
      const { namespace } = context.process;
      if (flags & MNT_UPDATE) return yield* updateMount(context, path, flags);
      if (!context.privileged && !USER_KINDS.includes(what)) return 'EPERM';
      if (flags & MNT_FORCE) return 'EINVAL';
      const kind: MountKind<CallContext> = MOUNT_KINDS[what];
      const make = yield* awaited(kind(context, args));
      if (typeof make === 'string') return make;
      const isLocal = what === 'disk' || what === 'memory';
      if (!isLocal || path !== '/' || fs.mountTable.hasRoot(namespace))
        return yield* mountAt(context, path, what, flags, make);
      fs.mountTable.ensureRoot(namespace, volumeOf(context, args, what === 'memory')).mount.flags |= flags;
      return 0;
    },
  ),
};
