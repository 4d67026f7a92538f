import { describe, expect, test } from 'vitest';
import { junitXml } from '../../src/report/junit.ts';
import { describeVerdict } from '../../src/report/verdict.ts';
import { historiesOf } from '../../src/results/history/history.ts';
import { gatedMetrics, judge } from '../../src/results/verdict/judge.ts';
import { parseLimit } from '../../src/results/verdict/limits.ts';
import { recentChangesOf } from '../../src/results/verdict/recent.ts';
import { nightOf, resultsOf, runWith, timed } from '../support/results.ts';

const faults = (count, rest?) => runWith({ 'vm.faults': count }, rest);
const failed = (rest?) => runWith({}, { error: { message: 'stuck' }, ...rest });
const verdictOn = (before, after, options?) =>
  judge(resultsOf(...after), { path: 'base.json', results: resultsOf(...before) }, options);
const reasonsOf = ({ notCompared }) => notCompared.map(({ reason }) => reason);

const other = faults(1, { workload: 'v' });
const withPageouts = runWith({ 'vm.faults': 1, 'vm.pageouts': 1 });

test.each([
  ['nothing changed', [faults(1)], [faults(1)], [], 0, 0],
  ['a new parameter', [faults(1)], [faults(9, { config: { pager: 'bsd:x=1' } })], ['run removed', 'run added'], 0, 1],
  ['a seed dropped', [faults(1), faults(1, { seed: 2 })], [faults(1)], ['run removed'], 0, 1],
  ['a seed added', [faults(1)], [faults(1), faults(9, { seed: 2 })], ['run added'], 0, 0],
  ['a run repaired', [failed()], [faults(9)], ['failed before'], 0, 0],
  ['a metric lost', [withPageouts], [faults(1)], ['metrics removed'], 0, 1],
  ['a metric gained', [faults(1)], [withPageouts], ['metrics added'], 0, 0],
  ['a metric lost that cannot regress', [runWith({ 'vm.faults': 1, 'vm.traps': 1 })], [faults(1)], [], 0, 0],
])('after %s, the verdict names what was not compared', (_, before, after, reasons, status, gatedStatus) => {
  const [plain, gated] = [false, true].map((gate) => verdictOn([...before, other], [...after, other], { gate }));
  expect(reasonsOf(plain)).toEqual(reasons);
  expect([plain.exitStatus, gated.exitStatus]).toEqual([status, gatedStatus]);
  expect(plain.state).toBe(reasons.length > 0 ? 'incomplete' : 'passed');
});

test('a baseline with no run in common is wrong input, unless the verdict fails anyway', () => {
  expect(verdictOn([other], [faults(1)])).toMatchObject({ state: 'failed', exitStatus: 2 });
  expect(verdictOn([other], [faults(1)], { gate: true }).exitStatus).toBe(1);
  expect(verdictOn([other], [failed()]).exitStatus).toBe(1);
});

test('an old failure fails a batch, but is only a gap in a comparison', () => {
  expect(verdictOn([failed()], [failed()]).exitStatus).toBe(1);
  const compared = verdictOn([failed()], [failed(), failed({ seed: 2 })], { allowsOldFailures: true });
  expect([compared.state, ...reasonsOf(compared)]).toEqual(['incomplete', 'still failing', 'still failing']);
  expect(verdictOn([faults(1)], [failed()], { allowsOldFailures: true }).exitStatus).toBe(1);
});

test('a rise that the spread of the seeds could explain passes with a warning', () => {
  const [before, after] = [
    [100, 100],
    [200, 400],
  ].map((counts) => counts.map((count, seed) => faults(count, { seed })));
  const { headline } = describeVerdict(verdictOn(before, after), after);
  expect(headline).toMatch(/^Passed: .*Warning: 1 figure worse, but within the noise$/);
});

describe('gating on chosen metrics', () => {
  const worse = runWith({ 'vm.faults': 1, 'vm.pageouts': 2 });

  test('lets only those regress, and warns of the rest', () => {
    expect(verdictOn([withPageouts], [worse], { gateOn: ['vm.page*'] }).state).toBe('failed');
    expect(verdictOn([withPageouts], [worse], { gateOn: ['vm.faults'] })).toMatchObject({
      state: 'passed',
      ungated: [{ metric: 'vm.pageouts' }],
    });
  });

  test('does not pass if it could never fail', () => {
    const verdict = verdictOn([withPageouts], [worse], { gateOn: ['alloc.*'], gate: true });
    expect([verdict.exitStatus, ...reasonsOf(verdict)]).toEqual([1, 'metric not compared']);
    expect(() => gatedMetrics('alloc.requests')).toThrow('no good direction');
  });
});

