import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { fileWith, kreplay } from '../support/files.ts';

const program = (body) => fileWith(`procedure\n${body}\nend\n`, 'p.e');
const start = (body) => spawn(process.execPath, ['dist/cli/main.js', 'efl', 'run', program(body)]);

test.each([
  ['stop 42', 42, /^$/],
  ['k = 0\nk = 1/k', 2, /p\.e:3: /],
  ['kill(getpid(), 15)', 143, /killed by SIGTERM/],
  ['\npause()', 1, /cannot finish:\n.*p\.e:3: process \d+ \(p\) waits for a signal/],
  ['if(fork() == 0) pause()', 0, /warning: .* left processes/],
])('%j ends with status %d', (body, status, message) => {
  const child = kreplay(['efl', 'run', program(body)]);
  expect(child).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
});

test('exec finds a program beside the first, and arguments reach both', () => {
  const first = program('character(9) word\ngetarg(1, word)\nexec("other", word)');
  writeFileSync(join(dirname(first), 'other.e'), 'procedure\ncharacter(2) w\ngetarg(1, w)\nwrite(, w)\nend\n');
  expect(kreplay(['efl', 'run', first, '--', '-x'])).toMatchObject({ status: 0, stdout: '-x\n', stderr: '' });
});

test('it takes the options of the machine, one value each', () => {
  expect(kreplay(['efl', 'run', 'signal-race', '--signals', 'v7']).stdout).toContain('killed');
  expect(kreplay(['efl', 'run', 'signal-race', '--cpus', '1,2']).status).toBe(2);
  expect(kreplay(['efl', 'run', 'signal-race', '--pager', 'opt']).stderr).toContain('must know the future');
});

test('a program answers each line before the next is typed', async () => {
  const child = start('while(read(, k:i(1)) == 0) write(, 2*k:i(2))');
  for (const digit of [6, 7]) {
    child.stdin.write(`${digit}\n`);
    expect(String((await once(child.stdout, 'data'))[0])).toBe(`${2 * digit}\n`);
  }
  child.stdin.end();
  expect((await once(child, 'close'))[0]).toBe(0);
});

test('a closed output ends the program quietly, by SIGPIPE', async () => {
  const child = start('repeat write(, "y")');
  const errors = child.stderr.toArray();
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect((await once(child, 'close'))[0]).toBe(141);
  expect(await errors).toEqual([]);
});
