import { deserialize, serialize } from 'node:v8';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NumberColumn } from '../../src/workloads/packed/number-column.ts';
import { NumberLists } from '../../src/workloads/packed/number-lists.ts';
import { type PackedRecords, RecordTable } from '../../src/workloads/packed/record-table.ts';

const tableOf = (packed?: PackedRecords) => new RecordTable<object>(Object.keys, (record) => record, packed);

/** Near the edges of each width. */
const whole = fc
  .tuple(fc.constantFrom(0, 2 ** 7, 2 ** 15, 2 ** 31, 2 ** 50), fc.constantFrom(1, -1), fc.integer({ min: -2, max: 2 }))
  .map(([edge, sign, step]) => sign * edge + step);

test.each([0, 1])('a column with a slope of %i holds what an array holds', (slope) => {
  const index = fc.oneof(fc.nat(8), fc.integer({ min: 4090, max: 4100 }), fc.nat(20_000));
  fc.assert(
    fc.property(fc.array(fc.tuple(index, fc.option(whole, { nil: undefined })), { size: 'large' }), (writes) => {
      const [column, model] = [new NumberColumn(slope), new Map(writes)];
      for (const [at, value] of writes) column.set(at, value);
      for (const [at] of writes)
        expect([column.get(at), column.get(at + 1)]).toEqual([model.get(at), model.get(at + 1)]);
    }),
  );
});

test('NaN empties a cell', () => {
  const column = new NumberColumn();
  column.set(3, 7);
  column.set(3, Number.NaN);
  expect(column.get(3)).toBeUndefined();
});

test("each owner's list keeps its order", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(5), whole), { size: 'large' }), (items) => {
      const lists = new NumberLists();
      for (const [owner, value] of items) lists.add(owner, value);
      for (let owner = 0; owner <= 6; owner++)
        expect(lists.of(owner)).toEqual(items.filter(([its]) => its === owner).map(([, value]) => value));
    }),
  );
});

test('records come back as they were given, also in another thread', () => {
  const number = fc.oneof(whole, fc.maxSafeInteger(), fc.double()).filter((value) => !Object.is(value, -0));
  const plain = fc.oneof(number, fc.boolean(), fc.string({ unit: 'grapheme' }));
  const field = fc.constantFrom('op', 'path', 'size', 'peer');
  const record = fc.dictionary(field, fc.oneof(plain, fc.array(plain), fc.dictionary(field, plain)));
  fc.assert(
    fc.property(fc.array(record), (records) => {
      const table = tableOf();
      const ids = records.map((each) => table.intern(each));
      const copy = tableOf(deserialize(serialize(table.packed)));
      expect(ids.map((id) => table.at(id))).toEqual(records);
      expect(ids.map((id) => copy.at(id))).toEqual(records);
      expect(records.map((each) => table.intern(each))).toEqual(ids);
    }),
  );
});

test('a table is right beyond the words, hashes and unpacked records that it remembers', () => {
  const records = Array.from({ length: 70_000 }, (_, index) => ({ path: `\ufeff/tmp/é${index}` }));
  const table = tableOf();
  const ids = records.map((record) => table.intern(record));
  const wrong = (index: number) => JSON.stringify(table.at(ids[index])) !== JSON.stringify(records[index]);
  expect(ids.filter((_, index) => wrong(index) || wrong(index >> 1) || wrong(index))).toEqual([]);
});

test('a record that was added is shared with no other, and can be replaced', () => {
  const table = tableOf();
  const [own, shared] = [table.add({ op: 'fork' }), table.intern({ op: 'fork' })];
  for (const id of [own, shared, own]) table.at(id);
  table.replace(own, { op: 'thread' });
  expect([table.at(own), table.at(shared)]).toEqual([{ op: 'thread' }, { op: 'fork' }]);
});
