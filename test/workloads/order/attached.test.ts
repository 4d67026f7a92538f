import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read, run } from '../../support/files.ts';
import { elapsedUs, timed } from '../../support/process-logs.ts';
import { expectAgreement } from '../../support/strace.ts';

const open = (tid, fd) => `${tid} openat(AT_FDCWD, "/etc/passwd", O_RDONLY) = ${fd}`;
const close = (tid, fd) => `${tid} close(${fd}) = 0`;
const waits = (tid) => `${tid} futex(0x1000, FUTEX_WAIT_PRIVATE, 0, NULL <unfinished ...>`;
const wakes = (tid) => `${tid} futex(0x1000, FUTEX_WAKE_PRIVATE, 1) = 1`;
const woken = (tid) => `${tid} <... futex resumed>) = 0`;
const busy = (...tids) => tids.map((tid) => `${tid} sched_yield() = 0`);
const idle = (tid) => `${tid} restart_syscall(<... resuming interrupted read ...> <unfinished ...>`;
const announce = (pid, count) => `strace: Process ${pid} attached${count > 1 ? ` with ${count} threads` : ''}`;
const [JOINED, SEPARATE] = [/which process a thread is in/, /gets its own/];

/** The ids of the threads that lead processes, and the warnings about that. */
async function groupingOf(log) {
  const { trace, warnings } = await read(log);
  const leaders = [...trace.threads.starts.keys()].map((index) => trace.threads.list[index].id);
  return { leaders: leaders.sort((a, b) => a - b), warnings: warnings.filter((text) => /a thread/.test(text)) };
}

test.each([
  ["strace's notice", [announce(10, 3), ...busy(12, 11, 10)], [10]],
  ['notices of single threads', [announce(10, 1), announce(11, 1), ...busy(11), waits(10)], [10, 11]],
  ['getpid', [...busy(10), '11 getpid() = 10', '21 getpid() = 20', ...busy(20)], [10, 20]],
  ['tgkill', [...busy(11), '10 tgkill(10, 11, SIGURG) = 0'], [10]],
  ['a private futex', [waits(11), wakes(10), woken(11)], [10]],
  ['a descriptor that another opened again', [close(11, 3), open(10, 3), close(11, 3)], [10]],
  ['a descriptor that another closed', [open(10, 3), close(11, 3), open(10, 3)], [10]],
  ['a number that was passed over', [close(11, 3), open(10, 3), open(11, 4)], [10]],
  ['the same number opened twice', [open(10, 3), open(11, 3), waits(11)], [10, 11]],
  ['a common exit', [...busy(10, 11), '11 exit_group(3) = ?', '10 +++ exited with 3 +++'], [10]],
  [
    'a common death',
    [
      ...busy(10),
      '11 --- SIGTERM {si_signo=SIGTERM} ---',
      '11 +++ killed by SIGTERM +++',
      '10 +++ killed by SIGTERM +++',
    ],
    [10],
  ],
  ['two exits', [...busy(10, 11), '10 exit_group(0) = ?', '11 exit_group(0) = ?'], [10, 11]],
])('%s settles which threads belong together', async (_, log, leaders) => {
  expect(await groupingOf(log)).toEqual({ leaders, warnings: [] });
  await expectAgreement(log);
});

test.each([
  ['waits on a private futex', [...busy(10), waits(11)], [10], JOINED],
  ['uses a descriptor that another opened', [...busy(11), open(10, 3), close(11, 3)], [10], JOINED],
  ['may be the child of a hidden fork', [open(10, 3), close(11, 3)], [10, 11], SEPARATE],
  ['lies between two of one process', [...busy(10, 11), '12 getpid() = 10'], [10], JOINED],
  ['is idle beside threads', [idle(10), waits(11), wakes(12), woken(11)], [10], JOINED],
  [
    'follows one of two announced processes',
    [announce(10, 2), announce(20, 2), ...busy(10, 11, 20, 21)],
    [10, 20],
    JOINED,
  ],
  ['shares nothing', busy(10, 11), [10, 11], SEPARATE],
  ['is idle beside another such', [idle(10), idle(11)], [10, 11], SEPARATE],
])('a warning says what was assumed of a thread that %s', async (_, log, leaders, warning) => {
  expect(await groupingOf(log)).toEqual({ leaders, warnings: [expect.stringMatching(warning)] });
});

test('processes with the same descriptors and futexes stay apart, and their threads together', async () => {
  const move = fc.record({ pid: fc.constantFrom(10, 20), thread: fc.nat(1), closes: fc.boolean() });
  const property = fc.asyncProperty(fc.array(move, { maxLength: 40 }), async (moves) => {
    const highest = { 10: 3, 20: 3 };
    const lines = moves.map(({ pid, thread, closes }) =>
      closes && highest[pid] > 2 ? close(pid + thread, highest[pid]--) : open(pid + thread, ++highest[pid]),
    );
    const handOvers = [10, 20].flatMap((pid) => [waits(pid + 1), wakes(pid), woken(pid + 1)]);
    const log = [open(10, 3), open(20, 3), ...lines, ...handOvers];
    expect(await groupingOf(log)).toEqual({ leaders: [10, 20], warnings: [] });
    expect((await run(log)).metrics).toMatchObject({ 'fidelity.agreement': 1, 'fidelity.brokenOrders': 0 });
  });
  await fc.assert(property, { numRuns: 25 });
});

test('attached threads share descriptors and actions, and each has its own mask', async () => {
  const mask = (tid, set) => `${tid} rt_sigprocmask(SIG_BLOCK, NULL, [${set}], 8) = 0`;
  const { metrics } = await expectAgreement([
    ...[announce(10, 2), mask(10, 'HUP'), mask(11, 'INT'), '10 pipe([7, 8]) = 0', '11 write(8, "x", 1) = 1'],
    ...['11 read(7, "x", 9) = 1', '11 rt_sigaction(SIGINT, {sa_handler=SIG_IGN, sa_mask=[], sa_flags=0}, NULL, 8) = 0'],
    '10 rt_sigaction(SIGINT, NULL, {sa_handler=SIG_IGN, sa_mask=[], sa_flags=0}, 8) = 0',
  ]);
  expect(metrics['fidelity.excused']).toBe(0);
});

test('a thread that shows itself late was computing, and another waits for it', async () => {
  expect(await elapsedUs(timed(waits(11), 100, wakes(10), woken(11)), 0.1)).toBe(10_000);
});
