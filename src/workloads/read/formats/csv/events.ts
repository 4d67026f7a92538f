import { InputError, quote } from '../../../../base/input-error.ts';
import { commandOf } from '../../../../kernel/lifecycle/exec.ts';
import { M_NOWAIT, M_WAITOK } from '../../../../kernel/malloc/flags.ts';
import { parseNfsOptions } from '../../../../kernel/nfs/options.ts';
import { type BlockAccess, DEFAULT_MALLOC_FLAGS } from '../../../trace/block-event-writer.ts';
import { DOUBT } from '../../../trace/doubts.ts';
import { EventKind, PAGE_NUMBERS, THREAD_CREATION } from '../../../trace/events.ts';
import { argumentsOf, createsThread, errorOf, isStepName, type StepName, type StepSpec } from '../../../trace/step.ts';
import { DEFAULT_THREAD } from '../../../trace/threads.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { columnOf, isRequired, MALLOC_FLAGS, NOTATIONS, readFlags, readNice, START_FLAGS } from './columns.ts';
import type { CsvRow } from './row.ts';

function readMallocFlags(row: CsvRow): number {
  const flags = readFlags(row, MALLOC_FLAGS);
  if (flags & M_WAITOK && flags & M_NOWAIT) row.reject('M_WAITOK and M_NOWAIT exclude each other');
  return flags & (M_WAITOK | M_NOWAIT) ? flags : flags | DEFAULT_MALLOC_FLAGS;
}

const YES = /^(?:yes|true|1)$/i;
/** The calls whose result has several words. */
const HAS_LONG_RESULT =
  /^(?:f?stat|wait|sigreturn|(?:rt)?sigaction|sigvec|[gs]etrlimit|pipe|socketpair|select|getrusage|[gs]etitimer|sigaltstack)$/;

/**
 * Format 1 has no column `seeded`. It does not say what a result rests on, so that counts as seeded, and it lets a
 * result stop short without `...`. A row of format 2 that leaves the cell empty is read in the same way.
 */
function readResult(row: CsvRow, op: StepName): Pick<StepSpec, 'result' | 'seeded' | 'doubts'> {
  const [result, seeded] = [row.optional('result'), row.optional('seeded')];
  if (!result) return {};
  const doubts = readFlags(row, DOUBT, 'doubts');
  if (seeded) {
    if (!/^(?:yes|true|1|no|false|0)$/i.test(seeded)) row.rejectCell('seeded', 'not yes or no');
    return { result, seeded: YES.test(seeded), doubts };
  }
  const mayStopShort = HAS_LONG_RESULT.test(op) && !errorOf({ result }) && !result.endsWith('...');
  return { result: mayStopShort ? `${result} ...` : result, seeded: true, doubts };
}

function checkNfsMount(row: CsvRow, { newPath, options = '' }: { newPath?: string; options?: string }): void {
  if (!newPath) row.reject('a mount of nfs needs the name of its export in new_path');
  try {
    parseNfsOptions(options);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    row.reject(error.message);
  }
}

function readStep(row: CsvRow, op: StepName): StepSpec {
  const args = argumentsOf(op).flatMap(([name, argument]) => {
    const column = columnOf(name);
    return row.optional(column) || isRequired(op, name, argument)
      ? [[name, row.text(column) && NOTATIONS[argument.kind].read(row, column, argument)]]
      : [];
  });
  const step = { op, ...Object.fromEntries(args), ...readResult(row, op) };
  if (createsThread(op) && step.child === 0) row.reject('a child needs a pid above zero');
  if (op === 'setaffinity' && !step.values.every((cpu: number) => Number.isSafeInteger(cpu) && cpu >= 0))
    row.rejectCell('values', 'not a list of CPUs, which are numbered from 0');
  if (op === 'mount' && step.what === 'nfs') checkNfsMount(row, step);
  if (op === 'deliver' && step.signal === 0) row.reject('signal zero cannot be delivered');
  return YES.test(row.optional('assumed')) ? { ...step, assumed: true } : step;
}

/** Turns the rows of a workload CSV into events. `ops` has the CSV's own ops; any other op is a system call. */
export class CsvEventReader {
  private readonly keyById = new Map<string, number>();
  /** The type of each key's latest block. A realloc that names no type keeps it. */
  private readonly typeByKey: number[] = [];
  /** The number of each label. Until a row has the label, `awaitedAtLine` is the first line that waits for it. */
  private readonly labels = new Map<string, { readonly label: number; awaitedAtLine?: number }>();
  private readonly exitLineByThread = new Map<number, number>();
  private readonly ops = new Map<string, (row: CsvRow) => void>([
    ['alloc', (row) => this.readRequest(row, false)],
    ['realloc', (row) => this.readRequest(row, true)],
    ['free', (row) => this.trace.blocks.free(this.blockKey(row), row.unsigned('offset', 0))],
    ['load', (row) => this.readAccess(row, false)],
    ['store', (row) => this.readAccess(row, true)],
    ['start', (row) => this.readStart(row)],
    ['compute', (row) => this.trace.addCompute(row.nanoseconds('duration_us'))],
    ['sleep', (row) => this.readSleep(row)],
    ['after', (row) => this.readAfter(row)],
  ]);

  constructor(private readonly trace: TraceBuilder) {}

