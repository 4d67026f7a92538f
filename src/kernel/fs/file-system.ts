import { GIB, KIB } from '../../base/units.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Kernel } from '../kernel.ts';
import type { Namespace } from '../proc/table.ts';
import type { VmObject } from '../vm/object.ts';
import { BufferCache, SECTOR_BYTES } from './buffer-cache.ts';
import { Contents } from './contents.ts';
import { CylinderGroups } from './cylinder-groups.ts';
import { Lru } from './lru.ts';
import { Mount } from './mount.ts';
import { NameCache } from './name-cache.ts';
import { Paths } from './paths.ts';
import type { Placement, Volume } from './placement.ts';
import { Directory, Vnode, type VnodeKind } from './vnode.ts';

/** A file system that is mounted without a size has room for any workload. */
export const DEFAULT_VOLUME = { bytes: 256 * GIB, blockBytes: 8 * KIB };

/** All that is mounted, and the caches that it shares. Each workload has a tree of its own. */
export class FileSystem {
  readonly buffers: BufferCache;
  readonly contents: Contents;
  readonly names: NameCache;
  readonly paths = new Paths();
  private readonly roots = new Map<Namespace, Vnode>();
  private readonly mounted: Vnode[] = [];
  /** The vnodes in core that nobody uses. */
  private readonly unused = new Lru<Vnode>();
  private readonly mapped = new Set<Vnode>();
  private readonly desiredVnodes: number;
  private inCore = 0;
  /** The file systems follow each other on the disk, after the swap area. */
  private mountedBytes = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly createPlacement: (volume: Volume) => Placement = (volume) => new CylinderGroups(volume),
  ) {
    // Assumed, after 4.4BSD's param.c: one for each process, some for programs, and a hundred more.
    this.desiredVnodes = 200 + 9 * kernel.machine.profile.maxUsers;
    this.buffers = new BufferCache(kernel);
    this.contents = new Contents(kernel, this.buffers);
    this.names = new NameCache(this.desiredVnodes);
  }

  hasRoot(ids: Namespace): boolean {
    return this.roots.has(ids);
  }

  /** A workload that mounts no root of its own gets one when it first names a file. */
  rootOf(ids: Namespace, shape = DEFAULT_VOLUME): Vnode {
    let root = this.roots.get(ids);
    if (!root) {
      root = this.mount(shape, undefined);
      this.roots.set(ids, root);
    }
    return root;
  }

  /** Gives the root of a further file system, whose files are from before the workload. */
  mount(shape: Omit<Volume, 'start'>, parent: Vnode | undefined): Vnode {
    const { swap, pageSize } = this.kernel.vm;
    const volume = { ...shape, start: swap.slots * pageSize + this.mountedBytes };
    this.mountedBytes += Math.ceil(shape.bytes / shape.blockBytes) * shape.blockBytes;
    const root = this.create(new Mount(this.kernel, volume, this.createPlacement(volume)), 'directory') as Vnode;
    root.directory = new Directory(parent, false);
    root.links = 2;
    root.size = SECTOR_BYTES;
    root.oldBytes = Number.POSITIVE_INFINITY;
    this.hold(root);
    this.mounted.push(root);
    return root;
  }

  /** A new inode with no name yet, in core; undefined if the file system is full. */
  create(mount: Mount, kind: VnodeKind, parent?: Vnode): Vnode | undefined {
    const inode = mount.placement.placeInode(parent?.inode, kind === 'directory');
    if (inode === undefined) return undefined;
    const vnode = new Vnode(mount, inode, kind);
    this.touch(vnode);
    return vnode;
  }

  /** Notes a use of a vnode, and gives it a place in core if it has none: getnewvnode. */
  touch(vnode: Vnode): void {
    if (!vnode.inCore) {
      const { oldest } = this.unused;
      if (oldest && this.inCore >= this.desiredVnodes) this.evict(oldest);
      vnode.address = this.kernel.structures.vnode.takeNow();
      vnode.inCore = true;
      this.inCore++;
    }
    if (vnode.users === 0) this.unused.touch(vnode);
  }

  /** Brings a vnode into core, reading its inode. */
  *load(vnode: Vnode): Blocking<void> {
    const { placement, blockBytes } = vnode.mount;
    yield* this.buffers.read(placement.inodeAddress(vnode.inode), blockBytes);
    if (vnode.links > 0) this.touch(vnode);
  }

  hold(vnode: Vnode): Vnode {
    this.touch(vnode);
    this.unused.remove(vnode);
    vnode.users++;
    return vnode;
  }

  /** vrele. */
  release(vnode: Vnode): void {
    if (--vnode.users === 0) this.unused.touch(vnode);
    this.collect(vnode);
  }

  /** Frees a file that has neither a name nor a user. */
  collect(vnode: Vnode): void {
    if (vnode.links > 0 || vnode.users > 0) return;
    this.contents.truncate(vnode, 0);
    vnode.mount.placement.freeInode(vnode.inode);
    this.unmap(vnode);
    if (vnode.inCore) this.evict(vnode);
  }

  /** The one object for a file's pages. It stays when nobody maps the file, and so its pages can be found again. */
  objectOf(vnode: Vnode): VmObject {
    if (vnode.object) return vnode.object;
    const { vm } = this.kernel;
    vnode.object = vm.objects.create({
      get pages() {
        return vnode.sizeKnown && vnode.links > 0 ? Math.ceil(vnode.size / vm.pageSize) : Number.POSITIVE_INFINITY;
      },
      written: new Map(),
      offsetOf: (page) => this.contents.addressOfByte(vnode, page * vm.pageSize),
    });
    vnode.object.exclusive = false;
    this.mapped.add(vnode);
    return vnode.object;
  }

  /** Unmounts everything. No process may be left, and the disk must be idle. */
  shutDown(): void {
    for (const vnode of this.mapped) this.unmap(vnode);
    for (const root of this.mounted.splice(0)) {
      this.release(root);
      root.mount.release();
    }
    for (let vnode = this.unused.oldest; vnode; vnode = this.unused.oldest) this.evict(vnode);
    this.roots.clear();
    this.buffers.release();
  }

  private unmap(vnode: Vnode): void {
    if (vnode.object) this.kernel.vm.objects.release(vnode.object);
    vnode.object = undefined;
    this.mapped.delete(vnode);
  }

  private evict(vnode: Vnode): void {
    this.unused.remove(vnode);
    this.kernel.structures.vnode.give(vnode.address);
    vnode.inCore = false;
    this.inCore--;
  }
}
