// Writes any workload as kreplay's CSV. Reading that back gives the same metrics.

import { stringify } from 'csv-stringify/sync';
import { DEFAULT_MALLOC_FLAGS } from '../../../trace/block-event-writer.ts';
import { DOUBT } from '../../../trace/doubts.ts';
import {
  ABSOLUTE_TIME,
  BATCH_SHIFT,
  type EventBatch,
  EventKind,
  forEachEvent,
  IMPLIED_FREE,
  MISUSE,
  PAGE_NUMBERS,
  THREAD_CREATION,
} from '../../../trace/events.ts';
import { flagsText } from '../../../trace/outcome.ts';
import { referenceRun } from '../../../trace/references.ts';
import { argumentsOf, type Step } from '../../../trace/step.ts';
import type { RecordedTiming, RunDefaults, Trace, TracerOverhead, Workload } from '../../../trace/workload.ts';
import { COLUMN_NAMES, columnOf, FORMAT_VERSION, MALLOC_FLAGS, microseconds, NOTATIONS } from './columns.ts';

type Cells = Record<string, string | number | undefined>;

const ROWS_AT_ONCE = 4096;

/** A spreadsheet would evaluate a cell that starts like a formula. The reader removes the apostrophe again. */
const escapeFormula = (text: string): string => (/^(?:'*[=+\-@]|#)/.test(text) ? `'${text}` : text);

function stepCells({ op, args, result, seeded, doubts, assumed }: Step): Cells {
  const cells: Cells = {
    op,
    result,
    seeded: result && (seeded ? 'yes' : 'no'),
    doubts: doubts ? flagsText(doubts, DOUBT) : undefined,
    assumed: assumed ? 'yes' : undefined,
  };
  for (const [name, argument] of argumentsOf(op)) {
    const value = args[name];
    if (value === undefined || (value === argument.fallback && !argument.required)) continue;
    const text = NOTATIONS[argument.kind].write(value as never, argument);
    cells[columnOf(name)] = typeof value === 'string' ? escapeFormula(text) : text;
  }
  return cells;
}

function requestCells({ typeNames }: Trace, { size, type, flags }: EventBatch, row: number): Cells {
  return {
    size: size[row],
    type: escapeFormula(typeNames[type[row]]),
    flags: flags[row] === DEFAULT_MALLOC_FLAGS ? undefined : flagsText(flags[row], MALLOC_FLAGS),
  };
}

function referenceRows({ references }: Trace, batch: EventBatch, row: number): Cells[] {
  const { addresses, writes, from, to } = referenceRun(references, batch, row, 1);
  return Array.from(addresses.subarray(from, to), (address, index) => {
    const op = writes[from + index] ? 'store' : 'load';
    return batch.flags[row] & PAGE_NUMBERS ? { op, page: address } : { op, address: `0x${address.toString(16)}` };
  });
}

function* rowsOf(trace: Trace): Generator<Cells> {
  const { threads, batches, hasProcesses } = trace;
  const steps = Array.from(trace.steps, stepCells);
  const idBySlot = new Float64Array(trace.blockSlots);
  let lastId = 0;
  /** An implied free has no row. The allocation that follows it takes over its id and its CPU time. */
  let impliedFree = { id: 0, gapNs: 0 };
  /** The events that some thread waits for. Their rows get a label. */
  const awaitedEvents = new Set<number>();
  forEachEvent(batches, EventKind.Wait, ({ operand }, row) => awaitedEvents.add(trace.labels.event[operand[row]]));

  function eventRow(batch: EventBatch, row: number): Cells | undefined {
    const [slot, size, flags] = [batch.block[row], batch.size[row], batch.flags[row]];
    const [durationNs, operand] = [batch.durationNs[row], batch.operand[row]];
    const offset = batch.offset[row] || undefined;
    switch (batch.kind[row] as Exclude<EventKind, typeof EventKind.References>) {
      case EventKind.Alloc:
        idBySlot[slot] = impliedFree.id || ++lastId;
        return { op: 'alloc', id: idBySlot[slot], ...requestCells(trace, batch, row) };
      case EventKind.Realloc: {
        // A block that moves gets a new id, because a later row may misuse the old one.
        const id = idBySlot[batch.offset[row]];
        const to = slot === batch.offset[row] ? undefined : impliedFree.id || ++lastId;
        idBySlot[slot] = to ?? id;
        return { op: 'realloc', id, to, ...requestCells(trace, batch, row) };
      }
      case EventKind.Free:
        if (flags & IMPLIED_FREE) impliedFree = { id: idBySlot[slot], gapNs: batch.gapNs[row] };
        return flags & IMPLIED_FREE || (flags & MISUSE && !trace.showsAllAllocations)
          ? undefined
          : { op: 'free', id: idBySlot[slot], offset };
      case EventKind.ReadBlock:
        return { op: 'load', id: idBySlot[slot], size, offset };
      case EventKind.WriteBlock:
        return { op: 'store', id: idBySlot[slot], size, offset };
      case EventKind.Compute:
        return { op: 'compute', duration_us: microseconds(durationNs) };
      case EventKind.Sleep:
        return { op: 'sleep', [flags & ABSOLUTE_TIME ? 'time_us' : 'duration_us']: microseconds(durationNs) };
      case EventKind.Call:
        return { ...steps[operand], system_us: durationNs > 0 ? microseconds(durationNs) : undefined };
      case EventKind.Wait: {
        const cause = trace.labels.event[operand];
        return cause === THREAD_CREATION
          ? { op: 'after', target: trace.threads.list[trace.labels.thread[operand]].id }
          : { op: 'after', id: `e${cause}` };
      }
    }
  }

  for (const [thread, { atNs, nice, command, recorded }] of hasProcesses ? threads.starts : []) {
    const start = { time_us: microseconds(atNs), nice: nice || undefined, path: escapeFormula(command) };
    yield { pid: threads.list[thread].id, op: 'start', ...start, flags: recorded ? 'RECORDED' : undefined };
  }
  for (const [index, batch] of batches.entries()) {
    for (let row = 0; row < batch.length; row++) {
      const event = (index << BATCH_SHIFT) + row;
      const rows = batch.kind[row] === EventKind.References ? referenceRows(trace, batch, row) : eventRow(batch, row);
      if (!rows) continue;
      const gapNs = batch.gapNs[row] + impliedFree.gapNs;
      impliedFree = { id: 0, gapNs: 0 };
      const pid = hasProcesses ? threads.list[batch.thread[row]].id : undefined;
      const [gapOverheadNs, overheadNs] = [batch.gapOverheadNs[row], batch.durationOverheadNs[row]];
      const all = Array.isArray(rows) ? rows : [rows];
      for (const [at, cells] of all.entries()) {
        yield {
          ...cells,
          pid,
          cpu_us: at === 0 && gapNs > 0 ? microseconds(gapNs) : undefined,
          cpu_overhead_us: at === 0 && gapOverheadNs > 0 ? microseconds(gapOverheadNs) : undefined,
          overhead_us: overheadNs > 0 ? microseconds(overheadNs) : undefined,
          label: at === all.length - 1 && awaitedEvents.has(event) ? `e${event}` : undefined,
        };
      }
    }
  }
}

function defaultLines({ machine, memoryBytes, cpus, hogs, tables, typeLimits = {} }: RunDefaults = {}): string[] {
  const limits = Object.entries(typeLimits).map(([type, bytes]) => ['type-limit', `${type}=${bytes}`]);
  return [...Object.entries({ machine, memory: memoryBytes, cpus, hogs, tables }), ...limits].flatMap(
    ([name, value]) => (value === undefined ? [] : [`# default-${name}: ${value}`]),
  );
}

