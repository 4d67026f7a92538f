// The calls on an open file. Those that change its contents or its offset keep their recorded order with the rest.

import { O_APPEND } from '../../../kernel/descriptor/file.ts';
import { MAP_FLAGS } from '../../../kernel/vm/mmap.ts';
import type { Row } from '../row.ts';
import { errorOf, type Sighting } from '../sighting.ts';
import type { OpenInode } from './inode.ts';
import { confirmsSize, resize } from './sizes.ts';
import { raced, type Tree } from './tree.ts';

export class Contents {
  constructor(private readonly tree: Tree) {}

  see(row: Row, seen: Sighting, open: OpenInode): void {
    const { op, size = 0 } = seen;
    const { inode } = open;
    if (seen.kind) inode.reveal(seen.kind);
    const moves = op === 'lseek' || ((op === 'read' || op === 'write') && seen.offset === undefined);
    const unordered = moves && this.tree.frozen && row.task !== open.opening.task;
    const misfits = (seen.kind && seen.kind !== inode.kind) || (op === 'lseek' && inode.kind === 'directory');
    if (inode.kind === 'special' || errorOf(seen) || unordered || misfits) {
      open.exact &&= !unordered;
      row.unmodel();
      return;
    }
    inode.price(row);
    if (moves) open.turns.change(row);
    if (op === 'read' && inode.kind === 'directory') row.revise({ result: undefined });
    else if (op === 'read') row.revise(this.read(row, seen, open));
    else if (op === 'write') this.write(row, seen, open);
    else if (op === 'lseek') this.seek(row, seen, open);
    else if (op === 'ftruncate') resize(row, inode, size);
    else if (op === 'fsync') inode.turns.look(row);
    else if (inode.kind === 'file' && !confirmsSize(this.tree, row, inode, size)) row.revise({ result: undefined });
  }

  /** Bytes go from one descriptor to another inside the kernel. Between two files that is a read and a write. */
  splice(row: Row, { fd, into, size }: Sighting, from: OpenInode | undefined, to: OpenInode | undefined): void {
    if (size && from?.exact && to && from.inode.kind === 'file' && to.inode.kind === 'file') {
      row.seen = { op: 'read', fd, size };
      this.see(row, row.seen, from);
      row.prepare({ op: 'read', fd, size });
      row.seen = { op: 'write', fd: into, size, result: String(size) };
      this.see(row, row.seen, to);
    } else if (size !== 0) {
      for (const open of [from, to]) if (open) open.exact = false;
      if (to) Object.assign(to.inode, { exact: false, changer: row });
    }
  }

  /** FIONBIO leaves O_APPEND alone, which the kernel's one call for both does not. */
  setFlags(row: Row, { flags = 0, keepsFlags }: Sighting, open: OpenInode): void {
    if (!this.tree.frozen) open.turns.change(row);
    if (!keepsFlags) open.appends = (flags & O_APPEND) !== 0;
    else if (open.appends) row.revise({ flags: flags | O_APPEND });
  }

  map(row: Row, { flags = 0, maps }: Sighting, { inode }: OpenInode): void {
    if ((inode.kind ?? 'file') === 'file') row.revise({ fd: maps, flags: flags & ~MAP_FLAGS.MAP_ANON });
  }

  /** If the file's size is known, the kernel is asked for as much as the program asked, and finds the end itself. */
  private read(row: Row, seen: Sighting, open: OpenInode): Partial<Sighting> {
    const { inode } = open;
    const got = Number(seen.result ?? seen.size);
    const { asked = got || 1, offset: at = open.offset } = seen;
    const tells = (open.exact || seen.offset !== undefined) && (got > 0 || inode.size >= at);
    const checked = tells && confirmsSize(this.tree, row, inode, at + got, got < asked);
    const size = checked ? asked : got;
    inode.turns.look(row);
    if (seen.offset === undefined) {
      const moved = Math.max(0, Math.min(size, inode.size - at));
      open.offset += moved;
      open.exact &&= moved === got;
    }
    return { size, result: checked ? seen.result : undefined };
  }

  private write(row: Row, { size = 0, offset }: Sighting, open: OpenInode): void {
    const { inode, appends } = open;
    const end = (offset ?? (appends ? inode.size : open.offset)) + size;
    // Linux's pwrite appends too, if the file was opened for that.
    const placed = offset === undefined ? appends || open.exact : !appends;
    if (offset === undefined) Object.assign(open, { offset: end, exact: appends ? inode.exact : open.exact });
    resize(row, inode, Math.max(inode.size, end), inode.exact && placed);
  }

  /** A seek that the kernel cannot compute goes straight to where it ended. */
  private seek(row: Row, { what, values = [0], result }: Sighting, open: OpenInode): void {
    const { inode } = open;
    const [distance, offset] = [values[0], Number(result)];
    const sized = what === 'end' && confirmsSize(this.tree, row, inode, offset - distance);
    const computed = distance + (what === 'end' ? inode.size : what === 'current' ? open.offset : 0);
    const excused = this.tree.doubtful || inode.escaped || raced(row, inode.changer);
    const placed = what === 'current' && open.exact && (computed === offset || !excused);
    const checked = computed >= 0 && (what === 'set' || sized || placed);
    if (!checked) row.revise({ what: 'set', values: [offset], result: undefined });
    open.offset = checked ? computed : offset;
    open.exact = open.offset === offset;
  }
}
