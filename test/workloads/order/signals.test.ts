import fc from 'fast-check';
import { expect, test } from 'vitest';
import { run } from '../../support/files.ts';
import { catches, EAGAIN, elapsedUs, newChild, newThread, timed } from '../../support/process-logs.ts';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const handled = (tid, code = 'SI_TKILL') => [
  `${tid} --- SIGURG {si_signo=SIGURG, si_code=${code}, si_pid=1, si_uid=0} ---`,
  `${tid} rt_sigreturn({mask=[]}) = 0`,
];
const THREADS = [...START, `1 ${catches('URG')}`, `1 ${newThread(2)}`, `1 ${newThread(3)}`];

/** Follows Linux: a signal is pending once for each thread and once for the process, and a thread takes its own first. */
function logOf(moves) {
  const pending = new Set<number>();
  const lines = moves.flatMap(({ tid, to }) => {
    if (to === null) return pending.delete(tid) ? handled(tid) : pending.delete(0) ? handled(tid, 'SI_USER') : [];
    pending.add(to);
    return to === 0 ? `${tid} kill(1, SIGURG) = 0` : `${tid} tgkill(1, ${to}, SIGURG) = 0`;
  });
  return [...THREADS, ...lines, '1 exit_group(0) = ?'];
}

test('however threads signal each other and their process, each delivery has its send', async () => {
  const move = fc.record({ tid: fc.constantFrom(1, 2, 3), to: fc.constantFrom(null, null, null, 0, 1, 2, 3) });
  const property = fc.asyncProperty(fc.array(move, { minLength: 20, maxLength: 60 }), async (moves) => {
    expect(checksOf(await expectAgreement(logOf(moves)), 'seeded')['delivery of SIGURG']).toBeUndefined();
  });
  await fc.assert(property, { numRuns: 10 });
});

test('a send just before the line of a delivery can be the cause of the next one', async () => {
  const send = '1 tgkill(1, 2, SIGURG) = 0';
  const result = await expectAgreement([...THREADS, send, send, ...handled(2), send, ...handled(2), ...handled(2)]);
  expect(checksOf(result)['delivery of SIGURG']).toBe(3);
});

test('a signal for one thread does not wait for the delivery of one for another', async () => {
  const log = timed(
    ...THREADS,
    '1 tgkill(1, 2, SIGURG) = 0',
    '2 nanosleep({tv_sec=0, tv_nsec=10000000}, NULL) = 0 <0.010000>',
    10,
    ...handled(2),
    '1 tgkill(1, 3, SIGURG) = 0',
    ...handled(3),
    '3 nanosleep({tv_sec=0, tv_nsec=10000000}, NULL) = 0 <0.010000>',
  );
  // The two sleeps overlap, once the computing that separated them takes next to no time.
  expect(await elapsedUs(log, 0.001)).toBeLessThan(10_100);
});

const byte = (value) => `\\${value.toString(8)}\\0\\0\\0`;
/** The start of a struct signalfd_siginfo, with Linux's number for the signal. */
const record = (signal, code, pid) => `"${[signal, 0, code, pid].map(byte).join('')}"...`;
const [USR1, TERM, CHLD] = [10, 15, 17];
const SIGNALFD = [
  ...START,
  '1 rt_sigprocmask(SIG_BLOCK, [USR1 TERM CHLD], NULL, 8) = 0',
  '1 signalfd4(-1, [USR1 TERM CHLD], 8, SFD_NONBLOCK) = 3',
];
const EMPTY = `1 read(3, 0x7ffc, 1024) = ${EAGAIN}`;
const POLL = '1 poll([{fd=3, events=POLLIN}], 1, -1 <unfinished ...>';
const POLLED = '1 <... poll resumed>) = 1 ([{fd=3, revents=POLLIN}])';

