// The exported file systems, and the handles of their files.

import { getOrCreate } from '../../common/get-or-create.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import { type Attributes, copyAttributes, type FileCaller } from '../../fs/operations.ts';
import type { Volume } from '../../fs/volume.ts';
import type { UfsVnode } from '../../ufs/ufs-vnode.ts';
import { StampedContents } from '../file-contents.ts';
import type { NfsHandle } from '../protocol.ts';

/** A file whose handle has been given out. All of this is taken to be on the disk, and so outlasts a crash. */
export class ServedFile {
  readonly contents = new StampedContents();
  /** It grows with every change of the file's data, or of a directory's names, like i_modrev. */
  revision = 0;
  private lastModifiedUs = this.vnode.inode.modifiedUs;

  constructor(
    readonly handle: NfsHandle,
    readonly vnode: UfsVnode,
  ) {}

  get isRemoved(): boolean {
    return this.vnode.inode.links === 0;
  }

  /** A client without leases sees a change only by its time, so two changes in one microsecond get different times. */
  noteModified({ assumed }: FileCaller): void {
    const { inode } = this.vnode;
    this.revision++;
    if (!assumed) this.lastModifiedUs = inode.modifiedUs = Math.max(inode.modifiedUs, this.lastModifiedUs + 1);
  }

  /** A copy, which later changes leave alone. */
  get attributes(): Attributes {
    return copyAttributes(this.vnode.inode);
  }
}

export class ServedFiles {
  private readonly roots = new Map<unknown, ServedFile>();
  /** No two files of the server ever have the same generation, so it also tells their file systems apart. */
  private readonly byGeneration = new Map<number, ServedFile>();
  private readonly byVnode = new Map<UfsVnode, ServedFile>();
  private lastGeneration = 0;

  constructor(private readonly fs: FileSystem) {}

  /** Returns the root of the export that has this key, and makes its file system if it has none yet. */
  rootOf(key: unknown, shape: Volume): ServedFile {
    return getOrCreate(this.roots, key, () => this.add(this.fs.mountTable.ensureRoot({}, shape) as UfsVnode));
  }

  /** Returns undefined if the handle is stale. */
  find({ inode, generation }: NfsHandle): ServedFile | undefined {
    const file = this.byGeneration.get(generation);
    return file?.handle.inode === inode && !file.isRemoved ? file : undefined;
  }

  /** The file that has this name now, if a client can know of it. This costs the server nothing. */
  named(directory: ServedFile | undefined, name: string): ServedFile | undefined {
    const vnode = directory?.vnode.directory?.find(name)?.file;
    return vnode && this.byVnode.get(vnode);
  }

  /** Gives a file a handle, unless it has one. */
  add(vnode: UfsVnode): ServedFile {
    return getOrCreate(this.byVnode, vnode, () => {
      const file = new ServedFile({ inode: vnode.inode.number, generation: ++this.lastGeneration }, vnode);
      this.byGeneration.set(this.lastGeneration, file);
      return file;
    });
  }

  forgetIfRemoved(file: ServedFile): void {
    if (!file.isRemoved) return;
    this.byGeneration.delete(file.handle.generation);
    this.byVnode.delete(file.vnode);
  }

  /** Empties the name cache and the table of vnodes. Only the roots stay in core. */
  dropCaches(): void {
    for (const vnode of this.byVnode.keys())
      if (vnode.users === 0) this.fs.discard(vnode);
      else this.fs.names.purge(vnode);
  }
}
