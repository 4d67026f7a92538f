import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { describeHistory } from '../../src/report/differences.ts';
import { junitXml } from '../../src/report/junit.ts';
import { describeVerdict } from '../../src/report/verdict.ts';
import { compareResults } from '../../src/results/compare/compare.ts';
import { historiesOf } from '../../src/results/history/history.ts';
import { asResults } from '../../src/results/read.ts';
import { tidyCsv } from '../../src/results/tidy.ts';
import { judge } from '../../src/results/verdict/judge.ts';
import { nativeRun, nightOf, normals, resultsOf, runWith } from '../support/results.ts';

const KIB = 1024;
const verdictOn = (before, after, options?) =>
  judge(resultsOf(...after), { path: 'old', results: resultsOf(...before) }, options);
const worse = (before, after, options?) =>
  verdictOn([nativeRun('glibc', before)], [nativeRun('glibc', after)], options).regressions.map(({ metric }) => metric);

test.each([
  ['2% more memory', { bytes: [1000 * KIB, 0] }, { bytes: [1020 * KIB, 0] }, []],
  ['4% more memory', { bytes: [1000 * KIB, 0] }, { bytes: [1040 * KIB, 0] }, ['host.peakResidentBytes']],
  ['three more pages of a small heap', { bytes: [0, 0] }, { bytes: [12 * KIB, 0] }, []],
  ['five more pages of a small heap', { bytes: [0, 0] }, { bytes: [20 * KIB, 0] }, ['host.peakResidentBytes']],
  ['more memory within the intervals', { bytes: [1000 * KIB, 60 * KIB] }, { bytes: [1100 * KIB, 60 * KIB] }, []],
  ['two more pages at the start', {}, { start: [8 * KIB, 0] }, []],
  ['growth that has moved to the start', {}, { bytes: [0, 0], start: [1024 * KIB, 0] }, ['host.startupBytes']],
  ['8% more time', { ns: [100, 1] }, { ns: [108, 1] }, []],
  ['more time within the intervals', { ns: [100, 30] }, { ns: [150, 30] }, []],
  ['more time beyond the intervals', { ns: [100, 5] }, { ns: [150, 5] }, ['host.nsPerCall']],
  ['13% more time, which another command may differ by', { ns: [100, 2] }, { ns: [113, 2] }, []],
  ['20% more time', { ns: [100, 2] }, { ns: [120, 2] }, ['host.nsPerCall']],
  ['a failed request', {}, { failures: 1 }, ['alloc.failures']],
])('%s', (_, before, after, regressions) => {
  expect(worse(before, after)).toEqual(regressions);
});

test('only a threshold on host figures lowers their tolerance', () => {
  const sides = [{ bytes: [1000 * KIB, 0] }, { bytes: [1020 * KIB, 0] }];
  expect(worse(...sides, { thresholds: { '*': '1%' } })).toEqual([]);
  expect(worse(...sides, { thresholds: { 'host.*': '1%' } })).toEqual(['host.peakResidentBytes']);
});

test('a real allocator pairs with itself, and with neither a variant nor the model of its name', () => {
  const others = [
    runWith({ 'alloc.failures': 0 }, { config: { allocator: 'glibc' } }),
    nativeRun('glibc:MALLOC_ARENA_MAX=1'),
  ];
  const { compared } = compareResults(resultsOf(nativeRun('glibc')), resultsOf(...others, nativeRun('glibc')));
  expect(compared).toEqual({ subjects: 1, figures: 5 });
  const kept = runWith({ 'vm.faults': 1 });
  expect(verdictOn([kept, nativeRun('glibc')], [kept, ...others]).exitStatus).toBe(0);
  expect(verdictOn([kept, nativeRun('glibc')], [kept, ...others], { gate: true }).exitStatus).toBe(1);
});

test.each([
  [{}, undefined],
  [{ library: '/opt/moved.so' }, undefined],
  [{ host: 'CPU 2' }, ['the host of the real allocators has changed from CPU 1 to CPU 2']],
  [{ libraryHash: 'b' }, ['the library of native:glibc has changed: /lib/glibc.so is another version or build']],
  [
    { library: '/lib/new.so', libraryHash: 'b' },
    ['the library of native:glibc has changed: from /lib/glibc.so to /lib/new.so'],
  ],
])('the verdict tells of the change %j', (change, clauses) => {
  expect(verdictOn([nativeRun('glibc')], [nativeRun('glibc', change)]).changedConditions).toEqual(clauses);
});

test("a crash is a failed case in JUnit, which says that it is measured and leaves the models' names as they were", () => {
  const runs = [runWith({}), nativeRun('./lib<b>.so', { error: 'killed by SIGSEGV' })];
  const xml = junitXml('s', describeVerdict(verdictOn([], runs), runs));
  expect(xml).toContain('<testcase classname="w" name="bsd">');
  expect(xml).toContain(
    'name="native:./lib&#60;b&#62;.so (measured on the host)"><failure message="killed by SIGSEGV">',
  );
});

test('a limit may name one real allocator, or all of them', () => {
  const runs = [nativeRun('glibc'), nativeRun('jemalloc'), runWith({}, { host: nativeRun('x').host })];
  const broken = (name) =>
    judge(resultsOf(...runs), {}, { limits: [{ require: 'host.peakResidentBytes < 1M', allocator: [name] }] })
      .brokenLimits.length;
  expect(['native:glibc', 'native', 'glibc'].map(broken)).toEqual([1, 2, 0]);
});

test('history finds the step of a new library in noisy nights, and nothing else', () => {
  const normal = normals(7);
  const nights = Array.from({ length: 20 }, (_, night) => {
    const isNew = night >= 12;
    const bytes = [(isNew ? 1200 : 1000) * KIB + 4096 * Math.round(normal()), 4096];
    const changing = nativeRun('jemalloc', { bytes, ns: [20 + 0.5 * normal(), 1], libraryHash: String(isNew) });
    const start = [night > 8 && night % 5 > 0 ? 8 * KIB : 0, 0];
    return nightOf(night, [changing, nativeRun('glibc', { bytes: [0, 0], start })]);
  });
  const [steps, drifts] = describeHistory(historiesOf(nights)[0]).tables;
  expect(steps.rows.map((row) => row.slice(0, 5))).toEqual([
    ['2026-01-13', 'w', 'native:jemalloc (measured on the host)', 'host.peakResidentBytes', 'worse, library changed'],
  ]);
  expect(drifts.rows).toEqual([]);
});

test('history finds a step from no memory at all', () => {
  const nights = [0, 0, 0, 64, 64, 64].map((size, night) =>
    nightOf(night, [nativeRun('glibc', { bytes: [size * KIB, 0] })]),
  );
  expect(describeHistory(historiesOf(nights)[0]).tables[0].rows.map(([night]) => night)).toEqual(['2026-01-04']);
});

test('the CSV calls nothing of a real allocator modelled, and gives it no emulated setting', () => {
  const rows = parse(tidyCsv([nativeRun('glibc')]), { columns: true });
  expect(rows.map(({ kind }) => kind)).toEqual(new Array(5).fill('measured'));
  expect(rows.at(-2)).toMatchObject({
    allocator: 'native:glibc',
    machine: 'host',
    pageSize: '',
    scheduler: '',
    value: '1048576',
  });
});

test('stored results may have no page size and no growth of memory only for a real allocator', async () => {
  const real = nativeRun('glibc', { bytes: [0, 0] });
  expect((await asResults(resultsOf(real), 'f')).runs).toEqual([real]);
  await expect(asResults(resultsOf(runWith({}, { config: { pageSize: 0 } })), 'f')).rejects.toThrow('pageSize');
});
