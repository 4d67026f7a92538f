import type { Structures } from '../malloc/structures.ts';

/** The shape of one file system. Addresses are bytes from the start of the disk. */
export interface Volume {
  readonly start: number;
  readonly bytes: number;
  readonly blockBytes: number;
  /** Its files are never read from the disk or written to it, as in 4.4BSD's MFS and Linux's tmpfs. */
  readonly inMemory?: boolean;
}

/** Decides where a file system's inodes and blocks go. The rest of the kernel knows nothing of the layout. */
export interface Placement {
  /** Allocates an inode for a file in the directory whose inode is `parent`. Returns undefined if there is no room. */
  placeInode(parent: number | undefined, isDirectory: boolean): number | undefined;
  freeInode(inode: number): void;
  /** Returns the address of an inode's block. This is also called for an inode just freed, to clear it on the disk. */
  inodeAddress(inode: number): number;
  /**
   * Returns the address at which to write a file's block, or undefined if there is no room. This is called at every
   * write, so a layout may move a block from its `current` address, which it must then free. `previous` is the address
   * of the block before it in the file.
   */
  placeBlock(inode: number, block: number, current?: number, previous?: number): number | undefined;
  freeBlock(address: number): void;
}

const FRAGMENTS_PER_BLOCK = 8;
const SUPERBLOCK_BYTES = 2048;

export interface Mount {
  readonly placement: Placement;
  readonly blockBytes: number;
  /** The last block of a small file is read and written in fragments. */
  readonly fragmentBytes: number;
  readonly inMemory: boolean;
  free(): void;
}

/** A mounted file system keeps its superblock in memory, and one fragment that sums up the cylinder groups. */
export function createMount({ mount, superblk }: Structures, volume: Volume, placement: Placement): Mount {
  const { blockBytes, inMemory = false } = volume;
  const fragmentBytes = blockBytes / FRAGMENTS_PER_BLOCK;
  const address = mount.allocateNoWait();
  const superblock = superblk.allocateNoWait(SUPERBLOCK_BYTES);
  const summary = superblk.allocateNoWait(fragmentBytes);
  const free = (): void => {
    superblk.free(summary, fragmentBytes);
    superblk.free(superblock, SUPERBLOCK_BYTES);
    mount.free(address);
  };
  return { placement, blockBytes, fragmentBytes, inMemory, free };
}
