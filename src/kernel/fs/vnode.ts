import { LruNode } from '../common/lru.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import type { FileObject, OpenFile } from '../descriptor/file.ts';
import { FILE_KINDS, type InodeKind } from '../filestore/inode.ts';
import type { Store } from '../filestore/store.ts';
import type { VmObject } from '../vm/object.ts';
import { MNT_NODEV, MNT_NOSUID, MNT_RDONLY } from './flags.ts';
import type { LockList } from './locks.ts';
import type { CacheEntry } from './name-cache.ts';
import type { FileCaller, VnodeOperations } from './operations.ts';

export const VNODE_KINDS = FILE_KINDS;
export type VnodeKind = InodeKind;

export const Access = { Read: 4, Write: 2, Execute: 1 } as const;

/** The driver behind a special file. */
export interface Device {
  /** The part of an open that may wait or fail. It comes first. */
  awaitOpen?(file: OpenFile): Blocking<Errno | undefined>;
  open(file: OpenFile): FileObject;
  /** Cuts off all who have it open. */
  revoke?(): void;
}

/** What stands behind a named FIFO. */
export interface FifoDriver {
  /** Gives a file its object, which may mean waiting for the other end. If it succeeds, the file's close calls `onClose`. */
  open(file: OpenFile, onClose: () => void): Blocking<Errno | undefined>;
}

/** An open file that holds a vnode. */
export interface VnodeUser extends LruNode {
  readonly vnode: Vnode;
  readonly writable: boolean;
  /** Closes the vnode, and leaves the open file with a dead one. */
  revoke(): void;
}

/** A mounted file system of any kind. */
export abstract class Mount {
  abstract readonly root: Vnode;
  /** The directory that it is mounted on. The root of a namespace has none. */
  covered: Vnode | undefined = undefined;
  /** A sum of `MOUNT_FLAGS`. The system calls enforce them for the mount that a path leads to. */
  flags = 0;
  /** It is in the tree, from its mounting until its unmounting. */
  isAttached = false;
  /** The holds on all its vnodes, and the lookups that sleep in it. It has one on its root until it is unmounted. */
  holds = 0;
  /** It inherits from its kind's operations. All the mount's vnodes share it, so one change makes them all dead. */
  readonly operations: VnodeOperations<Vnode>;
  /** The ordinary user who mounted it, and who may therefore change or unmount it. */
  user: number | undefined = undefined;
  /** Whether its files can be mapped. */
  readonly hasPages: boolean = true;
  /** Its store is on a named disk, and stays open until shutdown. */
  readonly outlivesUnmounting: boolean = false;

  /** Only a file system that keeps files of its own on this machine has a `store`. */
  constructor(
    operations: VnodeOperations<Vnode>,
    readonly store?: Store,
  ) {
    this.operations = Object.create(operations);
  }

  /** An ordinary user's mount always has these flags. */
  get forcedFlags(): number {
    return this.user === undefined ? 0 : MNT_NOSUID | MNT_NODEV;
  }

  get isReadOnly(): boolean {
    return (this.flags & MNT_RDONLY) !== 0;
  }

  /**
   * Writes out what it holds back and waits for that, before it is unmounted or made read-only. An error stops an
   * unmounting that is not forced. Shutdown does not call this.
   */
  flush?(caller: FileCaller, isForced: boolean): Blocking<0 | Errno>;

  /** Starts the delayed writes that neither a store nor the buffer cache knows of. */
  sync?(): void;

  /** Frees whatever it took from malloc, once it is out of the tree and nothing holds it. */
  unmount(): void {}

  /** Undoes `unmount`, for a file system that outlives it. */
  reopen?(): this;
}

/**
 * A file of any file system, which extends this class with its own data. The object lasts as long as the file, and
 * `inCore` says whether the emulated kernel has a vnode for it. It is `listed` while it is in core and unused.
 */
export class Vnode extends LruNode {
  readonly operations: VnodeOperations<Vnode>;
  /** The open files, working directories, mounts, mapped objects and calls that hold it. */
  users = 0;
  inCore = false;
  /** The address of its structure, while it is in core. */
  address = 0;
  /** Whether a call that may sleep has it to itself, and whether another waits for that to end. */
  locked = false;
  lockWanted = false;
  /** The name cache's entries for this directory, and the number whose change voids all that mention this vnode. */
  cachedNames: Map<string, CacheEntry<Vnode>> | undefined = undefined;
  capability = 0;
  mountedHere: Mount | undefined = undefined;

  // The rest is used only on a vnode that is its own `base`, or for the locks its own `lockHolder`.
  /** The socket that is bound to this name. Only the socket code looks at it. */
  socket: FileObject | undefined = undefined;
  device: Device | undefined = undefined;
  fifo: FifoDriver | undefined = undefined;
  /** Its pages, once it has been mapped or run. */
  vmObject: VmObject | undefined = undefined;
  /** Its advisory locks of each kind, once one has been asked for. */
  flocks: LockList | undefined = undefined;
  recordLocks: LockList | undefined = undefined;

  constructor(
    readonly mount: Mount,
    public kind: VnodeKind,
  ) {
    super();
    this.operations = mount.operations;
  }

  /** The vnode at the bottom of a stack of layers. */
  get base(): Vnode {
    return this.operations.lower?.(this).base ?? this;
  }

  /** The vnode of the stack that has the file's advisory locks. */
  get lockHolder(): Vnode {
    return this.operations.keepsLocks ? this : (this.operations.lower?.(this).lockHolder ?? this);
  }

  /** Whether its mount is read-only. Devices, FIFOs and sockets can be written even so. */
  get refusesWrites(): boolean {
    return this.mount.isReadOnly && (this.kind === 'file' || this.kind === 'directory' || this.kind === 'symlink');
  }

  /** For a call that needs a directory, returns whether this is one. A file of no settled kind becomes one. */
  useAsDirectory(): boolean {
    if (this.kind !== 'directory') this.operations.useAsDirectory?.(this);
    return this.kind === 'directory';
  }

  /** Notes that a call has relied on the file's present kind. */
  useAsFile(size = 0): void {
    this.operations.useAsFile?.(this, size);
  }
}
