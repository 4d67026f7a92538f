// The bytes that pipes, sockets and files hold. The kernel keeps only their counts.

import { KIB } from '../../base/units.ts';
import { getOrCreate } from '../../kernel/common/get-or-create.ts';

/** The bytes in a socket's buffer, oldest first. */
export class ByteQueue {
  private readonly pieces: Uint8Array[] = [];

  /** The caller must not change the bytes afterwards. */
  append(bytes: Uint8Array): void {
    if (bytes.length > 0) this.pieces.push(bytes);
  }

  /** Removes this many bytes, which must be there. */
  take(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    let used = 0;
    for (let done = 0; done < count; ) {
      const piece = this.pieces[used];
      const length = Math.min(piece.length, count - done);
      bytes.set(piece.subarray(0, length), done);
      done += length;
      if (length === piece.length) used++;
      else this.pieces[used] = piece.subarray(length);
    }
    this.pieces.splice(0, used);
    return bytes;
  }
}

const BLOCK_BYTES = 4 * KIB;

/** A file's bytes. What was never written reads as zeros, and takes no memory. */
export class FileContents {
  private readonly blocks = new Map<number, Uint8Array>();
  /** The offset after the last byte that was written. */
  private end = 0;

  read(offset: number, count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    for (let done = 0; done < count; ) {
      const within = (offset + done) % BLOCK_BYTES;
      const length = Math.min(BLOCK_BYTES - within, count - done);
      const block = this.blocks.get(Math.floor((offset + done) / BLOCK_BYTES));
      if (block) bytes.set(block.subarray(within, within + length), done);
      done += length;
    }
    return bytes;
  }

  write(offset: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; ) {
      const within = (offset + done) % BLOCK_BYTES;
      const length = Math.min(BLOCK_BYTES - within, bytes.length - done);
      const index = Math.floor((offset + done) / BLOCK_BYTES);
      getOrCreate(this.blocks, index, () => new Uint8Array(BLOCK_BYTES)).set(
        bytes.subarray(done, done + length),
        within,
      );
      done += length;
    }
    this.end = Math.max(this.end, offset + bytes.length);
  }

  truncate(length: number): void {
    for (let index = Math.ceil(length / BLOCK_BYTES); index * BLOCK_BYTES < this.end; index++)
      this.blocks.delete(index);
    this.blocks.get(Math.floor(length / BLOCK_BYTES))?.fill(0, length % BLOCK_BYTES);
    this.end = Math.min(this.end, length);
  }
}
