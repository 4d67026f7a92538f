// Finds the leaf of a sparse table that holds a chunk of an owner's pages.

import { growArray } from './grow-array.ts';

const NO_LEAVES = new Int32Array(0);

/** One user of a sparse table, such as an address space, with the leaves that belong to it. */
export class TableOwner {
  readonly leaves: number[] = [];
  /** A copy of the leaves of the lowest pages, indexed by chunk, so that most of them need no hashing. */
  directIndex = NO_LEAVES;

  constructor(readonly id: number) {}
}

/** A hash table from an owner and a chunk to a leaf. Leaves are numbered from one, and zero means none. */
export class ChunkIndex<O extends TableOwner> {
  /** The first leaf of each bucket. `nextLeaf` links the rest. */
  private buckets = new Int32Array(64);
  private bucketShift = Math.clz32(this.buckets.length - 1);
  private nextLeaf = new Int32Array(32);
  /** Each leaf's key: the id of its owner, and its chunk. */
  private ownerIds = new Int32Array(32);
  private chunks = new Float64Array(32);
  private readonly owners: (O | undefined)[] = [undefined];
  private readonly freeLeaves: number[] = [];

  hashedLeaf(id: number, chunk: number): number {
    let leaf = this.buckets[this.bucketOf(id, chunk)];
    while (leaf !== 0 && (this.chunks[leaf] !== chunk || this.ownerIds[leaf] !== id)) leaf = this.nextLeaf[leaf];
    return leaf;
  }

  ownerOf(leaf: number): O {
    return this.owners[leaf] as O;
  }

  chunkOf(leaf: number): number {
    return this.chunks[leaf];
  }

  addLeaf(owner: O, chunk: number): number {
    const leaf = this.freeLeaves.pop() ?? this.owners.length;
    if (leaf === this.chunks.length) this.grow();
    this.owners[leaf] = owner;
    this.ownerIds[leaf] = owner.id;
    this.chunks[leaf] = chunk;
    owner.leaves.push(leaf);
    this.link(leaf);
    return leaf;
  }

  release(owner: O): void {
    for (const leaf of owner.leaves) {
      const bucket = this.bucketOf(owner.id, this.chunks[leaf]);
      let before = this.buckets[bucket];
      if (before === leaf) this.buckets[bucket] = this.nextLeaf[leaf];
      else {
        while (this.nextLeaf[before] !== leaf) before = this.nextLeaf[before];
        this.nextLeaf[before] = this.nextLeaf[leaf];
      }
      this.owners[leaf] = undefined;
      this.freeLeaves.push(leaf);
    }
    owner.leaves.length = 0;
    owner.directIndex = NO_LEAVES;
  }

  /** Fibonacci hashing, which spreads a run of chunks so evenly that they seldom collide. */
  private bucketOf(id: number, chunk: number): number {
    const key = (chunk | 0) + Math.imul(id + ((chunk * 2 ** -32) | 0), 0x85ebca6b);
    return Math.imul(key, 0x9e3779b1) >>> this.bucketShift;
  }

  private link(leaf: number): void {
    const bucket = this.bucketOf(this.ownerIds[leaf], this.chunks[leaf]);
    this.nextLeaf[leaf] = this.buckets[bucket];
    this.buckets[bucket] = leaf;
  }

  /** Doubles the room. Every leaf is in use when this is called. */
  private grow(): void {
    const leaves = 2 * this.chunks.length;
    this.ownerIds = growArray(this.ownerIds, leaves);
    this.chunks = growArray(this.chunks, leaves);
    this.nextLeaf = new Int32Array(leaves);
    this.buckets = new Int32Array(2 * leaves);
    this.bucketShift = Math.clz32(this.buckets.length - 1);
    for (let leaf = 1; leaf < this.owners.length; leaf++) this.link(leaf);
  }
}
