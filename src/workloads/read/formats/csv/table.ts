// From the lines of a CSV to its rows.

import { finished } from 'node:stream/promises';
import { CsvError, type Options, type Parser, parse } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import { MAX_ROW_BYTES, tooLong } from '../../../../base/limits.ts';
import { PROMPT_OR_FENCE } from '../../../../io/pasted-text.ts';
import { BadLineError, type Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { skipCutLine, skipUnrecognisedLine, warnNoLineEnd } from '../../lines/warnings.ts';
import type { DecimalMark } from '../../options.ts';
import { CsvEvents } from './events.ts';
import { columnsOf, delimiterOf } from './header.ts';
import { Numbers } from './numbers.ts';
import { CsvRow } from './row.ts';

/** A row that begins with one of these would pass for a comment, and be lost. */
const SPREADSHEET_ERROR = /^#(?:N\/A|VALUE!|REF!|DIV\/0!|NAME\?|NUM!|NULL!)(?=[,;\t])/;
const AMOUNT = /_us$|^(?:size|offset|count)$/;

const SYNTAX: Options = {
  record_delimiter: ['\n', '\r'],
  trim: true,
  comment: '#',
  comment_no_infix: true,
  relax_column_count: true,
  skip_empty_lines: true,
  skip_records_with_empty_values: true,
  max_record_size: MAX_ROW_BYTES,
};

export class CsvTable {
  private readonly diagnostics: Diagnostics;
  private readonly events: CsvEvents;
  private readonly parser: Parser;
  private readonly delimiter: string;
  private readonly linesAbove: number;
  private row: CsvRow | undefined;
  /** The lines that are being parsed. */
  private text = '';
  private endsWithNewline = true;
  /** A bad row that is short may be a cut last line, which is only known when the next row or the end comes. */
  private fault: BadLineError | undefined;

  constructor(
    header: string,
    trace: TraceBuilder,
    private readonly decimal: DecimalMark | undefined,
  ) {
    this.diagnostics = trace.diagnostics;
    this.events = new CsvEvents(trace);
    this.delimiter = delimiterOf(header);
    this.linesAbove = trace.diagnostics.line - 1;
    const on_record = (cells: string[], { lines }: { lines: number }) => this.take(cells, lines);
    // Its errors are taken from `errored`, as they happen.
    this.parser = parse({ ...SYNTAX, delimiter: this.delimiter, on_record }).on('error', () => {});
    this.parser.resume();
    this.add([header], this.linesAbove, true);
  }

  /** `isWhole` says that the last of them has a line end. */
  add(lines: string[], linesBefore: number, isWhole: boolean): void {
    if (lines.length === 0) return;
    this.endsWithNewline = isWhole;
    for (const [index, line] of lines.entries()) {
      const cell = line[0] === '#' && SPREADSHEET_ERROR.exec(line)?.[0];
      if (cell)
        this.diagnostics.rejectLine(`the row begins with a spreadsheet's error, ${cell}`, linesBefore + index + 1);
    }
    this.text = `${lines.join('\n')}\n`;
    this.parser.write(this.text);
    if (this.parser.errored) this.explain(this.parser.errored);
  }

  async finish(): Promise<void> {
    await finished(this.parser.end()).catch((error) => this.explain(error));
    const { fault, endsWithNewline, diagnostics } = this;
    if (fault && endsWithNewline) throw fault;
    if (fault) skipCutLine(diagnostics, fault.reason);
    else if (!endsWithNewline && this.row?.lacksCells) warnNoLineEnd(diagnostics);
    this.events.finish();
  }

  private take(cells: string[], lines: number): null {
    if (this.fault) throw this.fault;
    const { row, diagnostics } = this;
    diagnostics.line = this.linesAbove + lines;
    if (!row) this.row = this.rowFor(cells);
    else if (cells.length === 1 && PROMPT_OR_FENCE.test(cells[0])) skipUnrecognisedLine(diagnostics, cells[0]);
    else {
      try {
        this.events.add(row.fill(cells));
      } catch (error) {
        if (!(error instanceof BadLineError && row.isShort)) throw error;
        this.fault = error;
      }
    }
    return null;
  }

  private rowFor(header: string[]): CsvRow {
    const { delimiter, diagnostics } = this;
    const { columns, nearMisses } = columnsOf(header, diagnostics);
    const amounts = [...columns].flatMap(([name, index]) => (AMOUNT.test(name) ? index : []));
    const lookAhead = (): string[] =>
      parseAll(this.text, { ...SYNTAX, delimiter, skip_records_with_error: true }).flatMap((cells) =>
        amounts.map((index) => cells[index]?.trim() ?? ''),
      );
    const numbers = new Numbers(this.decimal, delimiter === ',' ? 'point' : undefined, lookAhead);
    return new CsvRow(columns, nearMisses, header.length, numbers, diagnostics);
  }

  /** Throws, unless all that is wrong is a last line that stops inside quotes. */
  private explain(error: unknown): void {
    if (!(error instanceof CsvError)) throw error;
    if (this.fault) throw this.fault;
    const { diagnostics } = this;
    const line = this.linesAbove + Number(error.lines);
    const next = this.row ? diagnostics.line + 1 : diagnostics.line;
    if (error.code === 'CSV_MAX_RECORD_SIZE')
      diagnostics.rejectLine(line > next ? 'a quote is never closed' : tooLong('the row', MAX_ROW_BYTES), next);
    if (error.code === 'INVALID_OPENING_QUOTE')
      diagnostics.rejectLine('not valid CSV: a cell has a quote in it; double that, and put the cell in quotes', line);
    if (error.code !== 'CSV_QUOTE_NOT_CLOSED')
      diagnostics.rejectLine(`not valid CSV (${error.message.split(':')[0]})`, line);
    diagnostics.line = next;
    if (this.endsWithNewline || line > next) diagnostics.rejectLine('a quote is never closed');
    skipCutLine(diagnostics);
  }
}
