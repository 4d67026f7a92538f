// A store in pageable memory. Each file is a VM object, whose pages are its blocks and are also what a mapping of it sees.

import { getOrCreate } from '../common/get-or-create.ts';
import type { Blocking } from '../common/sleep.ts';
import type { PageSource, VmObject } from '../vm/object.ts';
import { Inode, type InodeKind } from './inode.ts';
import type { SpaceUsage } from './layout.ts';
import { PageBitmap } from './page-bitmap.ts';
import type { SpaceError, Store, StoreHost } from './store.ts';

const INODE_BYTES = 128;

interface MemoryFile {
  readonly object: VmObject;
  /** The pages that its inode is charged for. */
  readonly allocated: PageBitmap;
  /** Those of them that have been written. The others are from before boot, and need no room in memory or in swap. */
  readonly written: PageBitmap;
}

export class MemoryStore implements Store {
  readonly blockBytes = this.host.vm.pageSize;
  readonly fragmentBytes = this.blockBytes;
  readonly inMemory = true;
  readonly inodes = new Map<number, Inode>();
  private readonly memory = this.host.vm.memoryFiles;
  private readonly files = new Map<Inode, MemoryFile>();
  private readonly freeNumbers: number[] = [];
  /** The inodes are in pages too. This counts those that are in use in each page. */
  private readonly inodesByPage = new Map<number, number>();
  private inodeTable: VmObject | undefined = undefined;
  private usedBytes = 0;
  /** Files from before boot lie one after another on the disk, in the order of their first use. This is their end. */
  private placedBytes = 0;

  /** Files from before boot are on the disk, from the address `start`. Without one, they read as holes do. */
  constructor(
    private readonly host: StoreHost,
    private readonly bytes: number,
    private readonly start?: number,
  ) {}

  /** As in tmpfs, there is an inode for each page of the file system's size. */
  allocateInode(parent: Inode | undefined, kind: InodeKind): Inode | undefined {
    if (parent && this.inodes.size * this.blockBytes >= this.bytes) return undefined;
    const inode = new Inode(this.freeNumbers.pop() ?? this.inodes.size, kind);
    this.inodes.set(inode.number, inode);
    const page = this.pageOfInode(inode);
    const others = this.inodesByPage.get(page) ?? 0;
    if (others === 0) this.memory.reserve(1);
    this.inodesByPage.set(page, others + 1);
    return inode;
  }

  freeInode(inode: Inode): void {
    const { objects, pages } = this.host.vm;
    const file = this.files.get(inode);
    if (file) objects.release(file.object);
    this.files.delete(inode);
    inode.isFree = true;
    this.inodes.delete(inode.number);
    this.freeNumbers.push(inode.number);
    const page = this.pageOfInode(inode);
    const others = (this.inodesByPage.get(page) as number) - 1;
    this.inodesByPage.set(page, others);
    if (others > 0) return;
    this.memory.reserve(-1);
    if (this.inodeTable) pages.discard(this.inodeTable.pages, page, page + 1);
  }

  readInode(inode: Inode): Blocking<void> {
    return this.useInode(inode, 'read');
  }

  writeInode(inode: Inode): Blocking<void> {
    return this.useInode(inode, 'modify');
  }

  *read(inode: Inode, offset: number, bytes: number): Blocking<void> {
    const { blockBytes } = this;
    const end = Math.ceil((offset + bytes) / blockBytes);
    const isWanted = (page: number): boolean => !inode.isFree && page * blockBytes < inode.size;
    for (let page = Math.floor(offset / blockBytes); page < end && isWanted(page); ) {
      const next = page + (yield* this.memory.use(this.objectOf(inode), page, end, 'read', isWanted));
      for (; page < next; page++) if (isWanted(page)) this.placeBackedPage(inode, page);
    }
  }

  *write(inode: Inode, offset: number, bytes: number, privileged: boolean): Blocking<number | SpaceError> {
    const { blockBytes } = this;
    const [end, oldSize] = [offset + bytes, inode.size];
    if (inode.isFree) return bytes;
    // The size grows before any sleep, so that the next process to append writes after this one.
    inode.size = Math.max(oldSize, end);
    // If the file is cut short during a sleep, the rest of the write is lost with it.
    for (let page = Math.floor(offset / blockBytes); page * blockBytes < Math.min(end, inode.size); page++) {
      const start = page * blockBytes;
      const isWhole = offset <= start && end >= start + blockBytes;
      const error = yield* this.writePage(inode, page, isWhole, privileged);
      if (!error) continue;
      if (inode.size === end) inode.size = Math.min(end, start > offset ? Math.max(oldSize, start) : oldSize);
      return start > offset ? start - offset : error;
    }
    return bytes;
  }

  placeBackedFile(inode: Inode): boolean {
    const bytes = Math.min(inode.size, inode.backedBytes);
    for (let page = 0; page * this.blockBytes < bytes; page++) this.placeBackedPage(inode, page);
    return this.usedBytes <= this.bytes;
  }

