import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { read, run } from '../../support/files.ts';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const stat = (path, size) => `stat("${path}", {st_mode=S_IFREG|0644, st_size=${size}, ...}) = 0`;
const absent = (path) => `stat("${path}", 0x7f) = -1 ENOENT (No such file or directory)`;
const create = (path) => `openat(AT_FDCWD, "${path}", O_WRONLY|O_CREAT|O_TRUNC, 0666) = 3`;
const of = (pid, ...calls) => calls.map((call) => `${pid} ${call}`);
const log = (...calls) => [...START, ...of(1, ...calls)];

const WRITTEN = log(
  'mkdir("d", 0777) = 0',
  create('d/a'),
  'write(3, "0123456789", 10) = 10',
  'close(3) = 0',
  'openat(AT_FDCWD, "d", O_RDONLY|O_DIRECTORY) = 3',
  'renameat(3, "a", AT_FDCWD, "b") = 0',
  'symlinkat("../b", 3, "l") = 0',
  'openat(3, "l", O_RDONLY) = 4',
  'lseek(4, -4, SEEK_END) = 6',
  'read(4, "6789", 99) = 4',
  'pread64(4, "89", 99, 8) = 2',
  stat('b', 10),
  absent('d/a'),
  'mkdir("d", 0777) = -1 EEXIST (File exists)',
  'rmdir("d") = -1 ENOTEMPTY (Directory not empty)',
  'access("b/x", F_OK) = -1 ENOTDIR (Not a directory)',
);

test('what the workload did to its files is computed and checked', async () => {
  const checks = { open: 3, lseek: 1, read: 2, stat: 1, mkdir: 1, rmdir: 1, access: 1, symlink: 1 };
  expect(checksOf(await expectAgreement(WRITTEN))).toMatchObject(checks);
});

test.each([
  ['an offset', '= 6', '= 7', '6'],
  ['a count of bytes', '99) = 4', '99) = 3', '4'],
  ['a size', 'st_size=10', 'st_size=11', 'file 10 1 644'],
  ['a name that was moved away', absent('d/a'), stat('d/a', 10), 'ENOENT'],
])('a log with %s wrong disagrees there', async (_, from, to, computed) => {
  const line = WRITTEN.findIndex((each) => each.includes(from)) + 1;
  const { tables } = await run(WRITTEN.with(line - 1, WRITTEN[line - 1].replace(from, to)));
  expect(tables.disagreements[0]).toMatchObject({ line, computed });
});

test('an old file is learned at first sight, even after it has been read, and its checks count as seeded', async () => {
  const result = await expectAgreement(
    log(
      'open("/etc/a", O_RDONLY) = 3',
      'read(3, "abc", 3) = 3',
      'fstat(3, {st_mode=S_IFREG|0644, st_size=5, ...}) = 0',
      'read(3, "de", 99) = 2',
      absent('/etc/b'),
      absent('/etc/b'),
    ),
  );
  expect([checksOf(result), checksOf(result, 'seeded')]).toEqual([
    {},
    { exec: 1, open: 1, read: 2, fstat: 1, stat: 2 },
  ]);
});

