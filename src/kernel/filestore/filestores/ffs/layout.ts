// The global policies of the fast file system: which group and which block each new inode and block should have.

import type { BlockRequest, Layout, Partition, SpaceUsage } from '../../layout.ts';
import { gapBlocks } from '../rotation.ts';
import { GroupGeometry, type NewfsOptions } from './geometry.ts';
import { Groups } from './groups.ts';

/** What newfs and tunefs set. */
export interface TunefsOptions extends NewfsOptions {
  readonly reservePercent: number;
  /** A file moves to another group each time that it has taken this much of one. */
  readonly spillPercent: number;
  readonly clusterBlocks: number;
  readonly rotationalDelayMs: number;
  readonly optimize: 'auto' | 'time' | 'space';
  readonly reallocates: boolean;
}

export class FastLayout implements Layout {
  readonly blockBytes = this.tuning.blockBytes;
  readonly fragmentBytes = this.tuning.fragmentBytes;
  readonly clusterBlocks = this.tuning.clusterBlocks;
  readonly geometry: GroupGeometry;
  private readonly groups: Groups;
  private readonly reserveBytes: number;
  /** This is maxbpg. */
  private readonly sectionBlocks: number;
  private readonly gapBytes: number;
  /**
   * For the last block of each run of a file's adjacent blocks, this has the length of the run. The real ffs_blkpref
   * looks in the inode for that. It is kept only if a gap follows a full cluster.
   */
  private readonly runLengths = new Map<number, number>();

  constructor(
    partition: Partition,
    private readonly tuning: TunefsOptions,
  ) {
    const { blockBytes } = this;
    const geometry = new GroupGeometry(partition, tuning);
    this.geometry = geometry;
    this.groups = new Groups(geometry);
    this.reserveBytes = (geometry.dataBlocks * blockBytes * tuning.reservePercent) / 100;
    const groupDataBlocks = geometry.blocksPerGroup - geometry.bookkeepingBlocks;
    this.sectionBlocks = Math.ceil((groupDataBlocks * tuning.spillPercent) / 100);
    this.gapBytes = gapBlocks(partition.disk, tuning.rotationalDelayMs, blockBytes) * blockBytes;
  }

  get inodeCount(): number {
    return this.geometry.groupCount * this.geometry.inodesPerGroup;
  }

  allocateInode(parent: number | undefined, isDirectory: boolean): number | undefined {
    const { groups, geometry } = this;
    if (groups.totals.freeInodes === 0) return undefined;
    const first = parent === undefined ? 0 : isDirectory ? groups.forDirectory() : geometry.groupOfInode(parent);
    return (
      groups.at(first).allocateInode(isDirectory) ?? groups.rehash(first, (group) => group.allocateInode(isDirectory))
    );
  }

  freeInode(inode: number): void {
    this.groups.freeInode(inode);
  }

  inodeAddress(inode: number): number {
    return this.geometry.inodeAddress(inode);
  }

  mapAddress(address: number): number {
    return this.geometry.mapAddress(this.geometry.groupAt(address));
  }

  allocateBlock(request: BlockRequest): number | undefined {
    if (!this.mayTake(request, request.bytes)) return undefined;
    const address = this.allocateNear(this.wantedAddress(request), request.bytes);
    if (address !== undefined) this.recordRun(request, address, 1);
    return address;
  }

  freeBlock(address: number, bytes: number): void {
    this.groups.at(this.geometry.groupAt(address)).space.free(address, bytes);
    if (this.gapBytes > 0) this.runLengths.delete(address);
  }

  /** This is ffs_realloccg. To save time, fragments that must move go to a free block, where they can grow in place. */
  growBlock(request: BlockRequest, old: number, oldBytes: number): number | undefined {
    const { bytes } = request;
    if (!this.mayTake(request, bytes - oldBytes)) return undefined;
    if (this.groups.at(this.geometry.groupAt(old)).space.extend(old, oldBytes, bytes)) return old;
    const takenBytes = this.optimizesTime && this.groups.totals.freeBlocks > 0 ? this.blockBytes : bytes;
    const address = this.allocateNear(this.wantedAddress(request), takenBytes);
    if (address === undefined) return undefined;
    if (takenBytes > bytes) this.freeBlock(address + bytes, takenBytes - bytes);
    this.freeBlock(old, oldBytes);
    this.recordRun(request, address, 1);
    return address;
  }

