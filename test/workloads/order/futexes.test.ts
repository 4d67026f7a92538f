import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { read, run } from '../../support/files.ts';
import { sampleCount } from '../../support/sizes.ts';
import { checksOf, expectAgreement } from '../../support/strace.ts';
import { elapsedMs, timedLog } from '../../support/timed-log.ts';

const thread = (id) => `1 0 clone(flags=CLONE_VM|CLONE_THREAD|CLONE_CHILD_CLEARTID, child_tidptr=0x${id}00) = ${id}`;
const WAIT = 'futex(0x1000, FUTEX_WAIT_PRIVATE, 0, NULL <unfinished ...>';
const WOKEN = '<... futex resumed>) = 0';
const wake = (limit, count, address = '0x1000') => `futex(${address}, FUTEX_WAKE_PRIVATE, ${limit}) = ${count}`;
const EAGAIN = '-1 EAGAIN (Resource temporarily unavailable)';
const TIMED_OUT = '-1 ETIMEDOUT (Connection timed out)';
const NAP = 'nanosleep({tv_sec=0, tv_nsec=100000000}, NULL) = 0 <0.100000>';
const END = 'getuid() = 0';

test('a wait lasts until its wake, however much sooner that comes', async () => {
  const log = timedLog(thread(2), `2 0 ${WAIT}`, `1 40 ${wake(1, 1)}`, `2 40 ${WOKEN}`, `2 50 ${END}`);
  await expectAgreement(log);
  expect(checksOf(await run(log, { cpus: 2 }), 'seeded')).toMatchObject({ futexwait: 1, futexwake: 1 });
  expect([await elapsedMs(log), await elapsedMs(log, { cpuScale: 0.1 })]).toEqual([50, 5]);
});

test('a waker never waits for its waiter, and the two results that then differ are excused', async () => {
  const log = timedLog(
    thread(2),
    `2 0 ${NAP}`,
    `2 100 ${WAIT}`,
    `1 200 ${wake(1, 1)}`,
    `2 200 ${WOKEN}`,
    `1 900 ${END}`,
  );
  const { metrics } = await run(log, { machine: 'ideal', cpus: 2, cpuScale: 0.2 });
  expect([metrics['run.elapsedUs'], metrics['fidelity.excused'], metrics['fidelity.agreement']]).toEqual([
    180_000, 2, 1,
  ]);
});

test('the oldest sleeper gets the first wake, though it returns last, and a wake of nobody ends no wait', async () => {
  const log = timedLog(
    ...[thread(2), thread(3), `2 0 ${WAIT}`, `3 0 ${WAIT}`],
    ...[`1 10 ${wake(1, 1)}`, `1 30 ${wake(1, 1)}`, `1 35 ${wake(1, 0)}`],
    ...[`3 40 ${WOKEN}`, `2 41 ${WOKEN}`, `2 141 ${END}`],
  );
  expect(await elapsedMs(log)).toBe(10 + 100);
});

test('a wait that got EAGAIN sleeps until the store, if that has not come yet', async () => {
  const log = (wakeMs) =>
    timedLog(
      ...[thread(2), `1 0 ${NAP}`, `2 100 futex(0x1000, FUTEX_WAIT_PRIVATE, 2, NULL) = ${EAGAIN}`],
      ...[`1 ${wakeMs} ${wake(1, 0)}`, `2 600 ${END}`],
    );
  expect(await elapsedMs(log(100.1), { cpuScale: 0.1 })).toBe(100 + 50);
  // A wake that is far away has nothing to do with it.
  expect(await elapsedMs(log(110), { cpuScale: 0.1 })).toBe(101);
});

