// Adding and removing names. None of this sleeps, so a call changes the tree in one step and then writes it out.

import type { Thread } from '../proc/thread.ts';
import { SECTOR_BYTES } from './buffer-cache.ts';
import { Directory, type Entry, type Vnode, type VnodeKind } from './vnode.ts';

/** Assumed: the length of an entry, whatever its name. */
export const ENTRY_BYTES = 16;
const MAXNAMLEN = 255;

/** A name in a directory, and what it stands for at this moment. */
export class Name {
  /** It stands for a directory by way of `/`, `.` or `..`, and so is no entry that could be changed. */
  readonly isDot: boolean;
  readonly isTooLong: boolean;
  private found: Entry | undefined = undefined;

  constructor(
    readonly parent: Vnode,
    readonly text: string,
  ) {
    this.isDot = text === '.' || text === '..';
    this.isTooLong = text.length > MAXNAMLEN;
  }

  get directory(): Directory {
    return this.parent.directory as Directory;
  }

  /** Undefined until the name has been seen. It is then the same for good. */
  get entry(): Entry | undefined {
    this.found ??= this.directory.entries.get(this.text);
    return this.found;
  }

  get vnode(): Vnode | undefined {
    if (this.isDot) return this.text === '.' ? this.parent : this.above;
    const vnode = this.entry?.vnode;
    return vnode?.directory?.mounted ?? vnode;
  }

  /** Where in the directory its entry is, or last was. */
  get offset(): number {
    return this.directory.entry(this.text).slot * ENTRY_BYTES;
  }

  /** Makes it stand for `vnode`. It must be free. */
  bind(vnode: Vnode): void {
    const { parent, directory } = this;
    const entry = directory.entry(this.text);
    entry.vnode = vnode;
    entry.slot = directory.freeSlots.pop() ?? directory.slots++;
    directory.names++;
    parent.size = Math.max(parent.size, Math.ceil((directory.slots * ENTRY_BYTES) / SECTOR_BYTES) * SECTOR_BYTES);
    vnode.links++;
    if (!vnode.directory) return;
    vnode.directory.parent = parent;
    parent.links++;
  }

  /** Frees it, and gives what it stood for. */
  unbind(): Vnode {
    const { parent, directory } = this;
    const entry = directory.entry(this.text);
    const vnode = entry.vnode as Vnode;
    entry.vnode = undefined;
    directory.freeSlots.push(entry.slot);
    directory.names--;
    vnode.links--;
    if (vnode.directory) parent.links--;
    return vnode;
  }

  /** What `..` stands for: nothing, in a directory that has been removed. */
  private get above(): Vnode | undefined {
    return this.parent.links > 0 ? (this.directory.parent ?? this.parent) : undefined;
  }
}

/** Makes a file with this name, owned by the caller and in its directory's group. Undefined if there is no room. */
export function makeVnode({ kernel, process }: Thread, name: Name, kind: VnodeKind, old = false): Vnode | undefined {
  const { parent } = name;
  const vnode = kernel.fs.create(parent.mount, kind, parent);
  if (!vnode) return undefined;
  vnode.uid = process.credentials.uid.effective;
  vnode.gid = parent.gid;
  vnode.oldBytes = old ? Number.POSITIVE_INFINITY : 0;
  if (kind === 'directory') {
    vnode.directory = new Directory(parent, !old);
    vnode.size = SECTOR_BYTES;
    vnode.links = 1; // its own "."
  }
  name.bind(vnode);
  kernel.fs.names.enter(name.text, name.directory.entry(name.text));
  return vnode;
}

/** The directory that a vnode is, if it is one or may be one. */
export function asDirectory(vnode: Vnode, parent: Vnode): Directory | undefined {
  if (vnode.guessed) {
    vnode.guessed = false;
    vnode.kind = 'directory';
    vnode.directory = new Directory(parent, false);
    vnode.size = SECTOR_BYTES;
    vnode.links++;
    parent.links++;
  }
  return vnode.directory;
}
