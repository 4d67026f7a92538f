// Parses the attributes of a declaration, a coercion or a size.

import { type Cursor, symbolOf } from './cursor.ts';
import type { Attribute, DeclarationNode, DimensionNode, ExpressionNode } from './tree.ts';

/** Expressions hold attributes and iolists, which hold expressions. The parser of the one is handed to the others. */
export type ParseExpression = (cursor: Cursor) => ExpressionNode;
type ParseMembers = (cursor: Cursor) => DeclarationNode[];

const TYPES = ['integer', 'real', 'complex', 'logical', 'character', 'field', 'struct'];
const STORAGE_CLASSES = ['common', 'external', 'automatic', 'static', 'internal', 'value'];
const KEYWORDS = new Set<string | undefined>([
  ...TYPES,
  ...STORAGE_CLASSES,
  ...['long', 'short', 'double', 'doubleprecision', 'array', 'dimension'],
]);

export function startsAttribute(cursor: Cursor): boolean {
  const token = cursor.peek();
  return token.kind === 'name' ? cursor.structures.get(token.text) === true : KEYWORDS.has(symbolOf(token));
}

export function parseDimensions(cursor: Cursor, expression: ParseExpression): DimensionNode[] {
  cursor.expect('(');
  const dimensions = cursor.list(() => {
    const first = cursor.accept('*') ? undefined : expression(cursor);
    if (!first || !cursor.accept(':')) return { lower: undefined, upper: first };
    return { lower: first, upper: cursor.accept('*') ? undefined : expression(cursor) };
  });
  cursor.expect(')');
  return dimensions;
}

/** Only a declaration gives `members`. It alone may define a structure, or have bounds after a type as in `real(3) v`. */
export function parseAttributes(cursor: Cursor, expression: ParseExpression, members?: ParseMembers): Attribute[] {
  const attributes: Attribute[] = [];
  let hasType = false;
  // After a type, the name of a structure is being declared as something else.
  while (startsAttribute(cursor) && !(hasType && cursor.peek().kind === 'name')) {
    const parsed = parseAttribute(cursor, expression, members);
    hasType ||= parsed.some(({ kind }) => kind === 'structName' || TYPES.includes(kind));
    attributes.push(...parsed);
    if (members && cursor.at('('))
      attributes.push({ kind: 'array', place: cursor.peek().place, dimensions: parseDimensions(cursor, expression) });
  }
  return attributes;
}

function parseAttribute(cursor: Cursor, expression: ParseExpression, members: ParseMembers | undefined): Attribute[] {
  if (cursor.at('struct') && !members) throw cursor.unexpected('a basic type or the name of a structure');
  const { kind, text, place } = cursor.next();
  if (kind === 'name') return [{ kind: 'structName', place, name: text }];
  switch (text) {
    case 'double':
    case 'doubleprecision':
      if (text === 'double') cursor.expect('precision');
      return [
        { kind: 'long', place },
        { kind: 'real', place },
      ];
    case 'array':
    case 'dimension':
      return cursor.at('(') ? [{ kind: 'array', place, dimensions: parseDimensions(cursor, expression) }] : [];
    case 'character': {
      // The original compiler takes `sizeof(character)` for the size of one character.
      if (cursor.at(')')) return [{ kind: text, place, length: { kind: 'number', place, type: 'integer', value: 1 } }];
      if (!cursor.accept('(')) throw cursor.unexpected('a length in parentheses');
      const length = expression(cursor);
      cursor.expect(')');
      return [{ kind: text, place, length }];
    }
    case 'field': {
      cursor.expect('(');
      const first = expression(cursor);
      const [least, most] = cursor.accept(':') ? [first, expression(cursor)] : [undefined, first];
      cursor.expect(')');
      return [{ kind: text, place, least, most }];
    }
    case 'common': {
      const name = parseCommonName(cursor);
      cursor.skipNewlines();
      return [{ kind: text, place, name }];
    }
    case 'struct': {
      const name = cursor.peek().kind === 'name' ? cursor.next().text : undefined;
      cursor.skipNewlines();
      const structure = { kind: text, place, name, members: (members as ParseMembers)(cursor) };
      if (name) cursor.structures.set(name, true);
      return [structure];
    }
    default:
      return [{ kind: text as 'integer', place }];
  }
}

function parseCommonName(cursor: Cursor): string {
  const closer = cursor.accept('(') ? ')' : cursor.accept('/') ? '/' : undefined;
  if (!closer || cursor.accept(closer)) return '';
  // The names of common areas are apart from all others, so the original compiler lets one be a reserved word.
  const isReserved = /^[a-z]/.test(symbolOf(cursor.peek()) ?? '');
  const name = isReserved ? cursor.next().text : cursor.expectName('the name of a common area');
  cursor.expect(closer);
  return name;
}
