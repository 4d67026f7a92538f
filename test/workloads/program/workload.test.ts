import { rmSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { packWorkload, unpackWorkload } from '../../../src/batch/pool/packed-workload.ts';
import { hashOfTrace, readSource } from '../../../src/batch/run-spec.ts';
import { findSource } from '../../../src/batch/suite/paths.ts';
import { readWorkload, replay, together } from '../../../src/index.ts';
import { fileWith } from '../../support/files.ts';
import { suiteWith } from '../../support/suites.ts';

const main = (...lines) => ['procedure', ...lines, 'end', ''].join('\n');
const printed = ({ tables }) => tables.outputs.map(({ text }) => text.trim()).join('|');
const folderWith = (files) => suiteWith([], files);
const run = async (path, options?) => replay(await readWorkload(path), options);
const description = (...lines) => ['kreplay: workload', 'format: 1', ...lines, ''].join('\n');

const HELLO = main('integer a(3)', 'a(1) = 2', 'a(2) = 3', 'write(, a(1)*a(2):i(2))');

test.each([
  ['p.e', HELLO],
  ['p.e.gz', gzipSync(HELLO)],
  ['p.txt', HELLO],
  ['p.e', `\ufeff${HELLO.replaceAll('\n', '\r\n')}`],
  ['p.e', Buffer.from(`\ufeff${HELLO}`, 'utf16le')],
])('a program is found in %s', async (name, content) => {
  const result = await run(fileWith(content, name));
  expect([result.traceFormat, result.origin, printed(result)]).toEqual(['efl', 'synthetic', '6']);
});

test("a trace in a file named .e is still a trace, and a wrong program gets the compiler's error", async () => {
  expect((await readWorkload(fileWith('op,id,size\nalloc,a,8\n', 'job.e'))).format).toBe('csv');
  await expect(readWorkload(fileWith('procedur\nx = (1\n', 'p.e'))).rejects.toThrow(/p\.e:\d: /);
  await expect(readWorkload(fileWith(main('include gone.inc'), 'p.e'))).rejects.toThrow(/p\.e:2: .*gone\.inc: no such/);
});

test('a fault at run time fails the run, and names its line', async () => {
  const path = fileWith(main('k = 0', 'k = 1/k'), 'p.e');
  for (const workload of [
    await readWorkload(path),
    together([await readWorkload('reset-window'), await readWorkload(path)]),
  ]) {
    const { error, metrics } = replay(workload, { pager: 'lru' });
    expect([error.line, metrics]).toEqual([3, {}]);
    expect(error.message).toMatch(/p\.e:3: .*zero.*\n +k = 1\/k/);
  }
});

test('a deadlock names the line at which each process waits', async () => {
  const { error } = await run(fileWith(main('if(fork() == 0) pause()', 'wait(k)'), 'p.e'));
  expect(error.waiting.map(({ command, line }) => `${command} ${line}`).sort()).toEqual(['p 2', 'p 3']);
});

test('the input is the file beside the program, and the run says so, or says that there is none', async () => {
  const text = main('integer k', 'if(read(, k:i(3)) ~= 0) stop 4', 'write(, 2*k:i(4))');
  const given = await run(folderWith({ 'p.e': text, 'p.in': ' 21\n' })('p.e'));
  expect([printed(given), given.warnings]).toEqual(['42', []]);
  expect(given.assumptions).toEqual([expect.stringMatching(/standard input of .* is .*p\.in$/)]);
  expect((await run(fileWith(text, 'p.e'))).warnings).toEqual([
    expect.stringMatching(/was empty; put that in .*p\.in$/),
    expect.stringMatching(/ended with status 4$/),
  ]);
});

test('a long output is cut, and still counted whole', async () => {
  const { tables } = await run(fileWith(main('do k = 1, 1000', '  write(, k:i(9))'), 'p.e'));
  expect([tables.outputs[0].text.length, tables.outputs[0].bytes, tables.outputs[0].isCut]).toEqual([
    4096,
    10_000,
    true,
  ]);
});

const LINKED = {
  'p.e': main('include n.inc', 'character(8) name', 'read(, name:c(8))', 'write(, N:i(2))', 'exec(name)'),
  'n.inc': 'define N 1\n',
  'p.in': 'other\n',
  'other.e': main('write(, "x")'),
  'unused.e': 'nonsense',
  'd.yaml': description('jobs: [p]', 'commands: { p: { program: p.e } }'),
};

test.each(['p.e', 'd.yaml'])('%s takes the files that it uses along, and they count in its hash', async (name) => {
  const at = folderWith(LINKED);
  const sourceNow = () => findSource(at('.'), name, name, {});
  const source = await sourceNow();
  const hashes = [await hashOfTrace(source)];
  for (const file of ['unused.e', 'n.inc', 'other.e', 'p.in']) {
    writeFileSync(at(file), `${LINKED[file]}#\n`);
    hashes.push(await hashOfTrace(await sourceNow()));
  }
  expect(hashes.map((hash) => hashes.indexOf(hash))).toEqual([0, 0, 2, 3, 4]);
  for (const file of ['n.inc', 'other.e', 'p.in']) rmSync(at(file));
  const result = replay(await unpackWorkload(packWorkload(await readSource(source, hashes[0], {})), {}));
  expect(printed(result)).toBe('1\nx');
  expect(new Set(result.tables.lines.map(({ file }) => file))).toEqual(new Set(['p.e', 'other.e']));
});

const FORKS = main(
  'integer a(10), k',
  'do k = 1, 3',
  '  if(fork() == 0) { a(k) = 1; stop }',
  'while(wait(k) > 0) ;',
  'write(, "done")',
);

test('a command of a description can be a program: as a job, from a step, for a user and as a daemon', async () => {
  const at = folderWith({
    'p.e': FORKS,
    'ticker.e': main('repeat sleep(1)'),
    'd.yaml': description(
      'duration: 1min',
      'daemons: [ticker]',
      'jobs: [p, make]',
      'users: { student: { sessions: 1, think: 1s, shell: sh, runs: { p: 2, ls: 2 } } }',
      'commands:',
      '  p: { program: p.e, nice: 5 }',
      '  ticker: { program: ticker.e }',
      '  sh: {}',
      '  ls: { steps: [{ touch: 5 }] }',
      '  make: { steps: [{ run: p }, { run: ls }, { start: p }] }',
    ),
  });
  for (const options of [{}, { cpus: 3, copies: 2 }]) {
    const { error, tables, warnings } = await run(at('d.yaml'), options);
    const copies = options.copies ?? 1;
    expect([error, warnings, printed({ tables })]).toEqual([undefined, [], 'done']);
    expect(tables.commands.find(({ command }) => command === 'p').processes).toBe(5 * 4 * copies);
    expect(tables.variables.find(({ variable }) => variable === 'a').references).toBe(5 * 3 * copies);
  }
});

test.each([
  ['commands: { p: { program: gone.e } }', /d\.yaml:3.*gone\.e: no such file/],
  ['commands: { p: { program: wrong.e } }', /d\.yaml:3.*wrong\.e:2: /],
  ['commands: { p: { program: p.e, steps: [{ touch: 1 }] } }', /either a program or steps/],
  [
    'jobs: [j]\ncommands: { p: { program: p.e }, j: { steps: [{ pipeline: { commands: [p, p], size: 1 } }] } }',
    /"p" is a program/,
  ],
])('a description with %s is refused', async (text, message) => {
  const at = folderWith({ 'p.e': HELLO, 'wrong.e': main('x = = 1'), 'd.yaml': description(text) });
  await expect(readWorkload(at('d.yaml'))).rejects.toThrow(message);
});

test("beside a description that halts, a program's orphan still runs to its end", async () => {
  const at = folderWith({
    'p.e': main('if(fork() > 0) stop', 'sleep(5)', 'write(, "late")'),
    'd.yaml': description('duration: 1s', 'commands: {}'),
  });
  const result = replay(together([await readWorkload(at('d.yaml')), await readWorkload(at('p.e'))]));
  expect([result.error, printed(result)]).toEqual([undefined, 'late']);
});
