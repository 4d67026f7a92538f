import { KIB } from '../../base/units.ts';
import { LruNode } from '../common/lru.ts';

export const SECTOR_BYTES = 512;
/** The most bytes that a cluster of blocks may have (MAXPHYS). */
export const MAX_CLUSTER_BYTES = 64 * KIB;
/** The address of a dirty buffer that the log has not yet placed. */
export const NO_ADDRESS = -1;

/** A write waits for the disk (bwrite), only starts the disk (bawrite), or is left for later (bdwrite). */
export type WriteMode = 'sync' | 'async' | 'delayed';

/**
 * Anything whose blocks are cached under their logical numbers, as a vnode's are in 4.4BSD. Blocks that belong to no
 * file, such as those of inodes, are cached under their device, by the number of their first sector.
 */
export class CachedFile {
  readonly buffers = new Map<number, Buffer>();
  /** A file that is not on the disk writes its own dirty buffers. It may not sleep here, and calls `endTransfer` later. */
  writeBack?(buffer: Buffer): void;
}

/** One block in the cache. A header that is reused for another block becomes a new `Buffer`. */
export class Buffer extends LruNode {
  bytes = 0;
  /** The pages of memory that it has, which may be more than its bytes need. */
  pages = 0;
  dirty = false;
  /** The disk is reading or writing it. It is on no list meanwhile, and whoever wants it sleeps. */
  busy = false;
  /** The disk is reading it, so it has no contents yet. */
  filling = false;
  /** It is dirty, and only the log may write it. */
  locked = false;
  /** It was read ahead, and nobody has asked for it yet. */
  unused = false;
  /** It was chosen for reuse while it was dirty, so it is the first to be reused once it is written. */
  aged = false;
  /** It holds its file's block. Otherwise it is only a header, perhaps with memory. */
  valid = true;
  /** The number of the free list that it is on, if it is `listed`. */
  list = 0;

  /** `serial` tells it from every other buffer. `address` is its place on the disk, in bytes. */
  constructor(
    readonly serial: number,
    readonly file: CachedFile,
    readonly block: number,
    public address: number,
  ) {
    super();
  }
}
