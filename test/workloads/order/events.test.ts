import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { read } from '../../support/files.ts';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const own = (...calls) => [...START, ...calls.map((call) => (/^\d/.test(call) ? call : `1 ${call}`))];
const event = (events, data) =>
  `{events=EPOLL${events.replaceAll('|', '|EPOLL')}, data={u32=${data % 2 ** 32}, u64=${data}}}`;
/** Each descriptor is registered with a pointer of its own. */
const pointer = (fd) => 2 ** 40 + 16 * fd;
const control = (what, fd, events = 'IN', queue = 3) =>
  `epoll_ctl(${queue}, EPOLL_CTL_${what}, ${fd}, ${event(events, pointer(fd))}) = 0`;
const ending = (reports, timeout = -1) => {
  const events = Object.entries(reports).map(([fd, names]) => event(names, pointer(Number(fd))));
  return `[${events.join(', ')}], 64, ${timeout}) = ${events.length}`;
};
const wait = (reports, timeout = 0, queue = 3) => `epoll_wait(${queue}, ${ending(reports, timeout)}`;
const number = (count) => `"\\${count.toString(8)}\\0\\0\\0\\0\\0\\0\\0", 8) = 8`;
const timer = (flags, valueMs, intervalMs = 0) => {
  const spec = (ms) => `{tv_sec=${Math.floor(ms / 1000)}, tv_nsec=${(ms % 1000) * 1e6}}`;
  return `timerfd_settime(4, ${flags}, {it_interval=${spec(intervalMs)}, it_value=${spec(valueMs)}}, NULL) = 0`;
};
const CREATE = 'epoll_create1(0) = 3';
const PIPE = [CREATE, 'pipe([4, 5]) = 0'];
const EVENTFD = [CREATE, 'eventfd2(0, EFD_NONBLOCK) = 4'];
const TIMERFD = [CREATE, 'timerfd_create(CLOCK_MONOTONIC, 0) = 4'];
const WRITE = 'write(5, "x", 1) = 1';
const READ = 'read(4, "x", 9) = 1';
const EAGAIN = 'read(4, 0x7f, 8) = -1 EAGAIN (Resource temporarily unavailable)';
const thread = (tid) => `clone(child_stack=0x7f, flags=CLONE_VM|CLONE_FILES|CLONE_THREAD) = ${tid}`;
const ADDRESS = '{sa_family=AF_INET, sin_port=htons(80), sin_addr=inet_addr("127.0.0.1")}, 16';

/** Gives times to lines. A number among them moves the clock to that millisecond. */
function timed(lines) {
  let ms = 0;
  const began = new Map();
  return own(...lines.map((line) => (typeof line === 'number' ? `0 ${line}` : line))).flatMap((line) => {
    const [, pid, text] = /^(\d+) (.*)/.exec(line);
    if (pid === '0') ms = Number(text);
    const spentMs = text.startsWith('<...') ? ms - began.get(pid) : 0;
    began.set(pid, ms);
    const end = text.endsWith('...>') ? '' : ` <${(spentMs / 1000).toFixed(6)}>`;
    return pid === '0' ? [] : [`${pid} ${(1_700_000_000 + ms / 1000).toFixed(6)} ${text}${end}`];
  });
}

/** The milliseconds that a log takes on two CPUs that are ten times as fast. */
async function fastMs(log) {
  await expectAgreement(log);
  return replay(await read(log), { machine: 'ideal', cpus: 2, cpuScale: 0.1 }).metrics['run.elapsedUs'] / 1000;
}

const blocked = (reports) => ['epoll_wait(3,  <unfinished ...>', `<... epoll_wait resumed>${ending(reports)}`];

