// The vector of operations that each kind of file system supplies. Nothing above it reaches a file in any other way.

import type { Caller } from '../common/credentials.ts';
import type { Limits } from '../common/resources.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import type { FileObject, OpenFile } from '../descriptor/file.ts';
import type { InodeKind } from '../filestore/inode.ts';
import type { SpaceUsage } from '../filestore/layout.ts';
import type { VmObject } from '../vm/object.ts';
import type { Listing } from './listing.ts';

export interface FileCaller extends Caller {
  readonly process: Caller['process'] & { readonly limits?: Limits };
  /** The call only sets up the state that a workload began with, so names and attributes cost no I/O. */
  readonly assumed?: boolean;
}

export interface Attributes {
  readonly kind: InodeKind;
  readonly size: number;
  readonly links: number;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  /** The file's number within its file system. */
  readonly number: number;
  /** A sum of `FILE_FLAGS`. */
  readonly flags: number;
  /** The times of day at which its data was last read and last written, and at which anything about it last changed. */
  readonly accessedUs: number;
  readonly modifiedUs: number;
  readonly changedUs: number;
  /** Files hold no bytes, so this stands for the path after a script's `#!`. It is absent or empty for any other file. */
  readonly interpreter?: string;
}

/** Returns attributes that stay as they are now. */
export function copyAttributes(attributes: Attributes): Attributes {
  const { kind, size, links, mode, uid, gid, number, flags, accessedUs, modifiedUs, changedUs, interpreter } =
    attributes;
  return { kind, size, links, mode, uid, gid, number, flags, accessedUs, modifiedUs, changedUs, interpreter };
}

/** What statfs says of a file system. */
export interface VolumeStatus extends SpaceUsage {
  readonly blockBytes: number;
  readonly fragmentBytes: number;
  readonly usedInodes: number;
}

/** The status of a file system that keeps no files of its own. */
export const NO_SPACE: VolumeStatus = {
  blockBytes: 512,
  fragmentBytes: 512,
  totalBytes: 0,
  freeBytes: 0,
  reservedBytes: 0,
  usedInodes: 0,
  freeInodes: 0,
};

/** A call changes the size, or the mode, or the owner and the group, or the flags, or the times, or the interpreter. */
export interface AttributeChanges
  extends Partial<
    Pick<Attributes, 'size' | 'mode' | 'uid' | 'gid' | 'flags' | 'accessedUs' | 'modifiedUs' | 'interpreter'>
  > {
  /** The times are the present, which anyone who may write the file may set (VA_UTIMES_NULL). */
  readonly timesAreNow?: boolean;
  /** The caller's level of security is above zero, so not even the superuser may clear the superuser's flags. */
  readonly isSecure?: boolean;
}

export interface NewFile {
  readonly kind: InodeKind;
  readonly mode: number;
  /** The path that a symbolic link holds. */
  readonly target?: string;
  /** If this is given, the file was there before boot, with this many bytes if it is a plain file or a directory. */
  readonly backedBytes?: number;
}

/** One name of a path. */
export interface Component {
  readonly text: string;
  /** It is `.` or `..`, which cannot be added or removed. The path `/` also ends in `.`. */
  readonly isDot: boolean;
  /** No file from before boot is presumed to have this name, if the name is new to its directory. */
  readonly isPresumedAbsent?: boolean;
  /** The name cache keeps the entry that it last found here, which saves kreplay a search. */
  hint: object | undefined;
}

/** What a lookup is about to do with a name: go through it, end at it, create it or remove it. */
export type NameUse = 'directory' | 'file' | 'create' | 'remove';

/** One read or write, like a uio. */
export interface FileIo {
  readonly caller: FileCaller;
  readonly size: number;
  /** The operation reads the offset and moves it while it has the file to itself, since processes may share it. */
  readonly position: { offset: number };
  readonly appends: boolean;
  /** A write returns only once it is on the disk. */
  readonly waits: boolean;
  /** What is written, if the workload says. Only the files that are commands to the kernel look at it. */
  readonly text?: string;
}

export interface Link<Node> {
  readonly directory: Node;
  readonly name: string;
  /** If the name is removed or renamed, a whiteout takes its place in the same write (DOWHITEOUT). */
  readonly leavesWhiteout?: boolean;
}

/**
 * `Node` is the file system's own kind of vnode, and all vnodes of one call belong to one mount. Any operation that
 * returns `Outcome` or `Blocking` may sleep. Each checks its caller's rights, and takes and releases the locks it needs.
 * A change of names must not trust the lookup before it, as that may have been overtaken.
 */