  truncate(inode: Inode, size: number): void {
    inode.size = size;
    inode.backedBytes = Math.min(inode.backedBytes, size);
    const file = this.files.get(inode);
    if (!file) return;
    const kept = Math.ceil(size / this.blockBytes);
    this.memory.reserve(-file.written.removeFrom(kept));
    this.charge(inode, -file.allocated.removeFrom(kept), true);
    this.host.vm.truncate(file.object, size);
  }

  *fsync(): Blocking<void> {}

  /** The VM system never asks, since it has the file's own object. */
  addressOfByte(): number {
    return 0;
  }

  objectOf(inode: Inode): VmObject {
    return this.fileOf(inode).object;
  }

  hasPage(inode: Inode, offset: number): boolean {
    return this.fileOf(inode).allocated.has(offset / this.blockBytes);
  }

  reservePage(inode: Inode, offset: number, privileged: boolean): boolean {
    if (this.usedBytes + this.blockBytes > this.bytes || !this.charge(inode, 1, privileged)) return false;
    this.fileOf(inode).allocated.set(offset / this.blockBytes, true);
    return true;
  }

  usage(): SpaceUsage {
    const { bytes } = this;
    const freeInodes = Math.ceil(bytes / this.blockBytes) - this.inodes.size;
    return { totalBytes: bytes, freeBytes: bytes - this.usedBytes, reservedBytes: 0, freeInodes };
  }

  close(): void {
    const { objects } = this.host.vm;
    for (const { object, written } of this.files.values()) {
      this.memory.reserve(-written.removeFrom(0));
      objects.release(object);
    }
    for (const inodes of this.inodesByPage.values()) if (inodes > 0) this.memory.reserve(-1);
    this.inodesByPage.clear();
    if (this.inodeTable) objects.release(this.inodeTable);
    this.files.clear();
    this.inodeTable = undefined;
  }

  private fileOf(inode: Inode): MemoryFile {
    return getOrCreate(this.files, inode, () => {
      const backedPages = (): number => Math.ceil(inode.backedBytes / this.blockBytes);
      const source = inode.backedBytes > 0 ? this.placeOnDisk(inode.size, backedPages) : undefined;
      return { object: this.memory.createObject(source), allocated: new PageBitmap(), written: new PageBitmap() };
    });
  }

  /** A file of unknown size may overlap the next one. That is harmless, since addresses only determine seek times. */
  private placeOnDisk(bytes: number, pages: () => number): PageSource | undefined {
    const { start, placedBytes, blockBytes } = this;
    if (start === undefined) return undefined;
    this.placedBytes += Math.max(1, Math.ceil(bytes / blockBytes)) * blockBytes;
    return {
      get pages() {
        return pages();
      },
      sink: undefined,
      offsetOf: (page) => start + ((placedBytes + page * blockBytes) % this.bytes),
    };
  }

  private placeBackedPage(inode: Inode, page: number): void {
    const { allocated } = this.fileOf(inode);
    if (page * this.blockBytes >= inode.backedBytes || allocated.has(page)) return;
    allocated.set(page, true);
    this.charge(inode, 1, true);
  }

  private charge(inode: Inode, pages: number, privileged: boolean): boolean {
    const isAllowed = inode.charge(pages * this.blockBytes, privileged);
    if (isAllowed) this.usedBytes += pages * this.blockBytes;
    return isAllowed;
  }

  private *writePage(
    inode: Inode,
    page: number,
    isWhole: boolean,
    privileged: boolean,
  ): Blocking<SpaceError | undefined> {
    const { memory } = this;
    const { object, allocated, written } = this.fileOf(inode);
    this.placeBackedPage(inode, page);
    const [isNew, isFirstWrite] = [!allocated.has(page), !written.has(page)];
    if ((isNew && this.usedBytes + this.blockBytes > this.bytes) || (isFirstWrite && !memory.hasRoom()))
      return 'ENOSPC';
    if (isNew && !this.charge(inode, 1, privileged)) return 'EDQUOT';
    allocated.set(page, true);
    written.set(page, true);
    if (isFirstWrite) memory.reserve(1);
    const use = isWhole ? 'replace' : 'modify';
    if ((yield* memory.use(object, page, page + 1, use, () => written.has(page))) > 0) return undefined;
    // Processes have taken the last frames meanwhile.
    if (isFirstWrite) memory.reserve(-1);
    if (isNew) this.charge(inode, -1, true);
    written.set(page, !isFirstWrite);
    allocated.set(page, !isNew);
    return 'ENOSPC';
  }

  private pageOfInode({ number }: Inode): number {
    return Math.floor((number * INODE_BYTES) / this.blockBytes);
  }

  /** The inode of a file from before boot is read from the disk, unless its page has been made for a new file. */
  private *useInode(inode: Inode, use: 'read' | 'modify'): Blocking<void> {
    const { pages } = this.host.vm;
    const page = this.pageOfInode(inode);
    this.inodeTable ??= this.memory.createObject(this.placeOnDisk(0, () => Number.POSITIVE_INFINITY));
    const isBlank = inode.backedBytes === 0 && !pages.exists(pages.table.find(this.inodeTable.pages, page));
    yield* this.memory.use(this.inodeTable, page, page + 1, isBlank ? 'replace' : use, () => !inode.isFree);
  }
}
