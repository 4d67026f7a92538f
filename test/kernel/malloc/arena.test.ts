// The arena's upper half, its reserved pages and its growing tables.
import { expect, test } from 'vitest';
import { Arena } from '../../../src/kernel/malloc/arena.ts';
import { Machine } from '../../../src/machine/machine.ts';
import { planRun } from '../../../src/replay/plan.ts';
import { replay } from '../../../src/replay/replay.ts';
import { read } from '../../support/files.ts';

const PAGE = 1024;

function arenaOf(frames) {
  const machine = new Machine(planRun({ machine: 'vax', memoryBytes: frames * PAGE }).profile);
  return { machine, arena: new Arena(machine) };
}

test('upper pages are not in the way of a heap, and tables do not cover the gap', () => {
  const { arena } = arenaOf(64);
  arena.tablePer(PAGE, 32);
  const addresses = [arena.allocatePages(2), arena.allocateUpperPages(3), arena.allocatePages(1)];
  expect(addresses.map((address) => arena.pageOf(address))).toEqual([0, 64, 2]);
  expect([arena.spanPages, arena.gapPages, arena.bookkeepingBytes]).toEqual([6, 61, 24]);
});

test('a run of upper pages grows in place, or moves with its contents, or stays as it was', () => {
  const { arena } = arenaOf(16);
  const [below, run] = [arena.allocateUpperPages(1), arena.allocateUpperPages(2)];
  arena.store(run, 11);
  arena.store(run + PAGE, 22);
  expect(arena.growUpperPages(run, 2, 3)).toBe(run);
  const above = arena.allocateUpperPages(1);
  arena.freePages(below, 1);
  // The new place overlaps the old.
  expect(arena.growUpperPages(run, 3, 4)).toBe(below);
  expect(arena.growUpperPages(below, 4, 12)).toBe(0);
  const moved = arena.growUpperPages(below, 4, 11);
  expect([moved, arena.load(moved), arena.load(moved + PAGE), arena.heldPages]).toEqual([above + PAGE, 11, 22, 12]);
  expect(() => arena.load(below)).toThrow('page fault');
});

test('reserved pages are held from a touch until a purge, and a touch takes all of its pages or none', () => {
  const { arena, machine } = arenaOf(8);
  const start = arena.reservePages(12);
  expect([arena.touch(start + PAGE - 1, 2), arena.heldPages, arena.firstAbsentPage(0, 12)]).toEqual([true, 2, 2]);
  machine.work.reset();
  expect([arena.touch(start, 2 * PAGE), machine.work.arenaCalls]).toEqual([true, 0]);
  expect([arena.touch(start, 9 * PAGE), arena.heldPages]).toEqual([false, 2]);
  arena.purgePages(start + PAGE, 11);
  expect([arena.heldPages, arena.reservePages(5)]).toEqual([1, 0]);
  arena.unreservePages(start, 12);
  expect([machine.frames.free, arena.reservePages(16)]).toEqual([8, start]);
});

test('a growing table takes frames, and is refused when there are none', () => {
  const { arena, machine } = arenaOf(4);
  expect([arena.growTable(600), machine.frames.free]).toEqual([true, 1]);
  expect([arena.growTable(600), machine.frames.free, arena.bookkeepingBytes]).toEqual([false, 1, 2400]);
});

test("the report's map shows upper pages just after the lower ones", async () => {
  const workload = await read(['op,id,size', 'alloc,a,4000', `alloc,b,${40 * 4096 - 100}`]);
  const { bandPages, moments } = replay(workload, { allocator: 'glibc', machine: 'amd64' }).series.arena;
  expect(bandPages).toBe(1);
  expect(moments.at(-1).fills.slice(2)).toEqual(new Array(40).fill(100));
});
