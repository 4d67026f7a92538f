import { Lru } from '../common/lru.ts';
import type { Errno } from '../common/syscall.ts';
import type { Partition } from '../filestore/layout.ts';
import { MappedFiles } from '../filestore/mapped-files.ts';
import { type DiskPlan, PartitionTable } from '../filestore/partition-table.ts';
import { QuotaTable } from '../filestore/quota/quota-table.ts';
import type { MachineCrash } from '../filestore/recovery/crash.ts';
import type { Filestore, Store, StoreHost } from '../filestore/store.ts';
import type { MappedFile, VmObject } from '../vm/object.ts';
import type { BackingStore } from './backing-store.ts';
import type { LockWaits } from './locks.ts';
import { MountTable } from './mount-table.ts';
import { NameCache } from './name-cache.ts';
import type { FileCaller } from './operations.ts';
import { awaited } from './outcome.ts';
import { PathParser } from './paths.ts';
import type { Mount, Vnode, VnodeUser } from './vnode.ts';
import type { Volume } from './volume.ts';

/** What the file system needs from the rest of the kernel. Mapped files are VM objects. */
export interface FsHost extends StoreHost {
  readonly seed: number;
  readonly crash?: MachineCrash;
  /** Sends SIGXFSZ to the thread whose call is in progress. */
  raiseSigxfsz(): void;
}

export interface FileSystemConfig extends DiskPlan {
  readonly createFilestore: (partition: Partition) => Filestore;
  /** By default the disk is empty at boot. */
  readonly backingStore?: BackingStore;
}

/** What stands behind the mappings of a file that has been unmounted. Any reference to it raises SIGBUS. */
const DEAD_FILE: MappedFile = {
  pages: () => 0,
  isHole: () => false,
  fillHole: () => awaited(false),
  mapped() {},
  unmapped() {},
};

/** The table of vnodes, and all else that the mounted file systems share. */
export class FileSystem {
  /** This is assumed, after 4.4BSD's param.c: a vnode for each process, some for programs, and a hundred more. */
  private readonly vnodesOfOneMachine = 200 + 9 * this.host.machine.profile.maxUsers;
  private desiredVnodes = this.vnodesOfOneMachine;
  readonly names = new NameCache<Vnode>(this.desiredVnodes);
  readonly paths = new PathParser();
  readonly lockWaits: LockWaits = new Map();
  /** The writes that ran out of space part of the way through, and so gave no error. */
  shortWrites = 0;
  readonly mappedFiles = new MappedFiles(this.host);
  readonly quotas = new QuotaTable(this.host, this.desiredVnodes);
  readonly mountTable: MountTable;
  readonly openFiles = new Lru<VnodeUser>();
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
    mountLocal: (fs: FileSystem, volume: Volume) => Mount,
  ) {
    this.mountTable = new MountTable(this, (volume) => mountLocal(this, volume));
  }

  get stores(): readonly Store[] {
    return this.mountTable.stores;
  }

  /** Starts every delayed write. */
  sync(): void {
    this.quotas.sync();
    for (const mount of this.mountTable.mounts) mount.sync?.();
    this.mappedFiles.sync(() => {
      for (const store of this.stores) store.sync?.();
      this.host.buffers.sync();
    });
  }

  /** Makes a file in memory that has no name, and returns it held. */
  createUnnamedFile(owner: FileCaller, mode: number): Vnode | Errno {
    const root = this.mountTable.ensureUnnamedRoot();
    return root.operations.createUnnamed?.(root, mode, owner) ?? 'EOPNOTSUPP';
  }

  /** NFS clients stand for separate machines, so the table of vnodes and the name cache grow to have room for each. */
  makeRoomFor(machines: number): void {
    this.names.capacity = this.desiredVnodes = Math.max(this.desiredVnodes, machines * this.vnodesOfOneMachine);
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
    vnode.mount.holds++;
    if (vnode.users++ === 0) vnode.operations.active?.(vnode);
    return vnode;
  }

  release(vnode: Vnode): void {
    if (--vnode.users === 0) {
      this.unused.touch(vnode);
      vnode.operations.inactive?.(vnode);
    }
    this.mountTable.release(vnode.mount);
  }

  /** Forgets the vnodes and pages of a mount that nothing holds, like vflush. */
  forgetVnodes(mount: Mount): void {
    this.revokeMappings(mount);
    for (const vnode of this.unused.toArray()) if (vnode.mount === mount && vnode.listed) this.evict(vnode);
  }

  /** Throws away the pages of a mount's files, and leaves their mappings with nothing behind them. */
  revokeMappings(mount: Mount): void {
    for (const vnode of this.mapped) {
      if (vnode.mount !== mount) continue;
      const object = vnode.vmObject as VmObject;
      const isMapped = object.references > 1;
      object.file = DEAD_FILE;
      if (isMapped) this.host.vm.truncate(object, 0);
      this.releaseVmObject(vnode);
      if (isMapped) this.release(vnode);
    }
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

  /** Forgets the cached blocks, and the names and pages of the files that nobody holds. Call this after a sync. */
  dropCaches(): void {
    const { buffers, machine } = this.host;
    if (!buffers.isClean || machine.disk.busy) return;
    for (const vnode of this.unused.toArray()) if (vnode.mount.store?.inMemory === false) this.discard(vnode);
    buffers.freeAll();
  }

  /** Unmounts everything. No process may be left, and the disk must be idle. */
  shutDown(): void {
    this.quotas.shutDown();
    for (const vnode of this.mapped) this.releaseVmObject(vnode);
    this.mountTable.shutDown();
    for (let vnode = this.unused.oldest; vnode; vnode = this.unused.oldest) this.evict(vnode);
    this.host.buffers.freeAll();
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
