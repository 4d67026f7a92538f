// The local file system (UFS): names, directories, rights and locks, over the flat space of inodes that a store keeps.

import { MAX_VOLUME_BYTES, MIN_VOLUME_BYTES } from '../../base/limits.ts';
import { KIB } from '../../base/units.ts';
import { isPowerOfTwo } from '../../machine/bits.ts';
import type { Blocking } from '../common/sleep.ts';
import { O_APPEND, O_RDONLY } from '../descriptor/file.ts';
import type { Inode } from '../filestore/inode.ts';
import type { VolumeWatch } from '../filestore/recovery/volume-watch.ts';
import type { Store } from '../filestore/store.ts';
import { usageOf } from '../filestore/usage.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { APPEND } from '../fs/flags.ts';
import type { MountArguments, MountKind } from '../fs/mount-kind.ts';
import type { FsContext } from '../fs/namei.ts';
import type { VnodeOperations } from '../fs/operations.ts';
import { Mount, type Vnode } from '../fs/vnode.ts';
import type { Volume } from '../fs/volume.ts';
import { getattr, setattr } from './attributes.ts';
import {
  createVmObject,
  fillHoles,
  fsync,
  hasHole,
  knownSize,
  read,
  readdir,
  readlink,
  releaseVmObject,
  write,
} from './contents.ts';
import { lookup, useAsDirectory } from './lookup.ts';
import { create, link, remove, rename } from './names.ts';
import { allocateFile, freeIfRemoved, type UfsMount, UfsVnode } from './ufs-vnode.ts';
import { WHITEOUT_OPERATIONS } from './whiteouts.ts';

export const BLOCK_BYTES = { least: 4 * KIB, most: 64 * KIB };
export const VOLUME_BYTES = { least: MIN_VOLUME_BYTES, most: MAX_VOLUME_BYTES };
const SUPERBLOCK_BYTES = 2048;

const UFS_OPERATIONS: VnodeOperations<UfsVnode, Vnode> = {
  lookup,
  create,
  createUnnamed: (directory, mode, caller) => allocateFile(directory, 'file', mode, caller),
  link,
  remove,
  rename,
  ...WHITEOUT_OPERATIONS,
  locate: (vnode) =>
    vnode.inode.links === 0 || vnode.parent === vnode ? 'ENOENT' : { directory: vnode.parent, name: vnode.name },
  readlink,
  readdir,
  statfs({ mount: { store, fs } }) {
    const { blockBytes, fragmentBytes, inodes } = store;
    return { ...usageOf(store, fs.partitions.bytesOf(store)), blockBytes, fragmentBytes, usedInodes: inodes.size };
  },
  access: (vnode, rights, caller) => vnode.checkAccess(caller, rights) ?? 0,
  open: ({ inode, kind }, { flags }) =>
    inode.flags & APPEND && kind !== 'directory' && !(flags & (O_RDONLY | O_APPEND)) ? 'EPERM' : undefined,
  getattr,
  setattr,
  read,
  write,
  fsync,
  knownSize,
  close: ({ mount, inode }) => mount.store.fileClosed?.(inode),
  hasHole,
  fillHoles,
  createVmObject,
  releaseVmObject,
  inactive: freeIfRemoved,
  isKindOpen: (vnode) => vnode.isKindOpen,
  useAsDirectory,
  useAsFile(vnode, size) {
    const { inode } = vnode;
    vnode.isKindOpen = false;
    if (size > 0 && vnode.kind === 'file' && !inode.sizeKnown) inode.size = inode.backedBytes = size;
  },
};

/** A mounted file system keeps its superblock in memory, and one fragment that sums up the cylinder groups. */
class Ufs extends Mount implements UfsMount {
  declare readonly store: Store;
  readonly root: UfsVnode;
  readonly watch?: VolumeWatch;
  readonly renameLock = { locked: false, lockWanted: false };
  override readonly outlivesUnmounting: boolean;
  private addresses = this.allocate();

  constructor(
    readonly fs: FileSystem,
    store: Store,
    { isEmpty, disk }: Volume,
  ) {
    super(UFS_OPERATIONS, store);
    this.outlivesUnmounting = disk !== undefined;
    const inode = store.allocateInode(undefined, 'directory') as Inode;
    fs.partitions.age(store, inode, fs.host.seed);
    this.root = new UfsVnode(this, inode);
    this.root.initDirectory(this.root, true);
    if (isEmpty) this.root.absentNames = undefined;
    inode.links++;
    this.watch = fs.host.crash?.watch(store, inode);
  }

  override *flush(): Blocking<0> {
    const { store, fs } = this;
    yield* fs.mappedFiles.flush(store);
    if (store.flush) yield* store.flush();
    else if (!store.inMemory) {
      store.sync?.();
      for (const inode of [...store.inodes.values()]) if (!inode.isFree && !inode.isAged) yield* store.fsync(inode);
    }
    return 0;
  }

  override unmount(): void {
    const { store, watch } = this;
    const { structures, buffers, crash } = this.fs.host;
    for (const file of [...store.inodes.values(), store.device]) if (file) buffers.invalidateClean(file);
    if (!this.outlivesUnmounting) {
      if (watch && store.inMemory) crash?.forget(watch);
      store.close?.();
    }
    structures.superblk.free(this.addresses.summary, store.fragmentBytes);
    structures.superblk.free(this.addresses.superblock, SUPERBLOCK_BYTES);
    structures.mount.free(this.addresses.mount);
  }

  override reopen(): this {
    Object.assign(this.operations, UFS_OPERATIONS);
    this.addresses = this.allocate();
    this.flags = 0;
    return this;
  }

  private allocate(): { mount: number; superblock: number; summary: number } {
    const { mount, superblk } = this.fs.host.structures;
    return {
      mount: mount.allocateNoWait(),
      superblock: superblk.allocateNoWait(SUPERBLOCK_BYTES),
      summary: superblk.allocateNoWait(this.store.fragmentBytes),
    };
  }
}

/** Makes a file system whose files come from the backing store, unless it is to be empty. */
export const mountUfs = (fs: FileSystem, volume: Volume): Mount => new Ufs(fs, fs.mountTable.openStore(volume), volume);

/** The volume that a mount asks for. The new path names its disk, its value is the size of a block, and its only option is `empty`. */
export function volumeOf({ host, process }: FsContext, args: MountArguments, inMemory: boolean): Volume {
  const { newPath, size, options, values } = args;
  const disk =
    newPath.startsWith('/dev/') && !inMemory ? host.fs.mountTable.diskNamed(process.namespace, newPath) : undefined;
  return { bytes: size || undefined, blockBytes: values[0], inMemory, isEmpty: options === 'empty', disk };
}

const inRange = ({ least, most }: typeof BLOCK_BYTES, bytes: number): boolean => bytes >= least && bytes <= most;

export const ufsKind =
  (inMemory: boolean): MountKind =>
  (context, args) => {
    const { mountTable } = context.host.fs;
    const volume = volumeOf(context, args, inMemory);
    const { bytes, blockBytes, disk } = volume;
    const isBlockValid = blockBytes === undefined || (isPowerOfTwo(blockBytes) && inRange(BLOCK_BYTES, blockBytes));
    if ((args.newPath && !disk) || (args.options && !volume.isEmpty)) return 'EINVAL';
    if (!isBlockValid || (bytes && !inRange(VOLUME_BYTES, bytes))) return 'EINVAL';
    return () => (disk && mountTable.isInUse(disk) ? 'EBUSY' : mountTable.openLocal(volume));
  };
