// Any workload as our CSV. Read back, it gives the same metrics.

import { stringify } from 'csv-stringify/sync';
import { NO_ARGUMENTS } from '../../../../kernel/call.ts';
import { ORDINARY_FLAGS } from '../../../trace/block-events.ts';
import { valueAt } from '../../../trace/columns.ts';
import { BATCH_SHIFT, type Batch, IMPLIED, Kind, PAGE_NUMBERS, STRAY, UNTIL } from '../../../trace/events.ts';
import { flagsText } from '../../../trace/outcome.ts';
import { referenceRun } from '../../../trace/references.ts';
import { argumentsOf, STEP_SHAPES, type Step } from '../../../trace/step.ts';
import { BIRTH, type Defaults, type Trace, type Workload } from '../../../trace/workload.ts';
import { COLUMN_NAMES, COLUMNS, FORMAT_VERSION, MALLOC_FLAGS, microseconds } from './columns.ts';

type Cells = Record<string, string | number | undefined>;

const ROWS_AT_ONCE = 4096;

/** A spreadsheet would run a cell that starts like a formula. The reader takes this apostrophe off again. */
const asText = (text: string): string => (/^(?:'*[=+\-@]|#)/.test(text) ? `'${text}` : text);

function stepCells({ op, args, result, assumed }: Step): Cells {
  const cells: Cells = { op, result, assumed: assumed ? 'yes' : undefined };
  for (const name of argumentsOf(op)) {
    const value = args[name];
    if (value === undefined || (value === NO_ARGUMENTS[name] && !STEP_SHAPES[op].needs?.includes(name))) continue;
    const text = COLUMNS[name].write(value as never, op);
    cells[COLUMNS[name].name] = typeof value === 'string' ? asText(text) : text;
  }
  return cells;
}

class RowMaker {
  private readonly steps: Cells[];
  private readonly awaited = new Set<number>();
  private readonly idOf: Float64Array;
  private ids = 0;
  /** An implied free has no row: the allocation after it takes over its id and its CPU time. */
  private carried = { id: 0, gapNs: 0 };

  constructor(private readonly trace: Trace) {
    this.steps = Array.from(trace.steps, stepCells);
    this.idOf = new Float64Array(trace.blocks);
    for (const [index, { length, kind, operand }] of trace.batches.entries()) {
      for (let row = 0; row < length; row++) {
        if (kind[row] === Kind.After) this.awaited.add(trace.labels.event[valueAt(operand, row)]);
        if (kind[row] === Kind.Follow) this.awaited.add((index << BATCH_SHIFT) + row - valueAt(operand, row));
      }
    }
  }

  *rows(): Generator<Cells> {
    const { threads, batches, hasProcesses } = this.trace;
    for (const [thread, start] of hasProcesses ? threads.starts : []) {
      const flags = start.recorded ? 'RECORDED' : undefined;
      yield {
        pid: threads.ids[thread],
        op: 'start',
        time_us: microseconds(start.atNs),
        nice: start.nice || undefined,
        path: asText(start.command),
        flags,
      };
    }
    for (const [index, batch] of batches.entries()) {
      for (let row = 0; row < batch.length; row++) {
        const event = (index << BATCH_SHIFT) + row;
        const rows = batch.kind[row] === Kind.References ? this.references(batch, row) : this.cells(batch, row, event);
        if (!rows) continue;
        const gapNs = valueAt(batch.gapNs, row) + this.carried.gapNs;
        this.carried = { id: 0, gapNs: 0 };
        const pid = hasProcesses ? threads.ids[valueAt(batch.thread, row)] : undefined;
        const all = Array.isArray(rows) ? rows : [rows];
        for (const [at, cells] of all.entries()) {
          yield {
            ...cells,
            pid,
            cpu_us: at === 0 && gapNs > 0 ? microseconds(gapNs) : undefined,
            label: at === all.length - 1 && this.awaited.has(event) ? `e${event}` : undefined,
          };
        }
      }
    }
  }

  private references(batch: Batch, row: number): Cells[] {
    const { addresses, writes, from, to } = referenceRun(this.trace.references, batch, row, 1);
    return Array.from({ length: to - from }, (_, index) => {
      const at = from + index;
      const op = writes[at] ? 'store' : 'load';
      return batch.flags[row] & PAGE_NUMBERS
        ? { op, page: addresses[at] }
        : { op, address: `0x${addresses[at].toString(16)}` };
    });
  }

  private cells(batch: Batch, row: number, event: number): Cells | undefined {
    const { trace, idOf } = this;
    const [slot, size, name, flags] = [batch.block[row], batch.size[row], batch.name[row], batch.flags[row]];
    const [durationNs, operand] = [valueAt(batch.durationNs, row), valueAt(batch.operand, row)];
    const offset = batch.offset[row] || undefined;
    switch (batch.kind[row] as Exclude<Kind, typeof Kind.References>) {
      case Kind.Alloc:
        idOf[slot] = this.carried.id || ++this.ids;
        return {
          op: 'alloc',
          id: idOf[slot],
          size,
          type: asText(trace.names[name]),
          flags: flags === ORDINARY_FLAGS ? undefined : flagsText(flags, MALLOC_FLAGS),
        };
      case Kind.Free:
        if (flags & IMPLIED) this.carried = { id: idOf[slot], gapNs: valueAt(batch.gapNs, row) };
        return flags & IMPLIED || (flags & STRAY && !trace.complete)
          ? undefined
          : { op: 'free', id: idOf[slot], offset };
      case Kind.ReadBlock:
        return { op: 'load', id: idOf[slot], size, offset };
      case Kind.WriteBlock:
        return { op: 'store', id: idOf[slot], size, offset };
      case Kind.Compute:
        return { op: 'compute', duration_us: microseconds(durationNs) };
      case Kind.Sleep:
        return { op: 'sleep', [flags & UNTIL ? 'time_us' : 'duration_us']: microseconds(durationNs) };
      case Kind.Call:
        return { ...this.steps[operand], system_us: durationNs > 0 ? microseconds(durationNs) : undefined };
      case Kind.Follow:
        return { op: 'after', id: `e${event - operand}` };
      case Kind.After: {
        const cause = trace.labels.event[operand];
        return cause === BIRTH
          ? { op: 'after', target: trace.threads.ids[trace.labels.thread[operand]] }
          : { op: 'after', id: `e${cause}` };
      }
    }
  }
}

function defaultLines({ machine, memoryBytes, tables, typeLimits = {} }: Defaults = {}): string[] {
  const limits = Object.entries(typeLimits).map(([type, bytes]) => ['type-limit', `${type}=${bytes}`]);
  return [...Object.entries({ machine, memory: memoryBytes, tables }), ...limits].flatMap(([name, value]) =>
    value === undefined ? [] : [`# default-${name}: ${value}`],
  );
}

