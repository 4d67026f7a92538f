// kreplay's own CSV: a header row that names the columns, and then one event a row. docs/formats.md describes it.
// table.ts splits the lines into rows, events.ts turns those into events, and write.ts does the reverse.

import type { Chunks } from '../../../../io/chunks.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { chunksOfWholeLines, decodeLines } from '../../lines/whole-lines.ts';
import type { InputOptions } from '../../options.ts';
import type { Format } from '../format.ts';
import { HEADER } from './header.ts';
import { readPreambleLine } from './preamble.ts';
import type { CsvTable } from './table.ts';

async function read(text: Chunks, trace: TraceBuilder, { decimal }: InputOptions): Promise<void> {
  const { diagnostics } = trace;
  const { CsvTable } = await import('./table.ts');
  let table: CsvTable | undefined;
  let linesBefore = 0;
  for await (const chunk of chunksOfWholeLines(text, (reason) => diagnostics.rejectFile(reason, linesBefore + 1))) {
    const lines = decodeLines(chunk, linesBefore, diagnostics);
    const hasLineEnd = lines.at(-1) === '';
    if (hasLineEnd) lines.pop();
    let at = 0;
    for (; !table && at < lines.length; at++) {
      diagnostics.line = linesBefore + at + 1;
      if (HEADER.test(lines[at])) table = new CsvTable(lines[at], trace, decimal);
      else readPreambleLine(lines[at], trace);
    }
    table?.addLines(lines.slice(at), linesBefore + at, hasLineEnd);
    linesBefore += lines.length;
  }
  if (!table) return diagnostics.rejectLine('no header row with a column named op', 1);
  await table.finish();
}

export const csv: Format = {
  name: 'csv',
  summary: "kreplay's own workload CSV",
  origin: 'synthetic',
  showsAllAllocations: true,
  signature: HEADER,
  read,
};
