// Walks a format as its data come, by the rules in the comment on `IoItem`.

import { MAX_EFL_FORMAT_STEPS, tooMany } from '../../base/limits.ts';
import type { DataEdit, Edit, FortranFormat } from './format.ts';
import { readField } from './read-field.ts';
import type { IoScalar } from './scalar.ts';
import { currentLine, endLine, type FormatCursor, type IoStatement, writeText } from './statement.ts';
import { IoFailure, STATUS } from './status.ts';
import { writeField } from './write-field.ts';

export function startFormat(
  statement: IoStatement,
  format: FortranFormat,
  reverts: boolean,
  isDefault: boolean,
): FormatCursor {
  statement.modes.scale = 0;
  statement.cursor = { format, reverts, isDefault, index: 0, uses: 0, passes: [], steps: 0 };
  return statement.cursor;
}

/** Counts one use of the present edit, and goes on to the next after `repeat` of them. */
function countUse(cursor: FormatCursor, repeat: number): void {
  if (++cursor.uses < repeat) return;
  cursor.uses = 0;
  cursor.index++;
}

function applyControl(statement: IoStatement, cursor: FormatCursor, edit: Exclude<Edit, DataEdit>): void {
  const { modes } = statement;
  if (++cursor.steps > MAX_EFL_FORMAT_STEPS)
    throw new IoFailure(STATUS.badFormat, tooMany(MAX_EFL_FORMAT_STEPS, 'steps of a format between two data'));
  switch (edit.kind) {
    case 'text':
      if (statement.operation === 'read') throw new IoFailure(STATUS.badFormat, 'a format for input has text in it');
      writeText(statement, edit.text);
      break;
    case 'move':
      statement.column = Math.max(statement.column + edit.count, 0);
      break;
    case 'tab':
      statement.column = edit.count - 1;
      break;
    case 'slash':
      endLine(statement);
      break;
    case 'open':
      cursor.passes.push(edit.count);
      break;
    case 'close':
      if (--cursor.passes[cursor.passes.length - 1] > 0) cursor.index = edit.open;
      else cursor.passes.pop();
      break;
    case 'scale':
      modes.scale = edit.count;
      break;
    case 'sp':
    case 'ss':
      modes.showsPlus = edit.kind === 'sp';
      break;
    case 'bn':
    case 'bz':
      modes.blanksAreZeros = edit.kind === 'bz';
  }
  countUse(cursor, edit.kind === 'slash' ? edit.count : 1);
}

function restart(statement: IoStatement, cursor: FormatCursor): void {
  const { edits, reversion } = cursor.format;
  const index = cursor.reverts ? reversion : 0;
  if (edits.findLastIndex(({ kind }) => kind === 'data') < index)
    throw new IoFailure(STATUS.badFormat, 'the format has no descriptor left for a datum');
  if (cursor.reverts) endLine(statement);
  cursor.index = index;
}

function nextDataEdit(statement: IoStatement, cursor: FormatCursor): DataEdit {
  for (;;) {
    const edit = cursor.format.edits.at(cursor.index);
    if (edit === undefined) restart(statement, cursor);
    else if (edit.kind === 'data') return edit;
    else applyControl(statement, cursor, edit);
  }
}

export function transferFormatted(statement: IoStatement, cursor: FormatCursor, scalar: IoScalar): void {
  const edit = nextDataEdit(statement, cursor);
  if (statement.operation === 'write') writeText(statement, writeField(scalar, edit, statement.modes));
  else statement.column = readField(currentLine(statement), statement.column, scalar, edit, statement.modes);
  cursor.steps = 0;
  countUse(cursor, edit.repeat);
}

export function finishFormat(statement: IoStatement): void {
  const { cursor } = statement;
  while (cursor) {
    const edit = cursor.format.edits.at(cursor.index);
    if (edit === undefined || edit.kind === 'data' || edit.kind === 'colon') break;
    applyControl(statement, cursor, edit);
  }
  statement.cursor = undefined;
}
