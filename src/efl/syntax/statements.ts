// Parses executable statements, and the blocks that hold them.

import { describePlace, errorAt, type Place } from '../place.ts';
import {
  atStatementEnd,
  parseBreak,
  parseGoto,
  parseLabelPrefix,
  parseReturn,
  parseStop,
  startsLabel,
} from './branches.ts';
import type { Cursor } from './cursor.ts';
import { expectSeparator, parseDeclaration, parseOptions, skipToItem, startsDeclaration } from './declarations.ts';
import { parseExpression } from './expressions.ts';
import { parseDoRange } from './iolists.ts';
import { END_OF_FILE, NEWLINE } from './tokens.ts';
import type { BlockItem, ExpressionNode, StatementNode } from './tree.ts';

const ENDS_OF_ITEMS = ['}', 'end', 'procedure', 'function', 'subroutine', END_OF_FILE];

/** Parses the contents of a block or a procedure, up to whatever cannot be part of one. */
export function parseItems(cursor: Cursor): BlockItem[] {
  const items: BlockItem[] = [];
  for (skipToItem(cursor); !cursor.at(...ENDS_OF_ITEMS); skipToItem(cursor)) {
    if (cursor.at('else')) throw errorAt(cursor.peek().place, 'this "else" has no "if"');
    if (cursor.at('until')) throw errorAt(cursor.peek().place, 'this "until" has no "repeat"');
    if (cursor.at(',', ')')) throw cursor.unexpected('the end of the statement');
    if (cursor.at('option') || startsDeclaration(cursor)) {
      for (const item of cursor.at('option') ? parseOptions(cursor) : parseDeclaration(cursor)) items.push(item);
      expectSeparator(cursor);
    } else items.push(parseStatement(cursor));
  }
  return items;
}

function parseBlock(cursor: Cursor): BlockItem[] {
  const { place } = cursor.expect('{');
  cursor.enterBlock();
  const items = parseItems(cursor);
  if (!cursor.accept('}')) throw cursor.unexpected(`"}" for the "{" at ${describePlace(place)}`);
  cursor.leaveBlock();
  return items;
}

/** This leaves the semicolon or the end of line that follows the statement, unless it had to look beyond that. */
function parseStatement(cursor: Cursor): StatementNode {
  cursor.descend();
  const { place } = cursor.peek();
  const compound = parseCompound(cursor, place);
  if (compound) return cursor.ascend(compound);
  const simple = parseSimple(cursor, place);
  if (simple.kind !== 'select' && !atStatementEnd(cursor) && !cursor.after(NEWLINE))
    throw cursor.unexpected('the end of the statement');
  return cursor.ascend(simple);
}

/** Parses the statement that another one governs, which may be on a later line. */
function parseBody(cursor: Cursor): StatementNode {
  cursor.skipNewlines();
  if (cursor.at('end', 'define', 'option', END_OF_FILE) || startsDeclaration(cursor))
    throw cursor.unexpected('an executable statement');
  return parseStatement(cursor);
}

function parseBreakable<Body>(cursor: Cursor, parse: (cursor: Cursor) => Body): Body {
  cursor.skipNewlines();
  cursor.breakables++;
  const body = parse(cursor);
  cursor.breakables--;
  return body;
}

function parseTest(cursor: Cursor): ExpressionNode {
  cursor.expect('(');
  const test = parseExpression(cursor);
  cursor.expect(')');
  return test;
}

/** Takes `else` or `until`, which may follow the end of the statement before it. */
function acceptSequel(cursor: Cursor, keyword: string): boolean {
  cursor.accept(';');
  cursor.skipNewlines();
  return cursor.accept(keyword);
}