function timingLine({ elapsedNs, cpus, showsSwitches }: RecordedTiming): string {
  const parts = [
    `elapsed_us=${microseconds(elapsedNs)}`,
    cpus && `cpus=${cpus}`,
    `switches=${showsSwitches ? 'yes' : 'no'}`,
  ];
  return `# recorded-timing: ${parts.filter(Boolean).join(' ')}`;
}

function overheadLine({ perCallNs, stopsNs, queuedNs, doubt, isMeasured }: TracerOverhead): string {
  const times = `per_call_us=${microseconds(perCallNs)} stops_us=${microseconds(stopsNs)}`;
  const queued = queuedNs === undefined ? '' : ` queued_us=${microseconds(queuedNs)}`;
  return `# tracer-overhead: ${times}${queued} doubt=${doubt} measured=${isMeasured ? 'yes' : 'no'}`;
}

/** Yields the file's text in pieces. A first pass finds the columns that are needed, and only those are written. */
export function* workloadCsv({ trace, origin, defaults, calibration }: Workload): Generator<string> {
  const used = new Set<string>();
  let strayFrees = 0;
  const needsFormat2 = trace.steps.length > 0 || (defaults?.cpus ?? defaults?.hogs ?? trace.overhead) !== undefined;
  for (const cells of rowsOf(trace)) {
    for (const name in cells) if (cells[name] !== undefined && cells[name] !== '') used.add(name);
  }
  forEachEvent(trace.batches, EventKind.Free, ({ flags }, row) => {
    if (trace.showsAllAllocations && flags[row] & MISUSE) strayFrees++;
  });
  const columns = COLUMN_NAMES.filter((name) => used.has(name));
  const unmatched = trace.unmatchedFrees - strayFrees;
  const preamble = [
    `# format: ${needsFormat2 ? FORMAT_VERSION : 1}`,
    `# origin: ${origin}`,
    ...(calibration ? [`# calibrated on ${calibration.source.replace(/\s+/g, ' ')}`] : []),
    ...defaultLines(defaults),
    ...(trace.timing ? [timingLine(trace.timing)] : []),
    ...(trace.overhead ? [overheadLine(trace.overhead)] : []),
    ...(unmatched > 0 ? [`# unmatched-frees: ${unmatched}`] : []),
    ...(trace.references.unordered ? ['# references: unordered'] : []),
    ...(trace.references.partial ? ['# references: partial'] : []),
  ];
  yield `${[...preamble, columns.join(',')].join('\n')}\n`;

  let rows: Cells[] = [];
  for (const cells of rowsOf(trace)) {
    if (rows.push(cells) < ROWS_AT_ONCE) continue;
    yield stringify(rows, { columns });
    rows = [];
  }
  yield stringify(rows, { columns });
}
