// The lines are in the form that strace prints, and the results are those that Linux gives.
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { anonymize } from '../../../src/workloads/trace/anonymize.ts';
import { read, run } from '../../support/files.ts';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const inet = (port) => `{sa_family=AF_INET, sin_port=htons(${port}), sin_addr=inet_addr("127.0.0.1")}`;
const of = (pid, ...calls) => calls.map((call) => `${pid} ${call}`);
const SECOND = 'nanosleep({1, 0}, NULL) = 0';
const tcp = (fd) => `socket(AF_INET, SOCK_STREAM|SOCK_NONBLOCK, IPPROTO_TCP) = ${fd}`;
const listen = (fd) => [tcp(fd), `bind(${fd}, ${inet(8080)}, 16) = 0`, `listen(${fd}, 5) = 0`];
const connect = (fd) => [tcp(fd), `connect(${fd}, ${inet(8080)}, 16) = -1 EINPROGRESS`];
const accept = (fd, port) => `accept4(3, ${inet(port)}, [16], SOCK_NONBLOCK) = ${fd}`;
const message = (size, fds) =>
  `{msg_name=NULL, msg_namelen=0, msg_iov=[{iov_base="x", iov_len=${size}}], msg_iovlen=1, msg_control=[{cmsg_len=24, cmsg_level=SOL_SOCKET, cmsg_type=SCM_RIGHTS, cmsg_data=[${fds}]}], msg_controllen=24, msg_flags=0}`;
const several = (...sizes) =>
  `[${sizes.map((size) => `{msg_hdr={msg_name=NULL, msg_namelen=0, msg_iov=[{iov_base="x", iov_len=${size}}], msg_iovlen=1, msg_controllen=0, msg_flags=0}, msg_len=${size}}`).join(', ')}], ${sizes.length}`;

/** Process 1 has accepted descriptor 4, whose client is descriptor 3 of process 2. */
const CONNECTED = [
  ...START,
  ...of(1, 'fork() = 2', ...listen(3)),
  ...of(2, ...connect(3)),
  ...of(1, accept(4, 40_000)),
];

/** Replays a log in which every call is modelled, none is excused, and nothing goes to the network. Gives its seconds. */
async function secondsInside(log) {
  const { metrics } = await expectAgreement(log);
  expect([metrics['fidelity.unmodelled'], metrics['fidelity.excused'], metrics['net.packetsIn'] ?? 0]).toEqual([
    0, 0, 0,
  ]);
  return Math.round(metrics['run.elapsedUs'] / 1e6);
}

const NAMES_AND_OPTIONS = [
  ...CONNECTED,
  ...of(1, 'accept4(3, NULL, NULL, 0) = -1 EAGAIN', `getpeername(4, ${inet(40_000)}, [16]) = 0`),
  ...of(2, 'getsockopt(3, SOL_SOCKET, SO_ERROR, [0], [4]) = 0', `connect(3, ${inet(8080)}, 16) = 0`),
  ...of(2, `connect(3, ${inet(8080)}, 16) = -1 EISCONN`, `getpeername(3, ${inet(8080)}, [16]) = 0`),
  ...of(2, 'setsockopt(3, SOL_TCP, TCP_NODELAY, [1], 4) = 0', 'getsockopt(3, SOL_TCP, TCP_NODELAY, [1], [4]) = 0'),
  ...of(2, 'getsockopt(3, SOL_TCP, TCP_KEEPIDLE, [7200], [4]) = 0', 'write(3, "abc", 3) = 3'),
  ...of(1, 'ioctl(4, FIONREAD, [3]) = 0', 'recvfrom(4, "abc", 9, MSG_PEEK, NULL, NULL) = 3', 'read(4, "abc", 9) = 3'),
  ...of(1, tcp(5), `bind(5, ${inet(8080)}, 16) = -1 EADDRINUSE`, `connect(5, ${inet(9)}, 16) = -1 EINPROGRESS`),
  ...of(1, 'getsockopt(5, SOL_SOCKET, SO_ERROR, [ECONNREFUSED], [4]) = 0'),
];

test('connects, options and names are modelled', async () => {
  expect(await secondsInside(NAMES_AND_OPTIONS)).toBe(0);
});