describe('limits', () => {
  test.each([
    ['alloc.utilization >= 0.6', 0.6, 0.5999],
    ['alloc.utilization>=57.7%', 0.577, 0.5769],
    ['alloc.utilization > .5', 0.51, 0.5],
    ['alloc.peakRequiredBytes <= 8K', 8192, 8193],
    ['run.elapsedUs < 2ms', 1999, 2000],
    ['alloc.failures == 0', 0, 1],
  ])('%s holds for %d, and not for %d', (text, good, bad) => {
    expect([good, bad].map(parseLimit(text).holds)).toEqual([true, false]);
  });

  test.each([
    ['alloc.utilization', 'is not a limit'],
    ['alloc.utilization => 0.6', 'is not a limit'],
    ['alloc.utilisation >= 0.6', 'did you mean "alloc.utilization"'],
    ['alloc.utilization <= 60', 'at most 1'],
    ['vm.faults <= 5%', 'not a share'],
    ['vm.faults <= ', 'nor an amount'],
  ])('%s is refused', (text, message) => expect(() => parseLimit(text)).toThrow(message));

  test('a limit is checked on each run that it applies to, and is a gap if there is none', () => {
    const runs = ['clock', 'clock:hands=2', 'clock-pro'].map((pager) => faults(9, { config: { pager } }));
    const under = (limit) => verdictOn(runs, runs, { limits: [{ require: 'vm.faults < 9', ...limit }] });
    expect(under({}).brokenLimits).toHaveLength(3);
    expect(under({ pager: ['clock'] }).brokenLimits.map(({ config }) => config.pager)).toEqual([
      'clock',
      'clock:hands=2',
    ]);
    expect(reasonsOf(under({ workload: ['v'] }))).toEqual(['limit not checked']);
  });

  test('a host figure counts by its median, and needs no baseline', () => {
    const limits = [{ require: 'host.nsPerCall <= 25ns' }];
    const stateAt = (median) =>
      judge(resultsOf(timed(median, 9)), { gap: { reason: 'no baseline' } }, { limits }).state;
    expect([25, 26].map(stateAt)).toEqual(['incomplete', 'failed']);
  });
});

describe('the earlier nights', () => {
  const recentOf = (nights) => recentChangesOf(nights.slice(0, -1), nights.at(-1), historiesOf(nights)[0]);
  const nightly = (...runs) => runs.map((each, at) => nightOf(at, [each].flat()));

  test.each([
    ['failed', failed()],
    ['was absent', other],
  ])('hold a run that %s for two nights to its last good figures', (_, between) => {
    const nights = nightly(faults(500), faults(100), between, between, faults(162));
    expect(recentOf(nights).worse).toMatchObject([{ before: 100, after: 162, since: nights[1].provenance.date }]);
  });

  test('hold a seed that failed to its last good figures too', () => {
    const seeds = (...counts) => counts.map((count, seed) => (count ? faults(count, { seed }) : failed({ seed })));
    const { worse } = recentOf(nightly(seeds(100, 100), seeds(160, 0), seeds(160, 160)));
    expect(worse).toMatchObject([{ before: 100, after: 160 }]);
  });

  test('still show a regression when the batch is run again within the hour', () => {
    const tries = [100, 162, 162].map((count, minute) => ({
      ...resultsOf(faults(count)),
      provenance: { date: `2026-01-01T02:0${minute}:00.000Z` },
      suite: { name: 's', digest: String(count) },
    }));
    expect(recentOf(tries).worse).toMatchObject([{ before: 100, after: 162 }]);
  });

  test('name drift for the worse until it is mended', () => {
    const driftOver = (...counts) => recentOf(nightly(...counts.map((count) => faults(count)))).drift;
    expect(driftOver(1000, 1006, 1012, 1018, 1018)).toMatchObject([{ before: 1000, after: 1018 }]);
    expect(driftOver(1000, 1006, 1012, 1018, 1000)).toEqual([]);
    expect(driftOver(1018, 1012, 1006, 1000)).toEqual([]);
  });
});

test('JUnit has a case for each config, and any name stays text in it', () => {
  const workload = '<a&"\x1b\uffff>';
  const before = [faults(1), faults(1, { workload }), other];
  const after = [faults(1), faults(2, { workload })];
  const xml = junitXml('s', describeVerdict(verdictOn(before, after), after));
  expect(xml).toContain('<testsuite name="s" tests="3" failures="1" errors="0" skipped="1">');
  expect(xml).toContain(
    '<testcase classname="&#60;a&#38;&#34;\\x1b\ufffd&#62;" name="bsd"><failure message="vm.faults',
  );
  expect(xml).toContain('<testcase classname="v" name="bsd"><skipped ');
});
