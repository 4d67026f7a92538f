// Checks of a document's size, made before any alias is followed.

import { isAlias, isCollection, isNode, isPair, isScalar, type Node } from 'yaml';
import { quote } from '../../../input-error.ts';
import { MAX_YAML_ALIASES, MAX_YAML_DEPTH, MAX_YAML_VALUES, tooMany } from '../../../limits.ts';

/** What a value comes to, once its aliases are followed. */
interface Extent {
  readonly values: number;
  readonly depth: number;
}

/** A long text costs more each time that it is used. */
const CHARACTERS_PER_VALUE = 64;
export const TOO_DEEP = tooMany(MAX_YAML_DEPTH, 'levels of nesting');

/** Also refuses a key that comes twice, which the parser would take quadratic time to find. */
export function checkBounds(root: unknown, refuse: (node: Node, reason: string) => never): void {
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

  function measure(node: unknown, level: number): Extent {
    if (!isNode(node)) return { values: 1, depth: 0 };
    if (isAlias(node)) return follow(node, node.source);
    if (level > MAX_YAML_DEPTH) refuse(node, TOO_DEEP);
    if (node.anchor) anchors.set(node.anchor, undefined);
    let values = 1 + (isScalar(node) ? Math.floor((node.source?.length ?? 0) / CHARACTERS_PER_VALUE) : 0);
    let depth = 0;
    for (const part of partsOf(node)) {
      const inner = measure(part, level + 1);
      values += inner.values;
      depth = Math.max(depth, inner.depth + 1);
    }
    if (values > MAX_YAML_VALUES) refuse(node, `once aliases are followed, ${tooMany(MAX_YAML_VALUES, 'values')}`);
    if (depth > MAX_YAML_DEPTH) refuse(node, TOO_DEEP);
    if (node.anchor) anchors.set(node.anchor, { values, depth });
    return { values, depth };
  }

  measure(root, 0);
}