test('a wait that timed out lasts its timeout, and the promptest one sets the clock for deadlines', async () => {
  const until = (ms) => `FUTEX_WAIT_BITSET_PRIVATE, 0, {tv_sec=5, tv_nsec=${ms * 1e6}}, FUTEX_BITSET_MATCH_ANY`;
  const log = timedLog(
    `1 0 futex(0x1000, FUTEX_WAIT_PRIVATE, 0, {tv_sec=0, tv_nsec=7000000}) = ${TIMED_OUT} <0.010000>`,
    `1 10 futex(0x1000, ${until(20)}) = ${TIMED_OUT} <0.010000>`,
    `1 20 futex(0x1000, ${until(50)}) = ${TIMED_OUT} <0.080000>`,
  );
  await expectAgreement(log);
  expect(await elapsedMs(log)).toBe(7 + 10 + 30);
});

test("a join waits for the thread's exit, and its result is derived", async () => {
  const join = 'futex(0x200, FUTEX_WAIT_BITSET|FUTEX_CLOCK_REALTIME, 2, NULL, FUTEX_BITSET_MATCH_ANY <unfinished ...>';
  const log = timedLog(
    thread(2),
    `1 0 ${join}`,
    `2 0 ${END}`,
    '2 30 exit(0) = ?',
    '2 30 +++ exited with 0 +++',
    `1 30 ${WOKEN}`,
    `1 40 ${END}`,
  );
  expect(checksOf(await expectAgreement(log))).toMatchObject({ futexwait: 1 });
  expect(await elapsedMs(log, { cpuScale: 0.1 })).toBe(4);
});

const OTHER = '0x2000';
test.each([
  [
    'a requeue',
    [`2 0 ${WAIT}`],
    [`1 5 futex(0x1000, FUTEX_CMP_REQUEUE_PRIVATE, 0, 1, ${OTHER}, 0) = 1`, `1 40 ${wake(1, 1, OTHER)}`],
  ],
  [
    'a wake-op',
    [`2 0 ${WAIT}`],
    [`1 40 futex(${OTHER}, FUTEX_WAKE_OP_PRIVATE, 1, 1, 0x1000, FUTEX_OP_SET<<28|0<<12|FUTEX_OP_CMP_GT<<24|0x1) = 1`],
  ],
  [
    'a mutex that inherits priority',
    ['2 0 futex(0x1000, FUTEX_LOCK_PI_PRIVATE, NULL <unfinished ...>'],
    ['1 40 futex(0x1000, FUTEX_UNLOCK_PI_PRIVATE) = 0'],
  ],
  [
    'a restart after an ignored signal',
    [
      '2 0 futex(0x1000, FUTEX_WAIT_PRIVATE, 0, {tv_sec=9, tv_nsec=0}) = ? ERESTART_RESTARTBLOCK (Interrupted by signal) <0.020000>',
      '2 20 --- SIGWINCH {si_signo=SIGWINCH, si_code=SI_KERNEL} ---',
      '2 20 restart_syscall(<... resuming interrupted futex ...> <unfinished ...>',
    ],
    [`1 40 ${wake(1, 1)}`],
  ],
])('a wait is followed to its wake through %s', async (_, waits, wakes) => {
  const log = timedLog(thread(2), ...waits, ...wakes, `2 40 ${WOKEN}`, `2 50 ${END}`);
  await expectAgreement(log);
  expect(await elapsedMs(log, { cpuScale: 0.1 })).toBe(5);
});

test.each([
  ['/dev/shm', 'openat(AT_FDCWD, "/dev/shm/sem.a", O_RDWR|O_CREAT|O_EXCL, 0600) = 3'],
  ['memfd_create', 'memfd_create("a", 0) = 3'],
  ['before the log', 'fcntl(3, F_GETFD) = 0'],
])('processes meet on a word of a file from %s, wherever each has mapped it', async (_, opening) => {
  const map = (offset, address) => `mmap(NULL, 8192, PROT_READ|PROT_WRITE, MAP_SHARED, 3, ${offset}) = ${address}`;
  const log = timedLog(
    ...[`1 0 ${opening}`, '1 0 fork() = 2', `1 0 ${map(0, '0x100000')}`, `2 0 ${map('0x1000', '0x300000')}`],
    '2 0 mremap(0x300000, 8192, 16384, MREMAP_MAYMOVE) = 0x500000',
    ...['2 0 futex(0x500008, FUTEX_WAIT, 0, NULL <unfinished ...>', '1 40 futex(0x101008, FUTEX_WAKE, 1) = 1'],
    ...[`2 40 ${WOKEN}`, `2 50 ${END}`],
  );
  await expectAgreement(log);
  for (const pageSize of [1024, 65_536]) expect(await elapsedMs(log, { cpuScale: 0.1, pageSize })).toBe(5);
});

