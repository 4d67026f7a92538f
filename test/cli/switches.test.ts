import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readSuite } from '../../src/batch/suite/suite.ts';
import { batch as batchCommand } from '../../src/cli/commands/batch.ts';
import { record } from '../../src/cli/commands/record.ts';
import { run } from '../../src/cli/commands/run.ts';
import { withSwitchesSpelledOut } from '../../src/cli/options.ts';
import { batch } from '../support/batches.ts';
import { fileWith, kreplay } from '../support/files.ts';
import { suiteWith } from '../support/suites.ts';

const spelledOut = (line) => withSwitchesSpelledOut(line.split(' '), [run, batchCommand, record]).join(' ');

test.each(['true', 'True', 'YES', 'on', 'false', 'No', 'off', '1', '0', 'y', 'maybe', '', 'constructor'])(
  'a switch reads %j as a suite does',
  async (word) => {
    const at = suiteWith(['workloads: a.csv', `hostTiming: ${word}`]);
    const suite = await readSuite(at('suite.yaml')).catch(() => undefined);
    const line = `run --diagnostic=${word}`;
    if (suite) expect(spelledOut(line)).toBe(`run --diagnostic=${suite.hostTiming}`);
    else expect(() => spelledOut(line)).toThrow(`--diagnostic: "${word}" is not true, yes, on, false, no or off`);
  },
);

test.each([
  ['--json=on batch s --dryRun=yes --help=off', '--json=true batch s --dryRun=true --help=false'],
  ['run --out=yes --type-limit=json=1K json=yes', 'run --out=yes --type-limit=json=1K json=yes'],
  ['record -- run --json=1 --help=yes', 'record -- run --json=1 --help=yes'],
])("only the command's own switches are rewritten: %s", (line, expected) => expect(spelledOut(line)).toBe(expected));

test('--dry-run=yes makes no run, and neither does a value that means nothing', () => {
  const at = suiteWith(['workloads: a.csv']);
  const [yes, wrong] = ['--dry-run=yes', '--dry-run=1'].map((flag) => batch(at, 'out', flag));
  expect([yes.status, yes.stdout, wrong.status]).toEqual([0, expect.stringContaining('1 to make'), 2]);
  expect(existsSync(at('out'))).toBe(false);
});

test('--anonymize=yes hides the names, and --anonymize=no keeps them', () => {
  const path = fileWith(['op,id,size,type', 'alloc,a,1,secret']);
  const shows = (word) => kreplay(['convert', path, `--anonymize=${word}`]).stdout.includes('secret');
  expect([shows('yes'), shows('no')]).toEqual([false, true]);
});
