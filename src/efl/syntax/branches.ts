// Parses labels, and the statements that transfer control.

import { errorAt, type Place } from '../place.ts';
import { type Cursor, symbolOf } from './cursor.ts';
import { atSeparator } from './declarations.ts';
import { parseArguments, parseExpression } from './expressions.ts';
import type { ExpressionNode, LabelNode, StatementNode } from './tree.ts';

type Break = Extract<StatementNode, { kind: 'break' | 'next' }>;

/** A comma or a parenthesis ends a statement in the head of a `for`. */
export const atStatementEnd = (cursor: Cursor): boolean => atSeparator(cursor) || cursor.at('else', 'until', ',', ')');

export function startsLabel(cursor: Cursor): boolean {
  const { kind } = cursor.peek();
  return kind === 'name' ? symbolOf(cursor.peekSecond()) === ':' : kind === 'integer' || cursor.at('case', 'default');
}

/** Parses a label where it marks a statement. */
export function parseLabelPrefix(cursor: Cursor): LabelNode {
  const { kind, place } = cursor.peek();
  const label: LabelNode = cursor.accept('case')
    ? { kind: 'case', place, values: cursor.list(parseExpression) }
    : parseLabel(cursor);
  if (kind === 'integer') cursor.accept(':');
  else cursor.expect(':');
  cursor.skipNewlines();
  return label;
}

function parseLabel(cursor: Cursor): LabelNode {
  const { kind, place } = cursor.peek();
  if (cursor.accept('case')) return { kind: 'case', place, values: [parseExpression(cursor)] };
  if (cursor.accept('default')) return { kind: 'default', place };
  if (kind !== 'integer') return { kind: 'named', place, name: cursor.expectName('a label') };
  const name = cursor.next().text.replace(/^0+/, '');
  if (!name) throw errorAt(place, 'a numeric label must be positive');
  return { kind: 'named', place, name };
}

export function parseGoto(cursor: Cursor): StatementNode {
  const { text, place } = cursor.next();
  if (text === 'go') {
    const to = cursor.peek({ literal: /^to$/ });
    if (to.kind !== 'name' || to.text !== 'to') throw cursor.unexpected('"to"');
    cursor.next();
  }
  if (!cursor.accept('(')) return { kind: 'goto', place, label: parseLabel(cursor) };
  const labels = cursor.list(parseLabel);
  cursor.expect(')');
  cursor.accept(',');
  return { kind: 'computedGoto', place, labels, index: parseExpression(cursor) };
}

export function parseBreak(cursor: Cursor): StatementNode {
  const { text, place } = cursor.next();
  if (text === 'exit' && (cursor.at('(') || (cursor.breakables === 0 && !cursor.at('procedure'))))
    return parseStop(cursor, place);
  // In the original compiler, leaving the procedure is one more kind of break.
  if (text !== 'next' && cursor.accept('procedure')) return { kind: 'return', place, value: undefined };
  const parseCount = (): number | undefined =>
    cursor.peek().kind === 'integer' ? Number(cursor.next().text) : undefined;
  const leading = parseCount();
  const isSwitch = cursor.peek().kind === 'name' && cursor.peek().text === 'switch';
  const word = isSwitch || cursor.at('while', 'for', 'repeat', 'do', 'select') ? cursor.next().text : undefined;
  const count = leading ?? parseCount() ?? 1;
  if (count === 0) throw errorAt(place, `the count of a "${text}" must be positive`);
  const keyword = (isSwitch ? 'select' : word) as Break['keyword'];
  return { kind: text === 'next' ? text : 'break', place, count, keyword };
}

/** Parses the value that may end a `return` or a `stop`, with or without parentheses. */
function parseOperand(cursor: Cursor): ExpressionNode | undefined {
  if (atStatementEnd(cursor)) return undefined;
  if (cursor.at('(') && symbolOf(cursor.peekSecond()) === ')') return parseArguments(cursor)[0];
  const value = parseExpression(cursor);
  return value.kind === 'list' && value.items.length === 1 ? value.items[0] : value;
}

export const parseStop = (cursor: Cursor, place: Place): StatementNode => ({
  kind: 'stop',
  place,
  status: parseOperand(cursor),
});

export const parseReturn = (cursor: Cursor): StatementNode => ({
  kind: 'return',
  place: cursor.next().place,
  value: parseOperand(cursor),
});
