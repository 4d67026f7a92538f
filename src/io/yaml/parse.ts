// Parses YAML, and checks the document's size before any alias is expanded.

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

type Reject = (offset: number, reason: string) => never;

/** The size of a value once its aliases are expanded. */
interface ExpandedSize {
  readonly values: number;
  readonly depth: number;
}

/** A long string counts as several values, because each use of it costs time. */
const CHARACTERS_PER_VALUE = 64;
const TOO_DEEP = tooMany(MAX_YAML_DEPTH, 'levels of nesting');

/** Also rejects duplicate keys, which the parser's own check would take quadratic time to find. */
function checkBounds(root: unknown, rejectAt: Reject): void {
  const reject: (node: Node, reason: string) => never = (node, reason) => rejectAt(node.range?.[0] ?? 0, reason);
  /** An anchor maps to undefined while its value is still being measured. */
  const anchors = new Map<string, ExpandedSize | undefined>();
  let aliases = 0;

  function followAlias(alias: Node, name: string): ExpandedSize {
    if (++aliases > MAX_YAML_ALIASES) reject(alias, tooMany(MAX_YAML_ALIASES, 'aliases'));
    const problem = anchors.has(name) ? 'is inside its own anchor' : 'has no anchor above it';
    return anchors.get(name) ?? reject(alias, `the alias ${quote(`*${name}`)} ${problem}`);
  }

  function childrenOf(node: Node): unknown[] {
    const keys = new Set<string>();
    return (isCollection(node) ? node.items : []).flatMap((item) => {
      if (!isPair(item)) return [item];
      const { key, value } = item;
      if (isCollection(key)) reject(key, 'a key must be a word');
      // zod leaves this key out of a mapping without a word.
      if (isScalar(key) && key.value === '__proto__') reject(key, 'a key cannot be "__proto__"; choose another name');
      if (isScalar(key) && key.source !== '<<' && keys.size === keys.add(String(key.value)).size)
        reject(key, `the key ${quote(String(key.value))} is given twice`);
      return [key, value];
    });
  }

  function measure(node: unknown): ExpandedSize {
    if (!isNode(node)) return { values: 1, depth: 0 };
    if (isAlias(node)) return followAlias(node, node.source);
    if (node.anchor) anchors.set(node.anchor, undefined);
    let values = 1 + (isScalar(node) ? Math.floor((node.source?.length ?? 0) / CHARACTERS_PER_VALUE) : 0);
    let depth = 0;
    for (const part of childrenOf(node)) {
      const inner = measure(part);
      values += inner.values;
      depth = Math.max(depth, inner.depth + 1);
    }
    if (values > MAX_YAML_VALUES) reject(node, `once aliases are followed, ${tooMany(MAX_YAML_VALUES, 'values')}`);
    if (depth > MAX_YAML_DEPTH) reject(node, TOO_DEEP);
    if (node.anchor) anchors.set(node.anchor, { values, depth });
    return { values, depth };
  }

  measure(root);
}

/** Stops as soon as the nesting is too deep, because the parser needs about a kilobyte for each level. */
function* tokensOf(text: string, lines: LineCounter, reject: Reject): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > 2 * MAX_YAML_DEPTH) reject(parser.offset, TOO_DEEP);
  }
  yield* parser.end();
}

export function parseWithinBounds(text: string, lines: LineCounter, reject: Reject): Document {
  const composer = new Composer({ merge: true, uniqueKeys: false });
  const [document, another] = composer.compose(tokensOf(text, lines, reject), true, text.length);
  const [error] = document.errors;
  if (error) reject(error.pos[0], `not valid YAML: ${error.message}`);
  if (another) reject(another.range[0], 'a second YAML document begins here, and a file may have only one');
  checkBounds(document.contents, reject);
  return document;
}
