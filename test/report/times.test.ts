// The error beside verdicts on time, and what a sweep of CPUs says, from made-up figures.
import { expect, test } from 'vitest';
import { compareByWorkload } from '../../src/report/comparison.ts';
import { comparisonText } from '../../src/report/comparison-text.ts';
import { describeHistory } from '../../src/report/differences.ts';
import { plainText } from '../../src/report/markup.ts';
import { View } from '../../src/report/model/view.ts';
import { renderPage } from '../../src/report/sections/page.ts';
import { describeVerdict } from '../../src/report/verdict.ts';
import { historiesOf } from '../../src/results/history/history.ts';
import { judge } from '../../src/results/verdict/judge.ts';
import { nightOf, resultsOf, runWith } from '../support/results.ts';

/** The replay is 4% too long. */
const CHECK = { recordedUs: 1e6, replayedUs: 1.04e6, cpus: 2, showsSwitches: true, isThisRun: false };

const timedRun = (ms, config, rest = {}) =>
  runWith(
    { 'proc.forks': 1, 'run.elapsedUs': 1000 * ms, 'sched.meanTurnaroundUs': 500 * ms },
    { config: { cpus: 2, ...config }, origin: 'recorded', timeCheck: CHECK, ...rest },
  );

const pageOf = (runs) => renderPage({ results: resultsOf(...runs) }, new View());
const terminalOf = (runs) => comparisonText(compareByWorkload(runs)[0], false);
const bothOf = (runs) => [plainText(pageOf(runs).body), terminalOf(runs)].map((text) => text.replace(/\s+/g, ' '));

test('a margin inside the error is a tie, and one outside it wins, with the error beside it', () => {
  const against = (ms) => bothOf([timedRun(1000, { scheduler: 'bsd' }), timedRun(ms, { scheduler: 'rr' })]);
  for (const text of against(970))
    expect(text).toContain(
      "Elapsed: the two tie, at 970 ms to 1 s (a gap within the replay's error). Replay error: 4.0%.",
    );
  for (const text of against(950))
    expect(text).toContain('Elapsed: rr wins with 950 ms, −5% against 1 s for bsd. Replay error: 4.0%.');
  expect(against(970)[0]).toMatch(/970 ms −3%, a tie.*a tie, within the error of 4.0%/);
  expect(against(950)[0]).not.toMatch(/, a tie|a tie, within/);
});

test('the error makes no tie of a figure that is no time', () => {
  const runs = Object.entries({ bsd: 0.9, rr: 0.92 }).map(([scheduler, fairness]) => {
    const run = timedRun(1000, { scheduler });
    return { ...run, metrics: { ...run.metrics, 'sched.fairness': fairness } };
  });
  expect(bothOf(runs)[0]).toMatch(/Fairness: rr wins with 0.92, \+2.2% against 0.90 for bsd. (?!Replay error)/);
});

test('the recorded time stands beside the run with the recorded conditions only', () => {
  const own = timedRun(1040, { scheduler: 'eevdf' }, { timeCheck: { ...CHECK, isThisRun: true } });
  const runs = [own, timedRun(2000, { scheduler: 'rr' })];
  expect(terminalOf(runs)).toMatch(/\neevdf .* 1.04 s +1 s\nrr .* 2 s +-\n/);
  expect(bothOf(runs)[0].match(/1 s measured/g)).toHaveLength(1);
  for (const text of bothOf(runs))
    expect(text).toMatch(/took 1 s on 2 CPUs \(measured\).* takes 1.04 s \(modelled\): 4.0% too long/);
});

test('an error that is not known is said to be so, and softens nothing', () => {
  const runs = Object.entries({ bsd: 1000, rr: 970 }).map(([scheduler, ms]) =>
    timedRun(ms, { scheduler }, { timeCheck: undefined }),
  );
  for (const text of bothOf(runs)) expect(text).toContain('The error of the times is not known');
  expect(bothOf(runs)[0]).toContain('Elapsed: rr wins with 970 ms');
  expect(terminalOf([runWith({ 'alloc.requests': 1 })])).not.toContain('error');
});

const sweepOf = (times, rest?) => Object.entries(times).map(([cpus, ms]) => timedRun(ms, { cpus: Number(cpus) }, rest));