  readRow(row: CsvRow): void {
    const { trace } = this;
    const op = row.text('op').toLowerCase();
    const readOp = this.ops.get(op);
    if (op === 'op') row.reject('the header comes again; name joined files one by one, with --together for one run');
    if (!readOp && !isStepName(op)) {
      // The tables of block and cache traces have a column op too, with SCSI's codes or a cache's commands.
      const ofTable = /^(?:\d|[rw]$|[gs]et$)/.test(op) ? ', and --column NAME reads a table of references' : '';
      row.reject(`unknown op ${quote(row.text('op'))}; \`kreplay list ops\` shows them all${ofTable}`);
    }
    if (row.optional('pid') || trace.currentThread !== DEFAULT_THREAD)
      trace.switchToThread(row.unsigned('pid') || row.reject('a pid must be above zero'));
    const exitLine = this.exitLineByThread.get(trace.currentThread);
    if (exitLine && op !== 'after') row.reject(`this process has already made its exit, at line ${exitLine}`);
    trace.addCpuTime(row.nanoseconds('cpu_us', 0));
    trace.addCpuOverhead(this.readOverhead(row, 'cpu_overhead_us', 'cpu_us'));
    if (readOp) readOp(row);
    else {
      const overheadNs = this.readOverhead(row, 'overhead_us', 'system_us');
      trace.addCall(readStep(row, op as StepName), row.nanoseconds('system_us', 0), overheadNs);
    }
    if (op === 'exit' || op === 'threadexit') this.exitLineByThread.set(trace.currentThread, row.diagnostics.line);
    if (row.optional('label')) this.readLabel(row);
    row.diagnostics.checkTableSize(this.labels.size, 'labels');
  }

  finish(): void {
    for (const [name, { awaitedAtLine }] of this.labels) {
      if (awaitedAtLine) this.trace.diagnostics.rejectLine(`no row has the label ${quote(name)}`, awaitedAtLine);
    }
  }

  /** Reads the part of the time in the column `whole` that is a tracer's overhead. */
  private readOverhead(row: CsvRow, column: string, whole: string): number {
    if (!row.optional(column)) return 0;
    if (!this.trace.overhead) {
      row.diagnostics.warn(`the column ${column} is ignored, as there is no line "# tracer-overhead:"`, '');
      return 0;
    }
    const ns = row.nanoseconds(column, 0);
    return ns <= row.nanoseconds(whole, 0) ? ns : row.rejectCell(column, `more than ${whole}`);
  }

  private readStart(row: CsvRow): void {
    this.trace.startProcess({
      atNs: row.nanoseconds('time_us', 0),
      nice: row.optional('nice') ? readNice(row) : 0,
      command: commandOf(row.identifier('path')),
      recorded: readFlags(row, START_FLAGS) !== 0,
    });
  }

  private readSleep(row: CsvRow): void {
    if (row.optional('time_us') && !row.optional('duration_us')) this.trace.addSleepUntil(row.nanoseconds('time_us'));
    else this.trace.addSleep(row.nanoseconds('duration_us'), this.readOverhead(row, 'overhead_us', 'duration_us'));
  }

  private readAfter(row: CsvRow): void {
    const { trace, labels } = this;
    const name = row.identifier('id');
    if (name && !labels.has(name)) labels.set(name, { label: trace.newLabel(), awaitedAtLine: row.diagnostics.line });
    if (!name && !row.optional('target')) row.reject('the row has neither an id nor a target');
    trace.addWait(
      labels.get(name)?.label ?? trace.newLabel(trace.threadIndex(row.unsigned('target')), THREAD_CREATION),
    );
  }

  private readLabel(row: CsvRow): void {
    const name = row.identifier('label');
    const known = this.labels.get(name);
    if (known && !known.awaitedAtLine) row.reject(`two rows have the label ${quote(name)}`);
    if (known) this.trace.moveLabel(known.label);
    this.labels.set(name, { label: known?.label ?? this.trace.newLabel() });
  }

  private blockKey(row: CsvRow, column = 'id'): number {
    const id = row.identifier(column) || row.text(column);
    const known = this.keyById.get(id);
    if (known !== undefined) return known;
    const key = row.diagnostics.checkTableSize(this.keyById.size, 'ids');
    this.keyById.set(id, key);
    return key;
  }

  private readRequest(row: CsvRow, isRealloc: boolean): void {
    const { blocks } = this.trace;
    const oldKey = this.blockKey(row);
    const key = isRealloc && row.optional('to') ? this.blockKey(row, 'to') : oldKey;
    const [size, flags, typeName] = [row.unsigned('size'), readMallocFlags(row), row.identifier('type')];
    const keepsType = !typeName && isRealloc && blocks.liveSize(oldKey) >= 0;
    this.typeByKey[key] = keepsType ? this.typeByKey[oldKey] : this.trace.internType(typeName || 'temp');
    if (isRealloc) blocks.realloc(oldKey, key, size, this.typeByKey[key], flags);
    else blocks.alloc(key, size, this.typeByKey[key], flags);
  }

  private readAccess(row: CsvRow, write: boolean): void {
    const { references } = this.trace;
    const given = ['address', 'page', 'id'].filter((column) => row.optional(column));
    if (given.length !== 1)
      row.reject(`the row needs one of address, page and id, and has ${given.join(' and ') || 'none'}`);
    if (given[0] === 'id') this.readBlockAccess(row, write ? EventKind.WriteBlock : EventKind.ReadBlock);
    else if (given[0] === 'page') references.add(references.encodePage(row.unsigned64('page')), write, PAGE_NUMBERS);
    else {
      const address = row.unsigned64('address') + BigInt(row.unsigned('offset', 0));
      references.add(references.encodeAddress(Number(address >> 32n), Number(BigInt.asIntN(32, address))), write);
    }
  }

  private readBlockAccess(row: CsvRow, kind: BlockAccess): void {
    const key = this.blockKey(row);
    if (!this.trace.blocks.everAllocated(key)) row.reject(`no block has had the id ${quote(row.text('id'))}`);
    const size = row.unsigned('size', 1);
    if (size === 0) row.reject('an access needs a size of at least 1');
    this.trace.blocks.access(kind, key, row.unsigned('offset', 0), size);
  }
}
