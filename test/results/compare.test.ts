import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findingsMarkdown } from '../../src/report/terminal.ts';
import { describeVerdict } from '../../src/report/verdict.ts';
import { compareResults } from '../../src/results/compare/compare.ts';
import { differenceInterval, meanInterval } from '../../src/results/compare/intervals.ts';
import { parseThresholds, toleranceOf } from '../../src/results/compare/thresholds.ts';
import { judge } from '../../src/results/verdict/judge.ts';
import { normals, resultsOf, runWith, timed } from '../support/results.ts';
import { withLongCases } from '../support/sizes.ts';

const compare = (before, after, thresholds?) => compareResults(resultsOf(...before), resultsOf(...after), thresholds);
const faults = (values, first = 1) => values.map((value, at) => runWith({ 'vm.faults': value }, { seed: first + at }));
const kinds = ({ notes }) => notes.map(({ kind }) => kind);

// The published two-sided 95% points of Student's t, by degrees of freedom.
test.each([
  [1, 12.7062047],
  [2, 4.3026527],
  [3, 3.1824463],
  [4, 2.7764451],
  [9, 2.2621572],
  [30, 2.0422725],
  [200, 1.9718962],
])('with %d degrees of freedom, the interval of a mean reaches %d standard errors', (degrees, t) => {
  // Among n values, one of n and the rest zero have a mean of 1 and a standard error of 1.
  const { low, high } = meanInterval([degrees + 1, ...Array(degrees).fill(0)]);
  expect(low).toBeCloseTo(1 - t, 6);
  expect(high).toBeCloseTo(1 + t, 6);
});

test.each([
  ['vm.faults', 100, 101, {}, 'worse'],
  ['vm.faults', 100, 99, {}, 'better'],
  ['alloc.utilization', 0.5, 0.4, {}, 'worse'],
  ['alloc.requests', 5, 6, {}, 'changed'],
  ['later.metric', 5, 6, { '*': '50%' }, 'changed'],
  ['alloc.utilization', 0.8, 0.792, { '*': '1%' }, 'tolerated'],
  ['vm.faults', 0, 1, { '*': '500%' }, 'worse'],
  ['vm.faults', 0, 1, { 'vm.faults': '1' }, 'tolerated'],
])('%s from %d to %d under %j is %s', (metric, before, after, thresholds, verdict) => {
  const { changes, regressions } = compare([runWith({ [metric]: before })], [runWith({ [metric]: after })], thresholds);
  expect(changes).toMatchObject([{ verdict, method: 'exact' }]);
  expect(regressions).toBe(verdict === 'worse' ? 1 : 0);
});

test('the most specific threshold wins, and amounts may have units', () => {
  const tolerance = toleranceOf(
    parseThresholds(['alloc.peakRequiredBytes=4K', 'alloc.*=2%', '1%', 'run.elapsedUs=3ms', 'alloc.*CostNs=7']),
  );
  const metrics = ['alloc.peakRequiredBytes', 'alloc.frees', 'vm.faults', 'run.elapsedUs', 'alloc.maxCostNs'];
  expect([...metrics, 'host.nsPerCall'].map((metric) => tolerance(metric, 1000))).toEqual([4096, 20, 10, 3000, 7, 100]);
  expect(toleranceOf({ 'host.*': '3%' })('host.nsPerCall', 1000)).toBe(30);
});

test.each([
  ['vm.fautls=1%', 'did you mean "vm.faults"?'],
  ['faults=1%', 'did you mean "vm.faults"?'],
  ['aloc.*=1%', 'did you mean "alloc.*"?'],
  ['(zzz=1%', 'kreplay list metrics'],
  ['vm.faults=-1%', 'neither a share'],
  ['vm.faults=4K', 'neither a share'],
  ['vm.faults', 'is not METRIC=AMOUNT'],
])('the threshold %s is refused', (item, message) => expect(() => parseThresholds([item])).toThrow(message));

test("shared seeds are paired, with the interval of scipy's ttest_rel", () => {
  const [change] = compare(faults([100, 200, 300]), faults([112, 209, 314]).reverse()).changes;
  expect(change).toMatchObject({ method: 'paired', verdict: 'worse', before: 200 });
  expect(change.interval).toEqual({ low: expect.closeTo(5.415057, 5), high: expect.closeTo(17.918276, 5) });
});

