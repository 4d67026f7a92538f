// Parses declarations and options.

import { quote } from '../../base/input-error.ts';
import { errorAt, type Place } from '../place.ts';
import { parseAttributes, parseDimensions, startsAttribute } from './attributes.ts';
import { type Cursor, symbolOf } from './cursor.ts';
import { parseExpression, parseReference } from './expressions.ts';
import { END_OF_FILE, NEWLINE } from './tokens.ts';
import type { Attribute, DeclarationNode, Declarator, OptionNode } from './tree.ts';

const LETTER = { literal: /^[a-z]$/ };
const OPTION_NAME = { words: true, literal: /./ };
const OPTION_VALUE = { words: true, literal: /^(yes|no|on|off)$/ };
const ALPHABET = 'abcdefghijklmnopqrstuvwxyz';

export const atSeparator = (cursor: Cursor): boolean => cursor.at(NEWLINE, ';', '}', END_OF_FILE);

export function expectSeparator(cursor: Cursor): void {
  if (!atSeparator(cursor) && !cursor.after('}')) throw cursor.unexpected('the end of the statement');
}

export function startsDeclaration(cursor: Cursor): boolean {
  const isLabel = cursor.peek().kind === 'name' && symbolOf(cursor.peekSecond()) === ':';
  return cursor.at('initial', 'implicit', 'equivalence') || (startsAttribute(cursor) && !isLabel);
}

/** Skips the ends of statements, and carries out the definitions of macros among them. */
export function skipToItem(cursor: Cursor): void {
  for (cursor.skipSeparators(); cursor.at('define'); cursor.skipSeparators())
    cursor.expander.readDefinition(cursor.next().place);
}

export const parseLeadingAttributes = (cursor: Cursor): Attribute[] =>
  parseAttributes(cursor, parseExpression, (inner) => parseBraces(inner, true));

export function parseDeclaration(cursor: Cursor, isMember = false): DeclarationNode[] {
  const { place } = cursor.peek();
  if (cursor.accept('initial')) return cursor.list(parseInitial);
  if (cursor.accept('equivalence')) return parseEquivalence(cursor, place);
  if (cursor.accept('implicit')) return cursor.list(parseImplicit);
  return [parseDeclared(cursor, place, parseLeadingAttributes(cursor), isMember)];
}

/** Parses what follows the attributes of a declaration. */
export function parseDeclared(
  cursor: Cursor,
  place: Place,
  attributes: Attribute[],
  isMember: boolean,
): DeclarationNode {
  if (atSeparator(cursor)) {
    if (attributes.some((attribute) => attribute.kind === 'struct' && attribute.name))
      return { kind: 'variables', place, attributes, variables: [] };
    const nothingDeclared = cursor.unexpected('a name to declare');
    cursor.skipNewlines();
    const last = attributes.at(-1)?.kind;
    if (!cursor.at('{') && last !== 'struct' && last !== 'external') throw nothingDeclared;
  }
  if (cursor.at('{')) return { kind: 'group', place, attributes, members: parseBraces(cursor, isMember) };
  if (cursor.at('procedure', 'function', 'subroutine'))
    throw errorAt(cursor.peek().place, 'a procedure cannot begin here; the one before it needs an "end"');
  return { kind: 'variables', place, attributes, variables: cursor.list(() => parseDeclarator(cursor, isMember)) };
}

function parseBraces(cursor: Cursor, isMember: boolean): DeclarationNode[] {
  cursor.descend();
  cursor.expect('{');
  const members: DeclarationNode[] = [];
  for (skipToItem(cursor); !cursor.accept('}'); skipToItem(cursor)) {
    if (cursor.peek().kind !== 'name' && !startsDeclaration(cursor)) throw cursor.unexpected('a declaration or "}"');
    for (const member of parseDeclaration(cursor, isMember)) members.push(member);
    expectSeparator(cursor);
  }
  return cursor.ascend(members);
}

