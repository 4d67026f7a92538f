// Finds the column of a table that the user asks for, and settles how its cells are read.

import { InputError, quote, suggestion } from '../../../../base/input-error.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { columnNumber, type InputOptions } from '../../options.ts';
import { WHOLE_NUMBER, weighNumbers } from './number-evidence.ts';
import { type NumberReader, numberReaderFor } from './number-reader.ts';
import { columnAdvice } from './table-advice.ts';
import { columnsNamed, shareOf, type TableLayout, unitNamedBy } from './table-layout.ts';
import { currentFileName } from './top-lines.ts';

function refuse({ diagnostics }: TraceBuilder, reason: string): never {
  throw new InputError(`${currentFileName(diagnostics)}: ${reason}`);
}

/** Returns the index of the column that holds the references. */
export function chooseColumn(trace: TraceBuilder, layout: TableLayout, column: InputOptions['column']): number {
  const { width, headings } = layout;
  const refuseWithAdvice = (reason: string): never =>
    refuse(trace, [reason, columnAdvice(layout)].filter(Boolean).join('; '));
  if (column === undefined)
    return width <= 1 ? 0 : refuseWithAdvice(`--column must say which of the ${width} columns holds the references`);
  const number = columnNumber(column);
  if (number !== undefined)
    return number <= Math.max(1, width)
      ? number - 1
      : refuseWithAdvice(`there is no column ${number}, since the rows have ${width}`);
  const name = String(column);
  if (!headings) return refuseWithAdvice(`no header names a column ${quote(name)}`);
  const [index, twin] = columnsNamed(headings, name);
  if (index === undefined) refuse(trace, `no column is named ${quote(name)}; ${suggestion(name, headings)}`);
  if (twin !== undefined)
    refuse(trace, `two columns are named ${quote(name)}; give --column ${index + 1} or --column ${twin + 1}`);
  return index;
}

/** Returns the reader of a column's numbers, or undefined if the column holds keys, such as those of a cache. */
export function columnNumberReader(
  trace: TraceBuilder,
  { rows, headings }: TableLayout,
  index: number,
  options: InputOptions,
): NumberReader | undefined {
  const cells = rows.map((row) => row[index] ?? '').filter(Boolean);
  // Fractions, negative numbers and the like are no keys. They are refused at their line.
  const isKey = (cell: string): boolean => !WHOLE_NUMBER.test(cell) && !/^[-+]?[\d., ']+(?:e[-+]\d+)?$/i.test(cell);
  const isWord = (cell: string): boolean => isKey(cell) || (options.base !== 16 && /^[a-f]+$/i.test(cell));
  const mayBeKeys = options.unit !== 'byte' && options.base === undefined && unitNamedBy(headings?.[index]) !== 'byte';
  if (mayBeKeys && shareOf(cells, isWord) >= 0.5) {
    trace.diagnostics.assume(`each different text in column ${index + 1}, such as ${quote(cells[0])}, is a page`);
    return undefined;
  }
  const evidence = weighNumbers(cells.filter((cell) => WHOLE_NUMBER.test(cell)));
  const isHex = (options.base ?? (evidence.base === 'hex' ? 16 : 10)) === 16;
  const named = options.unit ?? unitNamedBy(headings?.[index]);
  if (named === undefined && (isHex ? evidence.isInFirstPage : evidence.isAligned))
    refuse(
      trace,
      `the numbers in column ${index + 1}, such as ${cells[0]}, could count bytes or pages; give --unit byte or --unit page`,
    );
  const unit = named ?? (isHex ? 'byte' : 'page');
  const isBaseOpen =
    evidence.isMixed || (evidence.base === 'open' && evidence.isPadded) || (unit === 'byte' && evidence.isRoundInHex);
  if (options.base === undefined && options.unit !== 'page' && isBaseOpen)
    refuse(
      trace,
      `the numbers in column ${index + 1}, such as ${cells[0]}, could be hex or decimal; give --base 16 or --base 10`,
    );
  return numberReaderFor(trace, options, evidence, { base: 10, unit });
}

/** Returns the index of the only other column in which each cell says read or write, or -1. */
export function findAccessColumn({ diagnostics }: TraceBuilder, { rows, width }: TableLayout, chosen: number): number {
  const wholeRows = rows.filter((row) => row.length >= width);
  const found = Array.from({ length: width }, (_, index) => index).filter(
    (index) => index !== chosen && shareOf(wholeRows, (row) => /^(?:r|w|read|write)$/i.test(row[index] ?? '')) >= 0.9,
  );
  const kinds = found.length === 1 ? `column ${found[0] + 1} tells writes from reads` : 'each is a read';
  diagnostics.assume(`a row is one reference, whatever its size, and ${kinds}`);
  return found.length === 1 ? found[0] : -1;
}
