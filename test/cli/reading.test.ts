// The options that say how a file is read, from the command line or a suite to the results.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseRun } from '../../src/batch/queue/runner.ts';
import { readResults } from '../../src/results/read.ts';
import { fileWith, fixture, kreplay, newFolder } from '../support/files.ts';
import { expectReadRightly, OPTIONS, RUSSIAN } from '../support/reading-options.ts';
import { SAMPLES, SAVED, SURROUNDED } from '../support/samples.ts';

const RESULTS = readFileSync(fixture('release-efe3e1e/stored/earliest-results.json'), 'utf8');

test('run records the reading options in the source of each result', () => {
  const file = fileWith(RUSSIAN);
  expectReadRightly(
    kreplay(['run', file, '--allocator', 'bsd,slab', '--json', '--out', newFolder(), ...OPTIONS]),
    file,
  );
});

test("the reading options reach a queue's workers", () => {
  const hash = '0'.repeat(64);
  const trace = { hash, files: [{ hash }], name: 'b.csv', encoding: 'cp850', decimal: 'comma', strict: true };
  expect(parseRun({ trace, options: {} }).trace).toEqual(trace);
});

test('convert suggests -o for a second name', () => {
  const { status, stderr } = kreplay(['convert', 'perl-words', 'out.csv']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('kreplay convert perl-words -o out.csv')]);
});

test.each(Object.entries({ ...SAVED, prompts: SURROUNDED.prompts, fence: SURROUNDED['a code fence'] }))(
  'results are read with %s',
  async (_name, save) => expect(await readResults(fileWith(save(RESULTS)))).toMatchObject(JSON.parse(RESULTS)),
);

test.each([
  [SAMPLES.csv.text, 'this is not JSON'],
  ['<!doctype html>\n', 'name its folder'],
  [RESULTS.slice(0, 500), 'cut short'],
  [RESULTS.replace('"series":{', '"series":{"timeline":{},'), 'at "runs.0.series.timeline.'],
  [RESULTS + RESULTS, ':2: this is not JSON'],
  [Buffer.from('{\n"é": 1}', 'latin1'), ':2: JSON must be Unicode'],
])('a file that holds no results is refused with an explanation: %#', (content, message) =>
  expect(readResults(fileWith(content))).rejects.toThrow(message),
);
