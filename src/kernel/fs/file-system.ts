import { GIB, KIB } from '../../base/units.ts';
import type { Caller } from '../common/credentials.ts';
import { getOrCreate } from '../common/get-or-create.ts';
import type { Blocking } from '../common/sleep.ts';
import type { PageSource, VmObject } from '../vm/object.ts';
import { type BackingStore, EMPTY_STORE } from './backing-store.ts';
import { BufferCache, type FsHost } from './buffer-cache.ts';
import { FileContents } from './contents.ts';
import { CylinderGroups } from './cylinder-groups.ts';
import type { LockWaits } from './locks.ts';
import { Lru } from './lru.ts';
import { createMount, type Mount, type Placement, type Volume } from './mount.ts';
import { type Name, NameCache } from './name.ts';
import { PathParser } from './paths.ts';
import { type Directory, Vnode, type VnodeKind } from './vnode.ts';

/** A file system that is mounted without a size is large enough never to fill up. */
export const DEFAULT_VOLUME = { bytes: 256 * GIB, blockBytes: 8 * KIB };

export interface FileSystemConfig {
  /** The default is the layout of the fast file system. */
  readonly createPlacement?: (volume: Volume) => Placement;
  /** By default the disk is empty at boot. */
  readonly createBackingStore?: (fs: FileSystem) => BackingStore;
}

/** All mounted file systems, their vnodes, and the caches that they share. Each namespace has a tree of its own. */
export class FileSystem {
  /** This is assumed, after 4.4BSD's param.c: a vnode for each process, some for programs, and a hundred more. */
  private readonly desiredVnodes = 200 + 9 * this.host.machine.profile.maxUsers;
  readonly buffers = new BufferCache(this.host);
  readonly contents = new FileContents(this.host.structures.temp, this.buffers);
  readonly names = new NameCache(this.desiredVnodes);
  readonly paths = new PathParser();
  readonly lockWaits: LockWaits = new Map();
  readonly backingStore: BackingStore;
  /** The root directory of each namespace. */
  private readonly roots = new Map<object, Vnode>();
  private readonly mountedRoots: Vnode[] = [];
  /** The root of the file system for files that have no name, once there has been one. */
  private unnamedRoot: Vnode | undefined = undefined;
  /** The vnodes that are in core but that nobody holds. */
  private readonly unused = new Lru<Vnode>();
  /** The vnodes that have a VM object. */
  private readonly mapped = new Set<Vnode>();
  private inCore = 0;
  /** The file systems lie one after another on the disk, behind the swap area. This is their total size. */
  private mountedBytes = 0;

  constructor(
    private readonly host: FsHost,
    private readonly config: FileSystemConfig = {},
  ) {
    this.backingStore = config.createBackingStore?.(this) ?? EMPTY_STORE;
  }

  hasRoot(namespace: object): boolean {
    return this.roots.has(namespace);
  }

  /** Returns a namespace's root directory. If it has none yet, a file system of this shape is mounted there. */
  ensureRoot(namespace: object, shape = DEFAULT_VOLUME): Vnode {
    return getOrCreate(this.roots, namespace, () => this.mount(shape, undefined));
  }

  /** Mounts a file system whose files come from the backing store, and returns its root. */
  mount(shape: Omit<Volume, 'start'>, parent: Vnode | undefined): Vnode {
    const { swap, pageSize } = this.host.vm;
    const volume = { ...shape, start: swap.slots * pageSize + this.mountedBytes };
    if (!shape.inMemory) this.mountedBytes += Math.ceil(shape.bytes / shape.blockBytes) * shape.blockBytes;
    const placement = this.config.createPlacement?.(volume) ?? new CylinderGroups(volume);
    const root = this.allocateInode(createMount(this.host.structures, volume, placement), 'directory') as Vnode;
    root.initDirectory(parent, true);
    root.links++;
    root.backedBytes = Number.POSITIVE_INFINITY;
    this.hold(root);
    this.mountedRoots.push(root);
    return root;
  }

  /**
   * Makes a file with a name that is free, in its directory's group. A `backed` file is one that the backing store
   * supplies. Returns undefined if the file system has no inode left.
   */
  createFile(name: Name, kind: VnodeKind, owner: Caller, backed: boolean): Vnode | undefined {
    const { parent } = name;
    const vnode = this.allocateInode(parent.mount, kind, parent);
    if (!vnode) return undefined;
    vnode.uid = owner.process.credentials.uid.effective;
    vnode.gid = parent.gid;
    vnode.backedBytes = backed ? Number.POSITIVE_INFINITY : 0;
    if (kind === 'directory') vnode.initDirectory(parent, backed);
    name.link(vnode);
    this.names.enter(name.text, name.directory.ensureEntry(name.text));
    return vnode;
  }

