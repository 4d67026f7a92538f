// Gives the kernel the calls on files that it can follow, and leaves the others to the world outside.

import { appendToGroup } from '../../../base/group-by.ts';
import type { FileTable } from '../file-table.ts';
import { chain, type Point } from '../point.ts';
import type { Recording } from '../recording.ts';
import type { Row } from '../row.ts';
import type { Shadow } from '../shadow.ts';
import { errorOf, type Sighting } from '../sighting.ts';
import { Contents } from './contents.ts';
import type { Inode, OpenInode } from './inode.ts';
import { Names } from './names.ts';
import { Place } from './places.ts';
import { Tree } from './tree.ts';

const ON_PATH = /^(?:exec|stat|access|readlink|link|symlink|rename|unlink|mkdir|rmdir|mknod|truncate|chmod|chown)$/;
const ON_CONTENTS = /^(?:read|write|lseek|fstat|ftruncate|fsync)$/;
const NEEDS_FILE = /^(?:lseek|fstat|ftruncate|fsync|flock)$/;

/** The path of a first process's directory, if it or a descendant asks for that before it moves. */
function firstDirectory({ leader }: Shadow): string | undefined {
  const pending = [leader];
  for (const task of pending) {
    for (let row = task.first; row && row.seen?.op !== 'chdir' && row.seen?.op !== 'fchdir'; row = row.next) {
      if (row.seen?.directory) return row.seen.directory;
      if (row.child) pending.push(row.child);
    }
  }
  return undefined;
}

export class FileCauses {
  private readonly tree: Tree;
  private readonly names: Names;
  private readonly contents: Contents;
  private readonly places = new Map<Shadow, Place>();
  private readonly origins = new Map<Shadow, string | undefined>();
  /** The calls that took a lock on each file. */
  private readonly locks = new Map<Inode, Row[]>();

  constructor(recording: Recording) {
    this.tree = new Tree(recording);
    this.names = new Names(this.tree);
    this.contents = new Contents(this.tree);
  }

  created(table: FileTable): void {
    const { process } = table;
    const parent = process.parent && this.placeOf(process.parent);
    const directory = parent ? parent.directory : this.tree.origin(firstDirectory(process));
    this.places.set(process, new Place(directory, table));
    if (!parent) this.origins.set(process, directory?.path);
    else if (process.leader.creation) parent.turns.look(process.leader.creation);
  }

  forget(process: Shadow): void {
    this.places.delete(process);
  }

  /** Gives the file that an open opened. */
  see(row: Row, seen: Sighting, table: FileTable): OpenInode | undefined {
    const { op } = seen;
    const place = this.placeOf(table.process);
    const fileAt = (fd = -1): OpenInode | undefined => table.entries.get(fd)?.file.open;
    const [open, escaped] = [fileAt(seen.fd ?? seen.maps), fileAt(seen.reopens ?? seen.passes)];
    if (escaped) escaped.inode.escaped = true;
    if (op === 'open' && seen.path !== undefined) return this.names.open(row, place);
    if (ON_PATH.test(op)) this.names.see(row, place);
    else if (op === 'chdir') this.enter(row, seen, place, this.names.see(row, place));
    else if (op === 'fchdir') this.enter(row, seen, place, open?.inode);
    else if (op === 'umask') this.umask(row, seen, table.process);
    else if (op === 'other' && seen.into !== undefined) this.contents.splice(row, seen, open, fileAt(seen.into));
    else if (open) this.use(row, seen, open);
    else if (NEEDS_FILE.test(op) || seen.lists) row.unmodel();
    for (const fd of [seen.into, seen.maps]) if (fd !== undefined && fileAt(fd)) table.use(fd, row);
    return undefined;
  }

  /** For a call on a socket that has a path: the file that it came to, if the kernel follows it. */
  lookUp(row: Row, process: Shadow): Inode | undefined {
    return this.names.see(row, this.placeOf(process));
  }

  /** The old files are set up in `prelude`, which comes before all else. */
  finish(prelude: Point): void {
    for (const step of this.tree.setting()) prelude.prepare(step);
    for (const [{ leader }, path] of this.origins) if (path) leader.prelude.prepare({ op: 'chdir', path });
    // A lock is had when its call returns. The kernel then makes each wait for the release before it.
    for (const rows of this.locks.values()) {
      chain(rows.sort((a, b) => a.exitIndex - b.exitIndex));
      if (rows[0].slow && rows.every(({ task }) => task === rows[0].task)) rows[0].time = 'outside';
    }
  }

  private placeOf(process: Shadow): Place {
    return this.places.get(process) as Place;
  }

  private use(row: Row, seen: Sighting, open: OpenInode): void {
    const { op } = seen;
    if (ON_CONTENTS.test(op)) this.contents.see(row, seen, open);
    else if (op === 'flock') this.lock(row, seen, open.inode);
    else if (seen.what === 'setfl') this.contents.setFlags(row, seen, open);
    else if (op === 'mmap') this.contents.map(row, seen, open);
  }

  private enter(row: Row, seen: Sighting, place: Place, directory: Inode | undefined): void {
    if (errorOf(seen)) return;
    directory?.reveal('directory');
    place.turns.change(row);
    place.directory = directory?.kind === 'directory' ? directory : undefined;
    if (!place.directory && seen.op === 'fchdir') row.unmodel();
  }

  private umask(row: Row, { result }: Sighting, process: Shadow): void {
    if (!process.confirms('umask', { op: 'umask', mode: Number(result) }) || this.tree.frozen)
      row.revise({ result: undefined });
    else this.placeOf(process).turns.change(row);
    process.touch('umask');
  }

  private lock(row: Row, { what }: Sighting, inode: Inode): void {
    if (this.tree.frozen) {
      row.unmodel();
      return;
    }
    row.time = what === 'unlock' ? 'priced' : 'caused';
    if (what !== 'unlock') appendToGroup(this.locks, inode, row);
  }
}
