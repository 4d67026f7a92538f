import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { readWorkload, replay, together } from '../../../src/index.ts';
import { namesInAll } from '../../../src/replay/axes.ts';
import { whyLeftOut } from '../../../src/replay/replay.ts';
import { programsOf } from '../../../src/workloads/trace/programs.ts';
import { tracesOf } from '../../../src/workloads/trace/together.ts';
import { fileWith } from '../../support/files.ts';
import { sampleCount } from '../../support/sizes.ts';

const program = (...lines) => readWorkload(fileWith(['procedure', ...lines, 'end'], 'p.e'));
const sum = (rows, field) => rows.reduce((total, row) => total + row[field], 0);
const rowOf = ({ tables }, name) => tables.variables.find(({ variable }) => variable === name);

/** Gives the positions of the references that fault. The oldest or the least recently used page is first in `resident`. */
function faultsUnder(pager, pages, frames) {
  const [resident, faults] = [[], []];
  for (const [at, page] of pages.entries()) {
    const index = resident.indexOf(page);
    if (index >= 0 && pager === 'lru') resident.push(...resident.splice(index, 1));
    if (index >= 0) continue;
    faults.push(at);
    const nextUses = resident.map((each) => pages.indexOf(each, at) + 1 || Number.MAX_VALUE);
    if (resident.length === frames) resident.splice(pager === 'opt' ? nextUses.indexOf(Math.max(...nextUses)) : 0, 1);
    resident.push(page);
  }
  return faults;
}

test('the faults of each line are those of a simple LRU, FIFO or optimum over its addresses', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.nat(7), { minLength: 1, maxLength: 40 }),
      fc.integer({ min: 2, max: 6 }),
      async (pages, frames) => {
        // A store of a constant at a constant index is one reference, and these are a page apart.
        const workload = await program('integer a(0:1023, 0:7)', ...pages.map((page) => `a(0, ${page}) = 1`));
        for (const pager of ['lru', 'fifo', 'opt']) {
          const { metrics, tables } = replay(workload, { pager, frames });
          const expected = faultsUnder(pager, pages, frames);
          expect([metrics['vm.references'], metrics['vm.faults']]).toEqual([pages.length, expected.length]);
          const lines = tables.lines.flatMap(({ line, faults }) => (faults > 0 ? line - 3 : []));
          if (pager !== 'opt') expect(lines.sort((a, b) => a - b)).toEqual(expected);
        }
      },
    ),
    sampleCount(15),
  ));

const WALKS = [
  'real a(1024, 12)',
  'integer i, k',
  'do i = 1, 1024',
  '  do k = 1, 12',
  '    a(i,k) = 1',
  'do k = 1, 12',
  '  do i = 1, 1024',
  '    a(i,k) = 2',
];

test('a walk by rows faults at each element, and one by columns at each page', async () => {
  const run = replay(await program(...WALKS), { pager: 'lru', frames: 6 });
  const [byRows, byColumns] = [6, 9].map((line) =>
    run.tables.accesses.find((row) => row.line === line && row.variable === 'a'),
  );
  // The array need not begin at a page, so its last page may be the one that the scalars keep resident.
  expect(byRows).toMatchObject({ references: 12 * 1024, pageChanges: 12 * 1024 });
  expect(byRows.faults).toBeGreaterThanOrEqual(11 * 1024);
  expect(byColumns.references).toBe(12 * 1024);
  for (const count of [byColumns.faults, byColumns.pageChanges]) expect([12, 13]).toContain(count);
  expect(rowOf(run, 'a').bytes).toBe(4 * 12 * 1024);
  expect(run.tables.lines[0]).toMatchObject({ line: 6, text: 'a(i,k) = 1' });
  expect(run.series.locality.lruCurve.findLast(({ frames }) => frames <= 6).faults).toBe(run.metrics['vm.faults']);
});

test('under every pager the tables add up to the metrics, and none has fewer faults than opt', async () => {
  const workload = await program(...WALKS.map((line) => line.replace('1, 1024', '1, 64')), 'write(, a(3,4):f(5,1))');
  const runs = namesInAll('pager').map((pager) => replay(workload, { pager, frames: 8 }));
  const opt = runs.find(({ config }) => config.pager === 'opt');
  expect(opt.bounds).toEqual(['opt']);
  for (const { metrics, tables } of runs) {
    expect(metrics['vm.faults']).toBeGreaterThanOrEqual(opt.metrics['vm.faults']);
    expect(tables.outputs[0].text).toBe('  2.0\n');
    for (const rows of [tables.lines, tables.variables, tables.accesses]) {
      expect([sum(rows, 'faults'), sum(rows, 'references')]).toEqual([
        metrics['vm.faults'],
        opt.metrics['vm.references'],
      ]);
      expect(sum(rows, 'stalledUs')).toBeCloseTo(metrics['vm.stalledUs'], 1);
    }
  }
});

