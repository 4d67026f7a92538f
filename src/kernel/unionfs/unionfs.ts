// The union file system, which shows several directories as one. Only the upper layer is ever changed.

import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { MNT_RDONLY } from '../fs/flags.ts';
import type { MountKind } from '../fs/mount-kind.ts';
import { findDirectory } from '../fs/namei.ts';
import type { FileCaller } from '../fs/operations.ts';
import { awaited } from '../fs/outcome.ts';
import { Access, Mount, type Vnode } from '../fs/vnode.ts';
import { UNION_OPERATIONS } from './operations.ts';
import { type UnionMount, UnionVnode } from './union-vnode.ts';

/** A union_mount has its two roots, the mounter's credentials, a mode and the way that it was mounted. */
const UNION_MOUNT_WORDS = 5;

class Union extends Mount implements UnionMount {
  readonly byUpper = new WeakMap<Vnode, UnionVnode>();
  readonly root: UnionVnode;
  private readonly bytes = UNION_MOUNT_WORDS * this.fs.host.machine.profile.wordBytes;
  private readonly address = this.fs.host.structures.mount.allocateNoWait();
  private readonly ownAddress = this.fs.host.structures.unionfs.allocateNoWait(this.bytes);

  constructor(
    readonly fs: FileSystem,
    readonly mounter: FileCaller,
    [upper, ...lowers]: readonly Vnode[],
  ) {
    super(UNION_OPERATIONS);
    this.root = new UnionVnode(this, { upper, lowers });
  }

  override unmount(): void {
    const { mount, unionfs } = this.fs.host.structures;
    unionfs.free(this.ownAddress, this.bytes);
    mount.free(this.address);
  }
}

/** Whether a directory is another one or lies within it, on the file system that holds them both. */
function* isWithin(directory: Vnode, ancestor: Vnode): Blocking<boolean> {
  for (let each = directory.base; each !== ancestor.base; ) {
    const link = each.mount === ancestor.base.mount ? yield* awaited(each.operations.locate(each)) : 'ENOENT';
    if (typeof link === 'string') return false;
    each = link.directory;
  }
  return true;
}

function* checkLayers([upper, ...lowers]: Vnode[], isReadOnly: boolean, caller: FileCaller): Blocking<0 | Errno> {
  for (const lower of lowers) {
    // A change of the upper layer would be one of the lower layer too.
    if ((yield* isWithin(upper, lower)) || (yield* isWithin(lower, upper))) return 'EDEADLK';
    const error = yield* awaited(lower.operations.access(lower, Access.Read | Access.Execute, caller));
    if (error) return error;
  }
  if (!isReadOnly && !(upper.operations.addWhiteout && upper.base.operations.addWhiteout)) return 'EOPNOTSUPP';
  return yield* awaited(upper.operations.access(upper, Access.Read | (isReadOnly ? 0 : Access.Write), caller));
}

/**
 * The new path lists directories from the top down, with `|` between them. They go above the mount point's own
 * directory, or with the option `below` under it, or with `replace` in its place.
 */
export const unionKind: MountKind = function* (context, { path, newPath, size, values, options, flags = 0 }) {
  const given = newPath.split('|');
  const paths = { '': [...given, path], above: [...given, path], below: [path, ...given], replace: given };
  if (given.includes('') || size !== 0 || values.length > 0 || !Object.hasOwn(paths, options)) return 'EINVAL';
  const layers: Vnode[] = [];
  for (const each of paths[options as keyof typeof paths]) {
    const found = yield* findDirectory(context, each);
    if (typeof found === 'string') return found;
    layers.push(found.vnode);
  }
  const { process, privileged, host } = context;
  const mounter = { process: { credentials: process.credentials }, privileged };
  const error = yield* checkLayers(layers, (flags & MNT_RDONLY) !== 0, context);
  return error || (() => new Union(host.fs, mounter, layers));
};