/** The text of the file, a piece at a time. Only the columns that some row needs are there. */
export function* workloadCsv({ trace, origin, defaults, calibration }: Workload): Generator<string> {
  const used = new Set<string>();
  let strayFrees = 0;
  for (const cells of new RowMaker(trace).rows()) {
    for (const name in cells) if (cells[name] !== undefined && cells[name] !== '') used.add(name);
  }
  for (const { length, kind, flags } of trace.complete ? trace.batches : []) {
    for (let row = 0; row < length; row++) if (kind[row] === Kind.Free && flags[row] & STRAY) strayFrees++;
  }
  const columns = COLUMN_NAMES.filter((name) => used.has(name));
  const unmatched = trace.unmatchedFrees - strayFrees;
  const preamble = [
    `# format: ${FORMAT_VERSION}`,
    `# origin: ${origin}`,
    ...(calibration ? [`# calibrated on ${calibration.source.replace(/\s+/g, ' ')}`] : []),
    ...defaultLines(defaults),
    ...(unmatched > 0 ? [`# unmatched-frees: ${unmatched}`] : []),
    ...(trace.references.unordered ? ['# references: unordered'] : []),
    ...(trace.references.partial ? ['# references: partial'] : []),
  ];
  yield `${[...preamble, columns.join(',')].join('\n')}\n`;

  let rows: Cells[] = [];
  for (const cells of new RowMaker(trace).rows()) {
    if (rows.push(cells) < ROWS_AT_ONCE) continue;
    yield stringify(rows, { columns });
    rows = [];
  }
  yield stringify(rows, { columns });
}
