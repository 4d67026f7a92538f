// Random CSV workloads of several processes and threads, which make calls on every kind of descriptor at once.

import fc from 'fast-check';
import { COLUMN_NAMES, columnOf, isRequired } from '../../src/workloads/read/formats/csv/columns.ts';
import { argumentsOf, STEP_NAMES, type StepName } from '../../src/workloads/trace/step.ts';

type Row = Record<string, string | number | undefined>;

/** The first process begins with these, which open the descriptors 3 to 20. */
const SETUP: Row[] = [
  { op: 'sigaction', signal: 'ALRM', action: 'handler', flags: 'SA_NOCLDSTOP' },
  { op: 'sigaction', signal: 'USR2', action: 'handler', flags: 'SA_RESTART' },
  { op: 'signal', signal: 'PIPE', action: 'ignore' },
  { op: 'sigprocmask', mask: 'USR1 CHLD' },
  { op: 'mkfifo', path: '/secret' },
  ...['epollcreate', 'epollcreate', 'kqueue', 'eventfd', 'timerfd'].map((op) => ({ op })),
  { op: 'signalfd', mask: 'USR1 CHLD' },
  { op: 'pidfd', target: 1 },
  { op: 'memfd' },
  { op: 'open', path: '/secret.db', flags: 'O_CREAT' },
  { op: 'open', path: '/secret' },
  { op: 'pipe' },
  { op: 'socketpair', flags: 'SOCK_LINUX' },
  { op: 'socketpair', what: 'unixgram' },
  { op: 'socket', what: 'tcp' },
  { op: 'bind', fd: 19, path: ':80' },
  { op: 'listen', fd: 19 },
  { op: 'socket', what: 'tcp', flags: 'SOCK_LINUX' },
];

const ANY_FD = Array.from({ length: 22 }, (_, index) => index + 2);
const SOCKETS = [15, 16, 17, 18, 19, 20, 21, 22];
/** Families of ops, with the descriptors that suit them. Each family also reads and closes those. */
const OPS: [ops: string, fds: number[]][] = [
  ['epollctl epollctl epollctl epollwait epollwait', [3, 4]],
  ['kevent kevent keventwait', [5]],
  ['eventwrite eventread', [6, 7]],
  ['timerfdset timerfdget', [7]],
  ['signalfd sigread', [8]],
  ['pidkill wait', [9, 21]],
  ['setlock setlock getlock flock ftruncate lseek mmap', [10, 11]],
  ['splice splice sendfile fionread', [10, 11, 12, 13, 14, 15, 16]],
  ['sendmsg sendmsg recvmsg recvmsg sendmmsg recvmmsg setsockopt getsockopt getsockname getpeername', SOCKETS],
  ['bind listen connect connect accept accept shutdown', SOCKETS],
  ['read write write close dup dup2 closerange fcntl fstat select', ANY_FD],
  ['open open mkfifo unlink rename memfd pidfd socket socketpair pipe epollcreate kqueue eventfd timerfd', ANY_FD],
  ['futexstore futexwait futexwake futexrequeue futexwakeop futexlock futexunlock settidaddress munmap', ANY_FD],
  ['kill tkill sigtake rtsigaction exec threadname yield getaffinity nanosleep getcwd getrandom', ANY_FD],
];

const ODD_NUMBERS = [0, 1, 99, 2 ** 31 - 1, 2 ** 32, 2 ** 53 - 1];
type Values = Record<string, (string | number)[]>;
const USUAL: Values = {
  to: ANY_FD,
  target: [1, 2, 3, 4, 6, 12, 13, 15],
  size: [1, 8, 128, 600, 5000, 70_000],
  path: ['/secret', '/secret', '/secret.db', '/secret.sock', '@secret', ':80', 'localhost:80', 'secrethost:80'],
  newPath: ['/secret', '/secret.db'],
  text: ['a', 'ab\\n', '\\x03', '\\x1a', '\\x13'],
  options: [''],
  what: ['secret'],
  address: [0x1000_0000, 0x1000_0004],
  newAddress: [0x1000_0000, 0x1000_0004],
};