export interface VnodeOperations<Node, Lower = Node> {
  /** Returns undefined if the name is absent. The caller deals with mount points and symbolic links. */
  lookup(directory: Node, name: Component, use: NameUse, caller: FileCaller): Outcome<Node | undefined | Errno>;
  /** Makes a file of any kind, and returns it held. */
  create(link: Link<Node>, file: NewFile, caller: FileCaller): Blocking<Node | Errno>;
  /** Makes a plain file that has no name, and returns it held. */
  createUnnamed?(directory: Node, mode: number, caller: FileCaller): Node | Errno;
  link(link: Link<Node>, vnode: Node, caller: FileCaller): Blocking<0 | Errno>;
  remove(link: Link<Node>, isRmdir: boolean, caller: FileCaller): Blocking<0 | Errno>;
  rename(from: Link<Node>, to: Link<Node>, mayReplace: boolean, caller: FileCaller): Blocking<0 | Errno>;
  /** A whiteout is a name with no file, which hides that name in the lower layers of a union. A new file replaces it. */
  hasWhiteout?(link: Link<Node>): boolean;
  addWhiteout?(link: Link<Node>, caller: FileCaller): Blocking<0 | Errno>;
  removeWhiteout?(link: Link<Node>, caller: FileCaller): Blocking<0 | Errno>;
  /** Finds the name of a directory in its parent. */
  locate(directory: Node): Outcome<Link<Node> | Errno>;
  readlink(vnode: Node, caller: FileCaller): Outcome<{ readonly target: string } | Errno>;
  /** Lists as many names from an offset on as fit in `bytes`. `listPart` does that for a simple directory. */
  readdir(directory: Node, offset: number, bytes: number, caller: FileCaller): Outcome<Listing | Errno>;
  /** Describes the file system that holds the vnode. */
  statfs(vnode: Node, caller: FileCaller): Outcome<VolumeStatus | Errno>;

  /** `rights` is a sum of `Access` bits. */
  access(vnode: Node, rights: number, caller: FileCaller): Outcome<0 | Errno>;
  /** The answer is good only until the caller next sleeps. */
  getattr(vnode: Node, caller: FileCaller): Outcome<Attributes | Errno>;
  /** For a new size or interpreter, the caller checks the right to write, since an open file has it whatever its mode. */
  setattr(vnode: Node, changes: AttributeChanges, caller: FileCaller): Blocking<0 | Errno>;

  /**
   * The open call has checked its caller's rights, and done any truncation. `file.flags` are those of the call. This
   * returns undefined to open the vnode as usual, or an object for `file`, or another open file for the new descriptor
   * to share in its place. In the last two cases the vnode is released, and `close` is not called.
   */
  open?(vnode: Node, file: OpenFile, caller: FileCaller): Outcome<FileObject | OpenFile | undefined | Errno>;
  read(vnode: Node, io: FileIo): Blocking<number | Errno>;
  write(vnode: Node, io: FileIo): Blocking<number | Errno>;
  fsync(vnode: Node, caller: FileCaller): Blocking<0 | Errno>;
  /** The part of the last close of a file that was open for writing that may sleep, if there is anything to wait for. */
  drain?(vnode: Node, caller: FileCaller): Blocking<0 | Errno> | undefined;
  /** A file that was open for writing has been closed. */
  close?(vnode: Node): void;
  /** The size as it was last known, for callers that cannot sleep. It is infinite for a file as long as it is read. */
  knownSize(vnode: Node): number;
  /** The VM object for a file's pages is made at its first mapping, and released when the file is gone. */
  createVmObject(vnode: Node): VmObject;
  /** A store through a mapping first finds space for any hole in its page. `fillHoles` says whether there was room. */
  hasHole(vnode: Node, offset: number, bytes: number): boolean;
  fillHoles(vnode: Node, offset: number, bytes: number, privileged: boolean): Blocking<boolean>;
  releaseVmObject(vnode: Node, object: VmObject): void;
  /** A layer returns the vnode below, whose pages, advisory locks and driver this one shares. */
  lower?(vnode: Node): Lower;
  /** A layer whose lower vnode can change while a file is open keeps the file's advisory locks itself. */
  readonly keepsLocks?: boolean;

  /** The vnode has been given a place in core, or is about to lose it. */
  loaded?(vnode: Node): void;
  reclaim?(vnode: Node): void;
  /** The vnode has gained its first user, or lost its last. */
  active?(vnode: Node): void;
  inactive?(vnode: Node): void;

  /** A file from before boot may be of no settled kind, until a call relies on its being a directory or not. */
  isKindOpen?(vnode: Node): boolean;
  useAsDirectory?(vnode: Node): void;
  /** `size` is what the workload says of its size, or zero. */
  useAsFile?(vnode: Node, size: number): void;
}
