// Logs that lack the durations of their calls, or whose stamps are coarse.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { read, run } from '../../support/files.ts';
import { EAGAIN, newChild, newThread } from '../../support/process-logs.ts';
import { sampleCount } from '../../support/sizes.ts';
import { timedLog } from '../../support/timed-log.ts';

/** The CPU time and the elapsed time in milliseconds, on a machine whose kernel is free. */
async function timesOf(log: string[]): Promise<number[]> {
  const { metrics, error } = replay(await read(log), { machine: 'ideal', cpus: 4, cpuScale: 1 });
  expect([error, metrics['fidelity.agreement'] ?? 1]).toEqual([undefined, 1]);
  return [metrics['cpu.userUs'] + metrics['cpu.systemUs'], metrics['run.elapsedUs']].map((us) => Math.round(us / 1000));
}

/** A second passes after the last of these calls. */
const beforeSecond = (calls: string[]) => timedLog(...calls.map((call) => `1 0 ${call}`), '1 1000 exit_group(0) = ?');
const FORK = 'clone(child_stack=NULL, flags=SIGCHLD) = 2';
const EXITED = '[{WIFEXITED(s) && WEXITSTATUS(s) == 0}]';
const OPEN = 'openat(AT_FDCWD, "/etc/motd", O_RDONLY) = 3';
const SOCKET = 'socket(AF_INET, SOCK_STREAM, IPPROTO_TCP) = 3';
const PEER = '{sa_family=AF_INET, sin_port=htons(80), sin_addr=inet_addr("192.0.2.7")}';
const ONE = '"\\1\\0\\0\\0\\0\\0\\0\\0"';

test.each([
  ['a wait for a child that is not traced', [FORK, `wait4(-1, ${EXITED}, 0, NULL) = 2`]],
  ['a read of standard input', ['read(0, "a", 9) = 1']],
  ['a read of a terminal', ['open("/dev/tty", O_RDONLY) = 3', 'read(3, "a", 9) = 1']],
  ['a read of a pipe from such a child', ['pipe([3, 4]) = 0', FORK, 'read(3, "a", 9) = 1']],
  ['a large write', ['write(1, "a"..., 65536) = 65536']],
  ['an accept', ['accept(5, NULL, NULL) = 3']],
  ['a connect', [SOCKET, `connect(3, ${PEER}, 16) = 0`]],
  ['a read of a socket', [SOCKET, `connect(3, ${PEER}, 16) = 0`, 'recvfrom(3, "a", 9, 0, NULL, NULL) = 1']],
  ['a poll', ['poll([{fd=0, events=POLLIN}], 1, -1) = 1 ([{fd=0, revents=POLLIN}])']],
  ['a futex', [newThread(2), 'futex(0x7000, FUTEX_WAIT_PRIVATE, 0, NULL) = 0']],
  ['a lock', [OPEN, 'flock(3, LOCK_EX) = 0']],
  ['a call that the kernel lacks', ['semop(7, [{sem_num=0, sem_op=-1, sem_flg=0}], 1) = 0']],
  [
    'a read of a timer',
    [
      'timerfd_create(CLOCK_MONOTONIC, 0) = 3',
      'timerfd_settime(3, 0, {it_interval={tv_sec=0, tv_nsec=0}, it_value={tv_sec=1, tv_nsec=0}}, NULL) = 0',
      `read(3, ${ONE}, 8) = 8`,
    ],
  ],
])('without -T, the time after %s is a wait', async (_, calls) => {
  expect(await timesOf(beforeSecond(calls))).toEqual([0, 1000]);
});

test.each([
  ['a read of a file', [OPEN, 'read(3, "a", 9) = 1']],
  ['a read of /proc', ['open("/proc/stat", O_RDONLY) = 3', 'read(3, "a", 9) = 1']],
  [
    'a read of what fstat shows to be a file',
    ['fstat(0, {st_mode=S_IFREG|0644, st_size=1, ...}) = 0', 'read(0, "a", 9) = 1'],
  ],
  ['a read of what -y shows to be a file', ['read(0</tmp/in>, "a", 9) = 1']],
  ['a read with O_NONBLOCK', ['fcntl(0, F_SETFL, O_RDONLY|O_NONBLOCK) = 0', 'read(0, "a", 9) = 1']],
  ['a read of what has given EAGAIN at once', [`read(0, 0x7000, 9) = ${EAGAIN}`, 'read(0, "a", 9) = 1']],
  ["a read of the thread's own bytes", ['pipe([3, 4]) = 0', 'write(4, "a", 1) = 1', 'read(3, "a", 9) = 1']],
  ['a line of output', ['write(1, "a\\n", 2) = 2']],
  ['a wait with WNOHANG', [FORK, `wait4(-1, ${EXITED}, WNOHANG, NULL) = 2`]],
  ['a poll with no timeout', ['poll([{fd=0, events=POLLIN}], 1, 0) = 0 (Timeout)']],
  ['a lock with LOCK_NB', [OPEN, 'flock(3, LOCK_EX|LOCK_NB) = 0']],
])('without -T, the time after %s is work', async (_, calls) => {
  expect(await timesOf(beforeSecond(calls))).toEqual([1000, 1000]);
});