  /** Makes a file in memory that has no name, and returns it held. Returns undefined if there is no inode left. */
  createUnnamedFile(owner: Caller): Vnode | undefined {
    this.unnamedRoot ??= this.mount({ ...DEFAULT_VOLUME, inMemory: true }, undefined);
    const vnode = this.allocateInode(this.unnamedRoot.mount, 'file', this.unnamedRoot);
    if (vnode) vnode.uid = owner.process.credentials.uid.effective;
    return vnode && this.hold(vnode);
  }

  /** For a call that needs a file in `parent` to be a directory, returns that directory, or undefined if it is none. */
  useAsDirectory(vnode: Vnode, parent: Vnode): Directory | undefined {
    if (!vnode.directory) this.backingStore.usedAsDirectory(vnode, parent);
    return vnode.directory;
  }

  /** Notes a use of a vnode. If it is not in core, it gets a place there, as in getnewvnode. */
  touch(vnode: Vnode): void {
    if (!vnode.inCore) {
      const { oldest } = this.unused;
      if (oldest && this.inCore >= this.desiredVnodes) this.evict(oldest);
      vnode.address = this.host.structures.vnode.allocateNoWait();
      vnode.inCore = true;
      this.inCore++;
    }
    if (vnode.users === 0) this.unused.touch(vnode);
  }

  /** Reads a vnode's inode from the disk, and brings the vnode into core. */
  *load(vnode: Vnode): Blocking<void> {
    const { placement, blockBytes, inMemory } = vnode.mount;
    if (!inMemory) yield* this.buffers.read(placement.inodeAddress(vnode.inode), blockBytes);
    if (vnode.links > 0) this.touch(vnode);
  }

  /** Keeps a vnode in core until `release`, like vref. */
  hold(vnode: Vnode): Vnode {
    this.touch(vnode);
    this.unused.remove(vnode);
    vnode.users++;
    return vnode;
  }

  release(vnode: Vnode): void {
    if (--vnode.users === 0) this.unused.touch(vnode);
    this.freeIfUnreferenced(vnode);
  }

  /** Frees a file's blocks and its inode, if it has neither a name nor a user. */
  freeIfUnreferenced(vnode: Vnode): void {
    if (vnode.links > 0 || vnode.users > 0) return;
    this.contents.truncate(vnode, 0);
    vnode.mount.placement.freeInode(vnode.inode);
    this.releaseVmObject(vnode);
    if (vnode.inCore) this.evict(vnode);
  }

  /**
   * Returns the VM object for a file's pages. It outlives the file's mappings, so its pages can be found again, and it
   * holds the vnode while there are any. The pages of a file in memory begin as zeros, and are paged out to swap.
   */
  vmObjectOf(vnode: Vnode): VmObject {
    if (vnode.vmObject) return vnode.vmObject;
    const { objects, pageSize } = this.host.vm;
    const pages = (): number => (vnode.sizeKnown ? Math.ceil(vnode.size / pageSize) : Number.POSITIVE_INFINITY);
    const source: PageSource = {
      get pages() {
        return pages();
      },
      written: new Map(),
      offsetOf: (page) => this.contents.addressOfByte(vnode, page * pageSize),
    };
    vnode.vmObject = objects.create(vnode.mount.inMemory ? undefined : source);
    vnode.vmObject.file = { pages, mapped: () => this.hold(vnode), unmapped: () => this.release(vnode) };
    vnode.vmObject.exclusive = false;
    this.mapped.add(vnode);
    return vnode.vmObject;
  }

  /** Unmounts everything. No process may be left, and the disk must be idle. */
  shutDown(): void {
    for (const vnode of this.mapped) this.releaseVmObject(vnode);
    for (const root of this.mountedRoots.splice(0)) {
      this.release(root);
      root.mount.free();
    }
    for (let vnode = this.unused.oldest; vnode; vnode = this.unused.oldest) this.evict(vnode);
    this.roots.clear();
    this.unnamedRoot = undefined;
    this.buffers.freeAll();
  }

  private allocateInode(mount: Mount, kind: VnodeKind, parent?: Vnode): Vnode | undefined {
    const inode = mount.placement.placeInode(parent?.inode, kind === 'directory');
    if (inode === undefined) return undefined;
    const vnode = new Vnode(mount, inode, kind);
    this.touch(vnode);
    return vnode;
  }

  private releaseVmObject(vnode: Vnode): void {
    if (vnode.vmObject) this.host.vm.objects.release(vnode.vmObject);
    vnode.vmObject = undefined;
    this.mapped.delete(vnode);
  }

  private evict(vnode: Vnode): void {
    this.unused.remove(vnode);
    this.host.structures.vnode.free(vnode.address);
    vnode.inCore = false;
    this.inCore--;
  }
}