test.each([
  ['getsockopt(3, SOL_TCP, TCP_NODELAY, [1]', 'getsockopt(3, SOL_TCP, TCP_NODELAY, [0]'],
  [`getpeername(3, ${inet(8080)}`, `getpeername(3, ${inet(8081)}`],
  ['FIONREAD, [3]', 'FIONREAD, [4]'],
  ['-1 EISCONN', '0'],
  ['SO_ERROR, [0]', 'SO_ERROR, [ECONNRESET]'],
])('a log disagrees if %s is changed', async (right, wrong) => {
  const { tables } = await run(NAMES_AND_OPTIONS.map((line) => line.replace(right, wrong)));
  expect(tables.disagreements?.length).toBeGreaterThan(0);
});

test('an accept that overlooks a waiting connection disagrees', async () => {
  const { tables } = await run([
    ...START,
    ...of(1, ...listen(3), 'socket(AF_INET, SOCK_STREAM, 0) = 4', `connect(4, ${inet(8080)}, 16) = 0`),
    ...of(1, 'accept4(3, NULL, NULL, 0) = -1 EAGAIN', accept(5, 40_000)),
  ]);
  expect(tables.disagreements[0]).toMatchObject({ call: 'accept', recorded: 'EAGAIN' });
});

test('neither clients nor workers wait for each other', async () => {
  const seconds = await secondsInside([
    ...START,
    ...of(1, ...listen(3), 'fork() = 2', 'fork() = 3', 'fork() = 4'),
    ...of(3, SECOND, ...connect(4)),
    ...of(1, accept(4, 40_000)),
    ...of(4, ...connect(4)),
    ...of(2, accept(4, 40_002), SECOND),
  ]);
  expect(seconds).toBe(1);
});

test.each([
  ['their bytes', [40_000, 50_000], [1, 2]],
  ['their ports', [40_002, 40_000], [1, 1]],
])('connections to listeners that share a port are told apart by %s', async (_, ports, sizes) => {
  const seconds = await secondsInside([
    ...START,
    ...of(1, 'fork() = 2', 'fork() = 3', 'fork() = 4', ...listen(3)),
    ...of(2, ...listen(3)),
    ...of(3, ...connect(3), SECOND, `write(3, "x", ${sizes[0]}) = ${sizes[0]}`),
    ...of(4, ...connect(3), `write(3, "x", ${sizes[1]}) = ${sizes[1]}`),
    ...of(1, accept(4, ports[0]), `read(4, "x", 9) = ${sizes[1]}`, SECOND),
    ...of(2, accept(4, ports[1]), `read(4, "x", 9) = ${sizes[0]}`),
  ]);
  // Process 1 got the client that wrote at once.
  expect(seconds).toBe(1);
});

test('a reader waits for the bytes of sendfile, through a splice', async () => {
  const seconds = await secondsInside([
    ...CONNECTED,
    ...of(1, 'open("/www/f", O_RDONLY) = 5', SECOND, 'sendfile(4, 5, [0] => [600], 9000) = 600'),
    ...of(2, 'pipe([4, 5]) = 0', 'splice(3, NULL, 5, NULL, 9000, SPLICE_F_NONBLOCK) = 600 <9.000000>'),
    ...of(2, 'splice(3, NULL, 5, NULL, 9000, SPLICE_F_NONBLOCK) = -1 EAGAIN', 'splice(4, NULL, 3, NULL, 600, 0) = 600'),
    ...of(1, 'read(4, "x", 9000) = 600'),
    ...of(2, SECOND),
  ]);
  expect(seconds).toBe(2);
});

const WRITE = 'write(4, "x", 1) = 1';
const BROKEN = 'sendto(4, "x", 1, MSG_NOSIGNAL, NULL, 0) = -1 EPIPE';
const END = 'read(4, "", 9) = 0';

test.each([
  ['a reset', [SECOND, WRITE], ['read(4, 0x7f, 9) = -1 ECONNRESET', END, BROKEN], 2],
  ['a write after the close', [], [SECOND, END, WRITE, BROKEN], 1],
  ['bytes that were held back', [SECOND, WRITE, WRITE], [END], 1],
  ['such bytes, which then arrive', [SECOND, WRITE, WRITE], [BROKEN], 1],
])('the end of a connection has only the order that %s needs', async (_, before, after, seconds) => {
  const log = [...CONNECTED, ...of(1, ...before), ...of(2, 'close(3) = 0', SECOND), ...of(1, ...after)];
  expect(await secondsInside(log)).toBe(seconds);
});