function parseCompound(cursor: Cursor, place: Place): StatementNode | undefined {
  if (startsLabel(cursor)) {
    const label = parseLabelPrefix(cursor);
    const isBare = cursor.at('define', 'option', ...ENDS_OF_ITEMS) || startsDeclaration(cursor);
    return { kind: 'labelled', place, label, statement: isBare ? { kind: 'null', place } : parseStatement(cursor) };
  }
  if (cursor.at('{')) return { kind: 'block', place, items: parseBlock(cursor) };
  if (cursor.accept('if')) {
    const test = parseTest(cursor);
    const consequent = parseBody(cursor);
    return {
      kind: 'if',
      place,
      test,
      consequent,
      alternate: acceptSequel(cursor, 'else') ? parseBody(cursor) : undefined,
    };
  }
  if (cursor.accept('select'))
    return { kind: 'select', place, value: parseTest(cursor), items: parseBreakable(cursor, parseBlock) };
  if (cursor.accept('while'))
    return { kind: 'while', place, test: parseTest(cursor), body: parseBreakable(cursor, parseBody) };
  if (cursor.accept('for')) return parseFor(cursor, place);
  if (cursor.accept('repeat')) {
    const body = parseBreakable(cursor, parseBody);
    return { kind: 'repeat', place, body, until: acceptSequel(cursor, 'until') ? parseTest(cursor) : undefined };
  }
  if (cursor.accept('do'))
    return { kind: 'do', place, range: parseDoRange(cursor, parseExpression), body: parseBreakable(cursor, parseBody) };
  return cursor.accept('debug') ? { kind: 'debug', place, statement: parseBody(cursor) } : undefined;
}

function parseFor(cursor: Cursor, place: Place): StatementNode {
  const expectComma = (): void => {
    cursor.skipNewlines();
    if (!cursor.accept(',')) throw cursor.unexpected('"," between the parts of a "for"');
  };
  cursor.expect('(');
  const first = parseBody(cursor);
  expectComma();
  const test = cursor.at(',') ? undefined : parseExpression(cursor);
  expectComma();
  const step = parseBody(cursor);
  if (cursor.after('}')) cursor.skipNewlines();
  cursor.expect(')');
  return { kind: 'for', place, first, test, step, body: parseBreakable(cursor, parseBody) };
}

function parseSimple(cursor: Cursor, place: Place): StatementNode {
  if (atStatementEnd(cursor) || cursor.accept('continue')) return { kind: 'null', place };
  if (cursor.peek().kind === 'escape') return { kind: 'escape', place, text: cursor.next().text };
  if (cursor.at('goto', 'go')) return parseGoto(cursor);
  if (cursor.at('break', 'next', 'exit')) return parseBreak(cursor);
  if (cursor.at('return')) return parseReturn(cursor);
  if (cursor.at('include')) throw errorAt(place, '"include" must begin its line');
  const isCall = cursor.accept('call');
  if (isCall && cursor.accept('exit')) return parseStop(cursor, place);
  if (isCall && cursor.peek().kind !== 'name') throw cursor.unexpected('the name of a procedure');
  const value = parseExpression(cursor);
  if (isCall && !['name', 'apply', 'io'].includes(value.kind))
    throw errorAt(place, '"call" takes only the name of a procedure and its arguments');
  return toStatement(cursor, place, value);
}

/** A bare name is a call. `stop` and `switch` are not reserved, so they are told from other names by how they are used. */
function toStatement(cursor: Cursor, place: Place, value: ExpressionNode): StatementNode {
  if (value.kind === 'name')
    return value.name === 'stop'
      ? parseStop(cursor, place)
      : { kind: 'expression', place, value: { kind: 'apply', place, of: value, args: [] } };
  if (value.kind === 'apply' && value.of.kind === 'name' && value.args.length <= 1) {
    if (value.of.name === 'stop') return { kind: 'stop', place, status: value.args[0] };
    if (value.of.name === 'switch' && value.args.length === 1) {
      cursor.skipNewlines();
      if (cursor.at('{'))
        return { kind: 'select', place, value: value.args[0], items: parseBreakable(cursor, parseBlock) };
    }
  }
  return { kind: 'expression', place, value };
}
