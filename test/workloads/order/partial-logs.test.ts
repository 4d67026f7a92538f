// Logs that hide something: their start, their end, their arrays, or a descriptor that a call only held for a while.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read, run } from '../../support/files.ts';
import { profileOf } from '../../support/prices.ts';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const MS = 1000;
const address = (port, host = '127.0.0.1') =>
  `{sa_family=AF_INET, sin_port=htons(${port}), sin_addr=inet_addr("${host}")}`;
const open = (tid, fd) => `${tid} openat(AT_FDCWD, "/etc/passwd", O_RDONLY) = ${fd}`;
const fork = '1 clone(child_stack=NULL, flags=SIGCHLD) = 2';
const thread = '1 clone(child_stack=0x7000, flags=CLONE_VM|CLONE_FILES|CLONE_SIGHAND|CLONE_THREAD) = 2';
const listening = (host?) => [
  '1 socket(AF_INET, SOCK_STREAM, IPPROTO_TCP) = 3',
  `1 bind(3, ${address(80, host)}, 16) = 0`,
  '1 listen(3, 5) = 0',
];
const connecting = (tid, fd, host?) => [
  `${tid} socket(AF_INET, SOCK_STREAM, IPPROTO_TCP) = ${fd}`,
  `${tid} connect(${fd}, ${address(80, host)}, 16) = 0`,
];
const exchange = (client, server) => [
  `2 write(${client}, "ping", 4) = 4`,
  `1 read(${server}, "ping", 99) = 4`,
  `1 write(${server}, "pong!", 5) = 5`,
  `2 read(${client}, "pong!", 99) = 5`,
];
const disagreementsOf = async (log) => (await run(log)).tables.disagreements?.length ?? 0;

test('-xx does not hide that an address is the loopback', async () => {
  const host = [...'127.0.0.1'].map((sign) => `\\x${sign.charCodeAt(0).toString(16)}`).join('');
  const log = [...START, ...listening(host), fork, ...connecting(2, 4, host), '1 accept(3, NULL, NULL) = 4'];
  expect((await expectAgreement([...log, ...exchange(4, 4)])).metrics['net.requests']).toBe(1);
});

test('getrandom costs the copying of its bytes, unless the host cut it short', async () => {
  const of = (size, got = size) => expectAgreement([...START, `1 getrandom("\\x01"..., ${size}, 0) = ${got}`]);
  const [none, many, short] = [await of(0), await of(1024 * 1000), await of(4096, 256)];
  // 1,000 KiB take as many microseconds as one takes nanoseconds.
  const { copyKibNs } = profileOf('amd64').prices;
  expect(many.metrics['cpu.systemUs'] - none.metrics['cpu.systemUs']).toBeCloseTo(copyKibNs);
  expect([many, short].map(({ metrics }) => metrics['fidelity.unmodelled'])).toEqual([0, 1]);
});

test.each([
  ['a registration', ['1 epoll_ctl(3, EPOLL_CTL_ADD, 5, {events=EPOLLIN, data={u32=5, u64=5}}) = 0'], 0],
  ['the next open', ['1 dup(2) = 6'], 0],
  ['nothing', [], 1],
  ['an open of the number itself', ['1 dup(2) = 4'], 1],
])('a descriptor that was passed over, and then %s', async (_, rest, least) => {
  const count = await disagreementsOf([...START, '1 epoll_create1(0) = 3', '1 eventfd2(0, 0) = 5', ...rest]);
  expect(Math.min(count, 1)).toBe(least);
});

test('an accept that never returns holds one number, and no more', async () => {
  const log = [...START, ...listening(), thread, '2 accept(3,  <unfinished ...>', open(1, 5), '1 close(5) = 0'];
  await expectAgreement([...log, open(1, 5), open(1, 6)]);
  expect(await disagreementsOf([...log, open(1, 6)])).toBe(1);
});

