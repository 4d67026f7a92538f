import fc from 'fast-check';
import { expect, test } from 'vitest';
import { theilSenLine } from '../../src/results/history/change-points.ts';
import { historiesOf } from '../../src/results/history/history.ts';
import { recentChangesOf } from '../../src/results/verdict/recent.ts';
import { nightOf, normals, runWith, timed } from '../support/results.ts';
import { withLongCases } from '../support/sizes.ts';

const follow = (runs) => historiesOf(runs.map((run, at) => nightOf(at, [run].flat())).reverse())[0];
const modelled = (values) => follow(values.map((value) => runWith({ 'vm.faults': value }))).trends[0];

/** Each night is off by 4%, though its own interval says 2%, and one in twenty is half as slow again. */
function measured(normal, length, level) {
  const night = (_, at) => level(at) * Math.exp(0.04 * normal()) * (normal() > 1.645 ? 1.5 : 1);
  return follow(Array.from({ length }, night).map((value) => timed(value, 0.02 * value))).trends[0];
}

function shareOf(trial) {
  const normal = normals(1988);
  return Array.from({ length: 300 }, () => trial(normal)).filter(Boolean).length / 300;
}

test('a modelled step is named at its night, wherever it is', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: 20 }), (before, after) => {
      const { steps, drifts, points } = modelled([...Array(before).fill(100), ...Array(after).fill(102)]);
      expect([steps, drifts]).toMatchObject([[{ from: before - 1, to: before, ratio: 1.02, verdict: 'worse' }], []]);
      expect(new Date(points[steps[0].to].date).getUTCDate()).toBe(before + 1);
    }),
  );
});

test('small moves that add up are drift, beside a step too; those that cancel are not', () => {
  expect(modelled([1000, 1000, 1004, 1008, 1012, 1016, 1016, 500, 500])).toMatchObject({
    steps: [{ to: 7, verdict: 'better' }],
    drifts: [{ from: 1, to: 5, ratio: 1.016, verdict: 'worse' }],
  });
  expect(modelled([1000, 1005, 1000, 1005, 1000, 1005])).toMatchObject({ steps: [], drifts: [] });
});

test('a failed night is reported, and a step is found across it', () => {
  const run = (value, trace) => runWith({ 'vm.faults': value }, { provenance: { trace } });
  const { trends, outages, dates } = follow([run(1, 'a'), runWith({}, { error: { message: 'stuck' } }), run(2, 'b')]);
  expect(outages).toMatchObject([{ dates: [dates[1]], message: 'stuck' }]);
  expect(trends).toMatchObject([{ steps: [{ to: 1 }], points: [{}, { date: dates[2], newTrace: true }] }]);
});

test.each([
  ['an edited price', { forkNs: 1 }, { forkNs: 2 }, true],
  ['a price that is new', { forkNs: 1 }, { forkNs: 1, lockNs: 2 }, true],
  ['results from before prices were stored', undefined, { forkNs: 2 }, true],
  ['the same on a machine with no costs', undefined, { forkNs: 0 }, undefined],
  ['the same prices', { forkNs: 1 }, { forkNs: 1 }, undefined],
])('whether a night has new prices, after %s', (_, before, after, isNew) => {
  const runs = [before, after].map((prices, at) =>
    runWith({ 'vm.faults': 1 + at }, { machine: prices && { base: 'amd64', prices } }),
  );
  const nights = runs.map((run, at) => nightOf(at, [run]));
  const [history] = historiesOf(nights);
  expect(history.trends[0].points.map(({ newPrices }) => newPrices)).toEqual([undefined, isNew]);
  expect(recentChangesOf([nights[0]], nights[1], history).hasNewPrices).toBe(isNew);
});

test('suites are kept apart, and a night that is given twice counts once', () => {
  const night = (at, suite, value) => nightOf(at, [runWith({ 'vm.faults': value })], suite);
  const histories = historiesOf([night(0, 'a', 1), night(0, 'b', 9), night(1, 'a', 1), night(1, 'a', 1)]);
  expect(histories.map(({ suite, dates, trends }) => [suite, dates.length, trends[0].steps])).toEqual([
    ['a', 2, []],
    ['b', 1, []],
  ]);
});

test("the robust line is scipy's theilslopes", () => {
  expect(theilSenLine([1, 3, 2, 50, 5, 7, 6])).toEqual({ slope: 1, start: 1 });
});

test.each(withLongCases([8, 30], [90]))('%d nights of pure noise seldom raise an alarm', (length) => {
  const alarms = shareOf((normal) => {
    const { steps, drifts } = measured(normal, length, () => 100);
    return steps.length + drifts.length > 0;
  });
  expect(alarms).toBeLessThan(0.05);
});

test('a step of 30% on the host is found, alone and within a night', () => {
  const found = shareOf((normal) => {
    const { steps, drifts } = measured(normal, 30, (at) => (at < 18 ? 100 : 130));
    return steps.length === 1 && Math.abs(steps[0].to - 18) <= 1 && drifts.length === 0;
  });
  expect(found).toBeGreaterThan(0.9);
});

test('a slow week that was mended is two steps', () => {
  const found = shareOf((normal) => {
    const { steps } = measured(normal, 30, (at) => (at >= 10 && at < 17 ? 150 : 100));
    return steps.map(({ verdict }) => verdict).join() === 'worse,better';
  });
  expect(found).toBeGreaterThan(0.9);
});

test.each(withLongCases([1.007], [1.03]))('growth by %d a night on the host is drift, and no step', (rate) => {
  const found = shareOf((normal) => {
    const { steps, drifts } = measured(normal, 40, (at) => 100 * rate ** at);
    return steps.length === 0 && drifts[0]?.verdict === 'worse';
  });
  expect(found).toBeGreaterThan(0.9);
});
