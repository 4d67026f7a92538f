// Tells the comments below a CSV's header from the rows that begin with `#` too, such as one whose id is `#1`.

import { parse } from 'csv-parse/sync';
import { quote } from '../../../../base/input-error.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import { csvOps } from './columns.ts';
import { columnOfHeading } from './header.ts';

const SPREADSHEET_ERROR = /^#(?:N\/A|VALUE!|REF!|DIV\/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!)(?=[,;\t])/;
/** The columns whose text is the user's own choice, so that it may begin with `#`. So may that of an unknown column. */
const FREE_TEXT_COLUMNS = ['id', 'type', 'label', 'path', 'new_path', 'what'];
const OPS = new Set(csvOps().map(({ name }) => name));

export class CsvComments {
  private readonly width: number;
  private readonly opAt: number;
  private readonly firstCellIsText: boolean;
  private readonly startsWithHash: RegExp;
  /** A line that goes on with a quoted cell is neither a comment nor the start of a row. */
  private isInQuotes = false;

  constructor(
    header: string,
    private readonly delimiter: string,
    private readonly diagnostics: Diagnostics,
  ) {
    const columns = this.splitCells(header).map(columnOfHeading);
    this.width = columns.length;
    this.opAt = columns.indexOf('op');
    this.firstCellIsText = columns[0] === undefined || FREE_TEXT_COLUMNS.includes(columns[0]);
    this.startsWithHash = delimiter === '\t' ? /^[^\S\t]*#/ : /^\s*#/;
  }

  /** Empties a line that is a comment, and returns any other as it is. Each line must be passed, in order. */
  blankIfComment(text: string, line: number): string {
    if (!this.isInQuotes && this.startsWithHash.test(text) && !this.isRow(text.trimStart(), line)) {
      this.diagnostics.skip('comment', line);
      return '';
    }
    for (let at = text.indexOf('"'); at >= 0; at = text.indexOf('"', at + 1)) this.isInQuotes = !this.isInQuotes;
    return text;
  }

  private isRow(text: string, line: number): boolean {
    const { diagnostics } = this;
    const error = SPREADSHEET_ERROR.exec(text)?.[0];
    if (error) diagnostics.rejectLine(`the row begins with a spreadsheet's error, ${error}`, line);
    if (this.opAt === 0) return false;
    const cells = this.splitCells(text);
    const op = cells[this.opAt]?.trim().toLowerCase() ?? '';
    const mayBeRow = this.firstCellIsText && !/^#\s+\S/.test(cells[0]);
    if (OPS.has(op)) {
      diagnostics.assume(
        mayBeRow
          ? 'a line that begins with # and has an op is a row; a space after the # makes it a comment'
          : 'a line that begins with # and has an op is a row that was commented out; a first cell in quotes is never a comment',
      );
      return mayBeRow;
    }
    // A sentence has a space after each comma and seldom a number between two, and a copy of the header has `op`.
    const isProse = cells.slice(1).every((cell) => /^ +\D/.test(cell));
    if (mayBeRow && cells.length === this.width && op !== 'op' && !isProse)
      diagnostics.warnOrReject('skipped a comment that looks like a row with a wrong op', quote(text), line);
    return false;
  }

  /** A comment need not be valid CSV, and a row may go on in the next line. */
  private splitCells(text: string): string[] {
    const { delimiter } = this;
    if (!text.includes('"')) return text.split(delimiter);
    const options = { delimiter, trim: true, relax_quotes: true, skip_records_with_error: true };
    return parse(text, options)[0] ?? text.replaceAll('"', '').split(delimiter);
  }
}
