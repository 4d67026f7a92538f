// The null file system, which shows a directory again in another place. It passes every operation to the layer below,
// and puts a vnode of its own over each one that comes back. It is the pattern for layers that change something.

import type { Errno } from '../common/syscall.ts';
import type { FileSystem } from '../fs/file-system.ts';
import type { MountKind } from '../fs/mount-kind.ts';
import { findDirectory } from '../fs/namei.ts';
import type { Link, VnodeOperations } from '../fs/operations.ts';
import { andThen, awaited } from '../fs/outcome.ts';
import { Mount, Vnode } from '../fs/vnode.ts';

/** A null_node has two links of its hash chain, and points to its own vnode and to the lower one. */
const NULL_NODE_WORDS = 4;

export class NullVnode extends Vnode {
  declare readonly mount: NullMount;
  /** The address of its null_node, while it is in core. */
  nodeAddress = 0;

  constructor(
    mount: NullMount,
    readonly lower: Vnode,
  ) {
    super(mount, lower.kind);
  }
}

/** This layer does not see what is mounted within the lower tree, but the directories that those mounts cover. */
export class NullMount extends Mount {
  readonly root: NullVnode;
  readonly nodeBytes: number;
  private readonly aliases = new WeakMap<Vnode, NullVnode>();
  private readonly address: number;

  constructor(
    readonly fs: FileSystem,
    lowerRoot: Vnode,
    operations: VnodeOperations<Vnode> = NULL_OPERATIONS,
    /** Where its nodes come from. */
    readonly memory = fs.host.structures.temp,
  ) {
    super(operations);
    this.address = fs.host.structures.mount.allocateNoWait();
    this.nodeBytes = NULL_NODE_WORDS * fs.host.machine.profile.wordBytes;
    this.root = this.aliasOf(lowerRoot);
  }

  /** Returns the one vnode that stands over a lower one, like null_node_create. */
  aliasOf(lower: Vnode): NullVnode {
    const alias = this.aliases.get(lower) ?? new NullVnode(this, lower);
    this.aliases.set(lower, alias);
    alias.kind = lower.kind;
    this.fs.touch(alias);
    return alias;
  }

  override unmount(): void {
    this.fs.host.structures.mount.free(this.address);
  }
}

/** The new path is the directory to show. */
export const nullKind: MountKind = function* (context, { newPath, size, values, options }) {
  if (!newPath || size !== 0 || values.length > 0 || options) return 'EINVAL';
  const lower = yield* findDirectory(context, newPath);
  return typeof lower === 'string' ? lower : () => new NullMount(context.host.fs, lower.vnode);
};

const below = ({ directory, name, leavesWhiteout }: Link<NullVnode>): Link<Vnode> => ({
  directory: directory.lower,
  name,
  leavesWhiteout,
});

export const NULL_OPERATIONS: VnodeOperations<NullVnode, Vnode> = {
  lookup: ({ lower, mount }, name, use, caller) =>
    andThen<Vnode | undefined | Errno, NullVnode | undefined | Errno>(
      lower.operations.lookup(lower, name, use, caller),
      (found) => (found instanceof Vnode ? mount.aliasOf(found) : found),
    ),

  *create(link, file, caller) {
    const { lower, mount } = link.directory;
    const created = yield* lower.operations.create(below(link), file, caller);
    if (typeof created === 'string') return created;
    const alias = mount.aliasOf(created);
    mount.fs.hold(alias);
    mount.fs.release(created);
    return alias;
  },

  link: (link, { lower }, caller) => lower.operations.link(below(link), lower, caller),
  remove: (link, isRmdir, caller) => link.directory.lower.operations.remove(below(link), isRmdir, caller),
  rename: (from, to, mayReplace, caller) =>
    from.directory.lower.operations.rename(below(from), below(to), mayReplace, caller),
  hasWhiteout: (link) => link.directory.lower.operations.hasWhiteout?.(below(link)) ?? false,
  addWhiteout: (link, caller) =>
    link.directory.lower.operations.addWhiteout?.(below(link), caller) ?? awaited<Errno>('EOPNOTSUPP'),
  removeWhiteout: (link, caller) =>
    link.directory.lower.operations.removeWhiteout?.(below(link), caller) ?? awaited<Errno>('EEXIST'),
  locate: ({ lower, mount }) =>
    andThen<Link<Vnode> | Errno, Link<NullVnode> | Errno>(lower.operations.locate(lower), (link) =>
      typeof link === 'string' ? link : { directory: mount.aliasOf(link.directory), name: link.name },
    ),
  readlink: ({ lower }, caller) => lower.operations.readlink(lower, caller),
  readdir: ({ lower }, offset, bytes, caller) => lower.operations.readdir(lower, offset, bytes, caller),
  statfs: ({ lower }, caller) => lower.operations.statfs(lower, caller),

  open: ({ lower }, file, caller) => lower.operations.open?.(lower, file, caller),
  access: ({ lower }, rights, caller) => lower.operations.access(lower, rights, caller),
  getattr: ({ lower }, caller) => lower.operations.getattr(lower, caller),
  setattr: ({ lower }, changes, caller) => lower.operations.setattr(lower, changes, caller),
  read: ({ lower }, io) => lower.operations.read(lower, io),
  write: ({ lower }, io) => lower.operations.write(lower, io),
  fsync: ({ lower }, caller) => lower.operations.fsync(lower, caller),
  knownSize: ({ lower }) => lower.operations.knownSize(lower),
  drain: ({ lower }, caller) => lower.operations.drain?.(lower, caller),
  close: ({ lower }) => lower.operations.close?.(lower),
  createVmObject: ({ lower }) => lower.operations.createVmObject(lower),
  hasHole: ({ lower }, offset, bytes) => lower.operations.hasHole(lower, offset, bytes),
  fillHoles: ({ lower }, offset, bytes, privileged) => lower.operations.fillHoles(lower, offset, bytes, privileged),
  releaseVmObject: ({ lower }, object) => lower.operations.releaseVmObject(lower, object),
  lower: ({ lower }) => lower,

  loaded(vnode) {
    vnode.nodeAddress = vnode.mount.memory.allocateNoWait(vnode.mount.nodeBytes);
  },
  reclaim: ({ mount, nodeAddress }) => mount.memory.free(nodeAddress, mount.nodeBytes),
  // 4.4BSD holds the lower vnode until this one is reclaimed, so that a removed file keeps its space until then.
  active: ({ mount, lower }) => mount.fs.hold(lower),
  inactive: ({ mount, lower }) => mount.fs.release(lower),

  isKindOpen: ({ lower }) => lower.operations.isKindOpen?.(lower) ?? false,
  useAsDirectory(vnode) {
    if (vnode.lower.useAsDirectory()) vnode.kind = 'directory';
  },
  useAsFile: ({ lower }, size) => lower.useAsFile(size),
};
