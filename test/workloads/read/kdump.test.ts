import fc from 'fast-check';
import { expect, test } from 'vitest';
import { agreeing, classesOf, idealMs, kdumpLog, returning } from '../../support/bsd.ts';
import { read, run } from '../../support/files.ts';

const metricsOf = async (...lines: string[]) => (await agreeing(kdumpLog(...lines))).metrics;
const allocationsOf = async (...lines: string[]) => (await run(kdumpLog(...lines))).metrics;
const EXEC = [
  '70 RET ktrace 0',
  '70 CALL execve(0x7fffe000,0x7fffe100,0x7fffe110)',
  '70 NAMI "/bin/peek"',
  '70 RET execve JUSTRETURN',
];

test('a call is made of its CALL, NAMI and RET records, and data is no record', async () => {
  const metrics = await metricsOf(
    ...EXEC,
    '70 CALL write(0x1,0x400100,0x24)',
    '70 GIO fd 1 wrote 36 bytes',
    '       "ok',
    '\t    71 demo     CALL  exit(0)',
    '       "',
    '70 CSW stop kernel "ttyout"',
    '70 PFLT 0x400000 0x2<VM_PROT_WRITE>',
    '70 RET write 36/0x24',
    '70 CALL exit(0)',
  );
  expect(metrics).toMatchObject({ 'proc.execs': 1, 'proc.exits': 1, 'fidelity.calls': 3 });
});

const hex = (value: number): string => (value === 0 ? '0' : `0x${value.toString(16)}`);
const result = (value: number): string => (value > 9 ? `${value}/${hex(value)}` : `${value}`);

/** How each system writes a process's ids, a number, the flags of an open, and an offset. */
const SYSTEMS = {
  FreeBSD: {
    ids: '70',
    number: hex,
    flags: '0x100602<O_RDWR|O_CREAT|O_TRUNC|O_CLOEXEC>,0644<S_IRUSR|S_IWUSR>',
    offset: hex,
  },
  'FreeBSD -dn': { ids: '70 100070', number: String, flags: '1050114,420', offset: String },
  'FreeBSD 9 on i386': {
    ids: '70',
    number: hex,
    flags: 'O_RDWR|O_CREAT|O_TRUNC|O_CLOEXEC,S_IRUSR|S_IWUSR|S_IRGRP',
    offset: (at) => `${hex(at)},0`,
  },
  OpenBSD: {
    ids: '70/300070',
    number: String,
    flags: '0x10602<O_RDWR|O_CREAT|O_TRUNC|O_CLOEXEC>,0644<S_IRUSR>',
    offset: hex,
  },
  NetBSD: { ids: '70 1', number: hex, flags: '0x400602,0x1a4', offset: (at) => `0,${hex(at)}` },
  DragonFly: { ids: '70:1', number: hex, flags: '0x20602,0x1a4', offset: (at) => `0,${hex(at)}` },
};

test('one program gives the same results in the notation of every system, and in truss', async () => {
  const operations = fc.array(
    fc.tuple(fc.constantFrom('write', 'read', 'lseek', 'pread'), fc.integer({ min: 1, max: 5000 })),
    { maxLength: 12 },
  );
  const property = fc.asyncProperty(operations, async (program) => {
    let [size, position] = [0, 0];
    const calls = program.map(([name, count]) => {
      const left = Math.max(0, size - (name === 'pread' ? count : position));
      const value = name === 'write' || name === 'lseek' ? count : Math.min(count, left);
      if (name !== 'pread') position = name === 'lseek' ? count : position + value;
      if (name === 'write') size = Math.max(size, position);
      const text = ({ number, offset }): string =>
        name === 'lseek'
          ? `lseek(3,${offset(count)},0)`
          : `${name}(3,0x801000,${number(count)}${name === 'pread' ? `,${offset(count)}` : ''})`;
      return { text, value };
    });
    const logs = Object.values(SYSTEMS).map((system) =>
      kdumpLog(
        ...[`CALL open(0x400000,${system.flags})`, 'NAMI "/tmp/f"', 'RET open 3', 'CALL fcntl(3,1,0) => 1']
          .concat(calls.map(({ text, value }) => `CALL ${text(system)} => ${result(value)}`))
          .map((line) => `${system.ids} ${line}`),
      ),
    );
    logs.push([
      returning('open("/tmp/f",O_RDWR|O_CREAT|O_TRUNC|O_CLOEXEC,0644)', 3),
      returning('fcntl(3,F_GETFD,)', 1),
      ...calls.map(({ text, value }) => returning(text({ number: String, offset: hex }), value)),
    ]);
    for (const log of logs)
      expect((await agreeing(log)).metrics).toMatchObject({ 'fidelity.checked': 2 + calls.length });
  });
  await fc.assert(property, { seed: 1, numRuns: 8 });
});

