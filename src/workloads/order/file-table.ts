import type { OpenInode } from './files/inode.ts';
import type { Point } from './point.ts';
import type { Row } from './row.ts';
import type { Shadow } from './shadow.ts';
import type { Endpoint } from './sockets/endpoint.ts';
import type { Stream } from './stream.ts';
import { Turns } from './turns.ts';

export const STANDARD_FILES = 3;

/** An open file. Only a pipe or a socket has streams. */
export interface Opened {
  readonly from?: Stream;
  readonly into?: Stream;
  readonly open?: OpenInode;
  readonly socket?: Endpoint;
  readonly signalfd?: boolean;
  readonly flags: Turns;
}

export interface Entry {
  readonly file: Opened;
  readonly closeOnExec: boolean;
}

/** One process's descriptors as the log shows them: an entry, null if closed, and absent if as inherited. */
export class FileTable {
  readonly entries = new Map<number, Entry | null>();
  /** All that is absent from this number up has been closed. */
  closedFrom = Number.POSITIVE_INFINITY;
  /** Among threads: all openings and closings keep their order, and each use stays within its descriptor's life. */
  readonly order = new Turns();
  private readonly turns = new Map<number, Turns>();

  constructor(
    readonly process: Shadow,
    private readonly brought: Map<number, boolean>,
  ) {}

  get shared(): boolean {
    return this.process.tasks.length > 1;
  }

  forkFor(child: Shadow): FileTable {
    const table = new FileTable(child, this.brought);
    table.closedFrom = this.closedFrom;
    for (const [fd, entry] of this.entries) table.hold(fd, entry);
    return table;
  }

  /** Undefined if the log has not shown it yet. */
  isOpen(fd: number): boolean | undefined {
    if (this.entries.has(fd)) return this.entries.get(fd) !== null;
    return fd >= this.closedFrom ? false : this.brought.get(fd);
  }

  /** Learns whether an inherited descriptor was open, unless that is known. Gives whether it was known. */
  confirms(fd: number, open: boolean): boolean {
    if (this.isOpen(fd) !== undefined || fd < 0) return true;
    this.brought.set(fd, open);
    if (open !== fd < STANDARD_FILES)
      this.process.heritage.learn(`fd ${fd}`, open ? { op: 'open', to: fd } : { op: 'close', fd });
    return false;
  }

  use(fd: number, row: Row): void {
    if (this.shared) this.turnsOf(fd).look(row);
  }

  /** A call fills a descriptor that it had set aside, so the users of that come after it. */
  fill(fd: number, row: Row): void {
    this.turnsOf(fd).change(row);
  }

  set(fd: number, entry: Entry | null, point: Point): void {
    if (this.shared) {
      this.order.change(point);
      this.turnsOf(fd).change(point);
    }
    this.letGo(this.entries.get(fd), point);
    this.hold(fd, entry);
  }

  letGo(entry: Entry | null | undefined, point: Point): void {
    entry?.file.from?.readers.release(this.process, point);
    entry?.file.into?.writers.release(this.process, point);
  }

  private hold(fd: number, entry: Entry | null): void {
    this.entries.set(fd, entry);
    if (entry?.file.from) entry.file.from.readers.open++;
    if (entry?.file.into) entry.file.into.writers.open++;
  }

  private turnsOf(fd: number): Turns {
    if (!this.turns.has(fd)) this.turns.set(fd, new Turns());
    return this.turns.get(fd) as Turns;
  }
}