/** A variable hides a structure of an outer block, and also a macro of an outer block that stands for a constant. */
export function parseVariableName(cursor: Cursor, what: string): string {
  const { kind, macro } = cursor.peek();
  const isConstant = ['integer', 'float', 'string'].includes(kind) || cursor.at('-', '+', '(', 'true', 'false');
  if (macro && isConstant && cursor.expander.hideMacroJustBegun()) {
    cursor.next();
    return macro;
  }
  const name = cursor.expectName(what);
  cursor.structures.set(name, undefined);
  return name;
}

function parseDeclarator(cursor: Cursor, isMember: boolean): Declarator {
  const { place } = cursor.peek();
  const name = isMember ? cursor.expectName('the name of a member') : parseVariableName(cursor, 'a name to declare');
  const dimensions = cursor.at('(') ? parseDimensions(cursor, parseExpression) : undefined;
  return { place, name, dimensions, initial: cursor.accept('=') ? parseExpression(cursor) : undefined };
}

function parseInitial(cursor: Cursor): DeclarationNode {
  const target = parseReference(cursor);
  cursor.expect('=');
  return { kind: 'initial', place: target.place, target, value: parseExpression(cursor) };
}

function parseEquivalence(cursor: Cursor, place: Place): DeclarationNode[] {
  if (!cursor.at('(')) return [{ kind: 'equivalence', place, items: cursor.list(parseReference) }];
  return cursor.list(() => {
    cursor.expect('(');
    const items = cursor.list(parseReference);
    cursor.expect(')');
    return { kind: 'equivalence', place, items };
  });
}

/** The manual puts the letters first. The original compiler puts them last, and without any it means all. */
function parseImplicit(cursor: Cursor): DeclarationNode {
  const { place } = cursor.peek();
  const leading = cursor.at('(') ? parseLetters(cursor) : undefined;
  if (!startsAttribute(cursor)) throw cursor.unexpected('a type');
  const attributes = parseAttributes(cursor, parseExpression);
  return {
    kind: 'implicit',
    place,
    attributes,
    letters: leading ?? (cursor.at('(') ? parseLetters(cursor) : ALPHABET),
  };
}

function parseLetters(cursor: Cursor): string {
  const letter = (): string => {
    const { kind, text } = cursor.peek(LETTER);
    if (kind !== 'name' || text.length > 1) throw cursor.unexpected('a letter');
    return cursor.next().text;
  };
  cursor.expect('(');
  const ranges = cursor.list(() => {
    const first = letter();
    const last = cursor.accept('-') ? letter() : first;
    if (last < first) throw errorAt(cursor.peek().place, `the letters ${first}-${last} are in the wrong order`);
    return ALPHABET.slice(ALPHABET.indexOf(first), ALPHABET.indexOf(last) + 1);
  }, LETTER);
  cursor.expect(')');
  return [...new Set(ranges.join(''))].join('');
}

/** The commas between options may be left out, as in the original compiler. */
export function parseOptions(cursor: Cursor): OptionNode[] {
  cursor.expect('option');
  const options: OptionNode[] = [];
  do {
    if (cursor.peek(OPTION_NAME).kind !== 'word') throw cursor.unexpected('the name of an option');
    const { text: name, place } = cursor.next();
    cursor.peek(OPTION_NAME);
    const value = cursor.accept('=') ? parseOptionValue(cursor) : undefined;
    if (name === 'dots') cursor.expander.dots = isOn(place, value);
    options.push({ kind: 'option', place, name, value });
  } while (cursor.peek(OPTION_NAME).kind === 'word' || cursor.accept(','));
  return options;
}

function parseOptionValue(cursor: Cursor): string | number {
  const { kind } = cursor.peek(OPTION_VALUE);
  if (kind !== 'word' && kind !== 'string') throw cursor.unexpected('the value of the option');
  const { text } = cursor.next();
  return kind === 'word' && /^[-+]?\d+$/.test(text) ? Number(text) : text;
}

function isOn(place: Place, value: string | number = 'on'): boolean {
  if (/^(yes|on|1)$/i.test(`${value}`)) return true;
  if (/^(no|off|0)$/i.test(`${value}`)) return false;
  throw errorAt(place, `the option dots is on, off, yes or no, but not ${quote(`${value}`)}`);
}
