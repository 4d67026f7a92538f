// Parses a file of EFL: its procedures, and the declarations and options between them.

import { quote } from '../../base/input-error.ts';
import { describePlace, errorAt, type Place } from '../place.ts';
import { startsAttribute } from './attributes.ts';
import { Cursor } from './cursor.ts';
import {
  expectSeparator,
  parseDeclaration,
  parseDeclared,
  parseLeadingAttributes,
  parseOptions,
  parseVariableName,
  skipToItem,
  startsDeclaration,
} from './declarations.ts';
import { checkDepth } from './depth.ts';
import { ProgramText } from './includes.ts';
import { MacroExpander } from './macros.ts';
import type { EflSource, ReadInclude } from './source.ts';
import { parseItems } from './statements.ts';
import { END_OF_FILE, NEWLINE } from './tokens.ts';
import type { Attribute, FileNode, ProcedureNode } from './tree.ts';

type FileItem = FileNode['items'][number];

/** Throws an InputError at the first thing that is wrong. */
export function parse(source: EflSource, readInclude: ReadInclude): FileNode {
  const text = new ProgramText(source, readInclude);
  const cursor = new Cursor(new MacroExpander(text, source.file));
  const items: FileItem[] = [];
  for (skipToItem(cursor); !cursor.at(END_OF_FILE); skipToItem(cursor)) {
    for (const item of parseFileItems(cursor)) items.push(item);
    expectSeparator(cursor);
  }
  checkDepth(items);
  return { file: source.file, items, comments: text.comments };
}

function parseFileItems(cursor: Cursor): FileItem[] {
  const { kind, text, place } = cursor.peek();
  if (kind === 'escape') return [{ kind, place, text: cursor.next().text }];
  if (cursor.at('option')) return parseOptions(cursor);
  const hasAttributes = startsAttribute(cursor);
  const attributes = parseLeadingAttributes(cursor);
  if (cursor.at('procedure', 'function', 'subroutine') || (!hasAttributes && kind === 'name' && text === 'blockdata'))
    return [parseProcedure(cursor, place, attributes)];
  if (hasAttributes) return [parseDeclared(cursor, place, attributes, false)];
  if (startsDeclaration(cursor)) return parseDeclaration(cursor);
  throw cursor.unexpected('"procedure", a declaration or an option');
}

/** The original compiler's `blockdata` is a procedure that nothing calls, for the initial values of common areas. */
function parseProcedure(cursor: Cursor, place: Place, attributes: Attribute[]): ProcedureNode {
  const { text } = cursor.next();
  const keyword = (text === 'blockdata' ? 'subroutine' : text) as ProcedureNode['keyword'];
  const isNamed = !cursor.at(NEWLINE, ';', END_OF_FILE);
  const name = isNamed ? cursor.expectName('the name of the procedure') : text === 'blockdata' ? text : '';
  cursor.enterBlock();
  let formals: string[] = [];
  if (cursor.accept('(')) {
    if (!cursor.at(')')) formals = cursor.list(() => parseVariableName(cursor, 'the name of an argument'));
    cursor.expect(')');
  }
  expectSeparator(cursor);
  const items = parseItems(cursor);
  if (cursor.at('}')) throw errorAt(cursor.peek().place, 'this "}" has no "{"');
  if (!cursor.at('end'))
    throw cursor.unexpected(`"end" for ${name ? quote(name) : 'the main procedure'} at ${describePlace(place)}`);
  const end = cursor.next().place;
  cursor.leaveBlock();
  if (cursor.at(';') ? cursor.peekSecond().place === end : !cursor.at(NEWLINE, END_OF_FILE))
    throw errorAt(end, 'nothing may follow "end" on its line');
  return { kind: 'procedure', place, keyword, attributes, name, formals, items, end };
}
