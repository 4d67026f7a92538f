import { type FileTable, STANDARD_FILES } from './file-table.ts';
import type { Recording } from './recording.ts';
import type { Row } from './row.ts';

const LOOK_AHEAD = 200;

/**
 * Finds an order for the opens and closes of threads that overlap in time. Each took effect at some moment
 * between its start and its return, and the numbers that the opens gave tell when. So an open goes as soon
 * as its number is the lowest free one, and a close as late as it can.
 */
export class Overlaps {
  private readonly waiting = new Map<Row, FileTable>();
  private nextIndex = 0;

  /** `apply` is called for each held row, at its turn. */
  constructor(
    private readonly recording: Recording,
    private readonly tableOf: (row: Row) => FileTable | undefined,
    private readonly apply: (row: Row) => void,
  ) {}

  /** Holds a row back if its place is in doubt. */
  hold(row: Row): boolean {
    const { seen } = row;
    const table = this.tableOf(row);
    const changesTable = seen?.gives !== undefined || (seen?.op === 'close' && seen.result !== 'EBADF');
    if (!table?.shared || !changesTable) return false;
    this.waiting.set(row, table);
    return true;
  }

  /** Applies all that must have happened before the row at `index` began, and all that safely can. */
  settle(index: number): void {
    if (this.waiting.size === 0) return;
    this.nextIndex = index;
    this.applyFitting();
    const due = [...this.waiting.keys()]
      .filter((row) => row.exitIndex <= index)
      .sort((a, b) => a.exitIndex - b.exitIndex);
    for (const row of due) this.force(row);
  }

  private applyFitting(): void {
    for (const [row, table] of this.waiting) {
      const gives = row.seen?.gives;
      if (!gives || gives.some((fd) => table.isOpen(fd)) || this.freeBelow(row, table).length > 0) continue;
      if (this.isOvertaken(row, table)) continue;
      this.take(row);
      this.applyFitting();
      return;
    }
  }

  /** Whether another open, held or yet to begin, gives one of the same numbers and returns first. */
  private isOvertaken(row: Row, table: FileTable): boolean {
    const coming = this.recording.rows(this.nextIndex, Math.min(row.exitIndex, this.nextIndex + LOOK_AHEAD));
    return [...this.waiting.keys(), ...coming].some(
      (other) =>
        other.exitIndex < row.exitIndex &&
        other.seen?.gives?.some((fd) => row.seen?.gives?.includes(fd)) &&
        this.tableOf(other) === table,
    );
  }

  private force(row: Row): void {
    const table = this.waiting.get(row);
    if (!table) return;
    this.waiting.delete(row);
    const closing = (fd: number): Row | undefined =>
      [...this.waiting].find(
        ([other, its]) => its === table && other.seen?.op === 'close' && other.seen.fd === fd,
      )?.[0];
    // What it needs freed is closed first, and what it passed over is opened first.
    for (const fd of row.seen?.gives ?? []) {
      const close = table.isOpen(fd) ? closing(fd) : undefined;
      if (close) this.force(close);
    }
    for (const fd of this.freeBelow(row, table)) {
      const [rival] = this.rivals(table, fd);
      if (rival && !table.isOpen(fd)) this.force(rival);
    }
    this.apply(row);
    this.applyFitting();
  }

  private take(row: Row): void {
    this.waiting.delete(row);
    this.apply(row);
  }

  /** The held opens that gave this number, earliest return first. */
  private rivals(table: FileTable, fd: number): Row[] {
    const rows = [...this.waiting].filter(([row, its]) => its === table && row.seen?.gives?.includes(fd));
    return rows.map(([row]) => row).sort((a, b) => a.exitIndex - b.exitIndex);
  }

  private freeBelow({ seen }: Row, table: FileTable): number[] {
    const gives = seen?.gives ?? [];
    const free: number[] = [];
    for (let fd = Math.max(0, seen?.to ?? 0); fd < Math.max(...gives) && free.length <= this.waiting.size; fd++) {
      if (!gives.includes(fd) && !(table.isOpen(fd) ?? fd < STANDARD_FILES)) free.push(fd);
    }
    return free;
  }
}
