// The ways in which a night could be green over a regression, each through the real command.

import { existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { kreplay } from '../support/files.ts';
import { resultsIn, suiteWith } from '../support/suites.ts';
import { allocatorTaking, judged, passOneDay, topOfPage } from '../support/verdicts.ts';

const BASELINE = 'baseline: { results: base.json }';

/** A suite of bsd and one module. `night` gives that module a number of pages, and runs the batch. */
function suiteOfOne(...lines) {
  const at = suiteWith(['workloads: a.csv', 'matrix: { allocator: [bsd, ./mine.js] }', ...lines], {
    'a.csv': 'op,id,size\nalloc,a,100\n',
    'mine.js': allocatorTaking(50),
  });
  const night = (pages, flags = [], out = 'out') => {
    writeFileSync(at('mine.js'), allocatorTaking(pages));
    return judged(at(), ['batch', 'suite.yaml', ...flags], out);
  };
  return { at, night, command: (line) => kreplay(line.split(' '), { cwd: at() }) };
}

test.each(['out/results.json', 'out', 'link.json', 'linked/results.json'])(
  "the baseline %s is refused, since it is the batch's own output",
  (path) => {
    const { at, command } = suiteOfOne(`baseline: { results: ${path} }`);
    symlinkSync('out/results.json', at('link.json'));
    symlinkSync('.', at('here'));
    if (path.startsWith('linked')) command('batch suite.yaml --out out --baseline none');
    symlinkSync('out', at('linked'));
    for (const line of ['batch suite.yaml --out here/out', 'batch suite.yaml --out out --save-baseline'])
      expect(command(line)).toMatchObject({ status: 2, stderr: expect.stringContaining("this batch's own output") });
  },
);

test('a night with a failed run leaves the baseline, and the run is held to it on its return', () => {
  const { at, night } = suiteOfOne(BASELINE);
  night(50, ['--save-baseline']);
  const saved = readFileSync(at('base.json'), 'utf8');
  expect(night(0, ['--save-baseline']).page.headline).toBe('Failed: 1 failed run, not saved as the baseline');
  expect(readFileSync(at('base.json'), 'utf8')).toBe(saved);
  expect(night(81)).toMatchObject({ status: 1, page: { text: expect.stringMatching(/200 KiB.*324 KiB/s) } });
});

test('with no baseline, a policy that comes back worse is held to its last good figures, and nothing is green', () => {
  const { at, night } = suiteOfOne();
  for (const pages of [50, 0, 0]) {
    night(pages);
    passOneDay(at('out'));
  }
  const { status, verdict, page } = night(81);
  expect([status, page.state]).toEqual([0, 'incomplete']);
  expect(page.headline).toMatch(/no baseline\. Warning: \d+ figures worse than on the last good night/);
  expect(verdict.recent.worse).toContainEqual(
    expect.objectContaining({ metric: 'alloc.peakRequiredBytes', ratio: 1.62 }),
  );
  expect(night(81, ['--gate']).status).toBe(1);
});

test('the page shows a regression on its second night, in a fresh folder, and when it is made again', () => {
  const { at, night, command } = suiteOfOne(BASELINE);
  night(50, ['--save-baseline']);
  const { headline } = night(81).page;
  expect(headline).toMatch(/^Failed: \d+ regressions$/);
  passOneDay(at('out'));
  for (const out of ['out', 'fresh']) expect(night(81, [], out)).toMatchObject({ status: 1, page: { headline } });
  expect(command('compare base.json out')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining(`${headline}\n`),
  });

  const before = topOfPage(at('out'));
  for (const name of ['base.json', 'out/history']) rmSync(at(name), { recursive: true });
  command('report out');
  expect(topOfPage(at('out'))).toEqual(before);
});