test.each([
  [{ 1: 800, 2: 400, 4: 250, 8: 240 }, '×3.20 on 4 CPUs (250 ms, from 800 ms on 1). Little is gained past 4 CPUs'],
  [{ 1: 800, 2: 790, 4: 790 }, '×1.01 on 4 CPUs (790 ms, from 800 ms on 1). Little is gained past 1 CPU:'],
  [{ 1: 800, 2: 780, 4: 400, 8: 400 }, 'Little is gained past 4 CPUs'],
  [{ 2: 800, 4: 400, 8: 200 }, '×4.00 on 8 CPUs (200 ms, from 800 ms on 2). The sweep ends too soon'],
  [{ 1: 992, 31: 32, 32: 31 }, 'The sweep ends too soon'],
])('the sweep %j', (times, words) => {
  for (const text of bothOf(sweepOf(times))) expect(text).toContain(words);
});

test('a large error does not move the count past which little is gained, but is named beside it', () => {
  const timeCheck = { ...CHECK, replayedUs: 1.3e6 };
  expect(terminalOf(sweepOf({ 1: 800, 2: 400, 4: 320, 8: 320 }, { timeCheck }))).toContain(
    "past 4 CPUs: no count up to 8 saves 10% more. A step that saves under 30% is within the replay's error.",
  );
});

test('a replay that is much too short suggests a busy host', () => {
  const hints = (replayedUs) =>
    terminalOf(sweepOf({ 1: 800, 2: 400 }, { timeCheck: { ...CHECK, replayedUs } })).includes('quiet host');
  expect([0.8e6, 0.95e6, 1.3e6].map(hints)).toEqual([true, false, false]);
});

test('the critical path is told in shares, with commands as plain text', () => {
  const criticalPath = [
    { command: '<b>&\x1b', runningUs: 60, queuedUs: 10, sleepUs: 0, diskUs: 0 },
    { command: 'ld', pid: 7, runningUs: 10, queuedUs: 0, sleepUs: 0, diskUs: 20 },
  ];
  const runs = sweepOf({ 1: 800, 2: 400 }, { tables: { criticalPath } });
  expect(terminalOf(runs)).toContain(
    'Critical path on 2 CPUs: 70% running, 20% waiting for the disk or memory, 10% waiting for a CPU. By command: 70% <b>&\\x1b, 30% ld (pid 7).',
  );
  expect(pageOf(runs).body.text).not.toContain('<b>&\x1b');
});

test('a lone run on several CPUs says how busy they were', () => {
  const cpus = [250_000, 900_000].map((busyUs, cpu) => ({ cpu, busyUs }));
  for (const text of bothOf([timedRun(1000, {}, { tables: { cpus } })]))
    expect(text).toContain('each CPU for 25.0% to 90.0% of the time');
});

test('the chart has each speed-up, and the ideal from the fewest CPUs', () => {
  const { values } = pageOf(sweepOf({ 2: 800, 4: 500, 8: 200 }))
    .charts.get('1-w.speed-up')
    .spec(500).data;
  const [ideal, run] = [true, false].map((isIdeal) => values.filter((row) => (row.run === 'ideal') === isIdeal));
  expect(run.map(({ speedUp }) => speedUp)).toEqual([1, 1.6, 4]);
  for (const { cpus, speedUp } of ideal) expect(speedUp).toBeCloseTo(cpus / 2, 3);
  expect(ideal.at(-1).cpus).toBe(8);
});

/** `ms` has the elapsed time with less taken out, with the estimate, and with more. */
function tracedRun(scheduler, ms, overhead = {}) {
  const [ifLess, , ifMore] = ms.map((each) => ({ 'run.elapsedUs': 1000 * each, 'sched.meanTurnaroundUs': 500 * each }));
  const removed = { isMeasured: false, perCallUs: 90, stopsUs: 2e6, doubt: 0.25, ifLess, ifMore, ...overhead };
  return timedRun(ms[1], { scheduler }, { timeCheck: undefined, traceFormat: 'strace', overhead: removed });
}

test("a lead that is lost within the doubt of the tracer's overhead names no winner", () => {
  const against = (...ms) => bothOf([tracedRun('bsd', [1500, 1000, 600]), tracedRun('rr', ms)]);
  for (const texts of [against(1600, 900, 500), against(1400, 900, 700), against(1497, 900, 500)]) {
    for (const text of texts) {
      expect(text).toContain("Elapsed: no winner, since no lead holds within the doubt of the tracer's overhead.");
      expect(text).not.toContain('wins');
    }
    expect(texts[0]).toMatch(
      /900 ms −10%, in doubt.*rr has no lead over bsd.*neither, within the doubt of the tracer's overhead/,
    );
  }
  // The two ranges overlap, but rr leads at each end.
  for (const text of against(1400, 900, 500)) expect(text).toContain('Elapsed: rr wins with 900 ms');
});