test('a wait whose wake is not in the log stays a sleep', async () => {
  expect(await elapsedMs(timedLog('1 0 futex(0x1000, FUTEX_WAIT, 0, NULL) = 0 <0.030000>'), { cpuScale: 0.1 })).toBe(
    30,
  );
});

test.each([
  ['a wake of a thread that never waited', [`1 5 ${wake(1, 1)}`]],
  [
    'a wake of more than its count',
    [`2 0 ${WAIT}`, `3 0 ${WAIT}`, `1 5 ${wake(1, 2)}`, `2 5 ${WOKEN}`, `3 5 ${WOKEN}`],
  ],
  ['a wake of another word', [`2 0 ${WAIT}`, `1 5 ${wake(1, 1, OTHER)}`, `2 5 ${WOKEN}`]],
  ['a timeout that was never set', [`1 0 futex(0x1000, FUTEX_WAIT_PRIVATE, 0, NULL) = ${TIMED_OUT}`]],
])('a log with %s disagrees', async (_, lines) => {
  const { tables } = await run(timedLog(thread(2), thread(3), `2 0 ${END}`, `3 0 ${END}`, ...lines));
  expect(tables.disagreements).toHaveLength(1);
});

/** Writes the log of threads that wait and wake at random. Entry, effect and return are three steps of each call. */
function randomLog(steps) {
  const ids = [2, 3, 4, 5];
  const lines = ids.flatMap((id) => [thread(id), `${id} 0 ${END}`]);
  const calls = new Map();
  let queue = [];
  let nowMs = 0;
  function advance(id, choice) {
    const call = calls.get(id);
    if (!call) {
      calls.set(id, { limit: choice % 3, fails: choice === 3 });
      lines.push(
        `${id} ${nowMs} ${choice % 3 ? `futex(0x1000, FUTEX_WAKE_PRIVATE, ${choice % 3} <unfinished ...>` : WAIT}`,
      );
    } else if (call.result !== undefined) {
      lines.push(`${id} ${nowMs} <... futex resumed>) = ${call.result}`);
      calls.delete(id);
    } else if (call.limit > 0) call.result = wakeUpTo(call.limit);
    else if (call.fails) call.result = EAGAIN;
    else if (!queue.includes(id)) queue.push(id);
  }
  function wakeUpTo(limit) {
    const woken = queue.slice(0, limit);
    queue = queue.slice(limit);
    for (const id of woken) calls.get(id).result = 0;
    return woken.length;
  }
  for (const [at, choice, gap] of steps) {
    nowMs += gap / 10;
    advance(ids[at], choice);
  }
  for (const id of [...calls.keys()]) advance(id, 0);
  lines.push(`1 ${nowMs} ${wake(9, wakeUpTo(9))}`);
  for (const id of [...calls.keys()]) advance(id, 0);
  return timedLog(...lines);
}

test('every woken wait of a valid log finds its wake, and no schedule deadlocks or disagrees', async () => {
  const steps = fc.array(fc.tuple(fc.nat(3), fc.nat(6), fc.nat(5)), { maxLength: 150, size: 'max' });
  const property = fc.asyncProperty(steps, async (each) => {
    const workload = await read(randomLog(each));
    for (const options of [{ scheduler: 'fifo' }, { scheduler: 'eevdf', cpus: 2 }, { scheduler: 'lottery' }]) {
      const { error, metrics } = replay(workload, options);
      const names = ['agreement', 'brokenOrders', 'unmodelled'];
      expect([error, ...names.map((name) => metrics[`fidelity.${name}`])]).toEqual([undefined, 1, 0, 0]);
    }
  });
  await fc.assert(property, { numRuns: sampleCount(200) });
});
