// Our own CSV: a header row that names the columns, then one event a row. See docs/formats.md.

import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { quote } from '../../../input-error.ts';
import { parseBytes } from '../../../units.ts';
import { noteCutLine, noteOpenLine } from '../../input/lines.ts';
import { type Chunks, copiesOf, NEWLINE, peek } from '../../input/source.ts';
import { BadLine, type Notes } from '../../notes.ts';
import type { TraceBuilder } from '../../trace-builder.ts';
import { place } from '../../workload.ts';
import type { Format } from '../format.ts';
import { FORMAT_VERSION } from './columns.ts';
import { CsvEvents } from './events.ts';
import { CsvRow } from './row.ts';

const HEAD_BYTES = 1 << 16;
const HEADER = /^(?!#)(?:.{0,1000}([,;\t]))? *"? *op *"? *(?:([,;\t]).*)?$/im;

/** A row that begins with one of these would pass for a comment, and be lost. */
const SPREADSHEET_ERROR = /^#(?:N\/A|VALUE!|REF!|DIV\/0!|NAME\?|NUM!|NULL!)(?=[,;\t])/;

async function* withoutErrorCells(chunks: Chunks, notes: Notes): Chunks {
  let [line, rest] = [0, ''];
  for await (const chunk of chunks) {
    const lines = (rest + chunk.toString('latin1')).split('\n');
    const at = lines.findIndex((text) => SPREADSHEET_ERROR.test(text));
    if (at >= 0)
      notes.fail(`the row begins with a spreadsheet's error, ${SPREADSHEET_ERROR.exec(lines[at])?.[0]}`, line + at + 1);
    rest = (lines.pop() as string).slice(0, 16);
    line += lines.length;
    yield chunk;
  }
}

function readDefault(name: string, value: string, trace: TraceBuilder): void {
  const { defaults, notes } = trace;
  const where = place(notes.files, notes.line);
  const [, type, limit] = /^(.+)=(.*)$/.exec(value) ?? [];
  if (name === 'machine' || name === 'tables') trace.defaults = { ...defaults, [name]: value };
  else if (name === 'memory') trace.defaults = { ...defaults, memoryBytes: parseBytes(value, where) };
  else if (name === 'type-limit' && type)
    trace.defaults = { ...defaults, typeLimits: { ...defaults?.typeLimits, [type]: parseBytes(limit, where) } };
  else notes.fail('a default is a machine, memory, tables, or a type-limit such as mbuf=64K');
}

/** Reads the `# name: value` lines that may stand above the header. */
function readPreamble(lines: string[], trace: TraceBuilder): void {
  const { notes } = trace;
  for (const text of lines) {
    notes.line++;
    const [, key = '', value] = /^#\s*([\w-]+)\s*:\s*(.*?)[\s,;]*$/.exec(text) ?? [];
    const name = key.toLowerCase();
    if (name === 'format' && value !== String(FORMAT_VERSION)) {
      notes.fail(`this is CSV format ${quote(value)}, and this kreplay reads format ${FORMAT_VERSION}`);
    } else if (name === 'origin') {
      const origin = value.toLowerCase();
      if (origin === 'recorded' || origin === 'synthetic') trace.origin = origin;
      else notes.fail(`the origin is ${quote(value)}, not recorded or synthetic`);
    } else if (name === 'references' && /^(?:partial|unordered|all)$/.test(value)) {
      trace.references.partial = value === 'partial';
      trace.references.unordered = value === 'unordered';
    } else if (name === 'unmatched-frees') {
      trace.blocks.unmatchedFrees = /^\d{1,15}$/.test(value)
        ? Number(value)
        : notes.fail(`${quote(value)} is not a count`);
    } else if (name.startsWith('default-')) readDefault(name.slice('default-'.length), value, trace);
    if (/[^\s,;]/.test(text)) notes.skip('header');
  }
}

async function read(text: Chunks, trace: TraceBuilder): Promise<void> {
  const { notes } = trace;
  const { CsvError, parse } = await import('csv-parse');
  const [head, chunks] = await peek(text, HEAD_BYTES);
  const headText = head.toString('latin1');
  const header = HEADER.exec(headText);
  if (!header) {
    notes.line = 1;
    return notes.fail('no header row with a column named op');
  }
  readPreamble(headText.slice(0, header.index).split('\n').slice(0, -1), trace);
  const linesAbove = notes.line;

  // A bad row that is short may be a cut last line, which is only known when the next row or the end comes.
  let fault: BadLine | undefined;
  let endsWithNewline = true;
  async function* fromHeader(skip: number): Chunks {
    let from = skip;
    for await (const chunk of withoutErrorCells(chunks, notes)) {
      if (chunk.length > 0) endsWithNewline = chunk[chunk.length - 1] === NEWLINE;
      yield chunk.subarray(from);
      from = 0;
    }
  }
  const events = new CsvEvents(trace);
  let row: CsvRow | undefined;
  const parser = parse({
    delimiter: header[1] ?? header[2] ?? ',',
    record_delimiter: ['\r\n', '\n', '\r'],
    trim: true,
    comment: '#',
    comment_no_infix: true,
    relax_column_count: true,
    skip_empty_lines: true,
    skip_records_with_empty_values: true,
    max_record_size: HEAD_BYTES,
    on_record(cells: string[], { lines }) {
      if (fault) throw fault;
      notes.line = linesAbove + lines;
      if (!row) row = new CsvRow(cells, notes);
      else {
        try {
          events.add(row.fill(cells));
        } catch (error) {
          if (!(error instanceof BadLine && row.isShort)) throw error;
          fault = error;
        }
      }
      return null;
    },
  });
  try {
    await pipeline(Readable.from(copiesOf(fromHeader(header.index))), parser.resume());
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    if (fault) throw fault;
    const unclosed = error.code === 'CSV_QUOTE_NOT_CLOSED';
    const line = linesAbove + Number(error.lines);
    const onlyLastLine = unclosed && !endsWithNewline && line === notes.line + 1;
    notes.line = unclosed ? notes.line + 1 : line;
    if (!onlyLastLine)
      notes.fail(unclosed ? 'a quote is never closed' : `not valid CSV (${error.message.split(':')[0]})`);
    noteCutLine(notes);
  }
  if (fault && endsWithNewline) throw fault;
  if (fault) noteCutLine(notes, fault.reason);
  else if (!endsWithNewline && row?.lacksCells) noteOpenLine(notes);
  events.finish();
}

export const csv: Format = {
  name: 'csv',
  summary: "kreplay's own workload CSV",
  origin: 'synthetic',
  complete: true,
  signature: HEADER,
  read,
};
