import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fileWith, kreplay, newFolder } from '../support/files.ts';
import { nightOf, resultsOf, runWith } from '../support/results.ts';

const SUITE = 'kreplay: suite\nformat: 1\nworkloads: trace.csv\n';
const jsonFile = (document) => fileWith(JSON.stringify(document));

test('an unchanged rerun is clean, and a planted regression is caught by batch, compare and history', () => {
  const cwd = newFolder();
  const command = (line) => kreplay(line.split(' '), { cwd });
  const request = (size) => writeFileSync(join(cwd, 'trace.csv'), `op,id,size\nalloc,a,${size}\n`);
  writeFileSync(join(cwd, 's.yaml'), `${SUITE}baseline: { results: base.json }\nthresholds: { "*": 1% }\n`);
  request(16384);
  expect(command('batch s.yaml')).toMatchObject({ status: 0, stderr: expect.stringContaining('--save-baseline') });
  expect(command('batch s.yaml --save-baseline').status).toBe(0);
  expect(readFileSync(join(cwd, 'base.json'), 'utf8').split('\n')).toHaveLength(4);
  const rerun = command('batch s.yaml --out afresh');
  expect(rerun).toMatchObject({ status: 0, stderr: expect.stringContaining('Passed: no regressions') });

  request(20480); // five pages in place of four
  const worse = /alloc\.peakRequiredBytes.* 16 KiB +20 KiB +\+25%/;
  expect(command('batch s.yaml')).toMatchObject({ status: 1, stderr: expect.stringMatching(worse) });
  const compared = command('compare base.json results/s --markdown pr.md');
  expect(compared).toMatchObject({ status: 1, stdout: expect.stringMatching(worse) });
  expect(readFileSync(join(cwd, 'pr.md'), 'utf8')).toMatch(/### Worse[\s\S]*trace changed/);
  const lenient = command('compare base.json results/s --threshold *=100% --json');
  expect([lenient.status, JSON.parse(lenient.stdout)]).toMatchObject([0, { format: 1, regressions: 0 }]);
  expect(command('history')).toMatchObject({ status: 0, stdout: expect.stringMatching(worse) });
});

test('compare accepts the JSON of bench', () => {
  const trace = fileWith('op,id,size\nalloc,a,16\nfree,a,\n');
  const bench = JSON.parse(
    kreplay(['bench', trace, ...'--allocator bsd --rounds 6 --time 1 --json'.split(' ')]).stdout,
  );
  const taking = (median) =>
    jsonFile({
      ...bench,
      timings: [{ ...bench.timings[0], nsPerCall: { median, low: median - 1, high: median + 1 } }],
    });
  expect(kreplay(['compare', jsonFile(bench), jsonFile(bench)]).status).toBe(0);
  expect(kreplay(['compare', taking(20), taking(30)])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('+40% to +60%, host'),
  });
});

test('history names the night, and passes over a damaged file', () => {
  const folder = newFolder();
  for (const [at, value] of [7, 7, 9, 9].entries())
    writeFileSync(join(folder, `${9 - at}.json`), JSON.stringify(nightOf(at, [runWith({ 'vm.faults': value })])));
  writeFileSync(join(folder, 'cut.json'), '{"format":');
  const { status, stdout, stderr } = kreplay(['history', folder, '--metric', 'vm.*', '--workload', 'w']);
  expect(status).toBe(0);
  expect(stdout).toMatch(/^2026-01-03 +w +bsd +vm\.faults +worse +7 +9 +\+28\.6%$/m);
  expect(stderr).toMatch(/^kreplay: warning: .*cut\.json.*left out\n$/);
});

const one = jsonFile(nightOf(0, [runWith({ 'vm.faults': 1 })]));
test.each([
  ['no run in common', ['compare', one, jsonFile(resultsOf(runWith({}, { workload: 'v' })))]],
  ['no figure in common', ['compare', one, jsonFile(resultsOf(runWith({ 'vm.copies': 1 })))]],
  ["not kreplay's results", ['compare', one, jsonFile(resultsOf(runWith({}, { host: { a: 1 } })))]],
  ['there is no night', ['history', newFolder()]],
  ['no night has the workload', ['history', one, '--workload', 'ww']],
  [':5: .*did you mean "vm.faults"', ['batch', fileWith(`${SUITE}thresholds:\n  vm.fault: 1%\n`, 's.yaml')]],
])('bad input is refused: %s', (message, args) => {
  expect(kreplay(args)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(new RegExp(`^kreplay: error: .*${message}.*\n$`)),
  });
});
