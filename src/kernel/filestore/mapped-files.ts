// Reading, writing and syncing files on the disk, any of which may also have mapped pages.

import type { WriteMode } from '../buffer/buffer.ts';
import type { DelayedWrites } from '../buffer/update.ts';
import type { Blocking } from '../common/sleep.ts';
import type { VmObject } from '../vm/object.ts';
import type { Inode } from './inode.ts';
import { MappedInode } from './mapped-inode.ts';
import { PageWriter } from './page-writer.ts';
import type { SpaceError, Store, StoreHost } from './store.ts';

export class MappedFiles implements DelayedWrites {
  private readonly files = new Map<Inode, MappedInode>();
  /** The files that have been mapped shared since a sync last found them unmapped. No others can have dirty pages. */
  private readonly shared = new Set<MappedInode>();
  private readonly writer = new PageWriter(this.host);

  constructor(private readonly host: StoreHost) {
    host.buffers.update.clients.push(this);
  }

  /** Makes the VM object of a file that has none. The caller calls `forget` when it releases that. */
  createObject(store: Store, inode: Inode): VmObject {
    const file = new MappedInode(this.host, this.writer, store, inode, () => {
      this.shared.add(file);
      this.host.buffers.update.schedule();
    });
    this.files.set(inode, file);
    return file.object;
  }

  forget(inode: Inode): void {
    const file = this.files.get(inode);
    if (file) this.shared.delete(file);
    this.files.delete(inode);
  }

  read(store: Store, inode: Inode, offset: number, bytes: number): Blocking<void> {
    return this.files.get(inode)?.read(offset, bytes) ?? store.read(inode, offset, bytes);
  }

  *write(
    store: Store,
    inode: Inode,
    offset: number,
    bytes: number,
    privileged: boolean,
    mode?: WriteMode,
  ): Blocking<number | SpaceError> {
    const written = yield* store.write(inode, offset, bytes, privileged, mode);
    if (typeof written === 'number') this.files.get(inode)?.written(offset, written);
    return written;
  }

  /** Returns an error if one of the file's pages has found no room on the disk. */
  *fsync(store: Store, inode: Inode): Blocking<0 | SpaceError> {
    const { laundry } = this.host.vm;
    const file = this.files.get(inode);
    if (file) {
      const frames = file.residentFrames();
      laundry.cleanAll(frames);
      yield* laundry.awaitClean(frames);
    }
    yield* store.fsync(inode);
    return file?.takeError() ?? 0;
  }

  /** Gives a store all the dirty pages of its files, and waits for that. */
  *flush(store: Store): Blocking<void> {
    const { laundry } = this.host.vm;
    const files = [...this.files].filter(([inode]) => store.inodes.get(inode.number) === inode);
    const frameSets = files.map(([, file]) => file.residentFrames());
    for (const frames of frameSets) laundry.cleanAll(frames);
    for (const frames of frameSets) yield* laundry.awaitClean(frames);
  }

  /** Starts to write every dirty page. It calls `syncStores` once the stores have them all. */
  sync(syncStores: () => void): void {
    for (const file of this.shared) {
      this.host.vm.laundry.cleanAll(file.residentFrames());
      if (file.object.references === 1) this.shared.delete(file);
    }
    this.writer.whenStarted(syncStores);
  }

  hasDirty(): boolean {
    const { laundry } = this.host.vm;
    return [...this.shared].some((file) => [...file.residentFrames()].some((frame) => laundry.isDirty(frame)));
  }

  mayBecomeDirty(): boolean {
    return [...this.shared].some(({ object }) => object.references > 1);
  }
}