test('a call that is not split had returned when another thread spoke', async () => {
  const log = timedLog(
    '1 0 clone(child_stack=NULL, flags=SIGCHLD <unfinished ...>',
    '2 0 getpid() = 2',
    '1 0 <... clone resumed>) = 2',
    '1 0 read(0, "a", 9) = 1',
    '2 300 exit_group(0) = ?',
    '1 1000 exit_group(0) = ?',
  );
  expect(await timesOf(log)).toEqual([300 + 700, 1000]);
});

test('in a log that splits no call, a wait for a traced child is no work', async () => {
  const log = timedLog(`1 0 ${FORK}`, `1 0 read(0, "a", 9) = 1`, '2 300 exit_group(0) = ?', '1 1000 exit_group(0) = ?');
  expect(await timesOf(log)).toEqual([300, 1000]);
});

const two = (n: number) => String(n).padStart(2, '0');
const clock = (s: number) =>
  `${two((23 + Math.floor((s + 3590) / 3600)) % 24)}:${two(Math.floor((s + 3590) / 60) % 60)}:${two((s + 50) % 60)}`;
/** Each prints a stamp from the seconds since the first line, and those since the line before. The clock passes midnight. */
const WHOLE = {
  '-t': (s) => clock(s),
  'unix,s': (s) => `${1_700_000_000 + s}`,
  '-r in seconds': (_, step) => String(step).padStart(6),
  'unix,s with -r in seconds': (s, step) => `${1_700_000_000 + s} (+${String(step).padStart(6)})`,
};
const FINE = {
  'time,ms': (s) => `${clock(s)}.000`,
  'unix,ns': (s) => `${1_700_000_000 + s}.000000000`,
  '-r in milliseconds': (_, step) => `${String(step).padStart(6)}.000`,
  '-t with -r': (s, step) => `${clock(s)} (+${String(step).padStart(6)}.000000)`,
};
const STEPS = {
  sleep: (s) => `nanosleep({tv_sec=${s}, tv_nsec=0}, NULL) = 0`,
  wait: () => 'read(0, "a", 9) = 1',
  work: () => 'getpid() = 7',
};

test('every form of stamp and pid gives the same waits and work', async () => {
  const steps = fc.array(fc.tuple(fc.constantFrom(...Object.keys(STEPS)), fc.integer({ min: 2, max: 30 })), {
    minLength: 1,
    maxLength: 5,
  });
  const forms = fc.constantFrom(...Object.values({ ...WHOLE, ...FINE }));
  const property = fc.asyncProperty(
    steps,
    forms,
    fc.constantFrom('', '7     ', '[pid     7] '),
    async (all, stamp, pid) => {
      const sumOf = (some) => some.reduce((sum, [, seconds]) => sum + seconds, 0);
      const log = [...all.map(([kind, seconds]) => STEPS[kind](seconds)), 'exit_group(0) = ?'].map(
        (call, at) => `${pid}${stamp(sumOf(all.slice(0, at)), all[at - 1]?.[1] ?? 0)} ${call}`,
      );
      const seconds = (await timesOf(log)).map((ms) => Math.round(ms / 10) / 100);
      expect(seconds).toEqual([sumOf(all.filter(([kind]) => kind === 'work')), sumOf(all)]);
    },
  );
  await fc.assert(property, { numRuns: sampleCount(100) });
});

