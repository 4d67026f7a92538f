import fc from 'fast-check';
import { expect, test } from 'vitest';
import { IdMap } from '../../../src/kernel/common/id-map.ts';

test('an IdMap holds what a Map holds, in the same order', () => {
  const id = fc.tuple(fc.nat(1), fc.integer({ min: -10, max: 10 })).map(([high, low]) => high * 2 ** 32 + low);
  const isEven = (item: number) => item % 2 === 0;
  fc.assert(
    fc.property(fc.array(fc.tuple(id, fc.option(fc.nat(), { freq: 3 })), { size: 'large' }), (changes) => {
      const [map, model] = [new IdMap<number>(), new Map<number, number>()];
      for (const [id, item] of changes) {
        for (const each of [map, model]) item === null ? each.delete(id) : each.set(id, item);
        expect([map.size, map.has(id)]).toEqual([model.size, model.has(id)]);
      }
      expect(changes.map(([id]) => map.get(id))).toEqual(changes.map(([id]) => model.get(id)));
      expect(map.values()).toEqual([...model.values()]);
      expect(map.first(isEven)).toBe([...model.values()].find(isEven));
    }),
  );
});
