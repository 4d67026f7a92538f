import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MinTree } from '../../src/machine/min-tree.ts';

test('a tree of keys has the least, and the first index that has it', () => {
  const change = fc.tuple(fc.nat(), fc.oneof(fc.nat(5), fc.constant(Infinity)));
  const property = fc.property(fc.integer({ min: 1, max: 20 }), fc.array(change), (count, changes) => {
    const [tree, keys] = [new MinTree(count), Array(count).fill(Infinity)];
    for (const [index, key] of changes) {
      tree.set(index % count, key);
      keys[index % count] = key;
      expect([tree.least, tree.indexOfLeast]).toEqual([Math.min(...keys), keys.indexOf(Math.min(...keys))]);
    }
  });
  fc.assert(property);
});
