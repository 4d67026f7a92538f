// The pages of a remote file that has been mapped or run. They come in through its buffers, and go straight out.

import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import { IN_BUFFERS, type PageSink, type PageSource, type RemotePages, type VmObject } from '../../vm/object.ts';
import { NO_FRAME } from '../../vm/pages.ts';
import { BLOCK_BYTES } from './blocks.ts';
import type { CachedPages } from './cached-vnode.ts';
import { validate, withNodeLocked } from './consistency.ts';
import { blockOf, fsync, knownSize, readBlock } from './contents.ts';
import type { NfsNode } from './node.ts';

export class RemoteFilePages implements PageSource, PageSink, RemotePages, CachedPages {
  readonly words = new Map<number, number>();
  readonly sink = this;
  readonly remote = this;
  /** It has been mapped shared for writing, so its pages may be dirty. */
  private isShared = false;
  private isStale = false;
  private writes = 0;
  private readonly host = this.node.connection.host;
  private readonly pageSize = this.host.vm.pageSize;
  readonly object: VmObject = this.host.vm.objects.create(this);

  constructor(private readonly node: NfsNode) {}

  get pages(): number {
    return Math.ceil(knownSize(this.node) / this.pageSize);
  }

  get isMapped(): boolean {
    return this.object.references > 1;
  }

  get hasDirty(): boolean {
    return this.isShared && [...this.residentFrames()].some((frame) => this.host.vm.laundry.isDirty(frame));
  }

  get mayBecomeDirty(): boolean {
    return this.isShared && this.isMapped;
  }

  get awaitsDiscard(): boolean {
    return this.isStale && !this.isMapped;
  }

  mappedShared(): void {
    this.isShared = true;
    this.host.buffers.update.schedule();
  }

  isFetched(page: number): boolean {
    const { node } = this;
    const isCached = (number: number): boolean => node.blocks.buffers.get(number)?.busy === false;
    return node.hasFreshAttributes && node.isCacheCurrent && this.blocksOf(page).every(isCached);
  }

  *fetch(page: number): Blocking<boolean> {
    return (yield* withNodeLocked(this.node, this.readPage(page))) === true;
  }

  offsetOf(page: number): number {
    for (const number of this.blocksOf(page)) this.host.buffers.tryRead(this.node.blocks, number);
    this.host.cpu.copy(this.pageSize);
    return IN_BUFFERS;
  }

  pageOut(first: number, count: number, done: () => void): void {
    this.node.blocks.startWrites();
    this.node.blocks.startWrite(this.writePages(first, count, done));
  }

  commit(): Blocking<0 | Errno> {
    return fsync(this.node);
  }

  startWrites(): void {
    if (this.isShared) this.host.vm.laundry.cleanAll(this.residentFrames());
  }

  discard(): void {
    this.isStale = this.isMapped;
    if (!this.isStale) this.host.vm.pages.discard(this.object.pages, 0, Number.POSITIVE_INFINITY);
  }

  written(offset: number, bytes: number): void {
    const { pages, mmu } = this.host.vm;
    const { pageSize } = this;
    const [word, end] = [-++this.writes, offset + bytes];
    for (let page = Math.floor(offset / pageSize); page * pageSize < end; page++) {
      this.words.set(page, word);
      const frame = pages.frameOf(pages.table.find(this.object.pages, page));
      if (frame === NO_FRAME) continue;
      mmu.contents[frame] = word;
      this.host.cpu.copy(Math.min(end, (page + 1) * pageSize) - Math.max(offset, page * pageSize));
    }
  }

  private *readPage(page: number): Blocking<boolean> {
    const { node } = this;
    if (typeof (yield* validate(node, 'read', { credentials: node.reader })) === 'string') return false;
    for (const number of this.blocksOf(page)) if (typeof (yield* readBlock(node, number)) === 'string') return false;
    return true;
  }

  /** The buffers that the pages overlap are older than they, and are dropped. */
  private *writePages(first: number, count: number, done: () => void): Blocking<0 | Errno> {
    const { node, pageSize } = this;
    node.mount.noteNewData(node, true);
    const stamp = node.connection.observer.nextStamp();
    const end = (): number => Math.min((first + count) * pageSize, knownSize(node));
    let error: 0 | Errno = 0;
    for (let offset = first * pageSize; offset < end() && !error; ) {
      const number = blockOf(offset);
      const bytes = this.host.cpu.copy(Math.min(end(), (number + 1) * BLOCK_BYTES) - offset);
      error = yield* node.writeToServer([{ offset, bytes, stamp }], true);
      const buffer = node.blocks.buffers.get(number);
      if (buffer && !buffer.dirty && !buffer.busy) node.blocks.discard(number, number + 1);
      offset += bytes;
    }
    done();
    return error;
  }

  private blocksOf(page: number): number[] {
    const start = page * this.pageSize;
    const end = Math.min(start + this.pageSize, knownSize(this.node));
    return Array.from({ length: Math.max(0, blockOf(end - 1) - blockOf(start) + 1) }, (_, at) => blockOf(start) + at);
  }

  private residentFrames(): Set<number> {
    const { pages } = this.host.vm;
    const frames = new Set<number>();
    pages.table.forEachSet(this.object.pages, 0, Number.POSITIVE_INFINITY, (page) => frames.add(pages.frameOf(page)));
    return frames;
  }
}