test('times that keep falling a little are intervals', async () => {
  const log = [
    '70 demo 0.100000 CALL  getpid',
    '70 demo 0.090000 RET   getpid 70/0x46',
    '70 demo 0.095000 CALL  nanosleep(0x7f00,0)',
    '70 demo 0.080000 RET   nanosleep 0',
  ];
  // The kernel of the ideal machine takes no time over getpid.
  expect(await idealMs(log)).toBe(95 + 80);
});

test('-T, -E and -R give the same times', async () => {
  const records: [number, string][] = [
    [0, 'CALL  getpid'],
    [0, 'RET   getpid 70/0x46'],
    [200, 'CALL  read(0,0x801000,0x1)'],
    [1200, 'GIO   fd 0 read 1 byte'],
    [1200, 'RET   read 1'],
    [1500, 'CALL  exit(0)'],
  ];
  const date = (ms: number): number => 1_700_000_000 + ms / 1000;
  const since = (ms: number, at: number): number => (ms - (records[at - 1]?.[0] ?? 0)) / 1000;
  // An old kdump -R begins with a date.
  for (const time of [date, (ms) => ms / 1000, since, (ms, at) => (at === 0 ? date(ms) : since(ms, at))]) {
    const log = records.map(([ms, text], at) => `    70 demo     ${time(ms, at).toFixed(6)} ${text}`);
    expect([await idealMs(log), await idealMs(log, { cpuScale: 2 })]).toEqual([1500, 2000]);
  }
});

test.each([
  ['FreeBSD', ['70 CALL pipe2(0x7fffe000,0) => 0'], 0],
  ['an old FreeBSD', ['70 CALL pipe => 3'], 0],
  ['OpenBSD', ['70 CALL pipe(0x7fffe000)', '70 STRU int [2] { 3, 4 }', '70 RET pipe 0'], 1],
  ['NetBSD', ['70 CALL pipe => 3, 4'], 1],
])("%s's pipe is followed, and checked only if its descriptors are shown", async (_, pipe, checked) => {
  const outcome = await agreeing(
    kdumpLog(
      ...EXEC,
      ...pipe,
      '70 CALL fork',
      '71 RET fork 0',
      '70 RET fork 71/0x47',
      '70 CALL read(0x3,0x801000,0x40)',
      '71 CALL write(0x4,0x801000,0x2) => 2',
      '70 RET read 2',
      '71 CALL exit(0x5)',
      '70 CALL wait4(0xffffffff,0x7fffe000,0<><invalid>0,0) => 71/0x47',
    ),
  );
  expect([classesOf(outcome, 'pipe').checked, classesOf(outcome, 'read').checked]).toEqual([checked, 1]);
  expect(classesOf(outcome, 'wait').derived).toBe(0);
});

test('a PSIG shows what a hidden sigaction set, so that the signal is not discarded when it is sent', async () => {
  const outcome = await agreeing(
    kdumpLog(
      ...EXEC,
      '70 CALL sigaction(SIGCHLD,0x7fffe000,0) => 0',
      '70 CALL sigprocmask(SIG_BLOCK,0x7fffe000,0x7fffe100) => 0',
      '70 CALL fork => 71/0x47',
      '70 CALL sigsuspend(0x7fffe100)',
      '71 CALL exit(0)',
      '70 PSIG SIGCHLD caught handler=0x401000 mask=0x80000 code=CLD_EXITED',
      '70 RET sigsuspend -1 errno 4 Interrupted system call',
      '70 CALL sigreturn(0x7fffc000) => JUSTRETURN',
      '70 CALL kill(70,SIGCHLD) => 0',
      '70 PSIG SIGCHLD caught handler=0x401000 mask=0x0 code=SI_USER',
      // The handler leaves by longjmp.
      '70 CALL kill(70,SIGCHLD) => 0',
      '70 PSIG SIGCHLD caught handler=0x401000 mask=0x0 code=SI_USER',
      '70 CALL read(0,0x801000,0x1)',
      '70 PSIG SIGINT SIG_DFL code=SI_KERNEL',
    ),
  );
  expect(outcome.metrics).toMatchObject({ 'signal.caught': 3, 'proc.exits': 2 });
  expect([classesOf(outcome, 'sigaction').checked, classesOf(outcome, 'sigprocmask').checked]).toEqual([0, 0]);
  expect(classesOf(outcome, 'delivery of SIGCHLD')).toMatchObject({ derived: 0, seeded: 3 });
});

