// Parses input and output, with their lists and formats, and the range of a `do`.

import type { InputOutput } from '../tree/expressions.ts';
import type { ParseExpression } from './attributes.ts';
import { type Cursor, symbolOf } from './cursor.ts';
import type { DoRangeNode, ExpressionNode, FormatNode, IoItemNode } from './tree.ts';

const MANIPULATIONS = ['endfile', 'rewind', 'backspace'];
const FORMAT_LETTER = { literal: /^[ifelcsx]$/ };

/** The names of the manipulations are not reserved, so they count only before a parenthesis. */
export function startsInputOutput(cursor: Cursor): boolean {
  const { kind, text } = cursor.peek();
  if (kind === 'name') return MANIPULATIONS.includes(text) && symbolOf(cursor.peekSecond()) === '(';
  return cursor.at('read', 'write', 'readbin', 'writebin');
}

export function parseInputOutput(cursor: Cursor, expression: ParseExpression): ExpressionNode {
  const { text, place } = cursor.next();
  const isTransfer = !MANIPULATIONS.includes(text);
  cursor.expect('(');
  const unit = isTransfer && cursor.at(',', ')') ? undefined : expression(cursor);
  const hasItems = isTransfer && cursor.accept(',') && !cursor.at(')');
  const items = hasItems ? cursor.list(() => parseItem(cursor, expression)) : [];
  if (!cursor.accept(')')) throw cursor.unexpected(isTransfer ? '"," or ")"' : '")"');
  return { kind: 'io', place, operation: text as InputOutput['operation'], unit, items };
}

/** Parses what follows the keyword `do`. */
export function parseDoRange(cursor: Cursor, expression: ParseExpression): DoRangeNode {
  const { place } = cursor.peek();
  const variable: ExpressionNode = { kind: 'name', place, name: cursor.expectName('the variable of the loop') };
  cursor.expect('=');
  const from = expression(cursor);
  cursor.expect(',');
  const to = expression(cursor);
  const step = cursor.accept(',') ? expression(cursor) : undefined;
  cursor.accept(';');
  cursor.skipNewlines();
  return { variable, from, to, step };
}

function parseItem(cursor: Cursor, expression: ParseExpression): IoItemNode {
  const { place } = cursor.peek();
  let item: IoItemNode | undefined;
  if (cursor.accept('do'))
    item = { kind: 'loop', place, range: parseDoRange(cursor, expression), items: parseGroup(cursor, expression) };
  else if (cursor.at('{')) item = { kind: 'group', place, items: parseGroup(cursor, expression) };
  else if (!cursor.at(':')) item = { kind: 'datum', place, value: expression(cursor) };
  while (cursor.accept(':')) item = { kind: 'formatted', place, item, format: parseFormat(cursor, expression) };
  return item as IoItemNode;
}

function parseGroup(cursor: Cursor, expression: ParseExpression): IoItemNode[] {
  cursor.descend();
  cursor.expect('{');
  const items = cursor.list(() => parseItem(cursor, expression));
  cursor.skipNewlines();
  cursor.expect('}');
  return cursor.ascend(items);
}

function parseFormat(cursor: Cursor, expression: ParseExpression): FormatNode {
  const { kind, place } = cursor.peek(FORMAT_LETTER);
  if (kind === 'string') return { kind: 'fortran', place, text: cursor.next().text };
  const letter = cursor.expectName('a format, such as i(5) or "i5"');
  if (!cursor.accept('(')) return { kind: 'letter', place, letter, args: [] };
  const args = cursor.list(expression);
  cursor.expect(')');
  return { kind: 'letter', place, letter, args };
}