test('other seeds are not paired, so the same move is lost in their spread', () => {
  const differences = compare(faults([100, 200, 300]), faults([112, 212, 312], 4));
  expect(differences.changes).toMatchObject([{ method: 'unpaired', verdict: 'noise' }]);
  expect(differences.changes[0].interval.high).toBeCloseTo(12 + 2.7764451 * 100 * Math.sqrt(2 / 3), 4);
  expect(kinds(differences)).toEqual(['seeds changed']);
  expect(differenceInterval([5], [1, 2, 3]).high).toBeCloseTo(-3 + 4.3026527 * Math.sqrt(4 / 3), 5);
  expect(differenceInterval([1, 1], [2, 2])).toEqual({ low: 1, high: 1 });
});

test.each(withLongCases([1], [6]))(
  'pure noise over five seeds from %d counts as a change about once in twenty',
  (first) => {
    const normal = normals(1988);
    const draw = (from) =>
      faults(
        Array.from({ length: 5 }, () => 1000 + 30 * normal()),
        from,
      );
    const alarms = Array.from({ length: 2000 }, () => compare(draw(1), draw(first)).changes[0].verdict !== 'noise');
    expect(alarms.filter(Boolean).length).toBeGreaterThan(60);
    expect(alarms.filter(Boolean).length).toBeLessThan(130);
  },
);

test('results never differ from themselves, in any order or with a seed fewer', () => {
  fc.assert(
    fc.property(fc.array(fc.double({ min: 0, max: 1e12, noNaN: true }), { minLength: 2 }), (values) => {
      expect(compare(faults(values), faults(values).reverse())).toMatchObject({ changes: [], notes: [] });
      expect(compare(faults(values), faults(values).slice(1)).changes).toEqual([]);
    }),
  );
});

test.each([
  [130, 5, 'worse'],
  [130, 25, 'noise'],
  [108, 1, 'tolerated'],
  [70, 5, 'better'],
])('a host time from 100 ± 5 to %d ± %d is %s', (median, reach, verdict) => {
  expect(compare([timed(100, 5)], [timed(median, reach)], { '*': '1%' }).changes).toMatchObject([{ verdict }]);
});

test('a summary weighs workloads alike, and leaves zeros out', () => {
  const side = (values) =>
    values.map((value, frames) => runWith({ 'vm.faults': value }, { workload: 'aaabc'[frames], config: { frames } }));
  const { summaries, changes } = compare(side([10, 10, 10, 10, 0]), side([10, 20, 40, 80, 3]));
  expect(summaries).toEqual([{ metric: 'vm.faults', ratio: expect.closeTo(4, 9), workloads: 2, leftOut: 1 }]);
  expect(changes.map(({ ratio }) => ratio)).toEqual([undefined, 8, 4, 2]);
});

test('changes that are not numbers are listed, and only a new failure is a regression', () => {
  const good = runWith({ 'vm.faults': 1 }, { provenance: { trace: 'a' } });
  const failed = runWith({}, { error: { message: 'stuck' } });
  const told = (before, after) => [compare(before, after).regressions, ...kinds(compare(before, after))];
  expect(told([good], [failed])).toEqual([1, 'newly failing']);
  expect(told([failed], [failed])).toEqual([0, 'still failing']);
  expect(told([failed], [good])).toEqual([0, 'no longer failing']);
  expect(told([good], [{ ...good, workload: 'v' }])).toEqual([0, 'run removed', 'run added']);
  expect(told([good], [good, good])).toEqual([0, 'run added']);
  expect(told([good], [good, { ...failed, workload: 'v' }])).toEqual([1, 'run added', 'newly failing']);
  const other = runWith({ 'vm.copies': 1 }, { provenance: { trace: 'b' } });
  expect(told([good], [other])).toEqual([0, 'trace changed', 'metrics added', 'metrics removed']);
});

test.each([
  ['</script><img src=x onerror=alert(1)>', '` </script><img src=x onerror=alert(1)> `'],
  ['a|b`c\n@all', '`` a\\|b`c\\x0a@all ``'],
  ['www.example.com', '` www.example.com `'],
  ['kernel-build', 'kernel-build'],
])('the name %j stays text in Markdown', (workload, cell) => {
  const [before, after] = [1, 2].map((value) => [runWith({ 'vm.faults': value }, { workload })]);
  const markdown = findingsMarkdown(
    describeVerdict(judge(resultsOf(...after), { results: resultsOf(...before) }), after),
    20,
  );
  expect(markdown).toContain(`\n| ${cell} | bsd | \` vm.faults \` | 1 | 2 | +100% | exact |\n`);
});