test.each([
  ['bytes', [...PIPE, control('ADD', 4)], WRITE, blocked({ 4: 'IN' })],
  ['a close', [...PIPE, control('ADD', 4)], 'close(5) = 0', blocked({ 4: 'HUP' })],
  ['an eventfd', [...EVENTFD, control('ADD', 4)], `write(4, ${number(1)}`, blocked({ 4: 'IN' })],
  [
    'a new edge of an eventfd that is never read',
    [...EVENTFD, control('ADD', 4, 'IN|ET'), `write(4, ${number(1)}`, wait({ 4: 'IN' })],
    `write(4, ${number(1)}`,
    blocked({ 4: 'IN' }),
  ],
  [
    'bytes, with a registration that io_uring made',
    [...PIPE, 'io_uring_enter(9, 1, 1, IORING_ENTER_GETEVENTS, NULL, 0) = 1'],
    WRITE,
    ['epoll_wait(3,  <unfinished ...>', `<... epoll_wait resumed>[${event('IN', 4)}], 64, -1) = 1`],
  ],
  ['a registration', [...PIPE, WRITE], control('ADD', 4), blocked({ 4: 'IN' })],
  [
    'room in a pipe',
    [...PIPE, control('ADD', 5, 'OUT'), 'write(5, ""..., 65536) = 65536'],
    'read(4, ""..., 9000) = 9000',
    blocked({ 5: 'OUT' }),
  ],
  [
    'room in a socket whose buffer is larger in the kernel',
    [CREATE, 'socketpair(AF_UNIX, SOCK_STREAM, 0, [4, 5]) = 0', 'write(5, ""..., 300000) = 200000'],
    'read(4, ""..., 200000) = 200000',
    ['poll([{fd=5, events=POLLOUT}], 1, -1 <unfinished ...>', '<... poll resumed>) = 1 ([{fd=5, revents=POLLOUT}])'],
  ],
  [
    'a connection',
    [
      ...[CREATE, 'socket(AF_INET, SOCK_STREAM, IPPROTO_IP) = 4', `bind(4, ${ADDRESS}) = 0`, 'listen(4, 5) = 0'],
      ...[control('ADD', 4), 'socket(AF_INET, SOCK_STREAM, IPPROTO_IP) = 5'],
    ],
    `connect(5, ${ADDRESS}) = 0`,
    [...blocked({ 4: 'IN' }), 'accept(4, NULL, NULL) = 6'],
  ],
  [
    'a nested queue',
    [...PIPE, 'epoll_create(1) = 6', control('ADD', 4, 'IN', 6), control('ADD', 6)],
    WRITE,
    [...blocked({ 6: 'IN' }), wait({ 4: 'IN' }, 0, 6)],
  ],
  [
    'an eventfd, in select',
    EVENTFD,
    `write(4, ${number(1)}`,
    ['select(5, [4], NULL, NULL, NULL <unfinished ...>', '<... select resumed>) = 1 (in [4])'],
  ],
  [
    'an eventfd, in a read',
    EVENTFD,
    `write(4, ${number(5)}`,
    ['read(4,  <unfinished ...>', `<... read resumed>${number(5)}`],
  ],
])('a wait for %s lasts as long as the other thread takes', async (_, setUp, cause, [begin, ...rest]) => {
  // The other thread computes for 100 ms before the cause, and the waiter for 50 ms after it.
  const log = timed([...setUp, thread(2), begin, 100, `2 ${cause}`, ...rest, 150, 'exit_group(0) = ?']);
  expect(await fastMs(log)).toBeCloseTo(15, 1);
});

test.each([
  [
    'a timeout',
    [...PIPE, control('ADD', 4), 'epoll_wait(3,  <unfinished ...>', 43, `<... epoll_wait resumed>${ending({}, 40)}`],
  ],
  ['a timeout of poll', ['poll(NULL, 0, 40 <unfinished ...>', 43, '<... poll resumed>) = 0 (Timeout)']],
  [
    'a timeout of select',
    [
      'select(0, NULL, NULL, NULL, {tv_sec=0, tv_usec=40000} <unfinished ...>',
      43,
      '<... select resumed>) = 0 (Timeout)',
    ],
  ],
  ['the world outside', [CREATE, control('ADD', 0), ...blocked({ 0: 'IN' }).toSpliced(1, 0, 40)]],
  ['a timer', [...TIMERFD, control('ADD', 4), timer(0, 40), ...blocked({ 4: 'IN' }).toSpliced(1, 0, 43)]],
  ['four periods', [...TIMERFD, timer(0, 10, 10), 43, `read(4, ${number(4)}`]],
  [
    // The first read shows the clock to be 5,000 ms ahead of the log, so the second timer was due 30 ms after it was set.
    'two absolute timers, of which the second is read late',
    [
      ...[...TIMERFD, timer('TFD_TIMER_ABSTIME', 5010), 'read(4,  <unfinished ...>', 10],
      ...[`<... read resumed>${number(1)}`, timer('TFD_TIMER_ABSTIME', 5040), 90, `read(4, ${number(1)}`],
    ],
  ],
])('a faster CPU does not shorten %s', async (_, lines) => {
  expect(await fastMs(timed([...lines, 'exit_group(0) = ?']))).toBeCloseTo(40, 1);
});

