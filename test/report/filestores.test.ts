// What the report says of filestores: on the shipped workloads, and on made-up figures.
import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../src/index.ts';
import { commandFor } from '../../src/report/command.ts';
import { compareRuns } from '../../src/report/comparison.ts';
import { comparisonText } from '../../src/report/comparison-text.ts';
import { conclusionText } from '../../src/report/conclusion.ts';
import { plainText } from '../../src/report/markup.ts';
import { View } from '../../src/report/model/view.ts';
import { workloadSectionsOf } from '../../src/report/model/workload-section.ts';
import { overviewCell } from '../../src/report/sections/overview-cell.ts';
import { verdictLine } from '../../src/report/wording/findings.ts';
import { resultsOf, runWith } from '../support/results.ts';

const ALL = ['old', 'ffs', 'lfs', 'mfs'];
const flat = (text) => text.replace(/\s+/g, ' ');
const sectionOf = (runs) => workloadSectionsOf(resultsOf(...runs), new View())[0];
const conclusionOf = (runs) => flat(conclusionText(resultsOf(...runs)));

function findingOf(runs) {
  const section = sectionOf(runs);
  return flat(plainText(verdictLine(section.rankings[0], section)));
}

async function runsOf(name, filestores = ALL, options = {}) {
  const workload = await readWorkload(name);
  return filestores.map((filestore) => replay(workload, { machine: 'vax', filestore, ...options }));
}

test('unpacking an archive is fastest in a log, which waits for no inode and no name', async () => {
  const runs = await runsOf('unpack-archive');
  // Each of 200 files takes two synchronous writes, each of 11 directories four, and setting their times one more each.
  expect(flat(comparisonText(compareRuns(runs), false))).toMatch(
    /written: lfs wins .* for ffs: it waits for 6[3-5]\d fewer synchronous writes/,
  );
  expect(conclusionOf(runs)).toMatch(
    /Filestores: lfs is the best .* mfs keeps nothing across a crash, .* though it is faster/,
  );
});

test('a scan after random updates is fastest where blocks stay in place', async () => {
  const runs = await runsOf('scan-after-updates');
  expect(findingOf(runs)).toMatch(/ffs wins .* lfs: it makes [\d,]+ fewer (seeks|transfers)/);
  const [, ffs, lfs] = runs.map(({ metrics }) => metrics['fs.contiguity']);
  expect([ffs > 0.8, lfs < 0.5]).toEqual([true, true]);
});

test('scattered records fit in the cache only with small blocks', async () => {
  // 180 blocks of 1 KiB fit in its 921 KiB, and 180 of 8 KiB do not.
  expect(findingOf(await runsOf('scattered-records'))).toMatch(
    /old wins .* it finds 9\d\.\d% of its blocks in the cache/,
  );
});

test('a workload that only pages does not exercise the filestore', async () => {
  const runs = await runsOf('sort-words', ['ffs', 'lfs'], { frames: 64 });
  expect(runs[0].metrics['disk.busyUs']).toBeGreaterThan(0);
  expect(conclusionOf(runs)).toContain('This workload does not exercise the filestore');
});

const run = (filestore, settledUs, metrics = {}, rest = {}) =>
  runWith({ 'fs.settledUs': settledUs, ...metrics }, { config: { filestore }, ...rest });

test('a run that ran out of space cannot win', () => {
  const runs = [run('ffs', 9000), run('lfs', 1000, { 'fs.noSpaceCalls': 3 })];
  expect(findingOf(runs)).toMatch(/ffs ranks first despite .* it fails 3 fewer calls for lack of space/);
  expect(conclusionOf(runs)).toContain('lfs is ruled out');
});

test('beside one filestore on the disk, a volatile one is marked and not recommended', () => {
  const runs = [run('ffs', 9000), run('mfs', 1000, {}, { bounds: ['mfs'] })];
  expect(findingOf(runs)).toContain('mfs (volatile) wins');
  expect(conclusionOf(runs)).toMatch(/mfs keeps nothing across a crash.* none is recommended/);
});

test('synchronous writes are the reason only if waiting for them makes half of the lead', () => {
  const lfs = run('lfs', 1000, { 'disk.requests': 1, 'disk.seeks': 1 });
  const disk = { 'disk.requests': 9, 'disk.seeks': 8, 'disk.busyUs': 8000, 'disk.seekingUs': 7000, 'fs.syncWrites': 2 };
  const reasonWith = (syncWaitUs) => findingOf([lfs, run('ffs', 9000, { ...disk, 'fs.syncWaitUs': syncWaitUs })]);
  expect(reasonWith(5000)).toContain('it waits for 2 fewer synchronous writes, 5 ms less in all');
  expect(reasonWith(3000)).toContain('it makes 7 fewer seeks, and so spends 7 ms less seeking');
});

test('a lead that comes from more bytes in fewer transfers can rest on the assumed disk', async () => {
  const [{ metrics, assumedPrices }] = await runsOf('scattered-records', ['ffs']);
  const [busyUs, transferUs] = [metrics['disk.busyUs'], metrics['disk.transferringUs']];
  expect(assumedPrices.figures['disk.busyUs'].diskTransferNs).toEqual([busyUs - transferUs / 2, busyUs + transferUs]);
  // One process waits for each read, so all of the disk's time is in the elapsed time.
  const [, ifDoubled] = assumedPrices.figures['fs.settledUs'].diskTransferNs;
  expect((ifDoubled - metrics['fs.settledUs']) / transferUs).toBeCloseTo(1, 1);
});