/** Most values make sense, and one in eleven does not. */
function cellsOf(op: StepName, name: string, { kind, flags = {}, words = [] }, fds: number[], values: Values) {
  const mostly = (usual: (string | number)[], odd: (string | number)[]) =>
    fc.oneof({ arbitrary: fc.constantFrom(...usual), weight: 10 }, fc.constantFrom(...odd));
  if (name === 'fd') return mostly(fds, [...ANY_FD, -1, 2 ** 40]);
  if (kind === 'word') return fc.constantFrom(...words);
  if (kind === 'flags') {
    const names = Object.keys(flags);
    const likely = op === 'kevent' ? ['EV_ADD'] : op === 'epollctl' ? ['EPOLLIN'] : [];
    return fc.subarray(names, { maxLength: Math.min(2, names.length) }).map((some) => [...likely, ...some].join('|'));
  }
  if (kind === 'integers')
    return fc
      .array(mostly(values[name] ?? ANY_FD, [...ODD_NUMBERS, -5, 'unlimited']), {
        minLength: 1,
        maxLength: op === 'exec' || op === 'setquota' ? 4 : 2,
      })
      .map((each) => each.join(' '));
  if (kind === 'signal' || kind === 'signalSet')
    return mostly(['USR1', 'USR2', 'CHLD', 'CONT'], ['KILL', 'STOP', 'TERM', 'ABRT']);
  if (kind === 'duration') return mostly([0, 50, 3000], [0.001, 1e9]);
  if (kind === 'handler') return fc.constantFrom('default', 'ignore', 'handler');
  if (kind === 'mode') return fc.constantFrom('644', '0');
  if (kind === 'text' || kind === 'characters') return fc.constantFrom(...values[name]);
  return mostly(values[name] ?? [0, 1, 2], kind === 'integer' ? [...ODD_NUMBERS, -1, -7] : ODD_NUMBERS);
}

function rowOf(op: StepName, fds: number[], values = USUAL): fc.Arbitrary<Row> {
  const cells = argumentsOf(op).map(([name, argument]) => {
    const cell = cellsOf(op, name, argument, fds, values);
    const isLikely = name === 'flags' || name === 'path' || (name === 'values' && op === 'sendmsg');
    return [
      columnOf(name),
      isRequired(op, name, argument)
        ? cell
        : fc.oneof({ arbitrary: fc.constant(undefined), weight: isLikely ? 1 : 4 }, { arbitrary: cell, weight: 2 }),
    ];
  });
  return fc.record({ op: fc.constant(op), cpu_us: fc.constantFrom(undefined, 20, 900), ...Object.fromEntries(cells) });
}

const FAMILIES = OPS.map(([ops, fds]) =>
  fc.oneof(...`${ops} close read`.split(' ').map((op) => rowOf(op as StepName, fds))),
);

const threadOf = (row: fc.Arbitrary<Row>) =>
  fc.record({
    creation: fc.constantFrom<Row>(
      { op: 'thread' },
      { op: 'thread', address: 0x1000_0000 },
      { op: 'fork' },
      { op: 'fork', flags: 'CLONE_PIDFD' },
      { op: 'vfork' },
    ),
    parent: fc.nat(),
    rows: fc.array(row, { maxLength: 60, size: 'max' }),
    end: fc.constantFrom([], [], [{ op: 'exit' }], [{ op: 'threadexit' }]),
  });

/** Every process is interrupted often, so that it gets past a call that would sleep for ever. */
const ALARM: Row = { op: 'setitimer', duration_us: 20_000, interval_us: 20_000 };
/** A process apart from the others ends the run, with them in whatever state they are. */
const haltAfter = (us: number): Row[] => [
  { pid: 50, op: 'sleep', duration_us: us },
  { pid: 50, op: 'halt' },
];