test('without -T, a timeout is not CPU time as well', async () => {
  const log = timed([CREATE, wait({}, 40), 40, 'exit_group(0) = ?']).map((line) => line.replace(/ <[\d.]+>$/, ''));
  expect(await fastMs(log)).toBeCloseTo(40, 1);
});

test.each([
  ['an empty pipe that is ready', [...PIPE, control('ADD', 4), wait({ 4: 'IN' })]],
  ['bytes that are missed', [...PIPE, control('ADD', 4), WRITE, wait({})]],
  ['a hang-up with no close', [...PIPE, control('ADD', 4), wait({ 4: 'HUP' })]],
  ['data that nobody registered', [...PIPE, WRITE, wait({ 4: 'IN' })]],
  [
    'an event that was not asked for',
    [...EVENTFD, control('ADD', 4, 'OUT'), `write(4, ${number(1)}`, wait({ 4: 'IN' })],
  ],
  ['an event after a del', [...PIPE, control('ADD', 4), WRITE, control('DEL', 4), wait({ 4: 'IN' })]],
  ['an event after the last close', [...PIPE, control('ADD', 4), WRITE, 'close(4) = 0', wait({ 4: 'IN' })]],
  ['one edge twice', [...PIPE, control('ADD', 4, 'IN|ET'), WRITE, wait({ 4: 'IN' }), wait({ 4: 'IN' })]],
  ['one shot twice', [...PIPE, control('ADD', 4, 'IN|ONESHOT'), WRITE, wait({ 4: 'IN' }), wait({ 4: 'IN' })]],
  ['a second add', [...PIPE, control('ADD', 4), control('ADD', 4)]],
  ['a mod of nothing', [...PIPE, control('MOD', 4)]],
  ['a count that is too high', [...EVENTFD, `write(4, ${number(2)}`, `read(4, ${number(3)}`]],
  ['a count that is too low', [...EVENTFD, `write(4, ${number(2)}`, `read(4, ${number(1)}`]],
  ['a count that is missed', [...EVENTFD, `write(4, ${number(2)}`, EAGAIN]],
  ['a timer that was never set', [...TIMERFD, control('ADD', 4), wait({ 4: 'IN' })]],
  ['a timer that expires twice', [...TIMERFD, timer(0, 1), `read(4, ${number(2)}`]],
])('a log with %s disagrees at that line', async (_, lines) => {
  const { tables } = replay(await read(own(...lines)));
  expect(tables.disagreements?.map(({ line }) => line)).toEqual([START.length + lines.length]);
});

test('results are derived where the kernel is asked about all that was watched', async () => {
  const result = await expectAgreement(
    own(
      ...[...PIPE, control('ADD', 4), wait({}), WRITE, 'dup(4) = 6', 'close(4) = 0', wait({ 4: 'IN' })],
      ...['eventfd2(2, EFD_SEMAPHORE) = 4', `read(4, ${number(1)}`, 'write(4, "\\n\\0\\0\\0\\0\\0\\0\\0", 8) = 8'],
      'fstat(4, {st_mode=0600, st_size=0, ...}) = 0',
      'pselect6(7, [4 6], [4 5], NULL, NULL, NULL) = 4 (in [4 6], out [4 5])',
    ),
  );
  expect(checksOf(result)).toMatchObject({ epollctl: 1, epollwait: 2, eventread: 1, select: 1 });
});

test.each([
  ['{EPOLLIN, {u32=7, u64=7}}', '[{EPOLLIN, {u32=7, u64=7}}], 9, 0) = 1'],
  ['{events=EPOLLIN, data=0x7f0000000007}', '[{events=EPOLLIN, data=0x7f0000000007}], 9, 0) = 1'],
  [event('IN', 7), `[${event('IN', 7)}, ...], 99, 0) = 40`],
])('an event is matched in the form %s', async (registered, rest) => {
  const result = await expectAgreement(
    own(...PIPE, `epoll_ctl(3, EPOLL_CTL_ADD, 4, ${registered}) = 0`, WRITE, `epoll_wait(3, ${rest}`),
  );
  expect({ ...checksOf(result), ...checksOf(result, 'seeded') }.epollwait).toBe(1);
});