test('an exec ends a thread that is in a call, and frees its number', () => {
  const log = [...START, ...listening(), thread, '2 accept(3,  <unfinished ...>', open(1, 5)];
  log.push('1 execve("/bin/next", ["next"], 0x7f /* 0 vars */ <unfinished ...>');
  log.push('2 <... accept resumed> <unfinished ...>) = ?', '2 +++ exited with 0 +++', '1 <... execve resumed>) = 0');
  return expectAgreement([...log, open(1, 4), '1 exit_group(0) = ?']);
});

test('descriptors that were closed in a range, or that an attached process passes over, keep their numbers', async () => {
  const log = [...START, thread, open(1, 3), open(1, 4), '1 close_range(3, 4294967295, 0) = 0'];
  await expectAgreement([...log, '1 pipe2([...], 0) = 0', '1 write(4, ""..., 1) = 1', open(1, 5)]);
  await expectAgreement([open(1, 5), '1 close(3) = 0', open(1, 3)]);
});

test('an open that fails holds a number until it returns', async () => {
  const log = [...START, open(1, 3), '1 close(3) = 0', thread];
  log.push('2 openat(AT_FDCWD, "/none", O_RDONLY <unfinished ...>', open(1, 4));
  log.push('2 <... openat resumed>) = -1 ENOENT (No such file or directory)');
  await expectAgreement([...log, open(1, 3)]);
  expect(await disagreementsOf([...log, open(1, 5)])).toBe(1);
  // In an attached log, the number may have been open all along.
  await expectAgreement([...log.slice(4), open(1, 5)]);
});

test('the descriptors that -s 0 hides are the lowest free ones', () =>
  fc.assert(
    fc.asyncProperty(fc.subarray([3, 4, 5, 6]), async (closed) => {
      const [from, to, next] = [...closed, 7, 8, 9];
      const log = [...START, ...[3, 4, 5, 6].map((fd) => open(1, fd)), ...closed.map((fd) => `1 close(${fd}) = 0`)];
      log.push('1 pipe2([...], 0) = 0', `1 write(${to}, ""..., 1) = 1`, `1 read(${from}, ""..., 9) = 1`, open(1, next));
      expect(checksOf(await expectAgreement(log)).read).toBe(1);
      expect((await read(log)).warnings.join()).toMatch(/without -s 0/);
    }),
    { seed: 1, numRuns: 5 },
  ));

test('a message takes as many numbers as its length shows', () => {
  const control = '[{cmsg_len=24, cmsg_level=SOL_SOCKET, cmsg_type=SCM_RIGHTS, cmsg_data=[...]}]';
  const receive = `1 recvmsg(0, {msg_iov=[...], msg_iovlen=1, msg_control=${control}, msg_flags=0}, 0) = 1`;
  return expectAgreement([...START, receive, open(1, 5), '1 close(4) = 0', open(1, 4)]);
});

/** Gives each line of a log a time in seconds, and says how long its replay takes with no time for computing. */
async function sleptUs(lines: [number, string][]) {
  const log = lines.map(([seconds, line]) => line.replace(' ', ` ${(100 + seconds).toFixed(6)} `));
  const { metrics, error } = await run(log, { cpuScale: 0 });
  expect([error, metrics['fidelity.agreement']]).toEqual([undefined, 1]);
  return metrics['run.elapsedUs'];
}
const atStart = (...lines: string[]) => [...START, ...lines].map((line): [number, string] => [0, line]);

test.each([
  ['inside', 3, false],
  ['outside', 0, true],
])('a wait whose events are hidden, before a read from %s the log', async (_, fd, sleeps) => {
  const us = await sleptUs([
    ...atStart('1 pipe([3, 4]) = 0', fork, '1 poll([...], 2, -1 <unfinished ...>'),
    [1, '2 write(4, ""..., 1) = 1 <0.000010>'],
    [1.1, '1 <... poll resumed>) = 1 ([...]) <1.100000>'],
    [1.1, `1 read(${fd}, ""..., 1) = 1 <0.000010>`],
  ]);
  expect(us > 500 * MS).toBe(sleeps);
});