test('a sleep that a hidden timer or a fatal signal ends keeps its length', async () => {
  const log = kdumpLog(
    '70 @0 CALL setitimer(ITIMER_REAL,0x7fffe000,0) => 0',
    '70 @0 CALL read(0,0x801000,0x1)',
    '70 @1000 RET read RESTART',
    '70 @1000 PSIG SIGALRM caught handler=0x401000 mask=0x0 code=SI_KERNEL',
    '70 @1000 CALL sigreturn(0x7fffc000) => JUSTRETURN',
    '70 @1000 CALL read(0,0x801000,0x1)',
    '70 @3000 PSIG SIGTERM SIG_DFL code=SI_USER',
  );
  expect(await idealMs(log, { cpuScale: 2 })).toBe(3000);
});

test("OpenBSD's masks and actions are checked", async () => {
  const outcome = await agreeing(
    kdumpLog(
      ...EXEC,
      '70 CALL sigprocmask(SIG_SETMASK,~0<>) => 0<>',
      '70 CALL sigprocmask(SIG_SETMASK,0x2<SIGINT>) => ~0x10100<SIGKILL|SIGSTOP>',
      '70 CALL sigaction(SIGINT,0x7f00,0)',
      '70 STRU struct sigaction { sigaction=0x401000, mask=0<>, flags=0x42<SA_RESTART|SA_SIGINFO> }',
      '70 RET sigaction 0',
      '70 CALL sigaction(SIGINT,0,0x7f00)',
      '70 STRU struct sigaction { sigaction=0x401000, mask=0<>, flags=0x42<SA_RESTART|SA_SIGINFO> }',
      '70 RET sigaction 0',
      '70 CALL sigsuspend(0<>)',
      '70 PSIG SIGINT caught handler=0x401000 mask=0x2<SIGINT>',
      '70 RET sigsuspend -1 errno 4 Interrupted system call',
      '70 CALL sigreturn(0x7f00) => JUSTRETURN',
      '70 CALL sigprocmask(SIG_BLOCK,0<>) => 0x2<SIGINT>',
    ),
  );
  expect([classesOf(outcome, 'sigprocmask').derived, classesOf(outcome, 'sigaction').derived]).toEqual([2, 1]);
});

test.each([
  [
    'FreeBSD',
    '70 100070',
    '70 100200',
    'thr_new(0x7f00,0x68) => 0',
    'fork',
    '_umtx_op(0x8000,UMTX_OP_MUTEX_WAIT,0,0,0)',
    '_umtx_op(0x8000,UMTX_OP_MUTEX_WAKE2,0,0,0) => 0',
    'thr_exit(0x9000)',
  ],
  [
    'OpenBSD',
    '70/300070',
    '70/300200',
    '__tfork(0x7f00,24) => 300200/0x494a8',
    '__tfork',
    'futex(0x8000,0x81<FUTEX_WAIT|FUTEX_PRIVATE_FLAG>,2,0,0)',
    'futex(0x8000,0x82<FUTEX_WAKE|FUTEX_PRIVATE_FLAG>,1,0,0) => 1',
    '__threxit(0x9000)',
  ],
  [
    'NetBSD',
    '70 1',
    '70 2',
    '_lwp_create(0x7f00,0,0x7f10) => 0',
    'fork',
    '___lwp_park60(0,1,0,0,0x8000,0)',
    '_lwp_unpark(1,0x8000) => 0',
    '_lwp_exit',
  ],
  [
    'DragonFly',
    '70:0',
    '70:1',
    'lwp_create(0x7f00) => 0',
    'fork',
    'umtx_sleep(0x8000,0,0)',
    'umtx_wakeup(0x8000,0x1) => 0',
    'lwp_exit',
  ],
])("%s's threads wait for each other", async (_, first, second, create, birth, wait, wake, exit) => {
  const log = kdumpLog(
    `${first} @0 CALL ${create}`,
    `${second} @0 RET ${birth} 0`,
    `${first} @0 CALL ${wait}`,
    `${second} @100 CALL ${wake}`,
    `${first} @100 RET ${wait.split('(')[0]} 0`,
    `${second} @100 CALL ${exit}`,
    `${first} @150 CALL exit(0)`,
  );
  expect((await agreeing(log)).metrics).toMatchObject({ 'proc.threads': 1, 'proc.exits': 1, 'fidelity.unmodelled': 0 });
  expect(await idealMs(log, { cpuScale: 2 })).toBe(300);
});

