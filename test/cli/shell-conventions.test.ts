// The conventions that a shell expects of every command: help, completion, closed pipes, full disks and NO_COLOR.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { kreplay, newFolder } from '../support/files.ts';
import { quickOrLong, withLongCases } from '../support/sizes.ts';

const commands = [
  ...kreplay(['--help'])
    .stdout.split('Options:')[0]
    .matchAll(/^ {2}kreplay (\w+)/gm),
].map(([, name]) => name);

function inBash(script) {
  const cwd = newFolder();
  symlinkSync(resolve('dist/cli/main.js'), join(cwd, 'kreplay'));
  const env = { ...process.env, SHELL: 'bash', PATH: cwd + delimiter + process.env.PATH };
  return spawnSync('bash', ['-c', script], { cwd, env, encoding: 'utf8' });
}

test('the manual has every command', () => {
  const manual = readFileSync('docs/commands.md', 'utf8');
  expect([...manual.matchAll(/^\| `kreplay (\w+)/gm)].map(([, name]) => name).sort()).toEqual(commands.toSorted());
});

test.each(quickOrLong(['run', 'record'], commands))('%s has help with an example', (name) => {
  const { status, stdout } = kreplay([name, '--help']);
  expect(status).toBe(0);
  expect(stdout).toMatch(new RegExp(`Examples:\\n.*kreplay ${name}`));
});

test('--help loads no library', () => {
  const { stderr } = kreplay(['--help'], { env: { ...process.env, NODE_DEBUG: 'esm,module' } });
  expect(stderr).toContain('dist/cli/main.js');
  expect(stderr.match(/node_modules\/[\w-]+/g)).toBeNull();
});

test.each([
  ['hist', 'history'],
  ['run --sched', '--scheduler'],
  ['run kernel-build --allocator bsd,tl', 'bsd,tlsf'],
  ['run times', 'timesharing-day'],
  ['record --with st', 'strace'],
  ['run kre', ''],
])('bash completes "%s" to "%s"', (line, expected) => {
  const words = `COMP_WORDS=(kreplay ${line}); COMP_CWORD=${line.split(' ').length}`;
  const { stdout } = inBash(`source <(kreplay completion); ${words}; _kreplay_yargs_completions; echo $COMPREPLY`);
  expect(stdout.trim()).toBe(expected);
});

test.each(
  withLongCases(
    ['convert thread-pool', 'list'],
    ['convert kernel-build', 'run kernel-build --allocator all --json', '--help', 'batch nightly --dry-run'],
  ),
)('%s prints no error when its output pipe is closed', (line) => {
  const { stdout, stderr } = inBash(
    `set -o pipefail; kreplay ${line} | true; echo $?; kreplay ${line} 2>&1 | true; echo $?`,
  );
  expect([stdout, stderr.replace(/^(?:Report: |kreplay: warning: |\[\d).*\n/gm, '')]).toEqual(['0\n0\n', '']);
});

test.runIf(existsSync('/dev/full')).each(withLongCases(['list'], ['convert kernel-build']))(
  '%s says that its output is full',
  (line) => {
    const { status, stderr } = inBash(`kreplay ${line} >/dev/full`);
    expect(stderr).toMatch(/^kreplay: error: cannot write the output: .*no space left.*\n$/);
    expect(status).toBe(2);
  },
);

test('NO_COLOR wins over FORCE_COLOR', () => {
  const env = { ...process.env, NO_COLOR: '1', FORCE_COLOR: '1' };
  const { stdout } = kreplay(['run', 'reset-window', '--vmstat'], { env });
  expect(stdout).toContain('Requests');
  expect(stdout).not.toContain('\x1b');
});
