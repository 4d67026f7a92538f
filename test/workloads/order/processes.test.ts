import { expect, test } from 'vitest';
import { run } from '../../support/files.ts';
import { EAGAIN, elapsedUs, newChild, newThread, timed } from '../../support/process-logs.ts';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const ENOTTY = '-1 ENOTTY (Inappropriate ioctl for device)';
const exited = (pid, status = 0) =>
  `{si_signo=SIGCHLD, si_code=CLD_EXITED, si_pid=${pid}, si_uid=0, si_status=${status}}`;
const VFORK = '1 clone(child_stack=NULL, flags=CLONE_VM|CLONE_PIDFD|CLONE_VFORK|SIGCHLD <unfinished ...>';

test('the cheap calls are modelled', async () => {
  const result = await expectAgreement([
    ...START,
    `1 ${newThread(2)}`,
    '2 getpid() = 1',
    '2 gettid() = 2',
    '2 prctl(PR_SET_NAME, "worker") = 0',
    '1 sched_getaffinity(2, 128, [0 1]) = 8',
    '2 sched_yield() = 0',
    '1 getresuid([5], [6], [7]) = 0',
    '1 geteuid() = 6',
    '1 clock_gettime(CLOCK_MONOTONIC, {tv_sec=1, tv_nsec=0}) = 0',
    '1 times({tms_utime=0, tms_stime=0, tms_cutime=0, tms_cstime=0}) = 12345',
    '1 getcwd("/home", 4096) = 6',
    '1 pipe([3, 4]) = 0',
    `1 ioctl(3, TCGETS, 0x7ffc) = ${ENOTTY}`,
    '1 madvise(0x10000, 4096, MADV_NOHUGEPAGE) = 0',
  ]);
  expect(result.metrics['fidelity.unmodelled']).toBe(0);
  expect(checksOf(result)).toMatchObject({ getpid: 1, tcgetattr: 1 });
});

test('only Linux knows whether an inherited descriptor is a terminal', async () => {
  const { metrics } = await run([...START, `1 ioctl(1, TCGETS, 0x7ffc) = ${ENOTTY}`]);
  expect(metrics['fidelity.unmodelled']).toBe(1);
});

test('a wrong pid disagrees, unless the process has a pid namespace of its own', async () => {
  const logWith = (flags) => [...START, `1 clone(child_stack=NULL, flags=${flags}) = 2`, '2 getpid() = 1'];
  expect((await run(logWith('SIGCHLD'))).tables.disagreements).toMatchObject([{ call: 'getpid' }]);
  await expectAgreement(logWith('CLONE_NEWPID|SIGCHLD'));
});

const SLEEP = '1 nanosleep({tv_sec=0, tv_nsec=20000}, NULL) = 0';

test.each([
  ['what it asked for and 50 µs of slack', [`${SLEEP} <0.000900>`], 70],
  ['no more than it did', [`${SLEEP} <0.000030>`], 30],
  ['the slack that its thread chose', ['1 prctl(PR_SET_TIMERSLACK, 1000) = 0', `${SLEEP} <0.000900>`], 21],
  [
    'its recorded time if that is absolute',
    ['1 clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, {tv_sec=9, tv_nsec=0}, NULL) = 0 <0.000900>'],
    900,
  ],
])('a sleep takes %s', async (_, lines, us) => {
  expect(await elapsedUs(timed(...START, ...lines), 1)).toBe(us);
});

test("a poll of a pidfd waits for the process's end", async () => {
  const log = timed(
    ...[...START, `1 ${newChild(2)}`, '1 pidfd_open(2, PIDFD_NONBLOCK) = 3'],
    `1 waitid(P_PIDFD, 3, 0x7ffc, WEXITED, NULL) = ${EAGAIN}`,
    '1 poll([{fd=3, events=POLLIN}], 1, -1 <unfinished ...>',
    ...[100, '2 exit_group(4) = ?', '1 <... poll resumed>) = 1 ([{fd=3, revents=POLLIN}])'],
    '1 nanosleep({tv_sec=0, tv_nsec=5000000}, NULL) = 0 <0.005000>',
    ...[105, `1 waitid(P_PIDFD, 3, ${exited(2, 4)}, WEXITED, NULL) = 0`],
    '1 pidfd_send_signal(3, SIGTERM, NULL, 0) = -1 ESRCH (No such process)',
    '1 pidfd_open(2, 0) = -1 ESRCH (No such process)',
  );
  expect(checksOf(await expectAgreement(log))).toMatchObject({ pidfd: 2, wait: 2, pidkill: 1, select: 1 });
  expect(await elapsedUs(log, 0.1)).toBe(15_000);
});

test('a pidfd for a process outside the log is an object of the world outside', async () => {
  const lines = ['1 pidfd_open(77, 0) = 3', '1 pidfd_send_signal(3, SIGTERM, NULL, 0) = 0', '1 close(3) = 0'];
  expect((await expectAgreement([...START, ...lines])).metrics['fidelity.unmodelled']).toBe(1);
});

test('waitid finds a child by group, by pid, or without a siginfo', async () => {
  const result = await expectAgreement([
    ...START,
    ...[2, 3].map((pid) => `1 ${newChild(pid)}`),
    '1 setpgid(2, 2) = 0',
    '1 waitid(P_ALL, 0, {}, WNOHANG|WSTOPPED, NULL) = 0',
    ...[2, 3].map((pid) => `${pid} exit_group(0) = ?`),
    `1 waitid(P_PGID, 2, ${exited(2)}, WEXITED, NULL) = 0`,
    '1 waitid(P_PID, 3, NULL, WEXITED, NULL) = 0',
    '1 waitid(P_ALL, 0, 0x7ffc, WEXITED, NULL) = -1 ECHILD (No child processes)',
  ]);
  expect(result.metrics).toMatchObject({ 'fidelity.unmodelled': 0, 'fidelity.excused': 0 });
});

test("a vfork's child may wait for a thread that opens descriptors after the vfork began", async () => {
  await expectAgreement([
    ...[...START, '1 pipe([3, 4]) = 0', `1 ${newThread(2)}`, VFORK],
    ...['3 getpid() = 3', '2 dup(4) = 6', '2 write(6, "x", 1) = 1', '3 read(3, "x", 1) = 1', '3 exit_group(0) = ?'],
    '1 <... clone resumed>, parent_tid=[5]) = 3',
    '1 waitid(P_PIDFD, 5, NULL, WEXITED|__WCLONE, NULL) = 0',
    '1 waitid(P_PIDFD, 5, NULL, WEXITED, NULL) = -1 ECHILD (No child processes)',
  ]);
});

test('a child that is killed in its exec has let its parent go on', async () => {
  await expectAgreement([
    ...[...START, VFORK, '2 execve("/bin/sleep", ["sleep"], 0x7f /* 0 vars */ <unfinished ...>'],
    ...['1 <... clone resumed>, parent_tid=[3]) = 2', '1 pidfd_send_signal(3, SIGKILL, NULL, 0) = 0'],
    ...['2 <... execve resumed>) = ?', '2 +++ killed by SIGKILL +++'],
  ]);
});
