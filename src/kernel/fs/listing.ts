// What reading a directory gives.

import type { Errno } from '../common/syscall.ts';
import type { InodeKind } from '../filestore/inode.ts';

/** An entry begins with the file's number, its own length, the file's type and the name's length. */
const HEADER_BYTES = 8;

/** The bytes that an entry needs (DIRSIZ). The name ends with a null, and is padded to a multiple of four. */
export const entryBytes = (name: string): number => HEADER_BYTES + ((name.length + 4) & ~3);

export interface ListedName {
  readonly name: string;
  readonly number: number;
  readonly kind: InodeKind;
}

/** A part of a directory, with `.` and `..` in the first. Only at the directory's end is `bytes` zero. */
export interface Listing {
  readonly names: readonly ListedName[];
  /** How much of the caller's buffer it fills. */
  readonly bytes: number;
  /** Where the next part begins. Only the file system knows what an offset means. */
  readonly nextOffset: number;
}

/** Reads a directory that is only a list of names. An offset is an index into that list. */
export function listPart(all: readonly ListedName[], offset: number, mostBytes: number): Listing | Errno {
  let [end, bytes] = [offset, 0];
  while (end < all.length && bytes + entryBytes(all[end].name) <= mostBytes) bytes += entryBytes(all[end++].name);
  return bytes === 0 && end < all.length ? 'EINVAL' : { names: all.slice(offset, end), bytes, nextOffset: end };
}