test('among descriptors with the same data, an event is for the one that is ready', async () => {
  const add = (fd) => `epoll_ctl(3, EPOLL_CTL_ADD, ${fd}, ${event('IN', pointer(0))}) = 0`;
  const result = await expectAgreement(own(...PIPE, 'pipe([6, 7]) = 0', add(4), add(6), WRITE, wait({ 0: 'IN' })));
  expect(checksOf(result).epollwait).toBe(1);
});

test('a queue from before an attached log has registrations that the log does not show', async () => {
  const calls = [wait({ 9: 'IN' }), control('MOD', 9, 'OUT'), control('DEL', 8), 'pipe([4, 5]) = 0', control('ADD', 4)];
  const result = await expectAgreement([...calls, WRITE, wait({ 4: 'IN', 7: 'IN' })].map((call) => `1 ${call}`));
  expect(checksOf(result, 'seeded')).toMatchObject({ epollctl: 3, epollwait: 1 });
  expect(result.metrics['fidelity.unmodelled']).toBe(0);
});

test('a waiter that lost the bytes to another reader does not wait for more', async () => {
  const [begin, end] = blocked({ 4: 'IN' });
  await expectAgreement(
    own(...PIPE, control('ADD', 4), thread(2), begin, `2 ${WRITE}`, `2 ${READ}`, end, 'exit_group(0) = ?'),
  );
});

test('the writers of an eventfd do not wait for each other', async () => {
  const write = `write(4, ${number(1)}`;
  const lines = [...EVENTFD, thread(2), 'nanosleep({tv_sec=0, tv_nsec=100000000},  <unfinished ...>', 100];
  const log = timed([...lines, '<... nanosleep resumed>NULL) = 0', write, `2 ${write}`, 200, '2 exit(0) = ?']);
  // The second thread computes for a tenth of 200 ms, while the first sleeps.
  expect(await fastMs(log)).toBeCloseTo(100, 1);
});

test('threads that share a queue agree under every scheduler, however their calls were interleaved', async () => {
  const step = fc.record({
    tid: fc.integer({ min: 1, max: 3 }),
    what: fc.constantFrom('write', 'read', 'wait', 'mod'),
    fd: fc.constantFrom(4, 6),
    ms: fc.nat(20),
  });
  const modes = fc.constantFrom('IN', 'IN|ET', 'IN|ONESHOT');
  const property = fc.asyncProperty(modes, fc.array(step, { minLength: 10, maxLength: 40 }), async (mode, steps) => {
    // The pipe is at 4 and the eventfd at 6. This follows epoll(7), one whole call at a time.
    const lines = [CREATE, 'pipe2([4, 5], O_NONBLOCK) = 0', 'eventfd2(0, EFD_NONBLOCK) = 6'];
    lines.push(control('ADD', 4, mode), control('ADD', 6, mode), thread(2), thread(3));
    const [counts, armed] = [{ 4: 0, 6: 0 }, new Set([4, 6])];
    let nowMs = 0;
    const calls = {
      write(fd) {
        counts[fd]++;
        if (mode === 'IN|ET') armed.add(fd);
        return fd === 4 ? WRITE : `write(6, ${number(1)}`;
      },
      read(fd) {
        const count = counts[fd];
        counts[fd] = 0;
        if (count === 0) return EAGAIN.replace('4', fd);
        return fd === 4 ? `read(4, ""..., 99) = ${count}` : `read(6, ${number(count)}`;
      },
      wait() {
        const due = [...armed].filter((fd) => counts[fd] > 0);
        if (mode !== 'IN') for (const fd of due) armed.delete(fd);
        return wait(Object.fromEntries(due.map((fd) => [fd, 'IN'])));
      },
      mod: (fd) => armed.add(fd) && control('MOD', fd, mode),
    };
    for (const { tid, what, fd, ms } of steps) {
      nowMs += ms + 1;
      lines.push(nowMs, `${tid} ${calls[what](fd)}`);
    }
    await expectAgreement(timed([...lines, 'exit_group(0) = ?']));
  });
  await fc.assert(property, { seed: 15, numRuns: 25 });
});