test('reads of a signalfd take the recorded signals, which merge as they did', async () => {
  const result = await expectAgreement([
    ...SIGNALFD,
    ...[2, 3, 4].map((pid) => `1 ${newChild(pid)}`),
    EMPTY,
    '2 kill(1, SIGTERM) = 0',
    '2 kill(1, SIGUSR1) = 0',
    '2 exit_group(0) = ?',
    '3 exit_group(0) = ?',
    `1 read(3, ${record(USR1, 0, 2)}, 128) = 128`,
    `1 read(3, ${record(TERM, 0, 2)}, 1024) = 256`,
    EMPTY,
    '1 signalfd4(3, [CHLD], 8, 0) = 3',
    '4 kill(1, SIGUSR1) = 0',
    EMPTY,
    '4 exit_group(0) = ?',
    `1 read(3, ${record(CHLD, 1, 4)}, 1024) = 128`,
  ]);
  expect(checksOf(result)).toMatchObject({ signalfd: 2, sigread: 5 });
  expect(checksOf(result, 'seeded').sigread).toBe(1);
});

test("a child's SIGCHLD does not merge into a read from before a wait that found the child alive", async () => {
  const reap = (pid) => `1 wait4(-1, NULL, WNOHANG, NULL) = ${pid}`;
  await expectAgreement([
    ...[...SIGNALFD, ...[2, 3, 4].map((pid) => `1 ${newChild(pid)}`)],
    ...[2, 3, 4].map((pid) => `${pid} exit_group(0) = ?`),
    ...[`1 read(3, ${record(CHLD, 1, 2)}, 1024) = 128`, reap(2), reap(0)],
    ...[`1 read(3, ${record(CHLD, 1, 3)}, 1024) = 128`, reap(3), reap(4), EMPTY],
  ]);
});

test.each([
  ['misses a pending signal', ['1 kill(1, SIGUSR1) = 0', EMPTY]],
  ['takes one outside the mask', ['1 kill(1, SIGHUP) = 0', `1 read(3, ${record(1, 0, 1)}, 128) = 128`]],
])('a read that %s disagrees', async (_, lines) => {
  expect((await run([...SIGNALFD, ...lines])).tables.disagreements).toMatchObject([{ call: 'sigread' }]);
});

test('a poll of a signalfd waits for a sender in the log, and sleeps for one outside', async () => {
  const log = timed(
    ...[...SIGNALFD, `1 ${newChild(2)}`, POLL],
    ...[100, '2 kill(1, SIGUSR1) = 0', POLLED, `1 read(3, ${record(USR1, 0, 2)}, 128) = 128`, POLL],
    ...[130, POLLED, `1 read(3, ${record(TERM, 0, 77)}, 128) = 128`],
  );
  await expectAgreement(log);
  expect(await elapsedUs(log, 0.1)).toBe(10_000 + 30_000);
});

test('threads that wait on one signalfd each get their own signal', async () => {
  await expectAgreement([
    ...SIGNALFD.map((line) => line.replace('SFD_NONBLOCK', '0')),
    ...[2, 3].flatMap((tid) => [`1 ${newThread(tid)}`, `${tid} read(3,  <unfinished ...>`]),
    ...[3, 2].flatMap((tid) => [
      '1 kill(1, SIGUSR1) = 0',
      `${tid} <... read resumed>${record(USR1, 0, 1)}, 128) = 128`,
    ]),
  ]);
});

test('the actions of real-time signals are checked', async () => {
  const query = (handler) => `1 rt_sigaction(SIGRT_2, NULL, {sa_handler=${handler}, sa_mask=[], sa_flags=0}, 8) = 0`;
  const log = [...START, query('SIG_IGN'), `1 ${catches('RT_2')}`, START[0]];
  expect(checksOf(await expectAgreement([...log, query('SIG_DFL')])).rtsigaction).toBe(1);
  expect((await run([...log, query('0x4000')])).tables.disagreements).toMatchObject([{ call: 'rtsigaction' }]);
});