/** The lines of a workload whose threads draw on one set of rows. Every name in it has the word "secret". */
function programOf(setup: Row[], choices: fc.Arbitrary<fc.Arbitrary<Row>[]>) {
  const threads = choices.chain((rows) => fc.array(threadOf(fc.oneof(...rows)), { minLength: 2, maxLength: 4 }));
  return fc.tuple(threads, fc.constantFrom(0, 5000, 100_000, 1e6, 1e6)).map(([threads, haltUs]) => {
    const rows: Row[] = setup.map((each) => ({ pid: 1, ...each }));
    for (const [index, { creation, parent }] of threads.entries())
      if (index > 0) rows.push({ pid: (parent % index) + 1, ...creation, child: index + 1 });
    for (const [index, { rows: own, end }] of threads.entries())
      rows.push(...[...(haltUs ? [ALARM] : []), ...own, ...end].map((each) => ({ pid: index + 1, ...each })));
    if (haltUs) rows.push(...haltAfter(haltUs));
    const columns = COLUMN_NAMES.filter((name) => rows.some((each) => each[name] !== undefined));
    return [columns.join(), ...rows.map((each) => columns.map((name) => each[name] ?? '').join())];
  });
}

/** A program keeps to a few families of ops, so that its calls meet on the same objects. */
export const randomProgram = programOf(SETUP, fc.subarray(FAMILIES, { minLength: 2, maxLength: 5 }));

/** These add a pseudo-terminal at 21 and 22, sequenced packets at 23 and 24, a mount, an extent map and accounting. */
const MORE_SETUP: Row[] = [
  { op: 'openpt' },
  { op: 'openpeer', fd: 21 },
  { op: 'socketpair', what: 'unixpacket' },
  { op: 'mkdir', path: '/secret.d' },
  { op: 'mkdir', path: '/secret.m' },
  { op: 'mount', path: '/secret.m', size: 8 << 20 },
  { op: 'extentcreate', path: '/secret', size: 1000 },
  { op: 'acct', path: '/secret.db' },
  { op: 'setrlimit', what: 'core', values: 'unlimited' },
  { op: 'mmap', address: 0x1000_0000, size: 70_000, flags: 'PROT_READ|PROT_WRITE|MAP_FIXED|MAP_ANON' },
];
const PATHS = ['/secret', '/secret.db', '/secret.d', '/secret.d/secret', '/secret.m', '/secret.m/secret', 'secret'];
const MORE_VALUES: Values = {
  ...USUAL,
  path: [...PATHS, ':80'],
  newPath: PATHS,
  target: [0, 1, 2, 3, 4],
  values: [0, 1, 2, 13, 4096, 65_536],
};
/** The ops that make threads are in every program, and the last three belong to recordings. */
const LEFT_OUT = /^(?:fork|vfork|thread|exit|threadexit|start|after|deliver|unfinished|exists)$/;
const EVERY_OP = STEP_NAMES.filter((op) => !LEFT_OUT.test(op)).map((op) => rowOf(op, [...ANY_FD, 24], MORE_VALUES));

/** A program of any ops at all: some neighbours in their list, which share a subject, and a few from anywhere. */
export const programOfAnyOps = programOf(
  [...SETUP, ...MORE_SETUP],
  fc
    .tuple(fc.nat(EVERY_OP.length - 1), fc.subarray(EVERY_OP, { minLength: 1, maxLength: 15 }))
    .map(([first, others]) => [...EVERY_OP.slice(first, first + 15), ...others]),
);

export const randomOptions = fc.record(
  {
    cpus: fc.integer({ min: 1, max: 4 }),
    scheduler: fc.constantFrom('bsd', 'fifo', 'eevdf', 'cfs'),
    machine: fc.constantFrom('vax', 'amd64'),
    diagnostic: fc.constant(true),
    copies: fc.constant(2),
    typeLimits: fc.dictionary(
      fc.constantFrom(
        'knote',
        'kqueue',
        'eventfd',
        'timerfd',
        'signalfd',
        'pidfd',
        'futex',
        'lockf',
        'mbuf',
        'socket',
        'file',
      ),
      fc.constantFrom(128, 512, 4096),
      { maxKeys: 1 },
    ),
  },
  { requiredKeys: [] },
);
