// Parsing YAML, with checks of the document's size before any alias is followed.

import {
  Composer,
  type CST,
  type Document,
  isAlias,
  isCollection,
  isNode,
  isPair,
  isScalar,
  Lexer,
  type LineCounter,
  type Node,
  Parser,
} from 'yaml';
import { quote } from '../../base/input-error.ts';
import { MAX_YAML_ALIASES, MAX_YAML_DEPTH, MAX_YAML_VALUES, tooMany } from '../../base/limits.ts';

type Refuse = (offset: number, reason: string) => never;

/** What a value comes to, once its aliases are followed. */
interface Extent {
  readonly values: number;
  readonly depth: number;
}

/** A long text costs more each time that it is used. */
const CHARACTERS_PER_VALUE = 64;
const TOO_DEEP = tooMany(MAX_YAML_DEPTH, 'levels of nesting');

/** Also refuses a key that comes twice, which the parser would take quadratic time to find. */
function checkBounds(root: unknown, refuseAt: Refuse): void {
  const refuse: (node: Node, reason: string) => never = (node, reason) => refuseAt(node.range?.[0] ?? 0, reason);
  /** An anchor has no extent until its value has ended. */
  const anchors = new Map<string, Extent | undefined>();
  let aliases = 0;

  function follow(alias: Node, name: string): Extent {
    if (++aliases > MAX_YAML_ALIASES) refuse(alias, tooMany(MAX_YAML_ALIASES, 'aliases'));
    const fault = anchors.has(name) ? 'is inside its own anchor' : 'has no anchor above it';
    return anchors.get(name) ?? refuse(alias, `the alias ${quote(`*${name}`)} ${fault}`);
  }

  function partsOf(node: Node): unknown[] {
    const keys = new Set<string>();
    return (isCollection(node) ? node.items : []).flatMap((item) => {
      if (!isPair(item)) return [item];
      const { key, value } = item;
      if (isCollection(key)) refuse(key, 'a key must be a word');
      if (isScalar(key) && key.source !== '<<' && keys.size === keys.add(String(key.value)).size)
        refuse(key, `the key ${quote(String(key.value))} is given twice`);
      return [key, value];
    });
  }

  function measure(node: unknown): Extent {
    if (!isNode(node)) return { values: 1, depth: 0 };
    if (isAlias(node)) return follow(node, node.source);
    if (node.anchor) anchors.set(node.anchor, undefined);
    let values = 1 + (isScalar(node) ? Math.floor((node.source?.length ?? 0) / CHARACTERS_PER_VALUE) : 0);
    let depth = 0;
    for (const part of partsOf(node)) {
      const inner = measure(part);
      values += inner.values;
      depth = Math.max(depth, inner.depth + 1);
    }
    if (values > MAX_YAML_VALUES) refuse(node, `once aliases are followed, ${tooMany(MAX_YAML_VALUES, 'values')}`);
    if (depth > MAX_YAML_DEPTH) refuse(node, TOO_DEEP);
    if (node.anchor) anchors.set(node.anchor, { values, depth });
    return { values, depth };
  }

  measure(root);
}

/** Stops as soon as the nesting is too deep, as each level takes the parser a kilobyte. */
function* tokensOf(text: string, lines: LineCounter, refuse: Refuse): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > 2 * MAX_YAML_DEPTH) refuse(parser.offset, TOO_DEEP);
  }
  yield* parser.end();
}

export function parseWithinBounds(text: string, lines: LineCounter, refuse: Refuse): Document {
  const composer = new Composer({ merge: true, uniqueKeys: false });
  const [document, another] = composer.compose(tokensOf(text, lines, refuse), true, text.length);
  const [error] = document.errors;
  if (error) refuse(error.pos[0], `not valid YAML: ${error.message}`);
  if (another) refuse(another.range[0], 'a second YAML document begins here, and a file may have only one');
  checkBounds(document.contents, refuse);
  return document;
}