test('threads from before the log share their descriptors', async () => {
  const log = kdumpLog('70 100070 CALL close(0x5) => 0', '70 100200 CALL close(0x5) => 0');
  expect((await run(log)).tables.disagreements).toMatchObject([{ line: 4, computed: 'EBADF' }]);
});

test('without -H, overlapping calls are put in an order that one thread can follow, and their times are not added', async () => {
  const log = kdumpLog(
    '70 @0 CALL pipe => 3, 4',
    '70 @0 CALL read(0x3,0x801000,0x40)',
    '70 @0 CALL nanosleep(0x7f00,0)',
    '70 @500 RET nanosleep 0',
    '70 @500 CALL write(0x4,0x801000,0x2)',
    '70 @500 RET read 2',
    '70 @500 RET write 2',
  );
  expect(await idealMs(log)).toBe(500);
  expect((await read(log)).warnings.join()).toMatch(/threads apart.*kdump -H/);
});

test('without -H, a time that either of two calls could have passed is given to neither', async () => {
  const log = kdumpLog(
    '70 @0 CALL __thrsleep(0x8000,CLOCK_MONOTONIC,0x7f40,0,0x8000)',
    '70 @0 CALL nanosleep(0x7f00,0)',
    '70 @0 STRU struct timespec { 90000.500000000 }',
    '70 @0 STRU struct timespec { 0.020000000 }',
    '70 @20 RET nanosleep 0',
  );
  expect(await idealMs(log.concat(kdumpLog('70 @20 CALL getpid => 70')))).toBe(20);
});

test("without -H, a path is not given to another thread's wait, nor to one of two calls that take paths", async () => {
  const making = (other: string) =>
    kdumpLog(
      '70 CALL mkdir(0x7f00,0x1ff)',
      `70 CALL ${other}`,
      '70 NAMI "/tmp/a"',
      '70 RET mkdir 0',
      `70 RET ${other.split('(')[0]} 0`,
    );
  const waiting = await agreeing(making('_umtx_op(0x8000,UMTX_OP_MUTEX_WAIT,0,0,0)'));
  expect(classesOf(waiting, 'mkdir').unmodelled).toBe(0);
  const removing = await agreeing(making('rmdir(0x7e00)'));
  expect(removing.metrics['fidelity.unmodelled']).toBe(2);
});

test.each([
  [
    'kevent(0x5,0x7f00,0x1,0x7f40,0x8,0)',
    'struct kevent[] = { { ident=3, filter=EVFILT_READ, flags=0x1<EV_ADD>, fflags=0, data=0, udata=0x0 } }',
    'struct kevent[] = { { ident=9, filter=EVFILT_READ, flags=0x4000<EV_ERROR>, fflags=0, data=0x9, udata=0x0 }\n             { ident=3, filter=EVFILT_READ, flags=0<>, fflags=0, data=0x2, udata=0x0 } }',
  ],
  [
    'poll(0x7f00,2,INFTIM)',
    'struct timespec { 9 }',
    'struct pollfd [2] { fd=0, events=0x1<POLLIN>, revents=0<> } { fd=3, events=0x1<POLLIN>, revents=0x1<POLLIN> }',
  ],
  ['select(4,0x7f00,0,0,0)', 'struct fd_set { 0-3 }', 'struct fd_set { 3 }'],
])('%s waits for what its structures show ready', async (wait, given, returned) => {
  const log = kdumpLog(
    '70 @0 CALL pipe => 3, 4',
    '70 @0 CALL kqueue => 5',
    '70 @0 CALL fork => 71/0x47',
    `70 @0 CALL ${wait}`,
    `70 @0 STRU ${given}`,
    '71 @100 CALL write(0x4,0x801000,0x2) => 2',
    ...`70 @100 STRU ${returned}`.split('\n'),
    `70 @100 RET ${wait.split('(')[0]} 1`,
    '70 @150 CALL exit(0)',
  );
  expect(await idealMs(log, { cpuScale: 2 })).toBe(300);
});

