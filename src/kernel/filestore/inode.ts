import { CachedFile } from '../buffer/buffer.ts';
import type { Blocking } from '../common/sleep.ts';

export const FILE_KINDS = ['file', 'directory', 'symlink', 'socket', 'terminal', 'fifo'] as const;
export type InodeKind = (typeof FILE_KINDS)[number];

/** The size that three levels of 8 KiB indirect blocks can address. */
export const MAX_FILE_BYTES = 2 ** 46;

/** A name as a directory stores it. `length` counts the free space that follows it in its chunk, like d_reclen. */
export interface StoredEntry {
  readonly name: string;
  readonly inode: Inode;
  readonly offset: number;
  readonly length: number;
}

/** The only data that is modelled is that of directories. The layer of names changes it just before it writes it. */
export interface DirectoryContents {
  /** Returns a copy of the entries, `.` and `..` among them, in a range of whole sectors. `bytes` may be infinite. */
  entriesIn(offset: number, bytes: number): StoredEntry[];
}

export interface Owners {
  readonly uid: number;
  readonly gid: number;
}

/** The quotas of a file system. A method that returns false has refused, and changed nothing. */
export interface InodeQuotas {
  /** Brings the owners' quotas into memory, like getinoquota. */
  load(owners: Owners): Blocking<void>;
  chargeBlocks(owners: Owners, bytes: number, privileged: boolean): boolean;
  allowsInode(owners: Owners): boolean;
  /** These start and stop charging the owners for a file. A new file must have its owners first. */
  addInode(inode: Inode): void;
  removeInode(inode: Inode): void;
  /** Charges other owners for a file. The caller then changes the file's own. */
  moveInode(inode: Inode, to: Owners, privileged: boolean): boolean;
}

/** A stored file of any kind, with its attributes and the addresses of its blocks, but no data and no name. */
export class Inode extends CachedFile {
  size = 0;
  /** How many of its bytes were on the disk before boot. This is infinite if the backing store gave no size. */
  backedBytes = 0;
  /** The disk space of its data and indirect blocks. A store changes it only through `charge`. */
  allocatedBytes = 0;
  /** An inode that is written with no links is cleared: on the disk it owns no blocks, even if the file is still open. */
  links = 0;
  directory: DirectoryContents | undefined = undefined;
  mode = 0o777;
  uid = 0;
  gid = 0;
  flags = 0;
  /** Its times of day. Those of a file from before boot are zero. */
  accessedUs = 0;
  modifiedUs = 0;
  changedUs = 0;
  /** The path that follows `#!` in its first line, if it is a script. */
  interpreter: string | undefined = undefined;
  /** It has these once quotas have been turned on for its file system. */
  quotas: InodeQuotas | undefined = undefined;
  /** Its store has freed it. A call that slept meanwhile may still have it. */
  isFree = false;
  /** It is part of the history that aged the disk. It has no name, and nothing done to it may cost time or be counted. */
  isAged = false;
  /** The disk address of each block, by its number. Indirect blocks have negative numbers, which `BlockMap` explains. */
  readonly blocks = new Map<number, number>();
  /** The one block that is made of fragments, if there is one, and its length. `BlockMap` keeps these. */
  shortBlock: number | undefined = undefined;
  shortBytes = 0;
  /** Reading the block after this one starts read-ahead. */
  lastReadBlock = -1;
  /** The window of read-ahead (v_ralen), and the block at which the last read-ahead stopped. */
  readAheadBlocks = 0;
  readAheadEnd = 0;

  constructor(
    readonly number: number,
    public kind: InodeKind,
  ) {
    super();
  }

  get sizeKnown(): boolean {
    return this.backedBytes !== Number.POSITIVE_INFINITY;
  }

  /** Adds to its disk space, or takes from it, like chkdq. Returns false, and changes nothing, if a quota forbids that. */
  charge(bytes: number, privileged: boolean): boolean {
    if (this.quotas?.chargeBlocks(this, bytes, privileged) === false) return false;
    this.allocatedBytes += bytes;
    return true;
  }
}
