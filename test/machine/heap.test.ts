import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Heap } from '../../src/machine/heap.ts';

test('items leave by key and then by order, however adding and taking are mixed', () => {
  fc.assert(
    fc.property(fc.array(fc.option(fc.nat(9), { freq: 3 }), { size: 'large' }), (keys) => {
      const heap = new Heap<number>();
      const waiting: [key: number, order: number][] = [];
      for (const [order, key] of keys.entries()) {
        if (key === null) expect(heap.take()).toBe(waiting.sort((a, b) => a[0] - b[0]).shift()?.[1]);
        else {
          heap.add(order, key, order);
          waiting.push([key, order]);
        }
      }
      expect(heap.size).toBe(waiting.length);
    }),
  );
});

test('an item can be taken from anywhere, and the rest still leave in order', () => {
  const property = fc.property(fc.uniqueArray(fc.nat(50)), fc.nat(50), (keys, wanted) => {
    const heap = new Heap();
    for (const key of keys) heap.add(key, key);
    expect(heap.takeWhere((key) => key === wanted)).toBe(keys.find((key) => key === wanted));
    const rest = keys.filter((key) => key !== wanted).sort((a, b) => a - b);
    expect([...rest.map(() => heap.take()), heap.size]).toEqual([...rest, 0]);
  });
  fc.assert(property);
});
