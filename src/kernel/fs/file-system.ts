import { Random } from '../../machine/random.ts';
import { getOrCreate } from '../common/get-or-create.ts';
import { Lru } from '../common/lru.ts';
import type { Errno } from '../common/syscall.ts';
import { InPlaceStore } from '../filestore/in-place-store.ts';
import type { Partition } from '../filestore/layout.ts';
import { MappedFiles } from '../filestore/mapped-files.ts';
import { MemoryStore } from '../filestore/memory-store.ts';
import { type DiskPlan, HUGE_VOLUME_BYTES, PartitionTable } from '../filestore/partition-table.ts';
import { QuotaTable } from '../filestore/quota/quota-table.ts';
import type { MachineCrash } from '../filestore/recovery/crash.ts';
import type { Filestore, Store, StoreHost } from '../filestore/store.ts';
import type { VmObject } from '../vm/object.ts';
import type { BackingStore } from './backing-store.ts';
import type { LockWaits } from './locks.ts';
import { NameCache } from './name-cache.ts';
import type { FileCaller } from './operations.ts';
import { PathParser } from './paths.ts';
import type { Mount, Vnode } from './vnode.ts';
import type { Volume } from './volume.ts';

/** What the file system needs from the rest of the kernel. Mapped files are VM objects. */
export interface FsHost extends StoreHost {
  readonly seed: number;
  readonly timeOfDay: { readonly nowUs: number };
  readonly crash?: MachineCrash;
}

export interface FileSystemConfig extends DiskPlan {
  readonly createFilestore: (partition: Partition) => Filestore;
  /** By default the disk is empty at boot. */
  readonly backingStore?: BackingStore;
}

/** All mounted file systems, their vnodes, and the caches that they share. Each namespace has a tree of its own. */
export class FileSystem {
  /** This is assumed, after 4.4BSD's param.c: a vnode for each process, some for programs, and a hundred more. */
  private readonly desiredVnodes = 200 + 9 * this.host.machine.profile.maxUsers;
  readonly names = new NameCache<Vnode>(this.desiredVnodes);
  readonly paths = new PathParser();
  readonly lockWaits: LockWaits = new Map();
  /** The writes that ran out of space part of the way through, and so gave no error. */
  shortWrites = 0;
  /** Above zero, the superuser's flags on files cannot be cleared. */
  securityLevel = 0;
  readonly mappedFiles = new MappedFiles(this.host);
  readonly quotas = new QuotaTable(this.host, this.desiredVnodes);
  /** The stores of all mounted file systems. */
  stores: Store[] = [];
  /** The root directory of each namespace. */
  private readonly roots = new Map<object, Vnode>();
  private readonly mounts: Mount[] = [];
  /** The root of the file system for files that have no name, once there has been one. */
  private unnamedRoot: Vnode | undefined = undefined;
  /** The vnodes that are in core but that nobody holds. */
  private readonly unused = new Lru<Vnode>();
  /** The vnodes that have a VM object. */
  private readonly mapped = new Set<Vnode>();
  private inCore = 0;
  readonly partitions = new PartitionTable(
    this.host.machine.profile.disk,
    this.host.vm.swap.slots * this.host.vm.pageSize,
    this.config,
  );

  /** `mountLocal` makes the kind of file system that a namespace has at its root. */
  constructor(
    readonly host: FsHost,
    readonly config: FileSystemConfig,
    readonly mountLocal: (fs: FileSystem, volume: Volume) => Mount,
  ) {}

  /** Starts every delayed write. */
  sync(): void {
    this.quotas.sync();
    for (const mount of this.mounts) mount.sync?.();
    this.mappedFiles.sync(() => {
      for (const store of this.stores) store.sync?.();
      this.host.buffers.sync();
    });
  }

  hasRoot(namespace: object): boolean {
    return this.roots.has(namespace);
  }

  /** Returns a namespace's root directory. If it has none yet, a file system of this shape is mounted there. */
  ensureRoot(namespace: object, shape: Volume = {}): Vnode {
    return getOrCreate(this.roots, namespace, () => this.attach(this.mountLocal(this, shape), undefined));
  }

  /** Puts a new file system into the tree, over the directory `covered`, and returns its root. */
  attach(mount: Mount, covered: Vnode | undefined): Vnode {
    mount.covered = covered && this.hold(covered);
    if (covered) {
      this.names.purge(covered);
      covered.mountedHere = mount;
    }
    this.mounts.push(mount);
    if (mount.store) this.stores = [...this.stores, mount.store];
    return this.hold(mount.root);
  }

