// A run stored before there was a choice of CPUs, or of keeping overhead, pairs with the run that succeeds it.

import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { describeHistory } from '../../src/report/differences.ts';
import { compareResults } from '../../src/results/compare/compare.ts';
import { historiesOf } from '../../src/results/history/history.ts';
import { judge } from '../../src/results/verdict/judge.ts';
import { recentChangesOf } from '../../src/results/verdict/recent.ts';
import { kreplay } from '../support/files.ts';
import { nightOf, resultsOf, runWith } from '../support/results.ts';
import { suiteWith } from '../support/suites.ts';

const old = runWith({ 'vm.faults': 10 });
const given = (cpus, faults) => runWith({ 'vm.faults': faults }, { config: { cpus } });
const byDefault = (cpus, faults) => ({ ...given(cpus, faults), onDefaultCpus: true });

test.each([
  ['the default', [old], [byDefault(4, 20)], [[4, 2]], ['CPUs changed from 1 to 4']],
  [
    'the default and one CPU',
    [old],
    [byDefault(4, 40), given(1, 20)],
    [
      [4, 4],
      [1, 2],
    ],
    ['CPUs changed from 1 to 4'],
  ],
  ['one CPU, and no count that was given', [old], [given(1, 20), given(4, 40)], [[1, 2]], ['run added ']],
  ['a default that changed again', [byDefault(2, 10)], [byDefault(4, 20)], [[4, 2]], ['CPUs changed from 2 to 4']],
  ['nothing, if the old count was given', [given(1, 10)], [byDefault(4, 20)], [], ['run removed ', 'run added ']],
  ['the same count first', [old, given(4, 5)], [byDefault(4, 20)], [[4, 4]], ['run removed ']],
])('a comparison pairs with %s', (_, before, after, ratios, texts) => {
  const { changes, notes } = compareResults(resultsOf(...before), resultsOf(...after));
  expect(changes.map(({ subject, ratio }) => [subject.config.cpus, ratio])).toEqual(ratios);
  expect(notes.map(({ kind, detail }) => `${kind} ${detail}`)).toEqual(texts);
});

test('a gate finds no gap, and names the change', () => {
  const verdict = judge(resultsOf(byDefault(4, 10), given(1, 10)), { results: resultsOf(old) }, { gate: true });
  expect(verdict).toMatchObject({ state: 'passed', compared: { configs: 2 }, notCompared: [] });
  expect(verdict.changedCpus).toEqual([{ workload: 'w', before: 1, after: 4 }]);
});

test('a history goes on through each change of the default, and names it at the step', () => {
  const runs = [[old], [old], [byDefault(2, 20)], [byDefault(4, 40), given(1, 10)]];
  const nights = runs.map((each, index) => nightOf(index, each));
  const [history] = historiesOf(nights);
  expect(
    history.trends.map(({ subject, points }) => [subject.config.cpus ?? 1, points.map(({ value }) => value)]),
  ).toEqual([
    [1, [10, 10, 10]],
    [4, [10, 10, 20, 40]],
  ]);
  const verdicts = describeHistory(history).tables[0].rows.map((row) => row[4]);
  expect(verdicts).toEqual(['worse, CPUs changed from 2 to 4', 'worse, CPUs changed from 1 to 2']);
  expect(recentChangesOf(nights.slice(0, 3), nights[3], history).worse).toMatchObject([{ before: 20, after: 40 }]);
});

test("a baseline without CPUs holds a recording that now runs on its header's count", () => {
  const log = [
    '# nrcpus online : 4',
    'sh 10 [003] 100.000000: sched:sched_process_fork: comm=sh pid=10 child_comm=sh child_pid=11',
    'sh 11 [005] 100.250000: sched:sched_process_exit: comm=sh pid=11 prio=120\n',
  ];
  const path = suiteWith(['workloads: log.txt', 'baseline: { results: old.json }', 'gateOn: proc.failedForks'], {
    'log.txt': log.join('\n'),
  });
  kreplay(['run', 'log.txt', '--cpus', '1', '--out', 'first'], { cwd: path() });
  const stored = JSON.parse(readFileSync(path('first', 'results.json'), 'utf8'));
  stored.runs[0].config.cpus = undefined;
  writeFileSync(path('old.json'), JSON.stringify(stored));

  const batch = kreplay(['batch', 'suite.yaml', '--gate', '--out', 'out'], { cwd: path() });
  const sentence = 'The count of CPUs differs for log.txt: its default is now 4, and the baseline ran on 1.';
  expect([batch.status, batch.stderr]).toEqual([0, expect.stringContaining(sentence)]);
  expect(kreplay(['compare', 'old.json', 'out'], { cwd: path() }).stdout).toContain(sentence);
});

const traced = (keepOverhead, faults) => runWith({ 'vm.faults': faults }, { config: { keepOverhead } });

test.each([
  ['the run without overhead', [old], [traced(false, 20), traced(true, 40)], [2]],
  ['the run that a CPU scale of 1 now gives', [old], [traced(true, 40)], [4]],
  ['nothing, if it had the overhead taken out', [traced(false, 10)], [traced(true, 40)], []],
])("an earlier run of a tracer's log pairs with %s", (_, before, after, ratios) => {
  const { changes } = compareResults(resultsOf(...before), resultsOf(...after));
  expect(changes.map(({ ratio }) => ratio)).toEqual(ratios);
});