test("malloc's records follow the rules of every allocation trace, with a heap for each program", async () => {
  const metrics = await allocationsOf(
    '70 USER malloc_init()',
    '70 USER 0x801000 = malloc(100)',
    '71 USER 0x801000 = malloc(10)',
    '70 USER 0x802000 = realloc(0x801000, 300)',
    '70 USER 0x0 = malloc(999999999999)',
    '70 USER 0x0 = realloc(0x802000, 999999999999)',
    '70 USER free(0x0)',
    '70 USER RTLD: dlopen(libm.so.5, RTLD_NOW)',
    '71 USER free(0x802000)',
    '70 USER 0x802000 = malloc(5)',
    '72 USER malloc_init()',
    '72 USER 0x801000 = malloc(1)',
  );
  expect(metrics).toMatchObject({
    'alloc.requests': 5,
    'alloc.frees': 2,
    'alloc.requestedBytes': 416,
    'trace.unmatchedFrees': 1,
    'trace.impliedFrees': 1,
  });
});

test.each([`24 ${' 00'.repeat(24)}`, 'malloc_init()'])('a null free printed as %s loses no block', async (record) => {
  const metrics = await allocationsOf('70 USER 0x801000 = malloc(100)', `70 USER ${record}`, '70 USER free(0x801000)');
  expect(metrics).toMatchObject({ 'alloc.requests': 1, 'alloc.frees': 1, 'trace.unmatchedFrees': 0 });
});

test('the raw bytes of a record give the same requests as its decoded form', async () => {
  const bytesOf = (width: number, words: number[]): number[] =>
    words.flatMap((word) => Array.from({ length: width }, (_, at) => Math.floor(word / 256 ** at) % 256));
  const digits = (bytes: number[]): string[] => bytes.map((byte) => byte.toString(16).padStart(2, '0'));
  const forms = [
    (bytes) => `70 USER ${bytes.length}  ${digits(bytes).join(' ')}`,
    (bytes) => `70 USER ${bytes.length}  ${bytes.join(' ')}`,
    (bytes) => `70 1 MISC malloc: ${bytes.length}, ${digits(bytes).join('')}`,
  ];
  const records = [
    [0, 300, 0x804_a000],
    [0x804_a000, 1000, 0x804_c000],
    [0x804_c000, 0, 0],
  ];
  for (const form of forms)
    for (const width of [4, 8])
      expect(await allocationsOf(...records.map((words) => form(bytesOf(width, words))))).toMatchObject({
        'alloc.requestedBytes': 1300,
        'alloc.frees': 2,
        'trace.unmatchedFrees': 0,
      });
});

test('among calls, a record is made by its thread, an exec begins a new heap, and utrace is no call', async () => {
  const utrace = (text: string) => ['70 CALL utrace(0x7f00,0x18)', `70 USER ${text}`, '70 RET utrace 0'];
  const metrics = await metricsOf(
    ...utrace('0x801000 = malloc(8)'),
    ...EXEC,
    ...utrace('0x801000 = malloc(24)'),
    ...utrace('free(0x801000)'),
    '70 CALL exit(0)',
  );
  expect(metrics).toMatchObject({
    'alloc.requestedBytes': 32,
    'alloc.frees': 1,
    'trace.impliedFrees': 0,
    'fidelity.calls': 2,
  });
});

test('what a log has lost is warned of', async () => {
  const { warnings } = await read(kdumpLog('70 CALL open(0x7f00,0) => 3', '    70 demo     Events dropped.'));
  expect(warnings.join()).toMatch(/:3: the kernel dropped records.*:2: the log shows no paths/);
});

test.each([
  [['70 NAMI "/etc/motd"'], /no whole call and no record of malloc/],
  [['70 CALL getpid => 7', '70 CALL read(0x3,0x80'], /:3: cannot read the call/],
  [['70 CALL getpid', '70 RET getpid seven'], /:2: cannot read the result/],
  [['70 CALL fork => 7/0x47'], /:2: cannot read the result/],
  [['70 USER free(0x10)', '70 USER 0x10 = malloc(x)'], /:2: cannot read .* as a call of malloc/],
  [['70 1 EMUL "linux"'], /Linux program/],
])('%s is refused', async (lines, message) => {
  await expect(read(kdumpLog(...lines))).rejects.toThrow(message);
});
