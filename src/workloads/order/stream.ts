import { binarySearch } from '../../base/binary-search.ts';
import { MSG_WAITALL } from '../../kernel/descriptor/file.ts';
import type { Point } from './point.ts';
import type { Task } from './recording.ts';
import type { Row } from './row.ts';
import { RowList } from './row-list.ts';
import type { Shadow } from './shadow.ts';

/** Those that held one end of a stream, and the point at which each last let go of it. */
class Holders {
  open = 0;
  private last: Point | undefined = undefined;
  /** The shutdown that closed the end for all of them. */
  shut: Row | undefined = undefined;
  readonly releases = new Map<Shadow, Point>();

  release(holder: Shadow, point: Point): void {
    this.open--;
    this.releases.set(holder, point);
    this.last = point;
  }

  /** The point at which the end was closed, if it was. */
  get end(): Point | undefined {
    return this.shut ?? (this.open <= 0 ? this.last : undefined);
  }

  /** The end stays open until `row` is done, so long as its last holder waits for that. */
  outlast(row: Row | undefined): void {
    this.end?.need(row);
  }
}

export const bytesOf = (row: Row): number => Number(row.seen?.result) || 0;

/** The bytes that go one way through a pipe or a socket pair. Reading and writing them keeps most of the order. */
export class Stream {
  readonly reads = new RowList();
  writes = new RowList();
  readonly readers = new Holders();
  writers = new Holders();
  /** Somebody outside the log has one of its ends. */
  escaped = false;
  /** The call that shut it for reading. Linux lets what is buffered be read, and BSD drops it, so that is left out. */
  shut: Row | undefined = undefined;
  /** What comes is connections or datagrams, and `writes` are the calls that sent them. */
  discrete = false;
  private summary: { readonly outside: boolean; readonly manyReaders: boolean } | undefined = undefined;

  /** This and `isReadOnlyBy` are for when the whole log has been seen. */
  get outside(): boolean {
    return this.summarise().outside;
  }

  isReadOnlyBy(reader: Task): boolean {
    return !this.discrete && !this.summarise().manyReaders && (this.reads.peek(0)?.task ?? reader) === reader;
  }

  /** The last write that was over when `row` was. A connection or a datagram is there before its call is over. */
  lastBefore(row: Row): Row | undefined {
    const { writes } = this;
    let low = binarySearch(0, writes.length, (at) => writes.row(at).index >= row.exitIndex);
    while (low > 0 && !this.discrete && writes.row(low - 1).exitIndex > row.exitIndex) low--;
    return writes.peek(low - 1);
  }

  escape(): void {
    this.escaped = true;
  }

  link(ordered: boolean): void {
    if (this.outside) {
      for (const rows of [this.reads, this.writes]) for (const row of rows) row.unmodel();
      return;
    }
    const written = this.linkWrites(ordered);
    const reads = this.reads.sortBy('exitIndex');
    let [read, sent, next] = [0, 0, 0];
    let previous: Row | undefined;
    for (const row of reads) {
      row.time = 'caused';
      while (next < written.length && sent < read) sent += bytesOf(written.row(next++));
      if (row.seen?.result === 'EAGAIN') {
        // It found nothing, so whatever came next came after it. If the log disagrees, the order is not to be had.
        const write = written.peek(next);
        if (sent > read || (ordered && write && write.exitIndex <= row.index)) {
          row.unmodel();
          continue;
        }
        if (write) write.need(row);
        else this.writers.outlast(row);
      } else row.revise({ flags: MSG_WAITALL, size: bytesOf(row) || 1 });
      // Readers compete for the same bytes, so they keep their recorded order.
      if (ordered) row.need(previous);
      previous = row;
      read += bytesOf(row);
    }
  }

  private summarise(): NonNullable<Stream['summary']> {
    const { reads, writes, shut } = this;
    this.summary ??= {
      outside:
        this.escaped ||
        (writes.length === 0 && reads.some((row) => bytesOf(row) > 0)) ||
        (shut !== undefined && [reads, writes].some((rows) => rows.some(({ exitIndex }) => exitIndex > shut.index))),
      manyReaders: reads.some(({ task }) => task !== reads.row(0).task),
    };
    return this.summary;
  }

  /** Gives the writes that moved bytes. */
  private linkWrites(ordered: boolean): RowList {
    const written = this.writes.filter((row) => bytesOf(row) > 0);
    for (const row of this.writes) {
      row.time = 'caused';
      if (row.seen?.result === 'EPIPE') {
        row.revise({ size: 1 });
        for (const release of this.readers.releases.values()) row.need(release);
      } else if (bytesOf(row) > 0) row.revise({ flags: MSG_WAITALL });
      else row.unmodel(); // when a buffer is full depends on how Linux packs its pages
    }
    const lastWrites = new Map<Task, Row>();
    let previous: Row | undefined;
    for (const row of written) {
      if (ordered && previous && previous.exitIndex <= row.index) row.need(previous);
      lastWrites.set(row.task, row);
      previous = row;
    }
    for (const row of lastWrites.values()) this.readers.outlast(row);
    return written;
  }
}