const STOP = '--- SIGSTOP {si_signo=SIGSTOP, si_code=SI_USER, si_pid=9} ---';
test.each([
  ['one tick after a call that cannot block', ['0 getpid() = 1', '1 exit_group(0) = ?'], 0],
  ['one tick after a call that can', ['0 read(0, "a", 9) = 1', '1 exit_group(0) = ?'], 1000],
  [
    'a sleep and a wait in one second',
    ['0 nanosleep({tv_sec=0, tv_nsec=400000000}, NULL) = 0', '0 read(0, "a", 9) = 1', '1 exit_group(0) = ?'],
    1000,
  ],
  ['a call that never returned', ['0 read(0,  <unfinished ...>) = ?', '1 +++ killed by SIGKILL +++'], 1000],
  ['two halves', ['0 ioctl(0, TCSBRK, 1 <unfinished ...>', '5 <... ioctl resumed>) = 0', '5 exit_group(0) = ?'], 5000],
  [
    'a stop',
    [`0 ${STOP}`, '0 --- stopped by SIGSTOP ---', `5 ${STOP.replaceAll('STOP', 'CONT')}`, '5 exit_group(0) = ?'],
    5000,
  ],
  [
    'a child that is not traced',
    [`0 ${newChild(2).replace(/ <.*/, '')}`, `0 wait4(2, ${EXITED}, 0, NULL) = 2`, '7 exit_group(0) = ?'],
    7000,
  ],
])('whole seconds, and %s', async (_, lines, elapsedMs) => {
  expect(await timesOf(lines.map((line) => `10:00:0${line}`))).toEqual([0, elapsedMs]);
});

test('durations in whole seconds are waits in a log with no stamps', async () => {
  expect(await timesOf(['read(0, "a", 9) = 1 <3>', 'getpid() = 1 <0>', 'exit_group(0) = ?'])).toEqual([0, 3000]);
});

test.each([
  ['1700000000.000000', ' <0.000001>', []],
  ['1700000000.000000', '', ['-T shows which']],
  ['1700000000', ' <0.000001>', ['whole seconds']],
  ['     0.000000', ' <0.000001>', []],
  ['     0.000100', ' <0.000001>', ['the steps of -r']],
  ['    12.000100', ' <0.000001>', ['a clock']],
])('what is assumed of the stamp %s and the duration "%s"', async (stamp, duration, parts) => {
  const { assumptions } = await read([`${stamp} getpid() = 1${duration}`, `${stamp} getpid() = 1${duration}`]);
  expect(assumptions).toEqual(parts.map((part) => expect.stringContaining(part)));
});

test.each([
  [
    '-z writes each call when it returns',
    ['2 1 getpid() = 2', '1 0 vfork() = 2', '2 900 exit_group(0) = ?', `1 2 wait4(2, ${EXITED}, 0, NULL) = 2`],
  ],
  [
    'strace-log-merge puts each call where it began',
    [`1 0 ${FORK}`, `1 2 wait4(2, ${EXITED}, 0, NULL) = 2`, '2 900 exit_group(0) = ?'],
  ],
])('%s', async (_, lines) => {
  const [cpuMs, elapsedMs] = await timesOf(timedLog(...lines, '1 900 exit_group(0) = ?'));
  // The parent computes for 2 ms at most, beside the child's 900.
  expect([Math.round(cpuMs / 10), Math.round(elapsedMs / 10)]).toEqual([90, 90]);
});

test('in whole seconds, steady work adds up', async () => {
  const log = Array.from({ length: 11 }, (_, second) => `${1_700_000_000 + second} getpid() = 1`);
  expect((await run(log)).metrics['cpu.userUs'] / 1e6).toBeCloseTo(10, 1);
});

test('a process waits for a lock that is held outside, even if it is killed later', async () => {
  const { metrics } = await run([
    '10.000000 openat(AT_FDCWD, "/run/lock", O_RDWR) = 3',
    '10.000100 flock(3, LOCK_EX) = 0',
    '12.000100 +++ killed by SIGKILL +++',
  ]);
  expect([metrics['cpu.userUs'] < 1000, Math.round(metrics['run.elapsedUs'] / 1e6)]).toEqual([true, 2]);
});

test('a wait on one line, above the lines of its child, needs no status', async () => {
  const { metrics } = await run([
    '1 10.000000 fork() = 2',
    '1 10.000100 wait4(-1, NULL, 0, NULL) = 2',
    '2 12.000000 exit_group(0) = ?',
    '1 12.000100 exit_group(0) = ?',
  ]);
  expect([metrics['fidelity.agreement'], Math.round(metrics['cpu.userUs'] / 1e6)]).toEqual([1, 2]);
});

test('with -z, the second half of a call is a bare line', async () => {
  const { warnings, metrics } = await run([
    '1 10.000000 read(0,  <unfinished ...>',
    '"a", 9)                   = 1 <2.000000>',
    '1 12.000000 exit_group(0) = ?',
  ]);
  expect([warnings, Math.round(metrics['cpu.userUs'] / 1e6), Math.round(metrics['run.elapsedUs'] / 1e6)]).toEqual([
    [],
    0,
    2,
  ]);
});
