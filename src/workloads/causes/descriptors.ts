// Follows which descriptor is which pipe, learns the inherited ones, and orders the threads that share a table.

import { MSG_WAITALL } from '../../kernel/descriptor/calls.ts';
import { O_CLOEXEC } from '../../kernel/descriptor/file.ts';
import { type Point, type Row, type Sighting, Turns } from './recording.ts';
import type { Shadow } from './shadow.ts';
import { Stream } from './stream.ts';

const STANDARD_FILES = 3;
/** How many rows after an open to look for the first use of its descriptor. */
const USE_ROWS = 200;
/** More inherited descriptors than this in one gap is not believed. */
const MAX_GAP = 4096;

/** An open file. One that is no pipe or socket pair has neither stream. */
interface Opened {
  readonly from?: Stream;
  readonly into?: Stream;
  readonly signalfd?: boolean;
  readonly flags: Turns;
}

interface Entry {
  readonly file: Opened;
  readonly closeOnExec: boolean;
}

const outsideFile = (): Opened => ({ flags: new Turns() });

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

  set(fd: number, entry: Entry | null, point: Point): void {
    if (this.shared) {
      this.order.change(point);
      this.turnsOf(fd).change(point);
    }
    this.letGo(this.entries.get(fd), point);
    this.hold(fd, entry);
  }

  letGo(entry: Entry | null | undefined, point: Point): void {
    entry?.file.from?.readers.release(this, point);
    entry?.file.into?.writers.release(this, point);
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

/** Whether the program's first use of any descriptor up to `fd` that the log has not shown is of `fd` itself. */
function isBorneOut(opening: Row, fd: number, gap: readonly number[]): boolean {
  for (let row = opening.next, left = USE_ROWS; row && left > 0; row = row.next, left--) {
    if (row.seen?.fd === fd) return true;
    if (gap.includes(row.seen?.fd ?? -1) || row.seen?.gives?.some((given) => gap.includes(given))) return false;
  }
  return false;
}

export class DescriptorCauses {
  private readonly tables = new Map<Shadow, FileTable>();
  private readonly streams: Stream[] = [];
  private readonly selects: { row: Row; ready: Map<number, Stream> }[] = [];

  /** `broke` is told of each write that raises SIGPIPE. */
  constructor(private readonly broke: (row: Row, process: Shadow) => void) {}

  table(process: Shadow): FileTable {
    return this.tables.get(process) as FileTable;
  }

  created(process: Shadow): void {
    const parent = process.parent && this.table(process.parent);
    const table = parent?.forkFor(process) ?? new FileTable(process, new Map());
    this.tables.set(process, table);
    if (parent?.shared && process.leader.creation) parent.order.look(process.leader.creation);
    if (process.leader.first) return;
    for (const entry of table.entries.values())
      for (const stream of [entry?.file.from, entry?.file.into]) stream?.escape();
  }

  /** The descriptors go before the process does, and another process may notice the difference. */
  ended(process: Shadow, row: Row): void {
    const table = this.table(process);
    const held = [...table.entries.values()].filter((entry) => entry?.file.from || entry?.file.into);
    if (held.length > 0) row.open().steps.push({ op: 'closerange', fd: 0, assumed: true });
    for (const entry of held) table.letGo(entry, row.open());
  }

  /** Whether a call on this descriptor waits on the world outside. */
  isOutside(process: Shadow, fd: number): boolean {
    const file = this.table(process).entries.get(fd)?.file;
    return !file?.from && !file?.into;
  }

  see(row: Row, seen: Sighting, process: Shadow): void {
    const table = this.table(process);
    const { op, fd, result } = seen;
    if (op === 'exec') for (const [each, entry] of table.entries) entry?.closeOnExec && table.set(each, null, row);
    else if (op === 'closerange') this.closeRange(row, seen, table);
    else if (op === 'select') this.select(row, seen, table);
    else if (fd !== undefined) {
      const known = table.confirms(fd, result !== 'EBADF');
      if (op !== 'other') table.use(fd, row);
      if (result !== 'EBADF')
        this.useOf(row, seen, table, table.entries.get(fd) ?? { file: outsideFile(), closeOnExec: false });
      else if (table.isOpen(fd) && (op === 'read' || op === 'write')) row.unmodel(); // open, but not that way
      if (!known && result === 'EBADF') row.unmodel();
      else if (!known && op === 'close') row.revise({ result: undefined });
    } else if (seen.gives) this.open(row, seen, table);
  }

  finish(ordered: boolean): void {
    for (const { row, ready } of this.selects) {
      const inside = [...ready].filter(([, stream]) => !stream.outside);
      const fds = inside.map(([fd]) => fd);
      if (inside.length > 0 && inside.every(([, stream]) => stream.isReadOnlyBy(row.task))) {
        row.revise({ reads: fds, flags: MSG_WAITALL, result: fds.join(' ') });
      } else {
        // Another reader may take the bytes first, so it only waits until they have been written.
        row.unmodel();
        for (const [, { writes }] of ordered ? inside : [])
          row.need(writes.findLast(({ exitIndex }) => exitIndex <= row.exitIndex));
      }
      row.time = inside.length > 0 ? 'caused' : 'outside';
    }
    for (const stream of this.streams) stream.link(ordered);
  }

  private open(row: Row, seen: Sighting, table: FileTable): void {
    const closeOnExec = ((seen.flags ?? 0) & O_CLOEXEC) !== 0;
    const [, name, number] =
      /^\/(?:dev\/(std(?:in|out|err))|(?:dev|proc\/self)\/fd\/(\d+))$/.exec(seen.path ?? '') ?? [];
    const fd = name ? ['stdin', 'stdout', 'stderr'].indexOf(name) : Number(number);
    if (seen.op === 'open' && !this.isOutside(table.process, fd)) {
      row.revise({ op: 'fcntl', what: 'dupfd', fd });
      this.give(row, table, [{ file: (table.entries.get(fd) as Entry).file, closeOnExec }]);
      return;
    }
    const [first, second] = seen.op === 'open' ? [] : [new Stream(), seen.op === 'pipe' ? undefined : new Stream()];
    const ends = first
      ? [
          { from: first, into: second },
          { from: second, into: first },
        ]
      : [{ signalfd: seen.signalfd }];
    this.streams.push(...[first ?? [], second ?? []].flat());
    this.give(
      row,
      table,
      ends.map((end) => ({ file: { ...end, flags: new Turns() }, closeOnExec })),
    );
  }

  /** Enters new descriptors. Lower ones that the call passed over were inherited, if the program bears it out. */
  private give(row: Row, table: FileTable, entries: Entry[], least = 0): void {
    const fds = row.seen?.gives ?? [];
    const highest = Math.max(...fds);
    const gap: number[] = [];
    for (let fd = Math.max(least, STANDARD_FILES); fd < highest && gap.length <= MAX_GAP; fd++) {
      if (!fds.includes(fd) && table.isOpen(fd) === undefined) gap.push(fd);
    }
    const believed = gap.length > 0 && gap.length <= MAX_GAP && isBorneOut(row, highest, gap);
    for (const fd of gap) table.confirms(fd, believed);
    for (let fd = least; fd < Math.min(highest, STANDARD_FILES); fd++) if (!fds.includes(fd)) table.confirms(fd, true);
    if (believed) row.revise({ result: undefined });
    for (const [index, fd] of fds.entries()) {
      if (fd < STANDARD_FILES && !isBorneOut(row, fd, [])) table.confirms(fd, true);
      table.confirms(fd, false);
      table.set(fd, entries[index], row);
    }
  }

  private useOf(row: Row, seen: Sighting, table: FileTable, entry: Entry): void {
    const { op, fd = -1, to = -1, what } = seen;
    const { file } = entry;
    const closeOnExec = ((seen.flags ?? 0) & O_CLOEXEC) !== 0;
    if (seen.into !== undefined)
      for (const stream of [file.from, table.entries.get(seen.into)?.file.into]) stream?.escape();
    if (op === 'close') table.set(fd, null, row);
    else if (op === 'dup2' && to !== fd) table.set(to, { file, closeOnExec }, row);
    else if (seen.gives && op !== 'open') this.give(row, table, [{ file, closeOnExec }], Math.max(0, to));
    else if (seen.gives) this.open(row, seen, table);
    else if (file.signalfd && seen.taken) row.seen = { op: 'sigtake', signal: seen.taken, waits: true };
    else if (op === 'read' || op === 'write') this.transfer(row, seen, table, file);
    else if (op === 'shutdown') this.shutdown(row, file, what);
    else if (what === 'setfd') table.set(fd, { file, closeOnExec }, row);
    else if (what === 'setfl') file.flags.change(row);
    else if (what === 'getfl' && (file.from || file.into)) file.flags.look(row);
    else if (what === 'getfl' || (what === 'getfd' && !table.entries.has(fd) && !table.process.heritage.fresh))
      row.revise({ result: undefined });
  }

  private transfer(row: Row, { op, result }: Sighting, table: FileTable, file: Opened): void {
    const stream = op === 'read' ? file.from : file.into;
    if (!stream || result === undefined) {
      if (stream || !result || result.startsWith('E')) row.unmodel();
      else row.revise({ result: undefined });
      return;
    }
    stream[op === 'read' ? 'reads' : 'writes'].push(row);
    if (result === 'EAGAIN') file.flags.look(row);
    if (result === 'EPIPE') this.broke(row, table.process);
  }

  private shutdown(row: Row, file: Opened, what: string | undefined): void {
    if (!file.from || !file.into) {
      row.unmodel();
      return;
    }
    if (what !== 'read') row.need(file.into.writes.at(-1));
    if (what !== 'write')
      file.from.escape(); // Linux lets what is buffered be read, and BSD drops it
    else file.into.writers.last = row;
    if (what !== 'write') row.revise({ what: 'write' });
    if (what === 'read') row.unmodel();
  }

  private closeRange(row: Row, { fd = 0, to = -1, flags = 0 }: Sighting, table: FileTable): void {
    const last = to < 0 ? Number.POSITIVE_INFINITY : to;
    for (const [each, entry] of table.entries) {
      if (entry && each >= fd && each <= last)
        table.set(each, flags & O_CLOEXEC ? { ...entry, closeOnExec: true } : null, row);
    }
    if (flags & O_CLOEXEC) return;
    if (last - fd > MAX_GAP) table.closedFrom = Math.min(table.closedFrom, fd);
    else for (let each = fd; each <= last; each++) if (!table.entries.has(each)) table.entries.set(each, null);
  }

  private select(row: Row, { reads = [] }: Sighting, table: FileTable): void {
    const ready = new Map<number, Stream>();
    for (const fd of reads) {
      const stream = table.entries.get(fd)?.file.from;
      if (stream) ready.set(fd, stream);
      if (stream) table.use(fd, row);
    }
    this.selects.push({ row, ready });
  }
}
