import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AccessOrder } from '../../../src/workloads/order/access-order.ts';
import { CallLog } from '../../../src/workloads/order/call-log.ts';
import { ListColumn } from '../../../src/workloads/order/column.ts';

test('each cell of a list column keeps its own items in order, across chunks', () => {
  const cell = fc.constantFrom(0, 1, 4095, 4096, 20_000);
  fc.assert(
    fc.property(fc.array(fc.tuple(cell, fc.nat()), { size: 'large' }), cell, (items, asked) => {
      const column = new ListColumn();
      for (const [index, value] of items) column.append(index, value);
      expect(column.get(asked)).toEqual(items.filter(([index]) => index === asked).map(([, value]) => value));
    }),
  );
});

test('a write waits for the last read of every thread, and only the first read of each waits for the write before', () => {
  const log = new CallLog();
  const [writer, steady] = [log.addThread(), log.addThread()];
  const callOf = (thread = log.addThread()) => log.begin(thread, 0, Number.NaN);
  const first = callOf(writer);
  const pairs = Array.from({ length: 100 }, () => [callOf(steady), callOf()]);
  const second = callOf(writer);

  const order = new AccessOrder();
  order.write(first);
  for (const node of pairs.flat()) order.read(node);
  order.write(second);

  const brief = pairs.map(([, node]) => node);
  expect(second.dependencies.map(({ id }) => id)).toEqual([pairs[99][0], ...brief].map(({ id }) => id));
  expect(pairs.flat().filter(({ dependencies }) => dependencies.length > 0)).toEqual([pairs[0][0], ...brief]);
});