test("a log's cleaner is named only if it at least doubles the traffic", () => {
  const disk = (bytes) => ({
    'disk.requests': 5,
    'disk.bytes': bytes,
    'disk.busyUs': bytes,
    'disk.transferringUs': bytes,
  });
  const reasonAt = (cost) =>
    findingOf([run('ffs', 100, disk(100)), run('lfs', 400, { ...disk(400), 'fs.writeCost': cost })]);
  expect(reasonAt(4)).toContain("it moves 300 B less, since the other's cleaner makes each byte written cost 4");
  expect(reasonAt(1.1)).toContain('it moves 300 B less.');
});

test('less space is put down to rounding, or else to holes', () => {
  const spaceFinding = (...wasted) => {
    const files = (allocated, bytes) => ({
      'fs.fileBytes': 900,
      'fs.allocatedBytes': allocated,
      'fs.wastedShare': bytes / allocated,
    });
    const section = sectionOf([run('old', 1, files(500, wasted[0])), run('ffs', 1, files(1000, wasted[1]))]);
    return flat(plainText(verdictLine(section.rankings.at(-1), section)));
  };
  expect(spaceFinding(100, 500)).toContain('it loses 400 B less to rounding');
  expect(spaceFinding(100, 110)).toContain("it fills less of the files' holes");
});

test("a sweep of the disk's fill has a line for each filestore", () => {
  const at = (filestore, diskFill) => run(filestore, 1000 + diskFill, {}, { config: { filestore, diskFill } });
  const [{ name, lines }] = sectionOf([at('lfs', 0), at('lfs', 0.5)]).sweeps;
  expect([name, lines.map(({ label, points }) => [label, points.length])]).toEqual(['diskFill', [['lfs', 2]]]);
});

test('a filestore that has written little by the crash does not win for losing little', async () => {
  const runs = await runsOf('unpack-archive', ['old', 'lfs'], { crashAtNs: 3e9 });
  const [old, lfs] = runs.map(({ metrics }) => metrics['crash.writtenBytes']);
  expect(old).toBeLessThan(lfs / 10);
  expect(findingOf(runs)).toMatch(/^Share of data lost: lfs wins .* it loses .* of .* written, not/);
  expect(sectionOf(runs).metric).toBe('crash.lostShare');
});

test('the slowest filestore is explained too', () => {
  const waiting = (count) => ({ 'fs.syncWrites': count, 'fs.syncWaitUs': 1000 * count });
  const runs = [run('lfs', 1000, waiting(0)), run('ffs', 3000, waiting(2)), run('old', 4000, waiting(3))];
  expect(findingOf(runs)).toContain('Last is old, with 4 ms. Why lfs beats it: it waits for 3 fewer synchronous');
});

test('a workload that mostly reads older files says that their layout flatters the log', async () => {
  const notesOf = async (...args) => compareRuns(await runsOf(...args)).filestoreNotes;
  const reading = compareRuns(await runsOf('make-build', ['lfs', 'mfs']));
  expect(comparisonText(reading, false)).toMatch(/can flatter lfs.*\nUnder mfs the disk only reads/);
  expect(await notesOf('scattered-records', ['ffs'])).toEqual([]);
  expect(await notesOf('scattered-records', ['ffs', 'old'])).toEqual([]);
});

test('no cell of the overview calls a volatile filestore a bound', () => {
  const standing = { kind: 'filestore', metric: 'fs.settledUs', state: 'bound', score: 1, bestScore: 2 };
  const cell = JSON.stringify(overviewCell(standing, { policy: 'mfs', workload: 'w', anchor: 'w1', hasScore: true }));
  expect(cell).toContain('mfs on w: volatile,');
});

test('the time to recover has a reason, and a doubt from each assumed price', async () => {
  const runs = await runsOf('unpack-archive', ['ffs', 'lfs'], { crashAtNs: 3e9 });
  expect(flat(comparisonText(compareRuns(runs), false))).toMatch(/recover: lfs wins .* since its last checkpoint/);
  // Recovery does one thing at a time, and on the vax nearly all of it is the disk's work or has an assumed price.
  const [{ metrics, assumedPrices }] = runs;
  const totalUs = metrics['crash.recoveryUs'];
  const figures = assumedPrices.figures['crash.recoveryUs'];
  expect(Object.keys(figures)).toEqual(expect.arrayContaining(['diskAccessNs', 'diskTransferNs', 'diskRequestNs']));
  const chargedUs = Object.values(figures).reduce((sum, [, ifDoubled]) => sum + ifDoubled - totalUs, 0);
  expect(chargedUs / totalUs).toBeCloseTo(1, 2);
});

test('the command that makes a run again names a filestore only if the run has one', () => {
  expect(commandFor(run('ffs', 1000))).toContain('--filestore ffs');
  expect(commandFor(runWith({}, { config: { filestore: 'ffs' } }))).not.toContain('--filestore');
});