test("the lines' CPU times add up to the user time, and a CPU scale multiplies only the operations", async () => {
  const workload = await program(...WALKS);
  const [once, twice, thrice] = [1, 2, 3].map((cpuScale) => replay(workload, { cpuScale }));
  const userUs = ({ metrics }) => metrics['cpu.userUs'];
  for (const run of [once, thrice]) expect(sum(run.tables.lines, 'cpuUs') / userUs(run)).toBeCloseTo(1, 2);
  expect(userUs(twice)).toBeGreaterThan(userUs(once));
  expect(userUs(thrice) - userUs(twice)).toBeCloseTo(userUs(twice) - userUs(once), 1);
});

test('an argument counts as the variable that was passed, and the members of a common area are told apart', async () => {
  const lines = ['integer v(2000)', 'common(shared) { integer p(10), q(10) }', 'q(1) = 1', 'fill(v)', 'end'];
  const run = replay(await program(...lines, 'procedure fill(w)', 'integer w(*), k', 'do k = 1, 2000', '  w(k) = 7'));
  expect(['v', 'q', 'p', 'w'].map((name) => rowOf(run, name)?.references)).toEqual([2000, 1, undefined, undefined]);
  expect(rowOf(run, 'k in fill').bytes).toBe(4);
});

test('arrays on one page, and lines 4,096 apart, are counted apart', async () => {
  const filler = Array.from({ length: 4095 }, () => 'c(1) = 1');
  const run = replay(await program('integer a(20), b(20), c(20)', 'a(1) = b(1) + b(2)', ...filler, 'a(1) = 1'));
  expect(['a', 'b', 'c'].map((name) => rowOf(run, name).references)).toEqual([2, 2, 4095]);
  expect(run.tables.lines.find(({ line }) => line === 3).references).toBe(3);
});

test("copies add up in one set of tables, and a child's references count too", async () => {
  const workload = await program('integer a(100), k', 'if(fork() > 0) wait(k)', 'do k = 1, 100', '  a(k) = 1');
  const run = replay(workload, { copies: 3, cpus: 2 });
  expect([rowOf(run, 'a').references, run.metrics['proc.exits']]).toEqual([600, 6]);
  expect(sum(run.tables.lines, 'faults')).toBe(run.metrics['vm.faults']);
  expect(run.metrics).not.toHaveProperty(['vm.touchedBytes']);
});

test('a policy that must know the future is left out where a first pass cannot give it', async () => {
  const [timed, plain] = [await program('long real t', 't = clock()'), await program(...WALKS)];
  for (const options of [{ pager: 'opt' }, { scheduler: 'srtf' }]) {
    expect(whyLeftOut(timed, options)).toMatch(/must know the future, and .*p\.e calls clock/);
    expect(whyLeftOut(plain, options)).toBeUndefined();
  }
  expect(whyLeftOut(plain, { pager: 'opt', copies: 2 })).toMatch(/depends on the schedule/);
});

test('a run is its own first pass, and has the same result as after one that was made on purpose', async () => {
  const path = fileWith(['procedure', ...WALKS, 'end'], 'p.e');
  const [fresh, foreseen] = [await readWorkload(path), await readWorkload(path)];
  const [freshStarts, foreseenStarts] = [fresh, foreseen].map((each) =>
    vi.spyOn(programsOf(tracesOf(each, {}))[0], 'beginRun'),
  );
  whyLeftOut(foreseen, { pager: 'opt' });
  for (const options of [{ frames: 6, cpuScale: 3 }, { frames: 6, pager: 'opt' }, { scheduler: 'srtf' }]) {
    const run = replay(fresh, options);
    expect(run.metrics['vm.touchedBytes']).toBeGreaterThan(0);
    expect(run).toEqual(replay(foreseen, options));
  }
  expect([freshStarts.mock.calls.length, foreseenStarts.mock.calls.length]).toEqual([3, 4]);
});

test('a run in which the disk fills up is no first pass', async () => {
  const lines = ['integer a(50000), f, k', 'f = creat("x")', 'do k = 1, 50', '  if(fdwrite(f, a, 200000) < 0) stop'];
  const [cramped, roomy] = [await program(...lines), await program(...lines)];
  const cut = replay(cramped, { diskBytes: 8 << 20 });
  const whole = replay(roomy);
  expect(cut.metrics['vm.references']).toBeLessThan(whole.metrics['vm.references']);
  expect(replay(cramped).series.locality).toEqual(whole.series.locality);
});

test('srtf runs the shorter of two programs first, although it is named last', async () => {
  const loop = async (count, name) =>
    readWorkload(fileWith(['procedure', 'integer k, s', `do k = 1, ${count}`, '  s += k', 'end'], name));
  const both = together([await loop(50_000, 'long.e'), await loop(5000, 'short.e')]);
  const waits = (scheduler) =>
    Object.fromEntries(
      replay(both, { scheduler, machine: 'ideal' }).tables.commands.map((row) => [row.command, row.queuedUs]),
    );
  expect([waits('srtf').short, waits('fifo').long]).toEqual([0, 0]);
});

test('the frames of a program whose length is unknown are sampled at a bounded number of points', async () => {
  const { series, metrics } = replay(await program('if(fork() == 0) stop', 'do k = 1, 50000', '  i += k'));
  expect(series.frames.length).toBeGreaterThan(100);
  expect(series.frames.length).toBeLessThanOrEqual(256);
  expect(series.frames.at(-1).reference / metrics['vm.references']).toBeGreaterThan(0.95);
});