test('a call that a kill from inside the log cut off waits for that kill', async () => {
  const us = await sleptUs([
    ...atStart(fork, '2 pause( <unfinished ...>'),
    [1, '1 kill(2, SIGKILL) = 0 <0.000010>'],
    [1.1, '2 <... pause resumed>) = ?'],
    [1.1, '2 +++ killed by SIGKILL +++'],
  ]);
  expect(us).toBeLessThan(100 * MS);
});

test('a process keeps its sockets until the end of a log that was cut off', () => {
  const log = [...START, ...listening(), fork, ...connecting(2, 4), '1 accept(3, NULL, NULL) = 4', ...exchange(4, 4)];
  log.push('2 read(4,  <unfinished ...>', '1 nanosleep({tv_sec=1, tv_nsec=0}, NULL) = 0');
  return expectAgreement([...log, ...Array(3).fill('1 write(4, "a", 1) = 1')]);
});

test('a heap from before the log can shrink below its first end', () =>
  expectAgreement(['1 brk(0x50000) = 0x50000', '1 brk(0x30000) = 0x30000', '1 brk(0x60000) = 0x60000']));

test('a thread that waits on a queue does not share the table in which that number is a socket', async () => {
  const log = [
    '1 sched_yield() = 0',
    '2 socket(AF_INET, SOCK_STREAM, IPPROTO_TCP) = 3',
    '1 epoll_wait(3, [], 9, 0) = 0',
  ];
  expect((await expectAgreement(log)).metrics['fidelity.unmodelled']).toBe(0);
  expect((await read(log)).trace.threads.starts.size).toBe(2);
});

test('a handler from before the log may run before a call shows which it is', () =>
  expectAgreement([
    '1 --- SIGUSR1 {si_signo=SIGUSR1, si_code=SI_USER, si_pid=9} ---',
    '1 rt_sigreturn({mask=[]}) = 0',
    '1 rt_sigaction(SIGUSR1, NULL, {sa_handler=0x401000, sa_mask=[HUP], sa_flags=SA_RESTORER}, 8) = 0',
  ]));

const NODELAY = '1 setsockopt(4, SOL_TCP, TCP_NODELAY, [1], 4) = 0';
const ATTACHED = ['1 getpid() = 1', '2 getpid() = 2'];

test.each([
  ['its peer', [`1 accept(3, ${address(40000)}, [16]) = 4`]],
  ['an option', ['1 accept(3, NULL, NULL) = 4', NODELAY]],
  ['its name', ['1 accept(3, NULL, NULL) = 4', `1 getsockname(4, ${address(80)}, [16]) = 0`]],
])('a listener from before the log is known by %s, and serves a client in the log', async (_, accept) => {
  const none = '1 accept(3, NULL, NULL) = -1 EAGAIN (Resource temporarily unavailable)';
  const { metrics } = await expectAgreement([...ATTACHED, ...connecting(2, 3), ...accept, ...exchange(3, 4), none]);
  expect(metrics).toMatchObject({ 'net.requests': 1, 'fidelity.unmodelled': 0, 'fidelity.excused': 0 });
});

test.each([
  ['whose bytes do not fit', connecting(2, 3)],
  ["that is the server's own", [...connecting(1, 5), '1 write(5, "ping", 4) = 4']],
])('a listener from before the log does not take a connect %s', async (_, connect) => {
  const served = ['1 accept(3, NULL, NULL) = 4', NODELAY, '1 read(4, "ping", 99) = 4', '1 write(4, "pong!", 5) = 5'];
  const { metrics } = await expectAgreement([...ATTACHED, '1 dup2(0, 4) = 4', ...connect, '1 close(4) = 0', ...served]);
  expect([metrics['net.requests'], metrics['fidelity.unmodelled']]).toEqual([undefined, 0]);
});
