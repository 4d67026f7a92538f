// Cuts a line of a table into cells.

import { HASH, isBlank } from '../../lines/line-cursor.ts';

const QUOTE = 0x22;
/** As a delimiter, this stands for any run of spaces and tabs. */
export const BLANKS = 0x20;

/** Finds the cells of one line after another. A cell is without its quotes, and without the blanks around it. */
export class CellSplitter {
  readonly starts: number[] = [];
  readonly ends: number[] = [];

  constructor(readonly delimiter: number) {}

  /** Returns the number of cells, or -1 if a quote is not closed. Empty cells at the end of the line do not count. */
  split(bytes: Buffer, start: number, end: number): number {
    const { delimiter, starts, ends } = this;
    const isByBlanks = delimiter === BLANKS;
    let filled = 0;
    for (let cell = 0, at = start; at < end; cell++, at++) {
      while (at < end && isBlank(bytes[at]) && (isByBlanks || bytes[at] !== delimiter)) at++;
      if (isByBlanks && cell > 0 && bytes[at] === HASH && (at + 1 === end || isBlank(bytes[at + 1]))) break;
      let from = at;
      const isQuoted = at < end && bytes[at] === QUOTE;
      if (isQuoted) at = closingQuote(bytes, at + 1, end);
      if (at < 0) return -1;
      const afterQuote = at + 1;
      if (isByBlanks) while (at < end && !isBlank(bytes[at])) at++;
      else while (at < end && bytes[at] !== delimiter) at++;
      let to = at;
      while (to > from && isBlank(bytes[to - 1])) to--;
      if (isQuoted && to === afterQuote) [from, to] = [from + 1, to - 1];
      starts[cell] = from;
      ends[cell] = to;
      if (to > from) filled = cell + 1;
    }
    return filled;
  }

  /** Returns the cells of a line of Latin-1 text. */
  cellsOf(line: string): string[] {
    const count = this.split(Buffer.from(line, 'latin1'), 0, line.length);
    return this.starts.slice(0, Math.max(0, count)).map((start, cell) => line.slice(start, this.ends[cell]));
  }
}

/** Returns the index of the quote that ends a cell, or -1. Two quotes in a row stand for one inside the cell. */
function closingQuote(bytes: Buffer, from: number, end: number): number {
  for (let at = from; at < end; at++) {
    if (bytes[at] !== QUOTE) continue;
    if (at + 1 === end || bytes[at + 1] !== QUOTE) return at;
    at++;
  }
  return -1;
}
