import { MSG_WAITALL } from '../../kernel/descriptor/calls.ts';
import type { Point, Row, Task } from './recording.ts';

/** Those that held one end of a stream, and the point at which each last let go of it. */
export class Holders {
  open = 0;
  last: Point | undefined = undefined;
  readonly releases = new Map<object, Point>();

  release(holder: object, point: Point): void {
    this.open--;
    this.releases.set(holder, point);
    this.last = point;
  }

  /** The end stays open until `row` is done, so long as its last holder waits for that. */
  outlast(row: Row | undefined): void {
    if (this.open <= 0) this.last?.need(row);
  }
}

const bytesOf = (row: Row): number => Number(row.seen?.result) || 0;

/** The bytes that go one way through a pipe or a socket pair. Reading and writing them keeps most of the order. */
export class Stream {
  readonly reads: Row[] = [];
  readonly writes: Row[] = [];
  readonly readers = new Holders();
  readonly writers = new Holders();
  /** Somebody outside the log has one of its ends. */
  private escaped = false;

  get outside(): boolean {
    return this.escaped || (this.writes.length === 0 && this.reads.some((row) => bytesOf(row) > 0));
  }

  isReadOnlyBy(reader: Task): boolean {
    return this.reads.every(({ task }) => task === reader);
  }

  escape(): void {
    this.escaped = true;
  }

  link(ordered: boolean): void {
    if (this.outside) {
      for (const row of [...this.reads, ...this.writes]) row.unmodel();
      return;
    }
    const written = this.linkWrites(ordered);
    const reads = this.reads.sort((a, b) => a.exitIndex - b.exitIndex);
    let [read, sent, next] = [0, 0, 0];
    let previous: Row | undefined;
    for (const row of reads) {
      row.time = 'caused';
      while (next < written.length && sent < read) sent += bytesOf(written[next++]);
      if (row.seen?.result === 'EAGAIN') {
        // It found nothing, so whatever came next came after it. If the log disagrees, the order is not to be had.
        if (sent > read || (ordered && written[next]?.exitIndex <= row.index)) {
          row.unmodel();
          continue;
        }
        if (written[next]) written[next].need(row);
        else this.writers.outlast(row);
      } else row.revise({ flags: MSG_WAITALL, size: bytesOf(row) || 1 });
      // Readers compete for the same bytes, so they keep their recorded order.
      if (ordered) row.need(previous);
      previous = row;
      read += bytesOf(row);
    }
  }

  /** Gives the writes that moved bytes. */
  private linkWrites(ordered: boolean): Row[] {
    const written = this.writes.filter((row) => bytesOf(row) > 0);
    for (const row of this.writes) {
      row.time = 'caused';
      if (row.seen?.result === 'EPIPE') {
        row.revise({ size: 1 });
        for (const release of this.readers.releases.values()) row.need(release);
      } else if (bytesOf(row) > 0) row.revise({ flags: MSG_WAITALL });
      else row.unmodel(); // when a buffer is full depends on how Linux packs its pages
    }
    for (const [index, row] of written.entries()) {
      if (ordered && written[index - 1]?.exitIndex <= row.index) row.need(written[index - 1]);
    }
    for (const row of new Map(written.map((each) => [each.task, each])).values()) this.readers.outlast(row);
    return written;
  }
}
