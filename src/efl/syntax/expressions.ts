// Parses expressions.

import { errorAt } from '../place.ts';
import { parseAttributes, startsAttribute } from './attributes.ts';
import { type Cursor, symbolOf } from './cursor.ts';
import { parseInputOutput, startsInputOutput } from './iolists.ts';
import { isDotName } from './tokens.ts';
import type { BinaryOperator, ExpressionNode } from './tree.ts';

type Assignment = Extract<ExpressionNode, { kind: 'assign' }>;

/** The operators from the loosest to the tightest. `~` is a prefix, and has a level to itself. */
const LEVELS = ['= += -= *= /= **= &= |= &&= ||=', '$', '| ||', '& &&', '~', '< <= > >= == ~=', '+ -', '* /', '**'];
const [ASSIGNMENT, REPETITION, , , NOT, RELATION, , , POWER] = LEVELS.keys();
const BINARY_LEVELS = new Map<string | undefined, number>(
  LEVELS.flatMap((operators, level) => (level === NOT ? [] : operators.split(' ').map((text) => [text, level]))),
);

const levelAhead = (cursor: Cursor): number => BINARY_LEVELS.get(symbolOf(cursor.peek())) ?? -1;

export const parseExpression = (cursor: Cursor): ExpressionNode => parseOperators(cursor, ASSIGNMENT);

/** Parses an expression whose operators are all at `least` or tighter. */
function parseOperators(cursor: Cursor, least: number): ExpressionNode {
  cursor.descend();
  let left = parsePrefixed(cursor);
  for (let level = levelAhead(cursor); level >= least; level = levelAhead(cursor)) {
    const { text, place } = cursor.next();
    const right = parseOperators(cursor, level <= REPETITION || level === POWER ? level : level + 1);
    if (level === RELATION && levelAhead(cursor) === RELATION)
      throw errorAt(cursor.peek().place, 'relations cannot be chained; join them with "&" or "&&"');
    if (level === ASSIGNMENT) {
      const operator = (text.slice(0, -1) || undefined) as Assignment['operator'];
      left = { kind: 'assign', place, operator, target: left, value: right };
    } else if (level === REPETITION) left = { kind: 'repetition', place, count: left, value: right };
    else left = { kind: 'binary', place, operator: text as BinaryOperator, left, right };
  }
  return cursor.ascend(left);
}

function parsePrefixed(cursor: Cursor): ExpressionNode {
  const operator = symbolOf(cursor.peek());
  const { place } = cursor.peek();
  if (operator === '++' || operator === '--') {
    cursor.next();
    return { kind: 'unary', place, operator, operand: parseReference(cursor) };
  }
  if (operator !== '+' && operator !== '-' && operator !== '~') return parsePrimary(cursor);
  cursor.next();
  return { kind: 'unary', place, operator, operand: parseOperators(cursor, operator === '~' ? RELATION : POWER) };
}

function parsePrimary(cursor: Cursor): ExpressionNode {
  const { kind, text, place } = cursor.peek();
  if (startsInputOutput(cursor)) return parseInputOutput(cursor, parseExpression);
  if (kind === 'name') return parseReference(cursor);
  if (kind === 'string') return { kind, place, value: cursor.next().text };
  if (kind === 'integer' || kind === 'float') {
    const type = kind === 'integer' ? kind : text.includes('d') ? 'longReal' : 'real';
    return { kind: 'number', place, type, value: Number(cursor.next().text.replace('d', 'e')) };
  }
  if (cursor.at('true', 'false')) return { kind: 'logical', place, value: cursor.next().text === 'true' };
  if (cursor.accept('(')) {
    const items = cursor.list(parseExpression);
    cursor.expect(')');
    return { kind: 'list', place, items };
  }
  if (cursor.at('sizeof', 'lengthof')) return parseSize(cursor);
  if (startsAttribute(cursor) && cursor.peekSecond().kind !== 'name' && !cursor.at('value', 'static', 'internal')) {
    const attributes = parseAttributes(cursor, parseExpression);
    return { kind: 'coercion', place, attributes, args: parseArguments(cursor) };
  }
  if (cursor.at('.') && isDotName(cursor.peekSecond().text)) throw cursor.needsDots(cursor.peekSecond().text);
  throw cursor.unexpected('an expression');
}

function parseSize(cursor: Cursor): ExpressionNode {
  const { text, place } = cursor.next();
  const operator = text as 'sizeof' | 'lengthof';
  cursor.expect('(');
  const size: ExpressionNode = startsAttribute(cursor)
    ? { kind: 'typeSize', place, operator, attributes: parseAttributes(cursor, parseExpression) }
    : { kind: 'size', place, operator, of: parseExpression(cursor) };
  cursor.expect(')');
  return size;
}

export function parseArguments(cursor: Cursor): ExpressionNode[] {
  cursor.expect('(');
  const args = cursor.at(')') ? [] : cursor.list(parseExpression);
  if (!cursor.accept(')')) throw cursor.unexpected('"," or ")"');
  return args;
}

/** Without the option `dots`, the second dot of `x.gt.0` begins a number, and that of `x.gt.(y)` names no member. */
const endsDotName = (cursor: Cursor): boolean =>
  cursor.peek().kind === 'float' || (cursor.at('.') && cursor.peekSecond().kind !== 'name');

/** Parses a name with its subscripts or arguments, its members and its arrows. */
export function parseReference(cursor: Cursor): ExpressionNode {
  const { place } = cursor.peek();
  let node: ExpressionNode = { kind: 'name', place, name: cursor.expectName('a name') };
  for (;;) {
    if (cursor.at('(') && node.kind !== 'apply')
      node = { kind: 'apply', place, of: node, args: parseArguments(cursor) };
    else if (cursor.accept('->'))
      node = { kind: 'overlay', place, at: node, structure: cursor.expectName('the name of a structure') };
    else if (node.kind === 'member' && isDotName(node.name) && endsDotName(cursor)) throw cursor.needsDots(node.name);
    else if (!cursor.accept('.')) return node;
    else node = { kind: 'member', place, of: node, name: cursor.expectName('the name of a member') };
  }
}
