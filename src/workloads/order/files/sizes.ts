// The size of a file: learned where the log is the only witness, and checked where the kernel can compute it.

import type { Row } from '../row.ts';
import type { Inode } from './inode.ts';
import { raced, type Tree } from './tree.ts';

/** A call changes a file's contents, and leaves it with this size. */
export function resize(row: Row, inode: Inode, size: number, exact = true): void {
  inode.turns.change(row);
  // Writes that overlap give the same size in any order, but a truncation among them does not.
  const contested = row.overlaps(inode.changer) && [row, inode.changer].some((each) => each?.seen?.op !== 'write');
  Object.assign(inode, { size, exact: exact && !contested, changer: row });
}

/** A call shows a file's size, or the least that it can be. Gives whether the call's result is to be checked. */
export function confirmsSize(tree: Tree, row: Row, inode: Inode, size: number, exact = true): boolean {
  const untouched = inode.old && !inode.changer;
  inode.turns.look(row);
  if (inode.size === size || (!exact && inode.size > size)) {
    const known = inode.exact;
    inode.exact ||= exact && (untouched || !raced(row, inode.changer));
    return known;
  }
  if (untouched && !inode.exact && size > inode.size) {
    Object.assign(inode, { size, firstSize: size, exact });
    return false;
  }
  if (tree.frozen || raced(row, inode.changer)) return false;
  if (inode.exact && !untouched && !inode.escaped && !tree.doubtful) {
    inode.exact = false; // it is learned anew next time, so that one fault does not cause more
    return true;
  }
  // Something that the log does not show has changed it, and may again.
  const { fd, path } = row.seen ?? {};
  row.prepare(fd === undefined ? { op: 'truncate', path, size } : { op: 'ftruncate', fd, size });
  inode.escaped ||= inode.exact;
  resize(row, inode, size, exact);
  return false;
}
