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
