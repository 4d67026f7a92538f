import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../../src/index.ts';
import { expandSource, pidOfFile, splitIntoSets } from '../../../src/workloads/read/file-set.ts';
import { readFiles, readWorkloads } from '../../../src/workloads/read/read.ts';
import { newFolder } from '../../support/files.ts';

/** Writes `out.N` for each key, and returns the NAME. */
function write(files: Record<string, string[]>): string {
  const name = join(newFolder(), 'out');
  for (const [suffix, lines] of Object.entries(files)) {
    const text = lines.map((line) => `${line}\n`).join('');
    writeFileSync(`${name}.${suffix}`, suffix.endsWith('.gz') ? gzipSync(text) : text);
  }
  return name;
}

const EXEC = ['execve("/bin/ls", ["ls"], 0x7f) = 0', 'brk(NULL) = 0x5000'];
const EXIT = ['exit_group(0) = ?', '+++ exited with 0 +++'];
const WORK = 'write(1, "a", 1) = 1';
const command = (...calls: string[]) => [...EXEC, ...calls, ...EXIT];
const child = (...calls: string[]) => [WORK, ...calls, ...EXIT];
/** Stamps the first line with one time, and the others with another. */
const during = (from: number, to: number, lines: string[]) =>
  lines.map((line, at) => `${(1_700_000_000 + (at ? to : from)).toFixed(6)} ${line}`);
const IDLE = (address) => [`futex(${address}, FUTEX_WAIT_PRIVATE, 0, NULL <detached ...>`];
const WAIT = 'futex(0x7000, FUTEX_WAIT_PRIVATE, 0, NULL) = 0';
const LOADER = 'openat(AT_FDCWD, "/etc/ld.so.cache", O_RDONLY|O_CLOEXEC) = 3';
const atNoon = (lines: string[]) => lines.map((line, at) => `12:00:0${at}.000000 ${line}`);
const NEW_NAMESPACE = 'clone(child_stack=NULL, flags=CLONE_NEWPID|SIGCHLD) = 71';

test.each([
  ['dates', { 20261223: during(0, 1, child()), 20261224: during(0, 1, child()) }, '20261223 | 20261224'],
  ['two commands', { 70: during(0, 1, command()), 71: during(0, 1, command()) }, '70 | 71'],
  ['counted runs', { 1: during(0, 1, child()), 2: during(0, 1, child('getppid() = 1')) }, '1 | 2'],
  ['a fork', { 70: command('fork() = 71'), '71.gz': child() }, '70 71'],
  ['a vfork and an exec', { 70: command('vfork() = 71<ls> <0.000100>'), 71: command() }, '70 71'],
  [
    'a number that is not the pid',
    { 70: command('fork() = 71'), 71: command('set_tid_address(0x7000) = 900') },
    '70 | 71',
  ],
  [
    'a SIGCHLD',
    { 70: child('--- SIGCHLD {si_signo=SIGCHLD, si_code=CLD_EXITED, si_pid=71} ---'), 71: child() },
    '70 71',
  ],
  ['a getpid', { 70: child(), 75: child('getpid() = 70') }, '70 75'],
  ['attached threads', { 70: during(0, 0, [WORK]), 75: during(0.01, 5, child()) }, '70 75'],
  ['one attachment after another', { 70: during(0, 1, child()), 75: during(1.01, 5, child()) }, '70 | 75'],
  ['threads with no stamps', { 70: [WORK], 75: IDLE('0x7000'), 76: IDLE('0x7004') }, '70 75 76'],
  [
    'a shared futex',
    { 70: child('futex(0x7000, FUTEX_WAKE_PRIVATE, 1) = 0'), 75: ['futex(0x7000, FUTEX_WAKE_PRIVATE, 1) = 0'] },
    '70 75',
  ],
  ['a missing file', { 70: during(0, 3, command('fork() = 71')), 72: during(1, 2, child()) }, '70 72'],
  ['an empty file', { 69: [], 70: command('fork() = 71'), 71: child() }, '69 70 71'],
  [
    'a namespace',
    {
      70: command(NEW_NAMESPACE),
      71: child('fork() = 2', 'vfork() = 3'),
      72: child(),
      73: command('set_tid_address(0x7000) = 3'),
    },
    '70 71 72 73',
  ],
  ['pids on the lines', { 70: command('fork() = 71').map((line) => `70 ${line}`), 71: child() }, '70 | 71'],
  ['pids on later lines', { 70: command('fork() = 71', `[pid 71] ${WORK}`), 71: child() }, '70 | 71'],
  ['notices', { 70: ['strace: Process 9 attached', ...IDLE('0x7000')], 71: IDLE('0x7000') }, '70 | 71'],
  ['the same times of day', { 1223: atNoon(child()), 1224: atNoon(child()) }, '1223 | 1224'],
  ['two threaded processes', { 1223: child(WAIT), 1224: child(WAIT) }, '1223 | 1224'],
  ['a command and an attached log', { 1223: command(), 1224: child() }, '1223 | 1224'],
  ['two filtered commands', { 1223: [LOADER, EXIT[1]], 1224: [LOADER, EXIT[1]] }, '1223 | 1224'],
  ['a filtered command and its thread', { 70: [LOADER, EXIT[1]], 71: [WORK, EXIT[1]] }, '70 71'],
  ["a thread's exit", { 70: child(), 71: [WORK, 'exit(0) = ?', EXIT[1]] }, '70 71'],
  ['nothing but an end', { 70: [WORK, EXIT[1]], 71: [EXIT[1]] }, '70 71'],
  ['an idle thread in a set', { 70: child('fork() = 75'), 71: [WORK], 75: child() }, '70 71 75'],
  ['another format', { 70: ['1', '2'], 71: ['70', '3'] }, '70 | 71'],
])('the sets among files with %s', async (_, files, expected) => {
  const sets = await splitIntoSets(expandSource(write(files)), undefined);
  expect(sets.map((set) => set.map(pidOfFile).join(' ')).join(' | ')).toBe(expected);
});

