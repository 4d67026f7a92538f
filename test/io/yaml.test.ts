import { expect, test } from 'vitest';
import { readSuite } from '../../src/batch/suite/suite.ts';
import { fileWith, read, run } from '../support/files.ts';
import { SAMPLES, SAVED, SUITE, SURROUNDED } from '../support/samples.ts';

const optionsIn = async (content) => (await readSuite(fileWith(content))).runs.map(({ options }) => options);
const RUNS = [0, 1].map((keep) => ({ allocator: `slab:keep=${keep}`, memoryBytes: 2 ** 24 }));
const HEAD = ['kreplay: workload', 'format: 1'];

test.each(Object.entries({ ...SAVED, ...SURROUNDED }))('a suite is read with %s', async (_name, save) => {
  expect(await optionsIn(save(SUITE))).toEqual(RUNS);
});

test('a title above a suite is a warning, and strictly an error', async () => {
  const path = fileWith(`My suite\n${SUITE}`);
  expect((await readSuite(path)).warnings).toEqual([expect.stringContaining(':1: skipped a line')]);
  await expect(readSuite(path, { strict: true })).rejects.toThrow(':1: --strict refuses');
});

test('keys and words may have any letter case, and numbers quotes or a decimal comma', async () => {
  const lines = ['Kreplay: SUITE', 'format: "1"', 'WORKLOADS:\u00a0reset-window', 'Host Timing: yes', 'Matrix:'];
  const matrix = ['page_size: 0,5k', 'cpu-scale: 0,5', 'Seed: ["3"]', 'Machine: VAX', 'allocator: { Name: Slab }'];
  expect(await optionsIn([...lines, ...matrix.map((line) => `  ${line}`)])).toEqual([
    { pageSize: 512, cpuScale: 0.5, seed: 3, machine: 'vax', allocator: 'slab' },
  ]);
});

test("a description's own names keep their case", async () => {
  const lines = [...HEAD, 'Jobs: [CC, cc]', 'Commands:', '  CC: { Steps: [{ Touch: 3 }] }', '  cc:', '    steps:'];
  const { metrics } = await run([...lines, '      - TOUCH: 4', '      - Sleep: 1,5 MS']);
  expect(metrics['vm.references']).toBe(7);
});

test.each([
  [['Commands:', '  a:', '    Heap: lots'], ':5: heap: "lots"'],
  [['commands: {}', 'Commands: {}'], ':4: unknown key "Commands"'],
  [['commands: {}', 'commands: {}'], ':4: the key "commands" is given twice'],
  [['commands: {}', 'duration: 1,500s'], ':4: duration: "1,500s"'],
  [['commands: *all'], ':3: the alias "*all" has no anchor'],
  [['commands:', '  unused:', '    steps:', '      - run: unusde'], ':6: unknown command "unusde"; did you mean'],
  [['commands:', '  unused: { steps: [{ fork: { count: 0, steps: [{ read: { files: x } }] } }] }'], ':4: unknown set'],
  [['commands:', '  unused: { steps: [{ schedule: [{ times: 1, steps: [] }] }] }'], ':4: a schedule needs'],
  [
    ['commands: { sh: {} }', 'users: { ann: { sessions: 1, think: 1s, shell: sh, runs: { ls: 0 } } }'],
    ':4: unknown command',
  ],
])('an error names its line: %j', (lines, message) => expect(read([...HEAD, ...lines])).rejects.toThrow(message));

test.each([
  [SAMPLES.description.text, 'kreplay run'],
  [SAMPLES.csv.text, 'lacks the line "kreplay: suite"'],
  ['', 'the file is empty'],
])('a file that is no suite is explained: %#', (text, message) => expect(optionsIn(text)).rejects.toThrow(message));

test.each([
  ['frames: 1,024', 'frames: "1,024" is not a number; write no mark between thousands'],
  ['seed: 1,2', 'seed: this reads as 1.2, which is not a whole number'],
  ['seed: many', /seed: "many" is not a number$/],
])('a number that cannot be read is shown: %s', (line, message) =>
  expect(optionsIn(['kreplay: suite', 'format: 1', 'workloads: runaway', 'matrix:', `  ${line}`])).rejects.toThrow(
    message,
  ),
);
