// kreplay's own CSV: a header row that names the columns, and then one event a row. docs/csv.md describes it.
// table.ts splits the lines into rows, events.ts turns those into events, and write.ts does the reverse.

import { quote } from '../../../../base/input-error.ts';
import { MAX_CPUS } from '../../../../base/limits.ts';
import { parseBytes } from '../../../../base/units.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import { HOGS, parseWholeNumber } from '../../../../results/value-types.ts';
import { formatLocation } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { defaultsProblem } from '../../../trace/workload.ts';
import { chunksOfWholeLines, decodeLines } from '../../lines/read-lines.ts';
import { skipUnrecognisedLine } from '../../lines/warnings.ts';
import type { InputOptions } from '../../options.ts';
import type { Format } from '../format.ts';
import { FORMAT_VERSION } from './columns.ts';
import { HEADER } from './header.ts';
import type { CsvTable } from './table.ts';

function readDefault(name: string, value: string, trace: TraceBuilder): void {
  const { defaults, diagnostics } = trace;
  const where = formatLocation(diagnostics.files, diagnostics.line);
  const [, type, limit] = /^(.+)=(.*)$/.exec(value) ?? [];
  if (name === 'machine' || name === 'tables') trace.defaults = { ...defaults, [name]: value.toLowerCase() };
  else if (name === 'memory') trace.defaults = { ...defaults, memoryBytes: parseBytes(value, where) };
  else if (name === 'cpus') trace.defaults = { ...defaults, cpus: parseWholeNumber(value, where, 1, MAX_CPUS) };
  else if (name === 'hogs') trace.defaults = { ...defaults, hogs: HOGS.parse(value, where) };
  else if (name === 'type-limit' && type)
    trace.defaults = { ...defaults, typeLimits: { ...defaults?.typeLimits, [type]: parseBytes(limit, where) } };
  else diagnostics.rejectLine('a default is a machine, memory, cpus, hogs, tables, or a type-limit such as mbuf=64K');
  const problem = defaultsProblem(trace.defaults ?? {});
  if (problem) diagnostics.rejectLine(problem);
}

function readTiming(value: string, trace: TraceBuilder): void {
  const [, us, cpus, switches] =
    /^elapsed_us=(\d{1,15}(?:\.\d+)?)(?: +cpus=([1-9]\d{0,5}))?(?: +switches=(yes|no))?$/.exec(value.toLowerCase()) ??
    [];
  const elapsedNs = Math.round(Number(us) * 1000);
  if (!(elapsedNs > 0))
    trace.diagnostics.rejectLine(
      `the recorded timing is ${quote(value)}, not of the form elapsed_us=1500.5 cpus=2 switches=yes`,
    );
  trace.timing = { elapsedNs, cpus: cpus === undefined ? undefined : Number(cpus), showsSwitches: switches === 'yes' };
}

const US = String.raw`(\d{1,15}(?:\.\d+)?)`;
const OVERHEAD = new RegExp(
  `^per_call_us=${US} +stops_us=${US}(?: +queued_us=${US})? +doubt=(1|0(?:\\.\\d+)?) +measured=(yes|no)$`,
);

function readOverhead(value: string, trace: TraceBuilder): void {
  const [, perCall, stops, queued, doubt, measured] = OVERHEAD.exec(value.toLowerCase()) ?? [];
  if (!measured)
    trace.diagnostics.rejectLine(
      `the tracer's overhead is ${quote(value)}, not of the form per_call_us=90 stops_us=4500 queued_us=0 doubt=0.2 measured=yes`,
    );
  const toNs = (us: string): number => Math.round(Number(us) * 1000);
  const queuedNs = queued === undefined ? undefined : toNs(queued);
  trace.overhead = {
    isMeasured: measured === 'yes',
    perCallNs: toNs(perCall),
    stopsNs: toNs(stops),
    queuedNs,
    doubt: Number(doubt),
  };
  trace.defaults = { ...trace.defaults, keepOverhead: false };
}

