import { mkdtempSync, readdirSync, rmdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { NumberColumn } from '../../../src/workloads/trace/packed/number-column.ts';
import { NumberLists } from '../../../src/workloads/trace/packed/number-lists.ts';
import { RecordTable } from '../../../src/workloads/trace/packed/record-table.ts';
import { Page, Spill } from '../../../src/workloads/trace/packed/spill.ts';

const tableOf = (spill?: Spill) => new RecordTable<object>(Object.keys, (record) => record, spill);

/** Gives `use` a spill, which by default has room for just one page. */
function withSpill(use: (spill: Spill) => void, roomBytes = 0) {
  const spill = new Spill(roomBytes);
  use(spill);
  spill.close();
}

/** Near the edges of each width. */
const whole = fc
  .tuple(fc.constantFrom(0, 2 ** 7, 2 ** 15, 2 ** 31, 2 ** 50), fc.constantFrom(1, -1), fc.integer({ min: -2, max: 2 }))
  .map(([edge, sign, step]) => sign * edge + step);

test.each([0, 1])('a column with a slope of %i holds what an array holds', (slope) => {
  const index = fc.oneof(fc.nat(8), fc.integer({ min: 4090, max: 4100 }), fc.nat(20_000));
  fc.assert(
    fc.property(fc.array(fc.tuple(index, fc.option(whole, { nil: undefined })), { size: 'large' }), (writes) =>
      withSpill((spill) => {
        const model = new Map(writes);
        for (const column of [new NumberColumn(slope), new NumberColumn(slope, spill)]) {
          for (const [at, value] of writes) column.set(at, value);
          for (const [at] of writes)
            expect([column.get(at), column.get(at + 1)]).toEqual([model.get(at), model.get(at + 1)]);
        }
      }),
    ),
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

test('an item can be replaced in its place', () => {
  const lists = new NumberLists();
  const items = [10, 20, 30].map((value) => lists.add(4, value));
  lists.replace(items[1], 25);
  expect(lists.of(4)).toEqual([10, 25, 30]);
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
      const copy = tableOf().restore(deserialize(serialize(table.pack())));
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

test('a record that keeps coming back keeps its number, however many others come between', () => {
  const table = tableOf();
  const numbers = new Set();
  for (let address = 0; address < 100_000; address++) {
    if (address % 1000 === 0) numbers.add(table.intern({ op: 'close' }));
    table.intern({ address });
  }
  expect([numbers.size, table.length]).toEqual([1, 100_001]);
});

test('a record that was added is shared with no other, and can be replaced', () => {
  const table = tableOf();
  const [own, shared] = [table.add({ op: 'fork' }), table.intern({ op: 'fork' })];
  for (const id of [own, shared, own]) table.at(id);
  table.replace(own, { op: 'thread' });
  expect([table.at(own), table.at(shared)]).toEqual([{ op: 'thread' }, { op: 'fork' }]);
});

test('records of any length survive being paged out, and being packed', () => {
  const length = fc.oneof(fc.nat(100), fc.integer({ min: 16_370, max: 16_390 }), fc.nat(70_000));
  fc.assert(
    fc.property(fc.array(length), (lengths) =>
      withSpill((spill) => {
        // A list is written out in full, where a text may become the number of a word.
        const records = lengths.map((bytes, index) => ({ index, marks: new Array(bytes).fill(index % 2 === 0) }));
        const [paged, plain] = [tableOf(spill), tableOf()];
        const ids = records.map((record) => [paged.intern(record), plain.add(record)][0]);
        expect(records.map((record) => paged.intern(record))).toEqual(ids);
        for (const table of [paged, tableOf().restore(plain.pack())])
          expect(JSON.stringify([...table]) === JSON.stringify(records)).toBe(true);
      }),
    ),
    { numRuns: 20 },
  );
});

describe('a spill', () => {
  afterEach(() => vi.unstubAllEnvs());

  /** Writes ten pages of 4 KiB with room for three. Gives how many are then in memory. */
  function residentOfTen(meanwhile = () => {}) {
    let resident = 0;
    withSpill((spill) => {
      const pages = Array.from({ length: 10 }, () => new Page(Int32Array, 1024, spill));
      for (const [index, page] of pages.entries()) page.write()[index] = index + 1;
      meanwhile();
      expect(pages.map((page) => page.read().reduce((sum, cell) => sum + cell))).toEqual([
        1, 2, 3, 4, 5, 6, 7, 8, 9, 10,
      ]);
      resident = pages.filter(({ cells }) => cells).length;
    }, 3 * 4096);
    return resident;
  }

  test('keeps within its room, in a file that nobody can see', () => {
    const folder = mkdtempSync(join(tmpdir(), 'kreplay-test-'));
    vi.stubEnv('TMPDIR', folder);
    expect(residentOfTen(() => expect(readdirSync(folder)).toEqual([]))).toBe(3);
    rmdirSync(folder);
  });

  test('makes more room for pages that are read over and over', () => {
    withSpill((spill) => {
      const pages = Array.from({ length: 10 }, () => new Page(Int32Array, 1024, spill));
      for (let round = 0; round < 100; round++) for (const page of pages) page.write()[0]++;
      expect(pages.map(({ cells }) => cells?.[0])).toEqual(new Array(10).fill(100));
    }, 3 * 4096);
  });

  test('keeps everything in memory if it cannot make its file', () => {
    vi.stubEnv('TMPDIR', join(import.meta.filename, 'no folder'));
    expect(residentOfTen()).toBe(10);
  });
});