test.each([
  [
    'a directory on the way to a missing name is missing too',
    [absent('/a/b/c'), absent('/a'), 'mkdir("/a", 0777) = 0'],
  ],
  ['the world outside makes a file', [absent('/a'), stat('/a', 1), 'unlink("/a") = 0']],
  ['the world outside makes one longer', [stat('/a', 1), stat('/a', 2), stat('/a', 2)]],
  ['a directory turns out to be a link', [stat('/lib/a', 1), 'readlink("/lib", "usr/lib", 99) = 7', stat('/lib/a', 1)]],
  ['a link is longer than Linux allows', ['readlink("/l", 0x7f, 2000000000) = 1000000000']],
  ['a file has two paths', [create('a'), 'getcwd("/w", 99) = 3', 'unlink("/w/a") = 0', absent('a')]],
  ['PATH is searched', ['execve("/a/x", ["x"], 0x7f) = -1 ENOENT (No)', 'execve("/b/x", ["x"], 0x7f) = 0']],
  ['a call that is not followed writes', [create('a'), 'fallocate(3, 0, 0, 99) = 0', stat('a', 99), stat('a', 99)]],
  [
    'a mode is set as an access control list',
    [
      'open("a", O_WRONLY|O_CREAT|O_EXCL, 0600) = 3',
      String.raw`fsetxattr(3, "system.posix_acl_access", "\2\0\0\0\1\0\6\0\377\377\377\377\4\0\4\0\377\377\377\377 \0\4\0\377\377\377\377", 28, 0) = 0`,
      stat('a', 0),
    ],
  ],
  [
    'a mode is set through /proc',
    [
      'open("a", O_WRONLY|O_CREAT|O_EXCL, 0600) = 3',
      'open("a", O_RDONLY|O_NOFOLLOW|O_PATH) = 4',
      'chmod("/proc/self/fd/4", 0644) = 0',
      stat('a', 0),
    ],
  ],
  [
    'an old link is opened with O_PATH',
    [
      'open("/l", O_RDONLY|O_NOFOLLOW|O_PATH) = 3',
      'fstat(3, {st_mode=S_IFLNK|0777, st_size=1, ...}) = 0',
      'close(3) = 0',
    ],
  ],
  ['/proc is read', ['open("/proc/stat", O_RDONLY) = 3', 'read(3, "a", 9) = 1', 'read(3, "a", 9) = 1']],
])('nothing disagrees when %s', (_, calls) => expectAgreement(log(...calls)));

test('a process that looks at what another writes keeps its place', async () => {
  const result = await expectAgreement([
    ...log('fork() = 2', 'nanosleep({1, 0}, NULL) = 0', absent('a')),
    ...of(2, create('a'), 'write(3, "x", 1) = 1'),
    ...of(1, 'nanosleep({1, 0}, NULL) = 0', stat('a', 1)),
    ...of(2, 'write(3, "x", 1) = 1', 'unlink("a") = 0'),
    ...of(1, absent('a')),
  ]);
  expect(checksOf(result, 'checked')).toMatchObject({ stat: 3, unlink: 1 });
});

test('a lock is waited for until its holder lets go', async () => {
  const { metrics } = await expectAgreement([
    ...log('fork() = 2', 'open("l", O_RDONLY) = 3', 'flock(3, LOCK_EX) = 0'),
    ...of(2, 'open("l", O_RDONLY) = 3', 'flock(3, LOCK_EX <unfinished ...>'),
    ...of(1, 'nanosleep({1, 0}, NULL) = 0', 'close(3) = 0'),
    ...of(2, '<... flock resumed>) = 0', 'nanosleep({1, 0}, NULL) = 0'),
  ]);
  expect(metrics['run.elapsedUs'] / 1e6).toBeCloseTo(2, 1);
});

test.each([
  ['a file is priced by the kernel', 'S_IFREG|0644, st_size=9', 0],
  ['a FIFO keeps its recorded wait', 'S_IFIFO|0644, st_size=0', 3_000_000],
])('%s', async (_, mode, elapsedUs) => {
  const workload = await read([
    '1 1700000000.000000 open("a", O_RDONLY) = 3 <1.000000>',
    `1 1700000001.000000 fstat(3, {st_mode=${mode}, ...}) = 0 <0.000000>`,
    '1 1700000001.000000 read(3, "x", 1) = 1 <2.000000>',
  ]);
  expect(replay(workload, { machine: 'ideal' }).metrics['run.elapsedUs']).toBe(elapsedUs);
});

test.each([
  ['an old file whose size is never shown', ['open("/lib/a", O_RDONLY) = 3'], 4],
  ['a descriptor from before the log', [], 4],
  ['a file in /dev/shm', ['open("/dev/shm/a", O_RDONLY) = 3'], 0],
])('two mappings of %s are paged in once between them', async (_, opening, pages) => {
  const map = (address) => `mmap(NULL, 16384, PROT_READ, MAP_SHARED|MAP_POPULATE, 3, 0) = ${address}`;
  const { metrics } = await expectAgreement(log(...opening, map('0x100000'), map('0x200000'), 'close(3) = 0'));
  expect(metrics).toMatchObject({ 'vm.pageins': pages, 'vm.peakResidentBytes': 4 * 4096 });
});
