// A cache of free blocks for each CPU, in front of any allocator. A call that its CPU's cache can meet needs no lock.
// Each cache has a list for each usable length of block. An empty list is refilled, and a full one flushed, by half of
// its capacity at a time, so that a run of calls at either edge does not go to the allocator each time.
//
// Source: the per-CPU layer of Bonwick and Adams, "Magazines and Vmem" (2001), whose two magazines give the same slack.
// Departs in having no depot, and in linking the blocks through their first words, as tcmalloc's thread caches do.
// The allocator's size classes are not known, so a table learns which length each size of request is given.

import { KIB } from '../../base/units.ts';
import type { Machine } from '../../machine/machine.ts';
import type { Allocator } from './allocator.ts';
import type { Arena, Table } from './arena.ts';
import { walkChain } from './block-list.ts';

/** The most usable bytes that a cached block has. */
const MAX_CACHED_BYTES = KIB;

/** A size class is a usable length in words. Zero stands for none. */
export class CpuCaches implements Allocator {
  readonly headerBytes = this.allocator.headerBytes;
  readonly powersOfTwoUpTo = this.allocator.powersOfTwoUpTo;
  /** The whole length of all the cached blocks. */
  cachedBytes = 0;
  /** This is set whenever the allocator is asked for work. The caller clears it, and takes the lock if it is set. */
  missed = false;
  private readonly word = this.arena.wordBytes;
  private readonly classes = MAX_CACHED_BYTES / this.word;
  private readonly lists = this.machine.cores.length * this.classes;
  private readonly batch = Math.ceil(this.capacity / 2);
  /** For each request, in words, the smallest class that the allocator has given it. */
  private readonly classOfRequest: Table = this.arena.table(this.classes, 16);
  private readonly heads: Table = this.arena.table(this.lists);
  private readonly counts: Table = this.arena.table(this.lists, 16);

  /** `capacity` is the most blocks on one list. */
  constructor(
    private readonly machine: Machine,
    private readonly arena: Arena,
    private readonly allocator: Allocator,
    private readonly capacity: number,
  ) {}

  get structureBytes(): number {
    return this.allocator.structureBytes;
  }

  allocate(size: number): number {
    if (size > MAX_CACHED_BYTES) return this.allocateOrDrain(size);
    const words = this.wordsFor(size);
    const sizeClass = this.classOfRequest.get(words - 1);
    return (sizeClass !== 0 && this.pop(this.listOf(sizeClass), sizeClass)) || this.refill(words);
  }

  free(address: number): void {
    const sizeClass = this.classOf(address);
    if (sizeClass === 0) {
      this.missed = true;
      this.allocator.free(address);
    } else if (!this.push(sizeClass, address)) {
      this.flush(this.listOf(sizeClass), this.batch);
      this.push(sizeClass, address);
    }
  }

  /** A block stays without the allocator's help if a request for the new size would be given its class. */
  resizeBlock(address: number, size: number): number {
    const wanted = size > MAX_CACHED_BYTES ? 0 : this.classOfRequest.get(this.wordsFor(size) - 1);
    if (wanted !== 0 && wanted === this.classOf(address)) return address;
    this.missed = true;
    return this.allocator.resizeBlock?.(address, size) ?? 0;
  }

  idle(): void {
    this.allocator.idle?.();
  }

  /** Gives the blocks of all CPUs back to the allocator. */
  drain(): void {
    for (let list = 0; list < this.lists && this.cachedBytes > 0; list++) this.flush(list, this.capacity);
  }

  blockBytes(address: number): number {
    return this.allocator.blockBytes(address);
  }

  forEachFreeBlock(visit: (start: number, bytes: number) => void): void {
    this.allocator.forEachFreeBlock(visit);
    for (let list = 0; list < this.lists; list++) {
      const bytes = this.bytesOf((list % this.classes) + 1);
      walkChain(this.arena, this.heads.get(list), (block) => visit(block - this.headerBytes, bytes));
    }
  }

  /** Takes a batch of blocks from the allocator, or as many as it has, and returns the first. */
  private refill(words: number): number {
    const size = words * this.word;
    const first = this.allocateOrDrain(size);
    if (first === 0 || this.learnClass(words, first) === 0) return first;
    for (let taken = 1; taken < this.batch; taken++) {
      const block = this.allocator.allocate(size);
      if (block === 0) break;
      const sizeClass = this.learnClass(words, block);
      if (sizeClass !== 0 && this.push(sizeClass, block)) continue;
      this.allocator.free(block);
      break;
    }
    return first;
  }

  private allocateOrDrain(size: number): number {
    this.missed = true;
    const block = this.allocator.allocate(size);
    if (block !== 0 || this.cachedBytes === 0) return block;
    this.drain();
    return this.allocator.allocate(size);
  }

  /** Returns the class of a block that the allocator gave for a request of this many words. */
  private learnClass(words: number, block: number): number {
    const sizeClass = this.classOf(block);
    const known = this.classOfRequest.get(words - 1);
    if (sizeClass !== 0 && (known === 0 || sizeClass < known)) this.classOfRequest.set(words - 1, sizeClass);
    return sizeClass;
  }

  private flush(list: number, most: number): void {
    this.missed = true;
    for (let left = most; left > 0; left--) {
      const block = this.pop(list, (list % this.classes) + 1);
      if (block === 0) return;
      this.allocator.free(block);
    }
  }

  /** Returns false if the list is full. */
  private push(sizeClass: number, block: number): boolean {
    const list = this.listOf(sizeClass);
    const count = this.counts.get(list);
    if (count === this.capacity) return false;
    this.arena.store(block, this.heads.get(list));
    this.heads.set(list, block);
    this.counts.set(list, count + 1);
    this.cachedBytes += this.bytesOf(sizeClass);
    return true;
  }

  private pop(list: number, sizeClass: number): number {
    const block = this.heads.get(list);
    if (block === 0) return 0;
    this.heads.set(list, this.arena.load(block));
    this.counts.set(list, this.counts.get(list) - 1);
    this.cachedBytes -= this.bytesOf(sizeClass);
    return block;
  }

  private classOf(block: number): number {
    const usable = this.allocator.blockBytes(block) - this.headerBytes;
    return usable <= MAX_CACHED_BYTES && usable % this.word === 0 ? usable / this.word : 0;
  }

  private listOf(sizeClass: number): number {
    return this.machine.core.index * this.classes + sizeClass - 1;
  }

  private wordsFor(size: number): number {
    return Math.ceil(size / this.word) || 1;
  }

  private bytesOf(sizeClass: number): number {
    return sizeClass * this.word + this.headerBytes;
  }
}
