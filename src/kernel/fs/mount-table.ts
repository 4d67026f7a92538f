// The file systems that are mounted, the tree of each namespace, and the disks that wait to be mounted again.

import { Random } from '../../machine/random.ts';
import { getOrCreate } from '../common/get-or-create.ts';
import { InPlaceStore } from '../filestore/in-place-store.ts';
import type { Partition } from '../filestore/layout.ts';
import { MemoryStore } from '../filestore/memory-store.ts';
import { HUGE_VOLUME_BYTES, type PartitionTable } from '../filestore/partition-table.ts';
import type { Filestore, Store, StoreHost } from '../filestore/store.ts';
import type { NameCache } from './name-cache.ts';
import type { Mount, Vnode } from './vnode.ts';
import type { NamedDisk, Volume } from './volume.ts';

/** What the table needs from the `FileSystem` that it is part of. */
interface MountTableOwner {
  readonly host: StoreHost & { readonly seed: number };
  readonly config: { createFilestore(partition: Partition): Filestore };
  readonly partitions: PartitionTable;
  readonly names: NameCache<Vnode>;
  hold(vnode: Vnode): Vnode;
  release(vnode: Vnode): void;
  forgetVnodes(mount: Mount): void;
}

export class MountTable {
  /** In the order of their mounting. One that has been unmounted stays here while anything holds it. */
  readonly mounts: Mount[] = [];
  /** The stores of all mounted file systems, and of the unmounted ones whose files remain. */
  stores: Store[] = [];
  private readonly roots = new Map<object, Vnode>();
  private readonly disks = new Map<object, Map<string, NamedDisk>>();
  /** The root of the file system for files that have no name, once there has been one. */
  private unnamed: Vnode | undefined = undefined;

  /** `makeLocal` makes the kind of file system that a namespace has at its root. */
  constructor(
    private readonly fs: MountTableOwner,
    private readonly makeLocal: (volume: Volume) => Mount,
  ) {}

  hasRoot(namespace: object): boolean {
    return this.roots.has(namespace);
  }

  /** Returns a namespace's root directory. If it has none yet, a file system of this shape is mounted there. */
  ensureRoot(namespace: object, shape?: Volume): Vnode {
    let root = this.roots.get(namespace);
    if (!root) {
      root = this.attach(this.openLocal(shape ?? {}), undefined);
      this.roots.set(namespace, root);
    }
    return root;
  }

  ensureUnnamedRoot(): Vnode {
    this.unnamed ??= this.attach(this.openLocal({ inMemory: true }), undefined);
    return this.unnamed;
  }

  diskNamed(namespace: object, name: string): NamedDisk {
    const disks = getOrCreate(this.disks, namespace, () => new Map());
    return getOrCreate(disks, name, () => ({}));
  }

  /** Whether a disk is mounted, or something still holds a file of its last mount. */
  isInUse({ mount }: NamedDisk): boolean {
    return mount !== undefined && this.mounts.includes(mount);
  }

  /** Returns the file system that the volume's disk already holds, or else a new one. It is not yet in the tree. */
  openLocal(volume: Volume): Mount {
    const { disk } = volume;
    const mount = disk?.mount?.reopen?.() ?? this.makeLocal(volume);
    if (disk) disk.mount = mount;
    return mount;
  }

  /** Gives a volume its place on the disk or in memory, and the run's filestore. */
  openStore({ bytes: wantedBytes, blockBytes, inMemory }: Volume): Store {
    const { host, config, partitions } = this.fs;
    if (inMemory) return new MemoryStore(host, wantedBytes ?? HUGE_VOLUME_BYTES);
    const { start, bytes } = partitions.add(wantedBytes);
    const partition = { bytes, blockBytes, disk: host.machine.profile.disk, random: new Random(host.seed) };
    const filestore = config.createFilestore(partition);
    const store = 'open' in filestore ? filestore.open(host, start) : new InPlaceStore(host, filestore, start);
    partitions.setStore(store);
    return store;
  }

  /** Puts a file system into the tree, over the directory `covered`, and returns its root. */
  attach(mount: Mount, covered: Vnode | undefined): Vnode {
    const { fs } = this;
    mount.covered = covered && fs.hold(covered);
    if (covered) {
      fs.names.purge(covered);
      covered.mountedHere = mount;
    }
    mount.isAttached = true;
    this.mounts.push(mount);
    if (mount.store && !this.stores.includes(mount.store)) this.stores = [...this.stores, mount.store];
    return fs.hold(mount.root);
  }

  /** Takes a file system out of the tree. It is freed with the last hold on it, once its root has been released. */
  detach(mount: Mount): void {
    const { covered } = mount;
    mount.isAttached = false;
    if (!covered) return;
    covered.mountedHere = mount.covered = undefined;
    this.fs.release(covered);
  }

  /** Gives up one of a mount's `holds`. */
  release(mount: Mount): void {
    if (--mount.holds === 0 && this.mounts.includes(mount)) this.free(mount);
  }

  /** Unmounts everything. */
  shutDown(): void {
    for (const mount of this.mounts.splice(0).reverse()) {
      if (mount.isAttached) this.fs.release(mount.root);
      this.detach(mount);
      mount.unmount();
    }
    for (const disks of this.disks.values()) for (const { mount } of disks.values()) mount?.store?.close?.();
    this.stores = [];
    this.roots.clear();
    this.disks.clear();
    this.unnamed = undefined;
  }

  private free(mount: Mount): void {
    this.mounts.splice(this.mounts.indexOf(mount), 1);
    this.fs.forgetVnodes(mount);
    if (mount.store?.inMemory && !mount.outlivesUnmounting)
      this.stores = this.stores.filter((store) => store !== mount.store);
    mount.unmount();
  }
}
