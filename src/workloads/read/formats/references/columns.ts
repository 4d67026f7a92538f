// Any table with a reference in each row. The user names the column.

import { quote } from '../../../../base/input-error.ts';
import { PAGE_NUMBERS } from '../../../trace/events.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { isDigit, type LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import { columnNumber, type InputOptions } from '../../options.ts';
import { BLANKS } from './cells.ts';
import { chooseColumn, columnNumberReader, findAccessColumn } from './column-choice.ts';
import type { NumberReader } from './number-reader.ts';
import type { ReferenceFormat } from './reference-format.ts';
import { findTableLayout, isTableComment, type TableLayout } from './table-layout.ts';
import { peekTopLines } from './top-lines.ts';

const LOWER_W = 0x77;
/** If this share of the top rows have the same number of cells, a row with another number is suspect. */
const REGULAR_SHARE = 0.75;
/** Matches the row of sums that a spreadsheet may have below its data. */
const SUMMARY_ROW = /^[\s",;]*(?:(?:grand )?totals?|sum|average|mean)[\s",;:]/i;

class RowReader {
  private readonly column: number;
  private readonly accessColumn: number;
  /** This is undefined if the column holds keys. */
  private readonly numbers: NumberReader | undefined;
  private readonly pageOfKey = new Map<string, number>();
  private isAboveRows = true;

  constructor(
    private readonly trace: TraceBuilder,
    private readonly layout: TableLayout,
    options: InputOptions,
  ) {
    this.column = chooseColumn(trace, layout, options.column);
    this.numbers = columnNumberReader(trace, layout, this.column, options);
    this.accessColumn = findAccessColumn(trace, layout, this.column);
  }

  read(line: LineCursor): boolean {
    const { splitter, width, evenShare, headerLine, titles } = this.layout;
    const { diagnostics } = this.trace;
    const count = splitter.split(line.bytes, line.start, line.end);
    if (this.isAboveRows || !isDigit(line.byte)) {
      const text = line.bytes.toString('latin1', line.start, line.end);
      if (text === headerLine) return this.skip('header');
      if (count === 0) return this.skip('empty row');
      if (isTableComment(text)) return this.skipComment(line, text, count);
      if (this.numbers && SUMMARY_ROW.test(text)) return false;
      // A line without a number among rows that have them is a title, a prompt or the like.
      if (titles.has(text) || (count !== width && !/\d/.test(text))) return false;
    }
    if (count < 0) diagnostics.rejectLine('a quote is not closed');
    if (count <= this.column) diagnostics.rejectLine(`the row has nothing in column ${this.column + 1}`);
    if (count < width && !line.hasLineEnd) return false;
    this.addReference(line, count);
    this.isAboveRows = false;
    if (evenShare >= REGULAR_SHARE && count !== width && this.mayHaveMoved(count))
      diagnostics.warnOrReject(
        `a row does not have the usual ${width} cells, so the wrong one may have been read`,
        quote(line.text()),
      );
    return true;
  }

  /** A delimiter inside a cell moves the later ones along. Between blanks, so does an empty cell. */
  private mayHaveMoved(count: number): boolean {
    const { width, headings, splitter } = this.layout;
    return splitter.delimiter === BLANKS || count > Math.max(width, headings?.length ?? 0);
  }

  private skip(reason: string): true {
    this.trace.diagnostics.skip(reason);
    return true;
  }

  private skipComment(line: LineCursor, text: string, count: number): true {
    if (count === this.layout.width && count > 1 && /^\W\w/.test(text) && !this.isAboveRows)
      this.trace.diagnostics.warnOrReject('skipped a comment that could be a row', quote(line.text()));
    return this.skip('comment');
  }

  private addReference(line: LineCursor, count: number): void {
    const { column, accessColumn, numbers, pageOfKey } = this;
    const { references, diagnostics } = this.trace;
    const { starts, ends } = this.layout.splitter;
    const isWrite = accessColumn >= 0 && accessColumn < count && (line.bytes[starts[accessColumn]] | 0x20) === LOWER_W;
    const from = starts[column];
    const to = ends[column];
    if (from === to) diagnostics.rejectLine(`the row has nothing in column ${column + 1}`);
    if (numbers) {
      line.at = from;
      if (!numbers.read(line) || line.at !== to)
        diagnostics.rejectLine(
          `expected one ${numbers.expected} in column ${column + 1}, not ${quote(line.text(from, to))}`,
        );
      numbers.add(isWrite);
      return;
    }
    const key = line.bytes.toString('latin1', from, to);
    const page = pageOfKey.get(key) ?? diagnostics.checkTableSize(pageOfKey.size, 'keys');
    if (page === pageOfKey.size) pageOfKey.set(key, page);
    references.add(page, isWrite, PAGE_NUMBERS);
  }
}

export const columns: ReferenceFormat = {
  name: 'columns',
  summary: 'any table with a reference in each row; see --column',
  origin: 'recorded',
  showsAllAllocations: true,
  // No line shows which column is meant, so this matches none.
  signature: /$./,
  takes: ['column', 'base', 'unit'],
  async read(text, trace, options) {
    const [lines, all] = await peekTopLines(text, trace.diagnostics);
    const { column = 1 } = options;
    const named = columnNumber(column) === undefined ? findTableLayout(lines, String(column)) : undefined;
    const reader = new RowReader(trace, named?.headings ? named : findTableLayout(lines), options);
    await readLines(all, trace.diagnostics, (line) => reader.read(line));
  },
};
