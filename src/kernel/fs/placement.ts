/** The shape of one file system. Addresses are bytes from the start of the disk. */
export interface Volume {
  readonly start: number;
  readonly bytes: number;
  readonly blockBytes: number;
}

/** Decides where a file system's inodes and blocks go. The rest of the kernel knows nothing of the layout. */
export interface Placement {
  /** The number of a new inode, in the directory with the inode `parent`; undefined if there is no room. */
  placeInode(parent: number | undefined, isDirectory: boolean): number | undefined;
  freeInode(inode: number): void;
  /** The block that holds an inode. It is also asked of one that has just been freed, to clear that on the disk. */
  inodeAddress(inode: number): number;
  /**
   * Where to write a file's block; undefined if there is no room. It is asked at every write, so a layout may move a
   * block from its `current` place, which it then frees. `previous` is the place of the block before it in the file.
   */
  placeBlock(inode: number, block: number, current?: number, previous?: number): number | undefined;
  freeBlock(address: number): void;
}
