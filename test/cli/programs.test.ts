import { readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { batch } from '../support/batches.ts';
import { fileWith, kreplay } from '../support/files.ts';
import { resultsIn, suiteWith } from '../support/suites.ts';
import { codeBlocksOf } from '../support/tutorial.ts';

const SWEEP = ['include n.inc', 'procedure', 'integer a(1024, N), k', 'do k = 1, N', '  a(1,k) = k', 'end', ''].join(
  '\n',
);
const FILES = { 'p.e': SWEEP, 'n.inc': 'define N 10\n' };

/** Times follow the prices, which have their own tests. */
const withoutTimes = (text) =>
  text
    .replace(/[\d.]+\s+(?:ns|µs|ms|s)\b/g, 'TIME')
    .replace(/\s+/g, ' ')
    .trim();

test("the tutorial's commands print what it shows", { timeout: 120_000 }, () => {
  const cwd = dirname(fileWith(codeBlocksOf('efl', 'efl')[0], 'product.e'));
  const commands = codeBlocksOf('efl', 'console').flatMap((block) => block.split(/^\$ kreplay /m).slice(1));
  expect(commands.length).toBeGreaterThan(3);
  for (const command of commands) {
    const [words, ...shown] = command.split('\n');
    const { status, stdout, stderr } = kreplay(words.split(' '), { cwd });
    expect(status, stderr).toBe(0);
    for (const piece of shown.join('\n').split('…')) expect(withoutTimes(stdout)).toContain(withoutTimes(piece));
  }
});

test('a suite runs a program again when its included file changes, and compare and history see that', () => {
  const at = suiteWith(['workloads: p.e', 'matrix: { pager: [bsd, opt] }'], FILES);
  const faults = () => resultsIn(at('out')).runs.map(({ tables }) => tables.variables[0].faults);
  expect(batch(at).status).toBe(0);
  expect(faults()).toEqual([10, 10]);
  writeFileSync(at('before.json'), readFileSync(at('out/results.json')));
  writeFileSync(at('n.inc'), 'define N 20\n');
  batch(at);
  expect(faults()).toEqual([20, 20]);
  expect(kreplay(['compare', at('before.json'), at('out')]).stdout).toMatch(/p\.e/);
  expect(kreplay(['history', at('out')]).stderr).not.toMatch(/error/);
});

test('a wrong program gives status 2, and a fault at run time status 1', () => {
  const statusOf = (line) => {
    const { status, stderr } = kreplay(['run', fileWith(['procedure', 'integer k', line, 'end'], 'p.e')]);
    expect(stderr).toMatch(/p\.e:3: .*\n {4}k = /);
    return status;
  };
  expect([statusOf('k = = 1'), statusOf('k = 1/k')]).toEqual([2, 1]);
});

test('a program has a timeline and can be inspected, and convert says why it cannot be converted', () => {
  const at = suiteWith([], FILES);
  expect(kreplay(['run', at('p.e'), '--timeline', '--out', at('out')]).status).toBe(0);
  const { traceEvents } = JSON.parse(readFileSync(at('out/run-1.timeline.json'), 'utf8'));
  expect(traceEvents.some(({ ph, name }) => ph === 'X' && /^p\b/.test(name))).toBe(true);
  expect(kreplay(['inspect', at('p.e')]).stdout).toMatch(/6 lines\n.*is a program that compiles/);
  const { status, stderr } = kreplay(['convert', at('p.e')]);
  expect([status, stderr]).toEqual([2, expect.stringContaining('is a program')]);
});
