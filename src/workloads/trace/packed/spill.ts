// Paging for tables that grow with a log and are mostly used in order.

import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A table is gone through a few times. If its file is read more often than this, the pages in use do not fit. */
const MOST_READINGS = 16;

type Cells = Int8Array | Uint8Array | Int16Array | Int32Array | Float64Array;

interface CellType<Type extends Cells> {
  new (buffer: ArrayBuffer): Type;
  readonly BYTES_PER_ELEMENT: number;
}

/** A typed array that a `Spill` may take out of memory. What `read` and `write` give is good until the next page is used. */
export class Page<Type extends Cells = Cells> {
  cells: Type | undefined = undefined;
  readonly byteLength: number;
  /** Where its copy is in the file, and whether that is out of date. */
  offset: number | undefined = undefined;
  dirty = false;

  /** It begins as zeros. Without a `spill` it stays in memory. */
  constructor(
    readonly Type: CellType<Type>,
    length: number,
    private readonly spill: Spill | undefined,
  ) {
    this.byteLength = length * Type.BYTES_PER_ELEMENT;
  }

  read(): Type {
    return this.cells ?? this.load();
  }

  write(): Type {
    this.dirty = true;
    return this.read();
  }

  private load(): Type {
    this.cells = new this.Type(this.spill?.fetch(this) ?? new ArrayBuffer(this.byteLength));
    return this.cells;
  }
}

/**
 * Keeps only the latest pages in memory, and the others in a temporary file. The file has no name, so nothing is left
 * behind however the process ends. If it cannot be made or written, pages stay in memory from then on. The room
 * doubles when it proves too small, as for a log with hundreds of files or pipes in use at once.
 */
export class Spill {
  /** Oldest first. */
  private readonly resident = new Set<Page>();
  private residentBytes = 0;
  /** Buffers to use again, by size. The garbage collector would let tens of megabytes of them pile up. */
  private readonly spares = new Map<number, ArrayBuffer[]>();
  private file: number | undefined = undefined;
  private fileBytes = 0;
  /** Since the room last grew. */
  private readBytes = 0;

  constructor(private roomBytes: number) {}

  /** Makes room for a page, and gives a buffer with its contents. */
  fetch(page: Page): ArrayBuffer {
    const { byteLength, offset } = page;
    for (const oldest of this.resident) {
      if (this.residentBytes + byteLength <= this.roomBytes || !this.save(oldest)) break;
      this.evict(oldest);
    }
    const bytes = new Uint8Array(this.spares.get(byteLength)?.pop() ?? new ArrayBuffer(byteLength));
    if (offset === undefined) bytes.fill(0);
    else this.read(bytes, offset);
    this.resident.add(page);
    this.residentBytes += byteLength;
    return bytes.buffer;
  }

  /** Takes a page out of memory without saving it. */
  evict(page: Page): void {
    const { cells, byteLength } = page;
    if (!cells) return;
    this.resident.delete(page);
    this.residentBytes -= byteLength;
    if (!this.spares.has(byteLength)) this.spares.set(byteLength, []);
    this.spares.get(byteLength)?.push(cells.buffer as ArrayBuffer);
    page.cells = undefined;
  }

  /** No page may be used after this. */
  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private save(page: Page): boolean {
    const { cells, byteLength, offset = this.fileBytes } = page;
    if (!page.dirty) return true;
    if (!this.write(cells as Cells, offset)) {
      this.roomBytes = Number.POSITIVE_INFINITY;
      return false;
    }
    this.fileBytes = Math.max(this.fileBytes, offset + byteLength);
    page.offset = offset;
    page.dirty = false;
    return true;
  }

  private read(bytes: Uint8Array, offset: number): void {
    if (readSync(this.file as number, bytes, 0, bytes.length, offset) < bytes.length)
      throw new Error('a temporary file has been cut short');
    this.readBytes += bytes.length;
    if (this.readBytes <= MOST_READINGS * this.fileBytes) return;
    this.roomBytes *= 2;
    this.readBytes = 0;
  }

  private write(cells: Cells, offset: number): boolean {
    try {
      this.file ??= namelessFile();
      return writeSync(this.file, cells, 0, cells.byteLength, offset) === cells.byteLength;
    } catch {
      return false;
    }
  }
}

function namelessFile(): number {
  const path = join(tmpdir(), `kreplay-${crypto.randomUUID()}`);
  const file = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return file;
}