test('two sets and a log under one name are three workloads, and no single one', async () => {
  const name = write({
    70: command('fork() = 71'),
    71: child(),
    80: command('fork() = 81'),
    81: child(),
    90: command(),
  });
  for (const sources of [[name], [join(name, '..')], expandSource(name)]) {
    const found = [];
    for await (const workload of readWorkloads(sources, {}))
      found.push([workload.name, replay(workload).metrics['proc.exits'], workload.assumptions.join().includes('-ff')]);
    expect(found).toEqual([
      [`${name}.70+`, 2, true],
      [`${name}.80+`, 2, true],
      [`${name}.90`, 1, false],
    ]);
  }
  await expect(readWorkload(name)).rejects.toThrow('but 3 workloads (.70 with 1 more, .80 with 1 more, .90)');
  await expect(readFiles(expandSource(name), 'a', {})).rejects.toThrow('a: these numbered files are not a set');
});

test('the files of a set may have stamps in whole seconds', async () => {
  const stamp = (second) => (line) => `170000000${second} ${line}`;
  const name = write({
    70: command('fork() = 71').map(stamp(0)),
    71: [stamp(0)('read(0, "a", 1) = 1'), ...EXIT.map(stamp(4))],
  });
  const { metrics } = replay(await readWorkload(name), { machine: 'ideal' });
  expect(metrics['run.elapsedUs'] / 1e6).toBeCloseTo(4);
});

test.each([
  ['no file for a child', { 70: command('fork() = 71', 'fork() = 72'), 71: child() }],
  [
    'each step of -r',
    { 70: command('fork() = 71').map((line) => `0.000000 ${line}`), 71: child().map((line) => `0.000100 ${line}`) },
  ],
])('a set may be warned of: %s', async (warning, files) => {
  expect((await readWorkload(write(files))).warnings.join()).toContain(warning);
});

test('packed files have their pids too', () => {
  expect(['a.7.gz', 'a.8.zst', 'a.9.xz'].map(pidOfFile)).toEqual([7, 8, 9]);
});
