// What every filestore does for the layer of names above it: the operations of the book's Table 8.1.

import type { Machine } from '../../machine/machine.ts';
import type { CachedFile, WriteMode } from '../buffer/buffer.ts';
import type { BufferCache } from '../buffer/cache.ts';
import type { Policy } from '../common/policy.ts';
import type { Blocking, Cpu } from '../common/sleep.ts';
import type { Structures } from '../malloc/structures.ts';
import type { VmObject } from '../vm/object.ts';
import type { Vm } from '../vm/vm.ts';
import type { Inode, InodeKind } from './inode.ts';
import type { Layout, Partition, SpaceUsage } from './layout.ts';
import type { Recovery } from './recovery/recovery.ts';

/** What a store needs from the rest of the kernel. */
export interface StoreHost {
  readonly machine: Machine;
  readonly cpu: Cpu;
  readonly structures: Structures;
  readonly buffers: BufferCache;
  readonly vm: Vm;
  readonly timeOfDay: { readonly nowUs: number };
  /** The number of the workload's threads that have not ended. */
  readonly threadCount: number;
  /** Starts a process that runs `body` and never leaves the kernel. */
  startDaemon(command: string, body: Blocking<undefined>): void;
}

/** Why not one byte could be written. */
export type SpaceError = 'ENOSPC' | 'EDQUOT';

/** The files of one mounted file system, which it knows by their inodes alone. */
export interface Store {
  readonly blockBytes: number;
  readonly fragmentBytes: number;
  /** The largest size of a file, if that is less than `MAX_FILE_BYTES`. */
  readonly maxFileBytes?: number;
  /** Its files are never on the disk, so their mapped pages go to swap. */
  readonly inMemory: boolean;
  /** The inodes in use, by their numbers. */
  readonly inodes: ReadonlyMap<number, Inode>;
  /** The cached blocks that belong to no file, such as those of inodes. */
  readonly device?: CachedFile;
  /** This is valloc. It returns undefined if there is no inode left. */
  allocateInode(parent: Inode | undefined, kind: InodeKind): Inode | undefined;
  /** This is vfree. The file must have been truncated to nothing. */
  freeInode(inode: Inode): void;
  /** These are vget and update. */
  readInode(inode: Inode): Blocking<void>;
  writeInode(inode: Inode, mode: WriteMode): Blocking<void>;
  read(inode: Inode, offset: number, bytes: number): Blocking<void>;
  /** Returns the number of bytes written, which is less than `bytes` if space runs out. Without a `mode`, the store chooses. */
  write(
    inode: Inode,
    offset: number,
    bytes: number,
    privileged: boolean,
    mode?: WriteMode,
  ): Blocking<number | SpaceError>;
  /** Gives a file from before boot all its blocks now, at no cost. Returns false if they do not all fit. */
  placeBackedFile(inode: Inode): boolean;
  /** Sets the size, and frees the blocks beyond it. A larger size may need space, and without it nothing changes. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a store that cannot fail here returns nothing
  truncate(inode: Inode, size: number, privileged?: boolean): SpaceError | void;
  /** A file that was open for writing has been closed. */
  fileClosed?(inode: Inode): void;
  /** Runs a change of names, whose vnodes are locked. A log keeps such a change whole across a crash. */
  directoryOperation?<Value>(change: Blocking<Value>): Blocking<Value>;
  /** Returns once the file's data and its inode are on the disk. */
  fsync(inode: Inode): Blocking<void>;
  /** Starts to write whatever the store itself holds back. The buffer cache's delayed writes are started after this. */
  sync?(): void;
  /** Returns once every change is on the disk. Without this, an unmounting calls `sync`, and `fsync` for each file. */
  flush?(): Blocking<void>;
  /** Returns a byte's disk address for the pager. */
  addressOfByte(inode: Inode, offset: number): number;
  /** A store in memory gives the object that holds a file, for mappings to share. The store frees it with the inode. */
  objectOf?(inode: Inode): VmObject;
  /** With that, these say whether the page at an offset has its space, and take it if there is room. */
  hasPage?(inode: Inode, offset: number): boolean;
  reservePage?(inode: Inode, offset: number, privileged: boolean): boolean;
  /** Answers statfs. Without an answer, the kernel takes the files' space from the size of the partition. */
  usage?(): SpaceUsage | undefined;
  /** Frees the memory that the store holds, when it is unmounted. */
  close?(): void;
  /** Is called once, just after ageing, in a run that will crash. A store without this loses everything. */
  prepareRecovery?(): Recovery;
}

/** A filestore that does more than place blocks, such as a log. `start` is its partition's address on the disk. */
export interface StoreOpener {
  open(host: StoreHost, start: number): Store;
}

/** A policy creates one of these for each file system that is mounted. */
export type Filestore = Layout | StoreOpener;
export type FilestorePolicy<Settings = Record<string, unknown>> = Policy<Partition, Filestore, Settings>;
