import { expect, test } from 'vitest';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const inet = (port, host = '127.0.0.1') =>
  `{sa_family=AF_INET, sin_port=htons(${port}), sin_addr=inet_addr("${host}")}`;
const inet6 = (port) =>
  `{sa_family=AF_INET6, sin6_port=htons(${port}), sin6_flowinfo=htonl(0), inet_pton(AF_INET6, "::1", &sin6_addr), sin6_scope_id=0}`;
const ADDRESSES = [
  ['AF_INET', inet(80)],
  ['AF_INET6', inet6(80)],
  ['AF_UNIX', '{sa_family=AF_UNIX, sun_path="/run/s"}'],
  ['AF_UNIX', '{sa_family=AF_UNIX, sun_path=@"s"}'],
];
const of = (pid, ...calls) => calls.map((call) => `${pid} ${call}`);
const SECOND = 'nanosleep({1, 0}, NULL) = 0';
const listening = (family, address, flags = '') =>
  of(1, `socket(${family}, SOCK_STREAM${flags}, 0) = 3`, `bind(3, ${address}, 16) = 0`, 'listen(3, 5) = 0');

test.each(ADDRESSES)('a connection inside the log has causes, and stays off the network: %s %s', async (family, to) => {
  const result = await expectAgreement([
    ...START,
    ...of(1, 'fork() = 2', SECOND),
    ...listening(family, to),
    ...of(1, 'accept(3,  <unfinished ...>'),
    ...of(2, `socket(${family}, SOCK_STREAM, 0) = 3`, `connect(3, ${to}, 16) = 0`),
    ...of(1, '<... accept resumed>NULL, NULL) = 4 <9.000000>'),
    ...of(2, SECOND, 'write(3, "abc", 3) = 3', 'shutdown(3, SHUT_WR) = 0'),
    ...of(1, 'read(4, "abc", 9) = 3 <9.000000>', 'read(4, "", 9) = 0', 'write(4, "x", 1) = 1'),
    ...of(2, 'read(3, "x", 9) = 1', 'close(3) = 0'),
  ]);
  expect(checksOf(result, 'checked')).toMatchObject({ connect: 1, accept: 1, read: 3, write: 2 });
  expect(result.metrics['net.packetsIn'] ?? 0).toBe(0);
  expect(result.metrics['run.elapsedUs'] / 1e6).toBeCloseTo(2, 1);
});

test('a thread connects to one that already waits in accept, with the next descriptor', async () => {
  const result = await expectAgreement([
    ...START,
    ...listening('AF_INET', inet(80)),
    ...of(1, 'clone(child_stack=0x7f, flags=CLONE_VM|CLONE_FILES|CLONE_THREAD) = 2', 'accept(3,  <unfinished ...>'),
    ...of(2, 'socket(AF_INET, SOCK_STREAM, 0) = 5', `connect(5, ${inet(80)}, 16) = 0`, 'write(5, "x", 1) = 1'),
    ...of(1, '<... accept resumed>NULL, NULL) = 4', 'read(4, "x", 9) = 1'),
  ]);
  expect(checksOf(result, 'checked')).toMatchObject({ socket: 2, connect: 1, read: 1 });
});

test.each(ADDRESSES)('a datagram keeps its length, and is waited for: %s %s', async (family, to) => {
  const result = await expectAgreement([
    ...START,
    ...of(1, 'fork() = 2', `socket(${family}, SOCK_DGRAM, 0) = 3`, `bind(3, ${to}, 16) = 0`),
    ...of(2, `socket(${family}, SOCK_DGRAM, 0) = 3`, SECOND, `sendto(3, "abc", 3, 0, ${to}, 16) = 3`),
    ...of(2, `connect(3, ${to}, 16) = 0`, 'write(3, "de", 2) = 2'),
    ...of(1, 'recvfrom(3, "abc", 9, 0, NULL, NULL) = 3 <9.000000>', 'read(3, "d", 1) = 1'),
  ]);
  expect(checksOf(result, 'checked')).toMatchObject({ read: 2, write: 2 });
  expect(result.metrics['run.elapsedUs'] / 1e6).toBeCloseTo(1, 1);
});

test.each([
  ['a client', of(1, 'socket(AF_INET, SOCK_STREAM, 0) = 3', `connect(3, ${inet(80, '192.0.2.7')}, 16) = 0`), 3],
  ['a server', [...listening('AF_INET', inet(80)), '1 accept(3, NULL, NULL) = 4'], 4],
  [
    'a server that never waits',
    [...listening('AF_INET', inet(80), '|SOCK_NONBLOCK'), '1 accept(3, NULL, NULL) = 4'],
    4,
  ],
  ['a reader of datagrams', of(1, 'socket(AF_INET, SOCK_DGRAM, 0) = 3'), 3],
])('%s gets its bytes from the network, within the recorded wait', async (_, opening, fd) => {
  const result = await expectAgreement([...START, ...opening, `1 read(${fd}, "x"..., 9000) = 8000 <2.000000>`]);
  expect(result.metrics['net.packetsIn']).toBeGreaterThanOrEqual(Math.ceil(8000 / 1500));
  expect(result.metrics['run.elapsedUs'] / 1e6).toBeCloseTo(2, 1);
  expect(checksOf(result).read).toBeUndefined();
});

test('a family that the kernel lacks is an object of the world outside', async () => {
  const result = await expectAgreement([
    ...START,
    ...of(1, 'socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE) = 3', 'bind(3, {sa_family=AF_NETLINK, nl_pid=0}, 12) = 0'),
    ...of(1, 'read(3, "x", 9) = 1'),
  ]);
  expect(checksOf(result)).toEqual({ open: 1 });
});
