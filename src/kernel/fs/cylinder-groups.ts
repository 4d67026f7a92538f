// The layout of the fast file system (McKusick, Joy, Leffler and Fabry, 1984). Directories are spread over the
// cylinder groups, a file's inode goes in its directory's group, and its blocks follow each other from there.
// Unlike the real one, it gives a whole block to the last part of a file, and knows nothing of rotation.

import { KIB, MIB } from '../../base/units.ts';
import type { Placement, Volume } from './placement.ts';

const GROUP_BYTES = 8 * MIB;
const INODE_BYTES = 128;
/** There is an inode for this much space. */
const BYTES_PER_INODE = 4 * KIB;
/** A large file moves on to another group after this much, so as not to fill its directory's. */
const RUN_BYTES = MIB;

/** The places of one kind in one group. */
class Bitmap {
  private readonly taken: Uint8Array;
  private free: number;

  constructor(places: number, reserved: number) {
    this.taken = new Uint8Array(places).fill(1, 0, reserved);
    this.free = places - reserved;
  }

  /** The first free place from `wanted` on, wrapping round; -1 if there is none. */
  take(wanted: number): number {
    if (this.free <= 0) return -1;
    const ahead = this.taken.indexOf(0, wanted);
    const place = ahead >= 0 ? ahead : this.taken.indexOf(0);
    this.taken[place] = 1;
    this.free--;
    return place;
  }

  give(place: number): void {
    this.taken[place] = 0;
    this.free++;
  }
}

/** Numbered places in equal groups. A group is made when it is first used, so a large volume costs nothing. */
class Groups {
  private readonly bitmaps = new Map<number, Bitmap>();

  constructor(
    private readonly count: number,
    readonly each: number,
    private readonly reserved = 0,
  ) {}

  /** The free place nearest after `wanted` in its group, or else one in the next group that has any. */
  take(wanted: number): number | undefined {
    for (let step = 0; step < this.count; step++) {
      const group = (this.groupOf(wanted) + step) % this.count;
      const bitmap = this.bitmaps.get(group) ?? new Bitmap(this.each, this.reserved);
      this.bitmaps.set(group, bitmap);
      const place = bitmap.take(step === 0 ? wanted % this.each : 0);
      if (place >= 0) return group * this.each + place;
    }
    return undefined;
  }

  give(place: number): void {
    this.bitmaps.get(this.groupOf(place))?.give(place % this.each);
  }

  groupOf(place: number): number {
    return Math.floor(place / this.each);
  }
}

export class CylinderGroups implements Placement {
  private readonly inodes: Groups;
  private readonly blocks: Groups;
  private directories = 0;

  constructor(private readonly volume: Volume) {
    const count = Math.ceil(volume.bytes / GROUP_BYTES);
    const groupBytes = volume.bytes / count;
    this.inodes = new Groups(count, Math.floor(groupBytes / BYTES_PER_INODE));
    const inodeBlocks = Math.ceil((this.inodes.each * INODE_BYTES) / volume.blockBytes);
    this.blocks = new Groups(count, Math.floor(groupBytes / volume.blockBytes), inodeBlocks);
  }

  placeInode(parent: number | undefined, isDirectory: boolean): number | undefined {
    const { inodes } = this;
    return inodes.take(inodes.each * (isDirectory ? this.directories++ : inodes.groupOf(parent ?? 0)));
  }

  freeInode(inode: number): void {
    this.inodes.give(inode);
  }

  inodeAddress(inode: number): number {
    const { inodes, blocks, volume } = this;
    const inGroup = Math.floor(((inode % inodes.each) * INODE_BYTES) / volume.blockBytes);
    return this.addressOf(inodes.groupOf(inode) * blocks.each + inGroup);
  }

  placeBlock(inode: number, block: number, current?: number, previous?: number): number | undefined {
    if (current !== undefined) return current;
    const { inodes, blocks, volume } = this;
    const run = (Math.max(0, block) * volume.blockBytes) / RUN_BYTES;
    const follows = previous !== undefined && !Number.isInteger(run);
    const place = blocks.take(
      follows ? this.placeAt(previous) + 1 : (inodes.groupOf(inode) + Math.floor(run)) * blocks.each,
    );
    return place === undefined ? undefined : this.addressOf(place);
  }

  freeBlock(address: number): void {
    this.blocks.give(this.placeAt(address));
  }

  private addressOf(place: number): number {
    return this.volume.start + place * this.volume.blockBytes;
  }

  private placeAt(address: number): number {
    return (address - this.volume.start) / this.volume.blockBytes;
  }
}