function readSetting(name: string, value: string, trace: TraceBuilder): void {
  const { diagnostics, references } = trace;
  const word = value.toLowerCase();
  if (name === 'format' && !(/^[1-9]\d*$/.test(value) && Number(value) <= FORMAT_VERSION)) {
    diagnostics.rejectLine(`this is CSV format ${quote(value)}, and this kreplay reads formats 1 to ${FORMAT_VERSION}`);
  } else if (name === 'origin') {
    if (word === 'recorded' || word === 'synthetic') trace.origin = word;
    else diagnostics.rejectLine(`the origin is ${quote(value)}, not recorded or synthetic`);
  } else if (name === 'references' && /^(?:partial|unordered|all)$/.test(word)) {
    references.partial = word === 'partial';
    references.unordered = word === 'unordered';
  } else if (name === 'unmatched-frees') {
    trace.blocks.unmatchedFrees = /^\d{1,15}$/.test(value)
      ? Number(value)
      : diagnostics.rejectLine(`${quote(value)} is not a count`);
  } else if (name === 'recorded-timing') readTiming(value, trace);
  else if (name === 'tracer-overhead') readOverhead(value, trace);
  else if (name.startsWith('default-')) readDefault(name.slice('default-'.length), value, trace);
}

/**
 * Reads a line above the header row: a setting of the form `# name: value`, another comment, or a title. A spreadsheet
 * may put quotes around such a line, and empty cells after it. It may also add a line `sep=;`.
 */
function readPreambleLine(line: string, trace: TraceBuilder): void {
  const text = /^.*[^\s",;]/.exec(line.replace(/^[\s"]+/, ''))?.[0];
  if (text === undefined) return;
  const [, name, value] = /^#\s*([\w-]+)\s*:\s*(.*)$/.exec(text) ?? [];
  if (name) readSetting(name.toLowerCase(), value, trace);
  if (/^(?:#|sep=)/i.test(text)) trace.diagnostics.skip('header');
  else skipUnrecognisedLine(trace.diagnostics, text);
}

/** Reads the lines above the header row. Then yields the rest in chunks, of which the first begins with that row. */
async function* linesOfTable(text: Chunks, trace: TraceBuilder) {
  const { diagnostics } = trace;
  let isInTable = false;
  let linesBefore = 0;
  for await (const chunk of chunksOfWholeLines(text, (reason) => diagnostics.rejectFile(reason, linesBefore + 1))) {
    const lines = decodeLines(chunk, linesBefore, diagnostics);
    const hasLineEnd = lines.at(-1) === '';
    if (hasLineEnd) lines.pop();
    let at = 0;
    while (!isInTable && at < lines.length) {
      diagnostics.line = linesBefore + at + 1;
      isInTable = HEADER.test(lines[at]);
      if (!isInTable) readPreambleLine(lines[at++], trace);
    }
    if (isInTable) yield { lines: lines.slice(at), linesBefore: linesBefore + at, hasLineEnd };
    linesBefore += lines.length;
  }
  if (!isInTable) diagnostics.rejectLine('no header row with a column named op', 1);
}

async function read(text: Chunks, trace: TraceBuilder, { decimal }: InputOptions): Promise<void> {
  const { CsvTable } = await import('./table.ts');
  let table: CsvTable | undefined;
  for await (const { lines, linesBefore, hasLineEnd } of linesOfTable(text, trace)) {
    const headerRows = table ? 0 : 1;
    table ??= new CsvTable(lines[0], trace, decimal);
    table.addLines(lines.slice(headerRows), linesBefore + headerRows, hasLineEnd);
  }
  await table?.finish();
}

export const csv: Format = {
  name: 'csv',
  summary: "kreplay's own workload CSV",
  origin: 'synthetic',
  showsAllAllocations: true,
  signature: HEADER,
  async readHeader(text, trace) {
    for await (const _ of linesOfTable(text, trace)) break;
  },
  read,
};
