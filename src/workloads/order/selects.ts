// The calls of select, poll and their like. What they waited for is known once every stream's ends are.

import { MSG_WAITALL } from '../../kernel/descriptor/file.ts';
import type { FileTable } from './file-table.ts';
import type { Row } from './row.ts';
import { RowList } from './row-list.ts';
import type { Sighting } from './sighting.ts';
import type { Stream } from './stream.ts';

/** The calls that found the same streams ready, at the same descriptors. */
interface Alike {
  readonly ready: Map<number, Stream>;
  readonly rows: RowList;
}

export class Selects {
  private readonly groups = new Map<string, Alike>();
  private readonly numbers = new Map<Stream, number>();

  see(row: Row, { reads = [] }: Sighting, table: FileTable): void {
    const ready = new Map<number, Stream>();
    let key = '';
    for (const fd of reads) {
      const stream = table.entries.get(fd)?.file.from;
      if (!stream) continue;
      if (!this.numbers.has(stream)) this.numbers.set(stream, this.numbers.size);
      key += `${fd}:${this.numbers.get(stream)} `;
      ready.set(fd, stream);
      table.use(fd, row);
    }
    if (!this.groups.has(key)) this.groups.set(key, { ready, rows: new RowList() });
    this.groups.get(key)?.rows.push(row);
  }

  link(ordered: boolean): void {
    for (const { ready, rows } of this.groups.values()) {
      const inside = [...ready].filter(([, stream]) => !stream.outside);
      const fds = inside.map(([fd]) => fd);
      for (const row of rows) {
        if (inside.length > 0 && inside.every(([, stream]) => stream.isReadOnlyBy(row.task))) {
          row.revise({ reads: fds, flags: MSG_WAITALL, result: fds.join(' ') });
        } else {
          // Another reader may take the bytes first, so it only waits until they have been written.
          row.unmodel();
          for (const [, stream] of ordered ? inside : []) row.need(stream.lastBefore(row));
        }
        row.time = inside.length > 0 ? 'caused' : 'outside';
      }
    }
  }
}