  /** This is ffs_reallocblks. A file that has just moved to another group is not dragged back. */
  reallocateBlocks(request: BlockRequest, addresses: readonly number[]): number | undefined {
    const { groups, geometry } = this;
    const count = addresses.length;
    if (!this.tuning.reallocates || geometry.groupAt(addresses[0]) !== geometry.groupAt(addresses[count - 1]))
      return undefined;
    const wanted = this.wantedAddress(request);
    const first = geometry.groupAt(wanted);
    const start =
      groups.at(first).space.allocateCluster(count, wanted) ??
      groups.rehash(first, (group) => group.space.allocateCluster(count, undefined));
    if (start === undefined) return undefined;
    for (const address of addresses) this.freeBlock(address, this.blockBytes);
    this.recordRun(request, start, count);
    return start;
  }

  usage(): SpaceUsage {
    const { freeBytes, reserveBytes: reservedBytes } = this;
    const totalBytes = this.geometry.dataBlocks * this.blockBytes;
    return { totalBytes, freeBytes, reservedBytes, freeInodes: this.groups.totals.freeInodes };
  }

  check(): string[] {
    return this.groups.check();
  }

  /** Time is optimised until the free fragments of broken blocks amount to half of the reserve. */
  private get optimizesTime(): boolean {
    const { optimize } = this.tuning;
    if (optimize !== 'auto') return optimize === 'time';
    return this.groups.totals.freeFragments * this.fragmentBytes < this.reserveBytes / 2;
  }

  private get freeBytes(): number {
    const { freeBlocks, freeFragments } = this.groups.totals;
    return freeBlocks * this.blockBytes + freeFragments * this.fragmentBytes;
  }

  private mayTake({ privileged }: BlockRequest, bytes: number): boolean {
    return this.freeBytes - bytes >= (privileged ? 0 : this.reserveBytes);
  }

  private allocateNear(wanted: number, bytes: number): number | undefined {
    const { groups } = this;
    if (bytes === this.blockBytes && groups.totals.freeBlocks === 0) return undefined;
    const first = this.geometry.groupAt(wanted);
    return (
      groups.at(first).space.allocate(bytes, wanted) ??
      groups.rehash(first, (group) => group.space.allocate(bytes, undefined))
    );
  }

  /** This is ffs_blkpref. A file is laid out in sections, the first in its inode's group and each other in a new one. */
  private wantedAddress({ inode, block, previous }: BlockRequest): number {
    const { geometry, groups, sectionBlocks } = this;
    const startsSection = block > 0 && block % sectionBlocks === 0;
    const home = geometry.groupOfInode(inode);
    if (previous === undefined) {
      const section = Math.floor(block / sectionBlocks);
      return geometry.addressOf(section > 0 ? groups.withFreeBlocks(home + section) : home, 0);
    }
    if (startsSection) return geometry.addressOf(groups.withFreeBlocks(geometry.groupAt(previous) + 1), 0);
    const endsCluster = this.gapBytes > 0 && (this.runLengths.get(previous) ?? 1) >= this.clusterBlocks;
    const next = previous + this.blockBytes + (endsCluster ? this.gapBytes : 0);
    const group = geometry.groupAt(next);
    const exists = group < geometry.groupCount && next < geometry.addressOf(group, geometry.blocksIn(group));
    return exists ? next : geometry.addressOf(home, 0);
  }

  /** Notes that `count` blocks of a file, from the requested one on, now start at `address`. */
  private recordRun({ previous }: BlockRequest, address: number, count: number): void {
    if (this.gapBytes === 0) return;
    const { runLengths, blockBytes } = this;
    const continues = previous !== undefined && previous + blockBytes === address;
    const before = continues ? (runLengths.get(previous) ?? 1) % this.clusterBlocks : 0;
    if (continues) runLengths.delete(previous);
    if (before + count > 1) runLengths.set(address + (count - 1) * blockBytes, before + count);
  }
}