test('only a policy that is behind all those in doubt is said to be behind them', () => {
  const ends = { cfs: [450, 450, 450], eevdf: [550, 550, 550], bsd: [300, 1700, 250], rr: [2100, 2100, 2100] };
  for (const text of bothOf(Object.entries(ends).map((each) => tracedRun(...each))))
    expect(text).toContain(
      'Within it, cfs has 450 ms and bsd has 250 ms to 1.7 s. Behind them in any case is rr, with 2.1 s.',
    );
});

test("a gap between requests that is below the tracer's overhead on one call names no winner", () => {
  const against = (us) =>
    bothOf(
      Object.entries({ bsd: 200, rr: us }).map(([scheduler, median]) => {
        const metrics = { 'run.elapsedUs': 1000, 'net.medianRequestUs': median };
        const run = tracedRun(scheduler, [1, 1, 1], { ifLess: metrics, ifMore: metrics });
        return { ...run, metrics: { ...run.metrics, ...metrics } };
      }),
    );
  for (const text of against(120))
    expect(text).toContain(
      "Median request: no winner, since the gaps are below the tracer's overhead on one call, 90 µs.",
    );
  for (const text of against(100)) expect(text).toContain('Median request: rr wins with 100 µs');
});

test('a speed-up comes with its range within the doubt', () => {
  const onCpus = (cpus, ms) => {
    const run = tracedRun('bsd', ms);
    return { ...run, config: { ...run.config, cpus } };
  };
  for (const text of bothOf([onCpus(1, [1500, 1000, 600]), onCpus(2, [1000, 800, 600])]))
    expect(text).toContain("it is ×1.00 to ×1.50. Where the gain stops depends on the tracer's overhead.");
});

test('a heat map gives no colour to a margin in doubt', () => {
  const runs = Object.entries({ bsd: [1500, 1000, 600], rr: [1600, 900, 500] }).flatMap(([scheduler, ms]) => {
    const run = tracedRun(scheduler, ms);
    return ['bsd', 'clock'].map((pager) => ({ ...run, config: { ...run.config, pager } }));
  });
  const [, map] = [...pageOf(runs).charts].find(([id]) => id.includes('heat-map-sched-meanTurnaroundUs'));
  expect(map.spec(600).data.values.map(({ gain }) => gain)).toEqual([0, 0, 0, 0]);
});

test('runs that were made alone say that their leads were not checked', () => {
  const alone = ['bsd', 'rr'].map((name) => tracedRun(name, [3, 2, 1], { ifLess: undefined, ifMore: undefined }));
  expect(terminalOf(alone)).toContain('their leads were not checked against that doubt');
});

test('a verdict and a history say when the overhead was taken out on one side only', () => {
  const is = tracedRun('bsd', [3, 2, 1]);
  const was = { ...tracedRun('bsd', [5, 5, 5]), overhead: undefined };
  const notesOf = (earlier) =>
    describeVerdict(judge(resultsOf(is), { results: resultsOf(earlier) }), [is]).notes.join(' ');
  expect(notesOf(was)).toContain("The tracer's overhead was taken out on one side only for w");
  expect(notesOf(is)).not.toContain('overhead');
  const [history] = historiesOf([nightOf(1, [was]), nightOf(2, [is])]);
  expect(describeHistory(history).tables[0].rows[0]).toContain("better, tracer's overhead taken out on one side only");
});

test('the report says what was taken out, and how sure that is', () => {
  for (const text of bothOf([tracedRun('bsd', [1500, 1000, 600])])) {
    expect(text).toMatch(/2 s of the tracer's stops, or 90 µs a call\. .* the log alone, and may be off by 25%/);
    expect(text).toMatch(/any waiting for one is replayed as work.* takes 600 ms to 1.5 s/);
  }
  const [measured] = bothOf([tracedRun('bsd', [3, 2, 1], { isMeasured: true, queuedUs: 5000 })]);
  expect(measured).toMatch(/and 5 ms of waiting for a CPU\. .* a measurement made when it was recorded/);
  const kept = timedRun(1, { keepOverhead: true }, { timeCheck: undefined, traceFormat: 'strace' });
  expect(terminalOf([kept])).toContain("The times may hold the tracer's overhead");
});
