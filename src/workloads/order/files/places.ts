// Where a process's relative paths begin.

import type { FileTable } from '../file-table.ts';
import type { Row } from '../row.ts';
import type { Sighting } from '../sighting.ts';
import { Turns } from '../turns.ts';
import type { Inode } from './inode.ts';

export class Place {
  /** Orders the threads that share it. */
  readonly turns = new Turns();

  /** `directory` is undefined while the process works in one that is not followed. */
  constructor(
    public directory: Inode | undefined,
    private readonly table: FileTable,
  ) {}

  /** The kernel has no calls like openat, so a path that begins at a descriptor is spelled out from the root. */
  spell(row: Row): Sighting {
    const { at, newAt, path, newPath } = row.seen as Sighting;
    if (this.table.shared) this.turns.look(row);
    if (at !== undefined || newAt !== undefined)
      row.revise({ path: this.from(at, path), newPath: this.from(newAt, newPath) });
    return row.seen as Sighting;
  }

  /** The empty path, which leads nowhere, if the descriptor's own is unknown. */
  private from(fd: number | undefined, path: string | undefined): string | undefined {
    if (fd === undefined || path === undefined || path[0] === '/') return path;
    const start = this.table.entries.get(fd)?.file.open?.inode.path;
    if (start === undefined) return '';
    return path ? `${start === '/' ? '' : start}/${path}` : start;
  }
}
