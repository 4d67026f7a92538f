import { quote } from '../../../../base/input-error.ts';
import { commandOf } from '../../../../kernel/lifecycle/exec.ts';
import { M_NOWAIT, M_WAITOK } from '../../../../kernel/malloc/flags.ts';
import { DEFAULT_MALLOC_FLAGS } from '../../../trace/block-event-writer.ts';
import { DOUBT } from '../../../trace/doubts.ts';
import { EventKind, PAGE_NUMBERS, THREAD_CREATION } from '../../../trace/events.ts';
import { argumentsOf, createsThread, errorOf, isStepName, type StepName, type StepSpec } from '../../../trace/step.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { columnOf, isRequired, MALLOC_FLAGS, NOTATIONS, readFlags, readNice, START_FLAGS } from './columns.ts';
import type { CsvRow } from './row.ts';

function mallocFlags(row: CsvRow): number {
  const flags = readFlags(row, MALLOC_FLAGS);
  if (flags & M_WAITOK && flags & M_NOWAIT) row.diagnostics.rejectLine('M_WAITOK and M_NOWAIT exclude each other');
  return flags & (M_WAITOK | M_NOWAIT) ? flags : flags | DEFAULT_MALLOC_FLAGS;
}

const YES = /^(?:yes|true|1)$/i;
/** The calls whose result has several words. */
const HAS_LONG_RESULT =
  /^(?:f?stat|wait|sigreturn|sigaction|sigvec|[gs]etrlimit|pipe|socketpair|select|getrusage|[gs]etitimer|sigaltstack)$/;

/**
 * Format 1 has no column `seeded`. It does not say what a result rests on, so that counts as seeded, and it lets a
 * result stop short without `...`. A row of format 2 that leaves the cell empty is read in the same way.
 */
function resultIn(row: CsvRow, op: StepName): Pick<StepSpec, 'result' | 'seeded' | 'doubts'> {
  const [result, seeded] = [row.optional('result'), row.optional('seeded')];
  if (!result) return {};
  const doubts = readFlags(row, DOUBT, 'doubts');
  if (seeded) {
    if (!/^(?:yes|true|1|no|false|0)$/i.test(seeded))
      row.diagnostics.rejectLine(`seeded is ${quote(seeded)}, not yes or no`);
    return { result, seeded: YES.test(seeded), doubts };
  }
  const mayStopShort = HAS_LONG_RESULT.test(op) && !errorOf({ result }) && !result.endsWith('...');
  return { result: mayStopShort ? `${result} ...` : result, seeded: true, doubts };
}

function stepIn(row: CsvRow, op: StepName): StepSpec {
  const args = argumentsOf(op).flatMap(([name, argument]) => {
    const column = columnOf(name);
    return row.optional(column) || isRequired(op, name, argument)
      ? [[name, row.text(column) && NOTATIONS[argument.kind].read(row, column, argument)]]
      : [];
  });
  const step = { op, ...Object.fromEntries(args), ...resultIn(row, op) };
  if (createsThread(op) && step.child === 0) row.diagnostics.rejectLine('a child needs a pid above zero');
  if (op === 'deliver' && step.signal === 0) row.diagnostics.rejectLine('signal zero cannot be delivered');
  return YES.test(row.optional('assumed')) ? { ...step, assumed: true } : step;
}

/** What each op of the workload CSV means. */
export class CsvEvents {
  private readonly keys = new Map<string, number>();
  /** By key: the type of its latest block, which a realloc that names none keeps. */
  private readonly types: number[] = [];
  /** Each label's number, and the line that first waits for it until a row has it. */
  private readonly labels = new Map<string, { readonly label: number; missingAt?: number }>();
  private readonly exitedAt = new Map<number, number>();
  private readonly ops = new Map<string, (row: CsvRow) => void>([
    ['alloc', (row) => this.request(row, false)],
    ['realloc', (row) => this.request(row, true)],
    ['free', (row) => this.trace.blocks.free(this.key(row), row.whole('offset', 0))],
    ['load', (row) => this.access(row, false)],
    ['store', (row) => this.access(row, true)],
    ['start', (row) => this.start(row)],
    ['compute', (row) => this.trace.addCompute(row.nanoseconds('duration_us'))],
    ['sleep', (row) => this.sleep(row)],
    ['after', (row) => this.after(row)],
  ]);

  constructor(private readonly trace: TraceBuilder) {}

