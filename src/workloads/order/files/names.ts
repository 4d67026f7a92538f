// The calls that take a path. Those that change a name keep their recorded order with all that use it.

import { O_APPEND } from '../../../kernel/descriptor/file.ts';
import { O_TRUNC } from '../../../kernel/fs/open.ts';
import { Access } from '../../../kernel/fs/vnode.ts';
import { commandOf } from '../../../kernel/lifecycle/exec.ts';
import type { Row } from '../row.ts';
import { errorOf, type Sighting } from '../sighting.ts';
import { Inode, OpenInode, type Slot } from './inode.ts';
import { changes, lookUp } from './lookup.ts';
import type { Place } from './places.ts';
import { confirmsSize, resize } from './sizes.ts';
import { ELSEWHERE, type Found, raced, type Tree } from './tree.ts';

const OWNER_EXECUTE = 0o100;

/** Leaves a call to the world outside. An open still gives its descriptor, and an exec still needs some program. */
function leave(row: Row, seen: Sighting): void {
  if (seen.op === 'open' && seen.gives) row.revise({ path: undefined, mode: undefined });
  else if (seen.op === 'exec' && !errorOf(seen))
    row.revise({ path: seen.path && `${ELSEWHERE}/${commandOf(seen.path)}` });
  else row.unmodel();
}

export class Names {
  constructor(private readonly tree: Tree) {}

  /** Gives the file that the call came to, if it succeeded and the kernel follows it. */
  see(row: Row, place: Place): Inode | undefined {
    const seen = place.spell(row);
    const found = this.find(row, seen, place);
    if (!found) return undefined;
    const [first, last] = [found[0].slot, (found.at(-1) as Found).slot];
    row.time = 'priced';
    if (errorOf(seen)) return undefined;
    if (seen.op === 'rename' || seen.op === 'link') this.move(row, first, last);
    else if (!last.inode) last.change(row, this.make(seen));
    else this.use(row, seen, last, last.inode);
    return last.inode;
  }

  open(row: Row, place: Place): OpenInode | undefined {
    const inode = this.see(row, place);
    inode?.price(row);
    return inode && new OpenInode(inode, row, ((row.seen?.flags ?? 0) & O_APPEND) !== 0);
  }

  /** Where each of its paths leads, provided that the kernel will come to the recorded result. */
  private find(row: Row, seen: Sighting, place: Place): Found[] | undefined {
    const { found, known, outside, computed } = lookUp(this.tree, seen, place.directory);
    const inode = found[0]?.slot.inode;
    const fits = !outside && computed === errorOf(seen) && !(seen.op === 'exec' && inode?.runnable === false);
    const surprises = !fits && !outside && computed !== 'unknown';
    const atFault = surprises && this.isAtFault(row, found);
    if (fits || atFault) {
      for (const { way } of found) for (const slot of way) slot.turns.look(row);
      if (seen.op === 'rmdir') inode?.turns.change(row);
      if (!known && !seen.gives) row.revise({ result: undefined });
    } else leave(row, seen);
    if (fits) return found;

    // Its names can no longer be trusted, unless it only looked and lost a race. A FIFO's outlives its use.
    const changed = changes(seen) && !(seen.op === 'open' && inode?.kind === 'special');
    if (changed || (surprises && seen.op !== 'exec' && !raced(row, found[0].slot.changer))) {
      for (const { slot } of found) {
        if (atFault) slot.turns.change(row);
        slot.lose();
      }
    }
    return undefined;
  }

  /** A surprise counts as a disagreement if the workload's own calls decide the result, in an order that is known. */
  private isAtFault(row: Row, found: readonly Found[]): boolean {
    if (this.tree.doubtful || row.seen?.op === 'exec' || row.seen?.fd !== undefined) return false;
    return found.every(
      ({ slot }) => (slot.changer || slot.parent?.old === false) && !slot.contested && !raced(row, slot.changer),
    );
  }

  private make({ op, path = '', mode = 0 }: Sighting): Inode {
    const kinds = { mkdir: 'directory', symlink: 'symlink', bind: 'socket' } as const;
    const inode = new Inode(kinds[op as keyof typeof kinds] ?? 'file', false);
    if (op === 'symlink') Object.assign(inode, { target: path, size: path.length });
    if (op === 'open') inode.runnable = (mode & OWNER_EXECUTE) !== 0;
    return inode;
  }

  private move(row: Row, from: Slot, to: Slot): void {
    const { inode } = from;
    if (inode === to.inode) return;
    if (inode?.kind === 'directory') to.inode?.reveal('directory');
    if (to.inode?.kind === 'directory') {
      inode?.reveal('directory');
      to.inode.turns.change(row);
    }
    if (row.seen?.op === 'rename') from.change(row, undefined);
    to.change(row, inode);
  }

  private use(row: Row, seen: Sighting, slot: Slot, inode: Inode): void {
    const { op, size = 0, mode = 0, flags = 0 } = seen;
    if (op === 'unlink' || op === 'rmdir') slot.change(row, undefined);
    else if (op === 'truncate' || (op === 'open' && flags & O_TRUNC)) resize(row, inode, size);
    else if (op === 'readlink') this.readLink(row, seen, inode);
    else if (op === 'access' && !inode.runnable) row.revise({ mode: mode & ~Access.Execute });
    else if (op === 'stat' && inode.kind === 'special') row.unmodel();
    else if (op === 'stat' && inode.kind === 'file' && !confirmsSize(this.tree, row, inode, size))
      row.revise({ result: undefined });
    else if ((op === 'chmod' || op === 'chown') && this.tree.frozen) row.unmodel();
    else if (op === 'chmod' || op === 'chown') {
      slot.turns.change(row);
      if (op === 'chmod') inode.runnable = (mode & OWNER_EXECUTE) !== 0;
    }
  }

  private readLink(row: Row, { size = 0, holds }: Sighting, inode: Inode): void {
    if (inode.size === size) return;
    if (inode.size === 0) Object.assign(inode, { size, target: holds });
    if (inode.old || holds === undefined) row.revise({ result: undefined });
  }
}
