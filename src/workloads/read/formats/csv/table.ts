// Splits the lines of a CSV into rows, from the header on, and reports errors of syntax.

import { finished } from 'node:stream/promises';
import { CsvError, type Options, Parser } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import { MAX_ROW_BYTES, tooLong } from '../../../../base/limits.ts';
import { PROMPT_OR_FENCE } from '../../../../io/pasted-text.ts';
import { BadLineError, type Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { skipCutLine, skipUnrecognisedLine, warnNoLineEnd } from '../../lines/warnings.ts';
import type { DecimalMark } from '../../options.ts';
import { CsvComments } from './comments.ts';
import { CsvEventReader } from './events.ts';
import { delimiterOf, matchColumns } from './header.ts';
import { NumberParser } from './numbers.ts';
import { CsvRow } from './row.ts';

const NUMERIC_COLUMN = /_us$|^(?:size|offset|count)$/;

const PARSER_OPTIONS: Options = {
  record_delimiter: ['\n', '\r'],
  trim: true,
  relax_column_count: true,
  skip_empty_lines: true,
  skip_records_with_empty_values: true,
  max_record_size: MAX_ROW_BYTES,
};

/** Passes each row straight to a function. csv-parse's `on_record` is much slower, as it builds an object for each. */
class RowParser extends Parser {
  constructor(
    delimiter: string,
    private readonly onRow: (cells: string[], line: number) => void,
  ) {
    super({ ...PARSER_OPTIONS, delimiter });
    // Errors are read from `errored` after each write, so the event needs no handling.
    this.on('error', () => {}).resume();
  }

  override push(cells: string[] | null): boolean {
    if (cells === null) return super.push(null);
    this.onRow(cells, this.info.lines);
    return true;
  }
}

export class CsvTable {
  private readonly diagnostics: Diagnostics;
  private readonly events: CsvEventReader;
  private readonly comments: CsvComments;
  private readonly parser: Parser;
  private readonly delimiter: string;
  private readonly linesAbove: number;
  private row: CsvRow | undefined;
  /** The chunk of text that is being parsed. */
  private text = '';
  private endsWithNewline = true;
  /** The error of a short row. It may be a last line that was cut, so it is thrown only if more follows. */
  private deferredError: BadLineError | undefined;

  constructor(
    header: string,
    trace: TraceBuilder,
    private readonly decimal: DecimalMark | undefined,
  ) {
    this.diagnostics = trace.diagnostics;
    this.events = new CsvEventReader(trace);
    this.delimiter = delimiterOf(header);
    this.comments = new CsvComments(header, this.delimiter, trace.diagnostics);
    this.linesAbove = trace.diagnostics.line - 1;
    this.parser = new RowParser(this.delimiter, (cells, line) => this.readRow(cells, line));
    this.addLines([header], this.linesAbove, true);
  }

  /** `hasLineEnd` is false if the last of these lines ends the file without a line end. */
  addLines(lines: string[], linesBefore: number, hasLineEnd: boolean): void {
    if (lines.length === 0) return;
    this.endsWithNewline = hasLineEnd;
    const kept = lines.map((text, index) => this.comments.blankIfComment(text, linesBefore + index + 1));
    this.text = `${kept.join('\n')}\n`;
    this.parser.write(this.text);
    if (this.parser.errored) this.handleParserError(this.parser.errored);
  }

  async finish(): Promise<void> {
    await finished(this.parser.end()).catch((error) => this.handleParserError(error));
    const { deferredError, endsWithNewline, diagnostics } = this;
    if (deferredError && endsWithNewline) throw deferredError;
    if (deferredError) skipCutLine(diagnostics, deferredError.reason);
    else if (!endsWithNewline && this.row?.lacksCells) warnNoLineEnd(diagnostics);
    this.events.finish();
  }

  private readRow(cells: string[], lines: number): void {
    if (this.deferredError) throw this.deferredError;
    const { row, diagnostics } = this;
    diagnostics.line = this.linesAbove + lines;
    if (!row) this.row = this.readHeader(cells);
    else if (cells.length === 1 && PROMPT_OR_FENCE.test(cells[0])) skipUnrecognisedLine(diagnostics, cells[0]);
    else {
      try {
        this.events.readRow(row.setCells(cells));
      } catch (error) {
        if (!(error instanceof BadLineError && row.lastCellIsEmpty)) throw error;
        this.deferredError = error;
      }
    }
  }

  private readHeader(header: string[]): CsvRow {
    const { delimiter, diagnostics } = this;
    const { columns, nearMisses } = matchColumns(header, diagnostics);
    const amounts = [...columns].flatMap(([name, index]) => (NUMERIC_COLUMN.test(name) ? index : []));
    const lookAhead = (): string[] =>
      parseAll(this.text, { ...PARSER_OPTIONS, delimiter, skip_records_with_error: true }).flatMap((cells) =>
        amounts.map((index) => cells[index]?.trim() ?? ''),
      );
    const numbers = new NumberParser(this.decimal, delimiter === ',' ? 'point' : undefined, lookAhead);
    return new CsvRow(columns, nearMisses, header.length, numbers, diagnostics);
  }

  /** Throws an error that names the line, unless the only problem is a last line that is cut inside quotes. */
  private handleParserError(error: unknown): void {
    if (!(error instanceof CsvError)) throw error;
    if (this.deferredError) throw this.deferredError;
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
