import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Core } from '../../src/machine/core.ts';
import { Mmu, MODIFIED, REFERENCED, References } from '../../src/machine/mmu.ts';
import { SparseTable, TableOwner } from '../../src/machine/sparse-table.ts';
import { boot } from '../support/kernel.ts';
import { sampleCount } from '../support/sizes.ts';

function mmuOf(frames, tagged) {
  const tlb = { entries: 4, tagged };
  const core = new Core(0, tlb);
  return new Mmu(frames, { profile: { tlb }, cores: [core], core }, () => {});
}

test('a sparse table behaves as a map, for dense and scattered pages alike', () => {
  const page = fc.oneof(
    fc.nat(5000),
    fc.maxSafeNat(),
    fc.nat(20).map((high) => high * 2 ** 40),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(2), page, fc.nat(3)), { maxLength: 300, size: 'max' }), (writes) => {
      const table = new SparseTable();
      const owners = [1, 2, 3].map((id) => new TableOwner(id));
      const model = new Map(writes.map(([owner, page, value]) => [`${owner} ${page}`, value]));
      for (const [owner, page, value] of writes) {
        const cell = table.ensure(owners[owner], page);
        if (value === 0) table.clear(cell);
        else table.set(cell, value);
      }
      const asked = writes.flatMap(([, page]) => [0, 1, 2].map((owner) => [owner, page]));
      expect(asked.map(([owner, page]) => table.get(table.find(owners[owner], page)))).toEqual(
        asked.map((key) => model.get(key.join(' ')) ?? 0),
      );
      const [first, end] = writes.length > 1 ? [writes[0][1], writes[1][1]].sort((a, b) => a - b) : [0, 0];
      const visited = [];
      table.forEachSet(owners[0], first, end, (cell) => visited.push(`0 ${table.pageOf(cell)}`));
      const set = [...model].filter(([key, value]) => key.startsWith('0 ') && value > 0).map(([key]) => key);
      expect(visited.sort()).toEqual(set.filter((key) => +key.slice(2) >= first && +key.slice(2) < end).sort());
      expect(table.isEmpty(owners[0])).toBe(set.length === 0);
    }),
    { numRuns: sampleCount(30) },
  );
});

test('a cell keeps its mark until its owner is released', () => {
  const table = new SparseTable();
  const mark = (owner, pages) => pages.map((page) => table.mark(table.ensure(owner, page)));
  const owner = new TableOwner(1);
  mark(owner, [7, 8]);
  expect(mark(owner, [7, 8, 9])).toEqual([true, true, false]);
  table.release(owner);
  expect(mark(new TableOwner(2), [7, 8, 9])).toEqual([false, false, false]);
});

test('an isolated page takes one cell, and keeps it when its neighbours come', () => {
  const table = new SparseTable();
  const [owner, next] = [new TableOwner(1), new TableOwner(2)];
  const pages = Array.from({ length: 3200 }, (_, index) => 1009 * index + 2 ** 40);
  const cells = pages.map((page) => table.ensure(owner, page));
  expect(table.cells).toBe(32 + 3200);
  const neighbours = pages.map((page) => table.ensure(owner, page % 2 === 0 ? page + 1 : page - 1));
  expect(pages.map((page) => table.find(owner, page))).toEqual(cells);
  expect(cells.map((cell) => table.pageOf(cell))).toEqual(pages);
  expect(new Set([...cells, ...neighbours]).size).toBe(6400);

  const before = table.cells;
  table.release(owner);
  const reused = pages.flatMap((page) => [page, page + 1]).map((page) => [page, table.ensure(next, page)]);
  expect(reused.filter(([page, cell]) => table.pageOf(cell) !== page || table.ownerOf(cell) !== next)).toEqual([]);
  // A hundred of the pairs lie across two chunks, and so need leaves but no blocks.
  expect(table.cells).toBeLessThanOrEqual(before);
});

/** Gives how many of the references were made before one faulted. */
function make(mmu, pmap, pages, write = 0) {
  const references = Object.assign(new References(), {
    addresses: pages,
    writes: pages.map(() => write),
    end: pages.length,
  });
  mmu.run(pmap, references, pages.length);
  return references.at;
}

test('the MMU keeps protection, and the reference and modify bits', () => {
  const mmu = mmuOf(3, true);
  const pmap = mmu.createPmap();
  for (const frame of [0, 1, 2]) mmu.enter(pmap, 2 ** 45 + frame, frame, frame === 1, false);
  expect([make(mmu, pmap, [2 ** 45, 7]), make(mmu, pmap, [2 ** 45 + 1, 2 ** 45 + 2], 1)]).toEqual([1, 1]);
  expect([...mmu.bits]).toEqual([REFERENCED, REFERENCED | MODIFIED, 0]);
});

test.each([
  [true, 1 + 1 + 0 + 3],
  [false, 1 + 1 + 1 + 3],
])('a TLB (tagged: %s) misses on a first use, a conflict, and a switch unless tagged', (tagged, misses) => {
  const mmu = mmuOf(4, tagged);
  const [a, b] = [mmu.createPmap(), mmu.createPmap()];
  for (const [frame, [pmap, page]] of [
    [a, 0],
    [a, 4],
    [b, 1],
  ].entries())
    mmu.enter(pmap, page, frame, false, false);
  for (const [pmap, pages] of [
    [a, [0, 0]],
    [b, [1, 1]],
    [a, [0]],
    [a, [4, 0, 4]],
  ])
    make(mmu, pmap, pages);
  expect(mmu.tlbMisses).toBe(misses);
});

test('the disk serves its queue in one-way sweeps', () => {
  const { disk, clock } = boot({ machine: 'vax' }).machine;
  const served = [];
  for (const cylinder of [53, 98, 183, 37, 122, 14, 124, 65, 67])
    disk.request(cylinder * 448 * 1024, 1024, () => served.push(cylinder));
  while (clock.skipToNextEvent());
  expect(served).toEqual([53, 65, 67, 98, 122, 124, 183, 14, 37]);
});

test('a transfer takes its command, seek, rotation and bytes; flash has only the first and last', () => {
  const [vax, flash] = ['vax', 'amd64'].map((machine) => boot({ machine }).machine.disk);
  expect(flash.transferNs(1 << 30, 4096)).toBe(80_000 + 4 * 500);
  // After 1 ms and a full seek of 50 ms, sector zero next comes round at the end of the fourth turn.
  expect(vax.transferNs(999 * 448 * 1024, 1024)).toBe(4 * 16_666_667 + 520_833);
});
