// Size classes in even steps, which waste less of a block than powers of two do. Each page is cut into blocks of
// one class, and each class has a free list. A request for more than half a page takes whole pages.

import { type Allocator, type AllocatorModule, type Arena, parameter } from 'kreplay';

class EvenClasses implements Allocator {
  readonly headerBytes = 0;
  readonly powersOfTwoUpTo = 0;
  /** The ends of pages that are too short for a block. */
  structureBytes = 0;
  private readonly classes: number;
  /** The first free block of each class. A free block's first word points to the next. */
  private readonly heads;
  /** For each page, the length of the blocks that start in it. */
  private readonly lengths;

  constructor(
    private readonly arena: Arena,
    private readonly stepBytes: number,
  ) {
    this.classes = Math.floor(arena.pageSize / 2 / stepBytes);
    this.heads = arena.table(this.classes);
    this.lengths = arena.tablePer(arena.pageSize);
  }

  allocate(size: number): number {
    const sizeClass = this.classOf(size);
    if (sizeClass >= this.classes) {
      const pages = this.arena.pagesFor(Math.max(size, 1));
      return this.takePages(pages, pages * this.arena.pageSize);
    }
    if (this.heads.get(sizeClass) === 0) this.cutPage((sizeClass + 1) * this.stepBytes);
    const block = this.heads.get(sizeClass);
    if (block !== 0) this.heads.set(sizeClass, this.arena.load(block));
    return block;
  }

  free(address: number): void {
    const bytes = this.blockBytes(address);
    if (bytes >= this.arena.pageSize) this.arena.freePages(address, this.arena.pagesFor(bytes));
    else this.push(this.classOf(bytes), address);
  }

  /** This is optional. Without it, or when it returns 0, realloc allocates, copies and frees. */
  resizeBlock(address: number, size: number): number {
    const bytes = this.blockBytes(address);
    const step = bytes >= this.arena.pageSize ? this.arena.pageSize : this.stepBytes;
    return size <= bytes && size > bytes - step ? address : 0;
  }

  blockBytes(address: number): number {
    return this.lengths.get(this.arena.pageOf(address));
  }

  forEachFreeBlock(visit: (start: number, bytes: number) => void): void {
    for (let sizeClass = 0; sizeClass < this.classes; sizeClass++) {
      for (let block = this.heads.get(sizeClass); block !== 0; block = this.arena.load(block))
        visit(block, this.blockBytes(block));
    }
  }

  private classOf(size: number): number {
    return Math.max(0, Math.ceil(size / this.stepBytes) - 1);
  }

  private push(sizeClass: number, block: number): void {
    this.arena.store(block, this.heads.get(sizeClass));
    this.heads.set(sizeClass, block);
  }

  private takePages(pages: number, blockBytes: number): number {
    const first = this.arena.allocatePages(pages);
    if (first !== 0) this.lengths.set(this.arena.pageOf(first), blockBytes);
    return first;
  }

  private cutPage(bytes: number): void {
    const { pageSize } = this.arena;
    const page = this.takePages(1, bytes);
    if (page === 0) return;
    for (let offset = 0; offset + bytes <= pageSize; offset += bytes) this.push(this.classOf(bytes), page + offset);
    this.structureBytes += pageSize % bytes;
  }
}

export default {
  parameters: { step: parameter.count('the distance between classes, in words', 2, 1) },
  create: (arena, { step }) => new EvenClasses(arena, step * arena.wordBytes),
} satisfies AllocatorModule<{ step: number }>;
