// Follows which descriptor is which pipe, learns the inherited ones, and orders the threads that share a table.

import { O_CLOEXEC } from '../../kernel/descriptor/file.ts';
import { type Entry, FileTable, type Opened, STANDARD_FILES } from './file-table.ts';
import type { Row } from './row.ts';
import { Selects } from './selects.ts';
import type { Shadow } from './shadow.ts';
import { errorOf, type Sighting } from './sighting.ts';
import { Stream } from './stream.ts';
import { Turns } from './turns.ts';

/** How many rows after an open to look for the first use of its descriptor. */
const USE_ROWS = 200;
/** More inherited descriptors than this in one gap is not believed. */
const MAX_GAP = 4096;

const asksCloseOnExec = ({ flags = 0 }: Sighting): boolean => (flags & O_CLOEXEC) !== 0;
const outsideFile = (): Opened => ({ flags: new Turns() });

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
  private readonly selects = new Selects();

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

  forget(process: Shadow): void {
    this.tables.delete(process);
  }

  /** The descriptors go before the process does, and another process may notice the difference. */
  ended(process: Shadow, row: Row): void {
    const table = this.table(process);
    const held = [...table.entries.values()].filter((entry) => entry?.file.from || entry?.file.into);
    if (held.length > 0) row.open().prepare({ op: 'closerange', fd: 0 });
    for (const entry of held) table.letGo(entry, row.open());
  }

  /** Whether a call on this descriptor waits on the world outside. */
  isOutside(process: Shadow, fd: number): boolean {
    const file = this.table(process).entries.get(fd)?.file;
    return file?.socket !== undefined || (!file?.from && !file?.into);
  }

  /** `made` is the file or the socket that the call opened. Both have seen the call already, and may have revised it. */
  see(row: Row, seen: Sighting, process: Shadow, made?: Omit<Opened, 'flags'>): void {
    const table = this.table(process);
    const { op, fd, result } = seen;
    if (made) this.install(row, seen, table, made);
    else if (op === 'exec' && !result)
      for (const [each, entry] of table.entries) entry?.closeOnExec && table.set(each, null, row);
    else if (op === 'closerange') this.closeRange(row, seen, table);
    else if (op === 'select') this.selects.see(row, seen, table);
    else if (fd !== undefined) {
      const known = table.confirms(fd, result !== 'EBADF');
      if (row.seen?.op !== 'other') table.use(fd, row);
      if (result !== 'EBADF')
        this.useOf(row, seen, table, table.entries.get(fd) ?? { file: outsideFile(), closeOnExec: false });
      else if (table.isOpen(fd) && (op === 'read' || op === 'write')) row.unmodel(); // open, but not that way
      if (!known && result === 'EBADF') row.unmodel();
      else if (!known && op === 'close') row.revise({ result: undefined });
    } else if (seen.gives) this.open(row, seen, table);
  }

  finish(ordered: boolean): void {
    this.selects.link(ordered);
    for (const stream of this.streams) stream.link(ordered);
  }

  private open(row: Row, seen: Sighting, table: FileTable): void {
    const closeOnExec = asksCloseOnExec(seen);
    const { reopens: fd = -1 } = seen;
    if (!this.isOutside(table.process, fd)) {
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
      ends.map((end) => ({ file: { flags: new Turns(), ...end }, closeOnExec })),
    );
  }

  /** Linux takes an accept's descriptor before it waits, and other threads' numbers show that. */
  private install(row: Row, seen: Sighting, table: FileTable, made: Omit<Opened, 'flags'>): void {
    const entry = { file: { flags: new Turns(), ...made }, closeOnExec: asksCloseOnExec(seen) };
    const [fd] = seen.gives ?? [];
    if (seen.fd !== undefined) table.use(seen.fd, row);
    if (seen.op !== 'accept' || !table.shared) {
      this.give(row, table, [entry]);
      return;
    }
    row.open().prepare({ op: 'open', to: fd });
    row.revise({ to: fd, result: undefined });
    table.confirms(fd, false);
    table.set(fd, entry, row.open());
    table.fill(fd, row);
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
    const closeOnExec = asksCloseOnExec(seen);
    if (seen.into !== undefined)
      for (const stream of [file.from, table.entries.get(seen.into)?.file.into]) stream?.escape();
    if (op === 'close') table.set(fd, null, row);
    else if (op === 'dup2' && to !== fd) table.set(to, { file, closeOnExec }, row);
    else if (seen.gives && op !== 'open') this.give(row, table, [{ file, closeOnExec }], Math.max(0, to));
    else if (seen.gives) this.open(row, seen, table);
    else if (file.signalfd && seen.taken) row.seen = { op: 'sigtake', signal: seen.taken, waits: true };
    else if (file.open && (op === 'read' || op === 'write')) return;
    else if (op === 'read' || op === 'write') this.transfer(row, seen, table, file);
    else if (op === 'shutdown') this.shutdown(row, file, what);
    else if (what === 'setfd') table.set(fd, { file, closeOnExec }, row);
    else if (what === 'setfl') file.flags.change(row);
    else if (what === 'getfl' && (file.from || file.into)) file.flags.look(row);
    else if (what === 'getfl' || (what === 'getfd' && !table.entries.has(fd) && !table.process.heritage.fresh))
      row.revise({ result: undefined });
  }

  private transfer(row: Row, seen: Sighting, table: FileTable, file: Opened): void {
    const { op, result } = seen;
    const stream = op === 'read' ? file.from : file.into;
    if (row.seen?.op === 'other') return;
    // When a write to a connection fails is a matter of the protocol, which the kernel does not have.
    if (!stream || result === undefined || (file.socket && result === 'EPIPE')) {
      if (stream || !result || errorOf(seen)) row.unmodel();
      else row.revise({ result: undefined });
      return;
    }
    stream[op === 'read' ? 'reads' : 'writes'].push(row);
    if (result === 'EAGAIN') file.flags.look(row);
    if (result === 'EPIPE') this.broke(row, table.process);
  }

  private shutdown(row: Row, file: Opened, what: string | undefined): void {
    if (!file.from || !file.into || row.seen?.op === 'other') {
      row.unmodel();
      return;
    }
    if (what !== 'read') row.need(file.into.writes.peek(file.into.writes.length - 1));
    if (what !== 'write') file.from.shut ??= row;
    if (what === 'read') row.unmodel();
    else {
      file.into.writers.shut ??= row;
      row.revise({ what: 'write' });
    }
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
}