  add(row: CsvRow): void {
    const { trace } = this;
    const op = row.text('op').toLowerCase();
    const add = this.ops.get(op);
    if (op === 'op')
      row.diagnostics.rejectLine('the header comes again; name joined files one by one, with --together for one run');
    if (!add && !isStepName(op)) {
      row.diagnostics.rejectLine(`unknown op ${quote(row.text('op'))}; \`kreplay list ops\` shows them all`);
    }
    if (row.optional('pid') || trace.currentThread !== 0)
      trace.switchToThread(row.whole('pid') || row.diagnostics.rejectLine('a pid must be above zero'));
    const exitedAt = this.exitedAt.get(trace.currentThread);
    if (exitedAt && op !== 'after')
      row.diagnostics.rejectLine(`this process has already made its exit, at line ${exitedAt}`);
    trace.addCpuTime(row.nanoseconds('cpu_us', 0));
    if (add) add(row);
    else trace.addCall(stepIn(row, op as StepName), row.nanoseconds('system_us', 0));
    if (op === 'exit' || op === 'threadexit') this.exitedAt.set(trace.currentThread, row.diagnostics.line);
    if (row.optional('label')) this.placeLabel(row);
    row.diagnostics.checkTableSize(this.labels.size, 'labels');
  }

  finish(): void {
    for (const [name, { missingAt }] of this.labels) {
      if (missingAt) this.trace.diagnostics.rejectLine(`no row has the label ${quote(name)}`, missingAt);
    }
  }

  private start(row: CsvRow): void {
    this.trace.startProcess({
      atNs: row.nanoseconds('time_us', 0),
      nice: row.optional('nice') ? readNice(row) : 0,
      command: commandOf(row.name('path')),
      recorded: readFlags(row, START_FLAGS) !== 0,
    });
  }

  private sleep(row: CsvRow): void {
    if (row.optional('time_us') && !row.optional('duration_us')) this.trace.addSleepUntil(row.nanoseconds('time_us'));
    else this.trace.addSleep(row.nanoseconds('duration_us'));
  }

  private after(row: CsvRow): void {
    const { trace, labels } = this;
    const name = row.name('id');
    if (name && !labels.has(name)) labels.set(name, { label: trace.newLabel(), missingAt: row.diagnostics.line });
    if (!name && !row.optional('target')) row.diagnostics.rejectLine('the row has neither an id nor a target');
    trace.addWait(labels.get(name)?.label ?? trace.newLabel(trace.threadIndex(row.whole('target')), THREAD_CREATION));
  }

  private placeLabel(row: CsvRow): void {
    const name = row.name('label');
    const known = this.labels.get(name);
    if (known && !known.missingAt) row.diagnostics.rejectLine(`two rows have the label ${quote(name)}`);
    if (known) this.trace.moveLabel(known.label);
    this.labels.set(name, { label: known?.label ?? this.trace.newLabel() });
  }

  private key(row: CsvRow): number {
    const id = row.name('id') || row.text('id');
    if (!this.keys.has(id)) this.keys.set(id, this.trace.diagnostics.checkTableSize(this.keys.size, 'ids'));
    return this.keys.get(id) as number;
  }

  private request(row: CsvRow, resize: boolean): void {
    const { blocks } = this.trace;
    const key = this.key(row);
    const [size, flags, named] = [row.whole('size'), mallocFlags(row), row.name('type')];
    if (named || !resize || blocks.liveSize(key) < 0) this.types[key] = this.trace.internType(named || 'temp');
    if (resize) blocks.realloc(key, key, size, this.types[key], flags);
    else blocks.alloc(key, size, this.types[key], flags);
  }

  private access(row: CsvRow, write: boolean): void {
    const { references } = this.trace;
    const given = ['address', 'page', 'id'].filter((column) => row.optional(column));
    if (given.length !== 1)
      row.diagnostics.rejectLine(`the row needs one of address, page and id, and has ${given.join(' and ') || 'none'}`);
    if (given[0] === 'id') this.accessBlock(row, write ? EventKind.WriteBlock : EventKind.ReadBlock);
    else if (given[0] === 'page') references.add(references.encodePage(row.wide('page')), write, PAGE_NUMBERS);
    else {
      const address = row.wide('address') + BigInt(row.whole('offset', 0));
      references.add(references.encodeAddress(Number(address >> 32n), Number(BigInt.asIntN(32, address))), write);
    }
  }

  private accessBlock(row: CsvRow, kind: typeof EventKind.ReadBlock | typeof EventKind.WriteBlock): void {
    const key = this.key(row);
    if (!this.trace.blocks.everAllocated(key))
      row.diagnostics.rejectLine(`no block has had the id ${quote(row.text('id'))}`);
    const size = row.whole('size', 1);
    if (size === 0) row.diagnostics.rejectLine('an access needs a size of at least 1');
    this.trace.blocks.access(kind, key, row.whole('offset', 0), size);
  }
}
