import { deserialize, serialize } from 'node:v8';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecordTable } from '../../../src/workloads/trace/record-table.ts';

const newTable = () => new RecordTable((record) => record);

test('records come back as they were given, also in another thread', () => {
  const number = fc.oneof(fc.maxSafeInteger(), fc.constant(Number.POSITIVE_INFINITY));
  const plain = fc.oneof(number, fc.boolean(), fc.string({ unit: 'grapheme' }), fc.constant('null'));
  const field = fc.constantFrom('op', 'path', 'size', 'peer');
  const record = fc.dictionary(field, fc.oneof(plain, fc.array(plain), fc.dictionary(field, plain)));
  fc.assert(
    fc.property(fc.array(record), (records) => {
      const table = newTable();
      const ids = records.map((each) => table.intern(each));
      const copy = newTable().restore(deserialize(serialize(table.pack())));
      expect(ids.map((id) => table.at(id))).toEqual(records);
      expect(ids.map((id) => copy.at(id))).toEqual(records);
      expect(records.map((each) => table.intern(each))).toEqual(ids);
    }),
    { numRuns: 30 },
  );
});

test('a table is right beyond the records that it remembers, and beyond the length of a page', () => {
  const records = Array.from({ length: 70_000 }, (_, index) => ({ path: `\ufeff/tmp/é${index}` }));
  records.splice(100, 0, { path: 'x'.repeat(3_000_000) });
  const table = newTable();
  const ids = records.map((record) => table.intern(record));
  const isWrong = (index) => table.at(ids[index]).path !== records[index].path;
  expect(ids.filter((_, index) => isWrong(index) || isWrong(index >> 1))).toEqual([]);
});

test('a record that was added is shared with no other, and can be replaced', () => {
  const table = newTable();
  const [own, shared] = [table.add({ op: 'fork' }), table.intern({ op: 'fork' })];
  table.at(own);
  table.replace(own, { op: 'thread' });
  expect([table.at(own), table.at(shared)]).toEqual([{ op: 'thread' }, { op: 'fork' }]);
});