test('results with no stored verdict are not shown as green, and a damaged verdict is refused', () => {
  const { at, night, command } = suiteOfOne(BASELINE);
  night(50, ['--save-baseline']);
  command('report base.json --out again');
  expect(topOfPage(at('again')).headline).toBe('Incomplete: no verdict was stored');
  const results = resultsIn(at('out'));
  writeFileSync(at('odd.json'), JSON.stringify({ ...results, verdict: { ...results.verdict, regressions: [{}] } }));
  expect(command('report odd.json')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('verdict.regressions.0'),
  });
});

test("a baseline that cannot be read is in tonight's report", () => {
  const { at, night } = suiteOfOne(BASELINE);
  writeFileSync(at('base.json'), '{"format":1,"ru');
  const { status, page, junit } = night(50);
  expect([status, page.headline]).toEqual([2, 'Failed: the baseline cannot be read']);
  expect(junit).toMatch(/<failure message="[^"]*cut short/);
});

test('merge gives the verdict of a whole batch, and refuses shards that are judged differently', () => {
  const { at, night, command } = suiteOfOne(BASELINE, 'limits: alloc.peakRequiredBytes <= 300K', 'timeout: 90s');
  night(50, ['--save-baseline']);
  const { recent: _, ...whole } = night(81).verdict;
  expect(whole.brokenLimits).toHaveLength(1);
  for (const shard of ['1/2', '2/2']) expect(command(`batch suite.yaml --out parts --shard ${shard}`).status).toBe(0);
  expect(judged(at(), ['merge', 'parts'], 'merged')).toMatchObject({ status: 1, verdict: whole });
  expect(readFileSync(at('merged', 'index.html'), 'utf8')).toContain('--timeout 90s</code>');
  expect(judged(at(), ['merge', 'parts', '--baseline', 'out'], 'merged').verdict.regressions).toEqual([]);

  writeFileSync(at('suite.yaml'), readFileSync(at('suite.yaml'), 'utf8').replace('300K', '900K'));
  command('batch suite.yaml --out parts --shard 1/2');
  expect(command('merge parts')).toMatchObject({ status: 2, stderr: expect.stringContaining('not of one batch') });
});

test('compare has the gate, the limits and the chosen metrics, and does not pass a file against itself', () => {
  const { night, command } = suiteOfOne(BASELINE);
  night(50, ['--save-baseline']);
  night(81);
  const chosen = JSON.parse(command('compare base.json out --gate-on alloc.failures --json').stdout);
  expect(chosen).toMatchObject({ regressions: 0, verdict: { state: 'passed' } });
  expect(command('compare base.json out --gate-on alloc.failures --limit alloc.peakRequiredBytes<324K').status).toBe(1);
  expect(command('compare out out/results.json').stdout).toMatch(/^Incomplete: compared with itself/);
  expect(command('compare out out/results.json --gate').status).toBe(1);
});

test("the report's command for a run of kreplay run has its limits", () => {
  const { at, command } = suiteOfOne();
  command('run a.csv --timeout 2min --host-memory 1G --out out');
  expect(readFileSync(at('out', 'index.html'), 'utf8')).toContain('--timeout 2min --host-memory 1G</code>');
});

test.each([
  ['', '--gate --shard 1/2', '--gate needs the whole suite'],
  [BASELINE, '--gate --save-baseline', '--gate needs a comparison'],
  ['', '--limit vm.faults', 'is not a limit'],
  ['', '--gate-on alloc.requests', 'no good direction'],
  ['', '--markdown a.csv', 'will not replace a.csv'],
  ['', '--junit mine.js', 'will not replace mine.js'],
  ['limits:\n  - alloc.failures == 0\n  - vm.fault < 9', '', 'suite.yaml:7: unknown metric'],
  ['gateOn: aloc.*', '', 'suite.yaml:5: unknown metric'],
])('%j with %j is refused before any run', (line, flags, message) => {
  const { at, command } = suiteOfOne(line);
  const ended = command(`batch suite.yaml --out out ${flags}`.trim());
  expect(ended).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  expect(existsSync(at('out'))).toBe(false);
});
