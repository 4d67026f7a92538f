// The entries of a directory, laid out as on the disk. Nothing here sleeps or does I/O.

import type { DirectoryContents, Inode, StoredEntry } from '../filestore/inode.ts';
import { entryBytes } from '../fs/listing.ts';

/** A directory is made of chunks that the disk writes whole (DIRBLKSIZ), so no entry may cross from one to the next. */
export const CHUNK_BYTES = 512;

export interface DirectoryEntry<File> {
  readonly name: string;
  file: File;
  offset: number;
}

interface Chunk<File> {
  readonly start: number;
  /** These are in the order of their offsets. Whatever lies between them is free. */
  readonly entries: DirectoryEntry<File>[];
  freeBytes: number;
}

/** Where the free space before the entry at `index` begins. The index may be one past the last entry. */
function gapStart<File>({ start, entries }: Chunk<File>, index: number): number {
  return index === 0 ? start : entries[index - 1].offset + entryBytes(entries[index - 1].name);
}

function gapEnd<File>({ start, entries }: Chunk<File>, index: number): number {
  return index < entries.length ? entries[index].offset : start + CHUNK_BYTES;
}

/** Returns the index of the first gap of at least `bytes`, or -1. */
function findGap<File>(chunk: Chunk<File>, bytes: number): number {
  for (let index = 0; index <= chunk.entries.length; index++)
    if (gapEnd(chunk, index) - gapStart(chunk, index) >= bytes) return index;
  return -1;
}

/** Slides entries towards the start of the chunk until a gap of `bytes` opens, and returns its index. */
function compact<File>(chunk: Chunk<File>, bytes: number): number {
  let index = 0;
  for (; gapEnd(chunk, index) - gapStart(chunk, index) < bytes; index++)
    chunk.entries[index].offset = gapStart(chunk, index);
  return index;
}

export class Directory<File extends { readonly inode: Inode }> implements DirectoryContents {
  /** The offset of the chunk in which the last search succeeded, where the next one begins (i_diroff). */
  searchOffset = 0;
  private readonly chunks: Chunk<File>[] = [];
  private readonly byName = new Map<string, DirectoryEntry<File>>();
  /** The entries that hold no file. They take room, but no listing or check of the disk shows them. */
  private whiteouts: Map<string, DirectoryEntry<File>> | undefined = undefined;
  /** For each size of entry, the number of chunks at the start that have no room for it. This only saves kreplay time. */
  private readonly fullChunks = new Map<number, number>();

  /** A new directory has one chunk, with `.` and `..` in it. */
  constructor(self: File, parent: File) {
    this.growTo(CHUNK_BYTES);
    this.add('.', self);
    this.add('..', parent);
  }

  get bytes(): number {
    return this.chunks.length * CHUNK_BYTES;
  }

  get isEmpty(): boolean {
    return this.byName.size === 2;
  }

  find(name: string): DirectoryEntry<File> | undefined {
    return this.byName.get(name);
  }

  findWhiteout(name: string): DirectoryEntry<File> | undefined {
    return this.whiteouts?.get(name);
  }

  /** Turns an entry into a whiteout where it is. */
  whiteOut(entry: DirectoryEntry<File>): void {
    this.byName.delete(entry.name);
    this.whiteouts ??= new Map();
    this.whiteouts.set(entry.name, entry);
  }

  hasRoomFor(name: string): boolean {
    return this.findWhiteout(name) !== undefined || this.firstWithRoom(entryBytes(name)) < this.chunks.length;
  }

  growTo(bytes: number): void {
    while (this.bytes < bytes) this.chunks.push({ start: this.bytes, entries: [], freeBytes: CHUNK_BYTES });
  }

  /** Takes back the last chunk, which must be empty. */
  shrink(): void {
    this.chunks.pop();
  }

  /** Adds a name for which there is room. It takes its whiteout's place, or the first gap that fits, or compacts a chunk. */
  add(name: string, file: File): DirectoryEntry<File> {
    const whiteout = this.findWhiteout(name);
    if (whiteout) {
      this.whiteouts?.delete(name);
      this.byName.set(name, Object.assign(whiteout, { file }));
      return whiteout;
    }
    const { chunks } = this;
    const bytes = entryBytes(name);
    const first = this.firstWithRoom(bytes);
    let found = first;
    while (found < chunks.length && (chunks[found].freeBytes < bytes || findGap(chunks[found], bytes) < 0)) found++;
    const chunk = chunks[found < chunks.length ? found : first];
    const index = found < chunks.length ? findGap(chunk, bytes) : compact(chunk, bytes);
    const entry = { name, file, offset: gapStart(chunk, index) };
    chunk.entries.splice(index, 0, entry);
    chunk.freeBytes -= bytes;
    this.byName.set(name, entry);
    return entry;
  }

  /** The entry's space joins the free space around it. */
  remove(entry: DirectoryEntry<File>): void {
    const index = Math.floor(entry.offset / CHUNK_BYTES);
    const chunk = this.chunks[index];
    chunk.entries.splice(chunk.entries.indexOf(entry), 1);
    chunk.freeBytes += entryBytes(entry.name);
    this.byName.delete(entry.name);
    this.whiteouts?.delete(entry.name);
    for (const [bytes, full] of this.fullChunks) if (full > index) this.fullChunks.set(bytes, index);
  }

  entriesIn(offset: number, bytes: number): StoredEntry[] {
    const all = this.chunks.slice(offset / CHUNK_BYTES, (offset + bytes) / CHUNK_BYTES).flatMap((chunk) =>
      chunk.entries.map(({ name, file, offset }, index) => ({
        name,
        inode: file.inode,
        offset,
        length: gapEnd(chunk, index + 1) - offset,
      })),
    );
    return this.whiteouts ? all.filter(({ name }) => !this.findWhiteout(name)) : all;
  }

  private firstWithRoom(bytes: number): number {
    let index = this.fullChunks.get(bytes) ?? 0;
    while (index < this.chunks.length && this.chunks[index].freeBytes < bytes) index++;
    if (index > 0) this.fullChunks.set(bytes, index);
    return index;
  }
}
