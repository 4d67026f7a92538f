// The plain form of a filestore, which users can write too. It only decides where things go, and never sleeps.

import type { DiskSpec } from '../../machine/disk.ts';
import type { Random } from '../../machine/random.ts';

/** The part of the disk that a filestore is given. Its addresses are bytes from its own start. */
export interface Partition {
  readonly bytes: number;
  /** The block size that the workload's `mount` asked for, if it did. */
  readonly blockBytes?: number;
  readonly disk: DiskSpec;
  readonly random: Random;
}

/** A file's need for one block. */
export interface BlockRequest {
  readonly inode: number;
  /** The block's number in the file. An indirect block has a negative one. */
  readonly block: number;
  /** This is a whole block, or some fragments for the end of a small file. */
  readonly bytes: number;
  /** The address of the block before it in the file, if it has one. */
  readonly previous: number | undefined;
  /** Whether the superuser asks, who may use a reserve. */
  readonly privileged: boolean;
}

/** How full a file system is. */
export interface SpaceUsage {
  /** The space that files can have, without what the filestore keeps for itself. */
  readonly totalBytes: number;
  readonly freeBytes: number;
  /** The last so many free bytes are only for the superuser. */
  readonly reservedBytes: number;
  readonly freeInodes: number;
}

export interface Layout {
  readonly blockBytes: number;
  /** The smallest piece that a file can be given. It is `blockBytes` for a layout without fragments. */
  readonly fragmentBytes: number;
  /** How many blocks' addresses the inode itself holds. Later blocks need indirect blocks. The default is 12. */
  readonly directBlocks?: number;
  /** Inodes are numbered below this. A check after a crash reads them all, or without this, up to the highest used. */
  readonly inodeCount?: number;
  /** Allocates an inode for a file in the directory whose inode is `parent`. Returns undefined if there is none left. */
  allocateInode(parent: number | undefined, isDirectory: boolean): number | undefined;
  freeInode(inode: number, isDirectory: boolean): void;
  /** Returns the address of the block that holds an inode. This is also called for one just freed, to clear it. */
  inodeAddress(inode: number): number;
  /** Returns the address of the new block, or undefined if there is no room. */
  allocateBlock(request: BlockRequest): number | undefined;
  freeBlock(address: number, bytes: number): void;
  /**
   * Grows the fragments at `address` to `request.bytes`, and returns their address. If that is a new one, the old
   * fragments have been freed. If there is no room, it returns undefined and changes nothing. Without this method, the
   * kernel allocates new fragments and frees the old.
   */
  growBlock?(request: BlockRequest, address: number, oldBytes: number): number | undefined;
  /** The most adjacent blocks of a file that are read or written in one transfer (maxcontig). The default is 1. */
  readonly clusterBlocks?: number;
  /**
   * May move whole blocks that have not yet been written, and lie at `addresses`, to one run of adjacent blocks. `request`
   * is for the first of them. Returns the start of the run, having freed the old blocks, or undefined to leave them.
   */
  reallocateBlocks?(request: BlockRequest, addresses: readonly number[]): number | undefined;
  /** Returns the block that records whether this address is in use, such as a cylinder group's map. It is written late. */
  mapAddress?(address: number): number;
  /** Answers statfs. Without this, the kernel takes the files' space from the size of the partition. */
  usage?(): SpaceUsage;
  /** Compares the layout's own summaries with its maps, as fsck does, and describes each that is wrong. */
  check?(): string[];
}