  /** Makes a file in memory that has no name, and returns it held. */
  createUnnamedFile(owner: FileCaller, mode: number): Vnode | Errno {
    this.unnamedRoot ??= this.attach(this.mountLocal(this, { inMemory: true }), undefined);
    return this.unnamedRoot.operations.createUnnamed?.(this.unnamedRoot, mode, owner) ?? 'EOPNOTSUPP';
  }

  /** Notes a use of a vnode. If it is not in core, it gets a place there, as in getnewvnode. */
  touch(vnode: Vnode): void {
    if (!vnode.inCore) {
      const { oldest } = this.unused;
      if (oldest && this.inCore >= this.desiredVnodes) this.evict(oldest);
      vnode.address = this.host.structures.vnode.allocateNoWait();
      vnode.inCore = true;
      this.inCore++;
      vnode.operations.loaded?.(vnode);
    }
    if (vnode.users === 0) this.unused.touch(vnode);
  }

  /** Keeps a vnode in core until `release`, like vref. */
  hold(vnode: Vnode): Vnode {
    this.touch(vnode);
    this.unused.remove(vnode);
    if (vnode.users++ === 0) vnode.operations.active?.(vnode);
    return vnode;
  }

  release(vnode: Vnode): void {
    if (--vnode.users > 0) return;
    this.unused.touch(vnode);
    vnode.operations.inactive?.(vnode);
  }

  /** Forgets an unused vnode whose file is gone, and its pages, like vgone. */
  discard(vnode: Vnode): void {
    this.releaseVmObject(vnode);
    if (vnode.inCore) this.evict(vnode);
  }

  /**
   * Returns the VM object for a file's pages, which all layers share. It outlives the file's mappings, so its pages can
   * be found again, and it holds the vnode while there are any.
   */
  vmObjectOf({ base: vnode }: Vnode): VmObject {
    if (vnode.vmObject) return vnode.vmObject;
    const { operations } = vnode;
    const { pageSize } = this.host.vm;
    vnode.vmObject = operations.createVmObject(vnode);
    vnode.vmObject.file = {
      pages: () => Math.ceil(operations.knownSize(vnode) / pageSize),
      isHole: (page) => operations.hasHole(vnode, page * pageSize, pageSize),
      fillHole: (page, privileged) => operations.fillHoles(vnode, page * pageSize, pageSize, privileged),
      mapped: () => this.hold(vnode),
      unmapped: () => this.release(vnode),
    };
    vnode.vmObject.exclusive = false;
    this.mapped.add(vnode);
    return vnode.vmObject;
  }

  /** Unmounts everything. No process may be left, and the disk must be idle. */
  shutDown(): void {
    this.quotas.shutDown();
    for (const vnode of this.mapped) this.releaseVmObject(vnode);
    for (const mount of this.mounts.splice(0).reverse()) {
      this.release(mount.root);
      if (mount.covered) this.release(mount.covered);
      mount.unmount();
    }
    for (let vnode = this.unused.oldest; vnode; vnode = this.unused.oldest) this.evict(vnode);
    this.stores = [];
    this.roots.clear();
    this.unnamedRoot = undefined;
    this.host.buffers.freeAll();
  }

  /** Gives a volume its place on the disk or in memory, and the run's filestore. */
  openStore(shape: Volume): Store {
    const { blockBytes, inMemory } = shape;
    const { host, config } = this;
    if (inMemory) return new MemoryStore(host, shape.bytes ?? HUGE_VOLUME_BYTES);
    const { start, bytes } = this.partitions.add(shape.bytes);
    const partition = { bytes, blockBytes, disk: host.machine.profile.disk, random: new Random(host.seed) };
    const filestore = config.createFilestore(partition);
    const store = 'open' in filestore ? filestore.open(host, start) : new InPlaceStore(host, filestore, start);
    this.partitions.setStore(store);
    return store;
  }

  private releaseVmObject(vnode: Vnode): void {
    if (vnode.vmObject) vnode.operations.releaseVmObject(vnode, vnode.vmObject);
    vnode.vmObject = undefined;
    this.mapped.delete(vnode);
  }

  private evict(vnode: Vnode): void {
    vnode.operations.reclaim?.(vnode);
    this.names.purge(vnode);
    this.unused.remove(vnode);
    this.host.structures.vnode.free(vnode.address);
    vnode.inCore = false;
    this.inCore--;
  }
}
