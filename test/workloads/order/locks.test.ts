import { expect, test } from 'vitest';
import { run } from '../../support/files.ts';
import { checksOf, expectAgreement } from '../../support/strace.ts';
import { elapsedMs, timedLog } from '../../support/timed-log.ts';

const range = (type, start, length, more = '') =>
  `{l_type=F_${type}, l_whence=SEEK_SET, l_start=${start}, l_len=${length}${more}}`;
const set = (type, start, length, result = '0') => `fcntl(3, F_SETLK, ${range(type, start, length)}) = ${result}`;
const waitFor = (start) => `fcntl(3, F_SETLKW, ${range('WRLCK', start, 1)}`;
const get = (type, start, length, pid) => `fcntl(3, F_GETLK, ${range(type, start, length, `, l_pid=${pid}`)}) = 0`;
const EAGAIN = '-1 EAGAIN (Resource temporarily unavailable)';
const END = 'getuid() = 0';
const NEW_FILE = ['1 0 openat(AT_FDCWD, "db", O_RDWR|O_CREAT|O_EXCL, 0644) = 3', '1 0 fork() = 2', '2 0 getppid() = 1'];
const nap = (ms) => `nanosleep({tv_sec=0, tv_nsec=${ms * 1e6}}, NULL) = 0 <${(ms / 1000).toFixed(6)}>`;

test.each([[set('UNLCK', 0, 0)], ['close(3) = 0'], ['exit_group(0) = ?']])(
  'a request waits for %s',
  async (release) => {
    const log = timedLog(
      ...NEW_FILE,
      ...[`1 0 ${set('WRLCK', 0, 9)}`, `2 0 ${waitFor(4)} <unfinished ...>`, `1 40 ${release}`],
      ...['2 40 <... fcntl resumed>) = 0', `2 50 ${END}`],
    );
    expect(checksOf(await expectAgreement(log)).setlock).toBeGreaterThanOrEqual(2);
    expect(await elapsedMs(log, { cpuScale: 0.1 })).toBe(5);
  },
);

test.each([
  ['ranges that overlap keep their order', 'WRLCK', 5, 100 + 20],
  ['ranges that are apart do not', 'WRLCK', 9, 100],
  ['nor do shared locks', 'RDLCK', 5, 100],
])('%s', async (_, type, start, ms) => {
  const log = timedLog(
    ...NEW_FILE,
    ...[`1 0 ${nap(100)}`, `1 100 ${set(type, 0, 9)}`, `1 100 ${set('UNLCK', 0, 9)}`],
    ...[`2 101 ${set(type, start, 1)}`, `2 301 ${END}`],
  );
  expect(await elapsedMs(log, { cpuScale: 0.1 })).toBe(ms);
});

const LOOKS = [
  ...NEW_FILE,
  ...[
    `1 5 ${set('WRLCK', 1, 1)}`,
    '1 5 flock(3, LOCK_EX) = 0',
    '2 5 close(3) = 0',
    '2 5 openat(AT_FDCWD, "db", O_RDWR) = 3',
  ],
  ...[
    `2 6 ${set('RDLCK', 1, 1, EAGAIN)}`,
    `2 6 flock(3, LOCK_SH|LOCK_NB) = ${EAGAIN}`,
    `2 90 ${get('WRLCK', 1, 1, 1)}`,
  ],
  ...[
    `1 91 ${set('WRLCK', 0, 1)}`,
    `2 92 ${get('WRLCK', 0, 2, 1)}`,
    '1 93 close(3) = 0',
    `2 94 ${get('UNLCK', 0, 0, 0)}`,
  ],
];

test('a refusal or an F_GETLK sees the locks that it saw in the recording', async () => {
  expect(checksOf(await expectAgreement(timedLog(...LOOKS)))).toMatchObject({ setlock: 3, flock: 2, getlock: 1 });
});

test.each([
  [set('RDLCK', 1, 1, EAGAIN), set('RDLCK', 2, 1, EAGAIN)],
  [get('WRLCK', 0, 2, 1), get('WRLCK', 0, 1, 1)],
])('a log in which %s is changed disagrees', async (from, to) => {
  const { tables } = await run(timedLog(...LOOKS.map((line) => line.replace(from, to))));
  expect(tables.disagreements).toHaveLength(1);
});

test('EDEADLK is derived when the other process is already waiting', async () => {
  const log = timedLog(
    ...NEW_FILE,
    ...[
      `1 0 ${set('WRLCK', 0, 1)}`,
      `2 0 ${set('WRLCK', 1, 1)}`,
      `2 0 ${waitFor(0)} <unfinished ...>`,
      `1 0 ${nap(20)}`,
    ],
    ...[
      `1 20 ${waitFor(1)}) = -1 EDEADLK (Resource deadlock avoided)`,
      '1 21 close(3) = 0',
      '2 21 <... fcntl resumed>) = 0',
    ],
  );
  expect(checksOf(await expectAgreement(log))).toMatchObject({ setlock: 4 });
});

test('two processes that both upgrade a flock do not deadlock', () =>
  expectAgreement(
    timedLog(
      ...[
        '1 0 fork() = 2',
        ...[1, 2].flatMap((pid) => [`${pid} 0 open("l", O_RDONLY) = 3`, `${pid} 0 flock(3, LOCK_SH) = 0`]),
      ],
      ...[
        '1 1 flock(3, LOCK_EX <unfinished ...>',
        '2 2 flock(3, LOCK_EX) = 0',
        '2 3 close(3) = 0',
        '1 3 <... flock resumed>) = 0',
      ],
    ),
  ));

test('the holder of a lock on an old file may be outside the log', async () => {
  const log = timedLog(
    '1 0 open("db", O_RDWR) = 3',
    `1 0 ${set('WRLCK', 0, 1, EAGAIN)}`,
    `1 0 ${waitFor(0)}) = 0 <0.030000>`,
    `1 30 ${END}`,
  );
  expect(await elapsedMs(log, { cpuScale: 0.1 })).toBe(30);
});