test('a read that timed out sleeps for its SO_RCVTIMEO, and one that a shutdown ended waits for that', async () => {
  const seconds = await secondsInside([
    ...START,
    ...of(1, 'socketpair(AF_UNIX, SOCK_STREAM, 0, [3, 4]) = 0', 'fork() = 2'),
    ...of(1, 'setsockopt(3, SOL_SOCKET, SO_RCVTIMEO_OLD, "\\2\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0\\0", 16) = 0'),
    ...of(1, 'read(3, 0x7f, 9) = -1 EAGAIN', 'shutdown(4, SHUT_RDWR) = 0'),
    ...of(2, 'read(4, "", 9) = 0', SECOND),
  ]);
  expect(seconds).toBe(3);
});

const UNIX = '{sa_family=AF_UNIX, sun_path="/run/s"}';
const unix = (type) => `socket(AF_UNIX, ${type}, 0) = 3`;
const named = (type, ...more) => [
  ...of(1, 'fork() = 2', unix(type), `bind(3, ${UNIX}, 16) = 0`, ...more),
  ...of(2, unix(type), `connect(3, ${UNIX}, 16) = 0`),
];

test.each([
  [
    'a pair',
    [
      ...of(1, 'socketpair(AF_UNIX, SOCK_STREAM, 0, [3, 4]) = 0', 'fork() = 2', 'dup2(4, 3) = 3', 'close(4) = 0'),
      '2 close(4) = 0',
    ],
  ],
  [
    'a connection',
    [
      ...named('SOCK_STREAM', 'listen(3, 5) = 0'),
      ...of(1, 'accept(3, NULL, NULL) = 4', 'dup2(4, 3) = 3', 'close(4) = 0'),
    ],
  ],
  ['a datagram', named('SOCK_DGRAM')],
])('a pipe that is passed through %s is the same pipe', async (_, opening) => {
  const seconds = await secondsInside([
    ...START,
    ...opening,
    ...of(1, 'recvmsg(3,  <unfinished ...>'),
    ...of(2, 'pipe([4, 5]) = 0', `sendmsg(3, ${message(1, '4, 4')}, 0) = 1`, 'close(4) = 0'),
    ...of(1, `<... recvmsg resumed>${message(9, '4, 5')}, 0) = 1`),
    ...of(2, SECOND, 'write(5, "abc", 3) = 3', 'close(5) = 0'),
    ...of(1, 'read(5, "abc", 9) = 3 <9.000000>', 'read(4, "", 9) = 0', SECOND),
  ]);
  expect(seconds).toBe(2);
});

test('descriptors that come from outside are open, and a pipe that is passed there is left to the outside', async () => {
  const result = await expectAgreement([
    ...START,
    ...of(1, `recvmsg(0, ${message(9, '3, 4')}, 0) = 1`, 'pipe([5, 6]) = 0', `sendmsg(0, ${message(1, '6')}, 0) = 1`),
    ...of(1, 'read(5, "abc", 9) = 3 <2.000000>'),
  ]);
  expect([checksOf(result, 'checked').pipe, Math.round(result.metrics['run.elapsedUs'] / 1e6)]).toEqual([1, 2]);
});

test('the datagrams of sendmmsg are waited for, also under other names', async () => {
  const log = [
    ...START,
    ...named('SOCK_DGRAM'),
    ...of(1, 'recvfrom(3, 0x7f, 9, MSG_DONTWAIT, NULL, NULL) = -1 EAGAIN'),
    ...of(2, SECOND, `sendmmsg(3, ${several(10, 20, 30)}, 0) = 3`),
    ...of(1, `recvmmsg(3, ${several(10, 20)}, MSG_WAITFORONE, NULL) = 2`, 'read(3, "x", 99) = 30', SECOND),
  ];
  expect(await secondsInside(log)).toBe(2);
  const workload = await read(log);
  expect(replay(anonymize(workload)).metrics).toEqual(replay(workload).metrics);
});
