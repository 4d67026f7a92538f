import { quote } from '../../input-error.ts';
import { M_CANFAIL, M_NOWAIT, M_WAITOK, M_ZERO } from '../../kernel/malloc/flags.ts';
import { Kind } from '../events.ts';
import { ORDINARY_FLAGS, type TraceBuilder } from '../trace-builder.ts';
import type { CsvRow } from './csv-row.ts';

const FLAGS = new Map([
  ['WAITOK', M_WAITOK],
  ['NOWAIT', M_NOWAIT],
  ['CANFAIL', M_CANFAIL],
  ['ZERO', M_ZERO],
]);

function mallocFlags(row: CsvRow): number {
  let flags = 0;
  for (const word of row.optional('flags').match(/[^\s|+,]+/g) ?? []) {
    const flag = FLAGS.get(word.toUpperCase().replace(/^M_/, ''));
    flags |= flag ?? row.notes.fail(`unknown flag ${quote(word)}; use M_WAITOK, M_NOWAIT, M_CANFAIL or M_ZERO`);
  }
  if (flags & M_WAITOK && flags & M_NOWAIT) row.notes.fail('M_WAITOK and M_NOWAIT exclude each other');
  return flags & (M_WAITOK | M_NOWAIT) ? flags : flags | ORDINARY_FLAGS;
}

/** What each op of the workload CSV means. */
export class CsvEvents {
  private readonly keys = new Map<string, number>();
  /** By key: the type of its latest block, which a realloc that names none keeps. */
  private readonly types: number[] = [];
  private readonly ops = new Map<string, (row: CsvRow) => void>([
    ['alloc', (row) => this.request(row, false)],
    ['realloc', (row) => this.request(row, true)],
    ['free', (row) => this.trace.free(this.key(row), row.whole('offset', 0))],
    ['load', (row) => this.access(row, Kind.ReadBlock)],
    ['store', (row) => this.access(row, Kind.WriteBlock)],
    ['compute', (row) => this.trace.pass(Kind.Compute, row.nanoseconds('duration_us'))],
    ['sleep', (row) => this.trace.pass(Kind.Sleep, row.nanoseconds('duration_us'))],
  ]);

  constructor(private readonly trace: TraceBuilder) {}

  add(row: CsvRow): void {
    const op = row.text('op');
    const add = this.ops.get(op.toLowerCase());
    if (add) add(row);
    else row.notes.fail(`unknown op ${quote(op)}; use ${[...this.ops.keys()].join(', ')}`);
  }

  private key(row: CsvRow): number {
    const id = row.text('id');
    if (!this.keys.has(id)) this.keys.set(id, this.keys.size);
    return this.keys.get(id) as number;
  }

  private request(row: CsvRow, resize: boolean): void {
    const { trace } = this;
    const key = this.key(row);
    const [size, flags, named] = [row.whole('size'), mallocFlags(row), row.optional('type')];
    if (named || !resize || trace.liveSize(key) < 0) this.types[key] = trace.name(named || 'temp');
    if (resize) trace.realloc(key, key, size, this.types[key], flags);
    else trace.alloc(key, size, this.types[key], flags);
  }

  private access(row: CsvRow, kind: typeof Kind.ReadBlock | typeof Kind.WriteBlock): void {
    const key = this.key(row);
    if (!this.trace.everAllocated(key)) row.notes.fail(`no block has had the id ${quote(row.text('id'))}`);
    const size = row.whole('size', 1);
    if (size === 0) row.notes.fail('an access needs a size of at least 1');
    this.trace.access(kind, key, row.whole('offset', 0), size);
  }
}
