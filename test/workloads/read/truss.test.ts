import { expect, test } from 'vitest';
import { agreeing, classesOf, idealMs, trussLog } from '../../support/bsd.ts';
import { read, run } from '../../support/files.ts';

const metricsOf = async (...lines: string[]) => (await agreeing(trussLog(...lines))).metrics;
const warningsOf = async (...lines: string[]) => (await read(trussLog(...lines))).warnings.join('\n');

test('a log without pids, times or children is replayed', async () => {
  const log = [
    `open("/etc/one.conf",O_RDONLY,0666)\t\t ERR#2 'No such file or directory'`,
    'open("/etc/a-longer-name/so-no-tab-follows.conf",O_RDONLY,0666) = 3 (0x3)',
    'read(3,"on\\n",64) => 3',
    'close(3) => 0',
    'fork() => 301',
    'wait4(0x12d,0xbfbfe000,0x0,0x0) => 301',
    'process exit, rval = 0',
  ];
  expect(await metricsOf(...log)).toMatchObject({ 'proc.forks': 1, 'proc.failedCalls': 1, 'fidelity.agreement': 1 });
  expect(await warningsOf(...log)).toMatch(/no timestamps.*truss -d -D\n.*children were not traced; use truss -f/);
});

test('a result that the kernel would not give is a disagreement', async () => {
  const { tables } = await run(trussLog('close(5) => 0', 'close(5) => 0'));
  expect(tables.disagreements).toMatchObject([{ line: 2, recorded: '0', computed: 'EBADF' }]);
});

test('files are followed through flags, modes and offsets, whether they are named or raw', async () => {
  const result = await agreeing(
    trussLog(
      'umask(0x12) => 18',
      'mkdir("/tmp/d",0755) => 0',
      'open("/tmp/d/f",0x601,0666) => 3',
      'write(3,"a",b","c) = 1 (0x1)"...,100) => 100',
      'writev(3,[{"x",y",4},{"z",6}],2) => 10',
      'lseek(3,0xfffffffffffffff6,SEEK_END) => 100',
      'freebsd11_fstat(3,{ mode=-rw-r--r-- ,inode=7,size=110,blksize=4096 }) => 0',
      'fcntl(3,F_DUP2FD,0x9) => 9',
      'ftruncate(9,0x20) => 0',
      'closefrom(3) => 0',
      'symlink("f","/tmp/d/l") => 0',
      `openat(AT_FDCWD,"/tmp/d/l",O_RDONLY|O_NOFOLLOW,00) ERR#31 'Too many links'`,
      'compat11.stat("/tmp/d/l",{ mode=-rw-r--r-- ,inode=7,size=32,blksize=4096 }) => 0',
      `rmdir("/tmp/d") ERR#66 'Directory not empty'`,
      `close(9) ERR#9 'Bad file descriptor'`,
    ),
  );
  expect(result.metrics).toMatchObject({ 'fidelity.unmodelled': 0, 'fidelity.checked': 14 });
});

test('a read may be printed before the write that it waited for, and a child before its fork', async () => {
  const result = await agreeing(
    trussLog(
      '   70: pipe2(0x7fffe000,0) => 0',
      '   71: <new process>',
      '   71: close(3) => 0',
      '   70: fork() => 71',
      '   70: close(4) => 0',
      '   70: read(3,"hi",64) => 2',
      '   71: write(4,"hi",2) => 2',
      '   70: read(3,0x7fffd000,64) => 0',
      '   71: exit(0x0)',
      '   71: process exit, rval = 0',
      '   70: wait4(-1,{ EXITED,val=0 },0x0,0x0) => 71',
    ),
  );
  expect(result.metrics).toMatchObject({ 'proc.forks': 1, 'proc.exits': 1 });
  expect([classesOf(result, 'read').checked, classesOf(result, 'pipe').checked]).toEqual([2, 0]);
});

test('the hidden ends of a pipe are found in an attached process, above descriptors that the log never shows', async () => {
  const round = [
    'pipe2(0x7fffe000,0) => 0',
    'write(8,"hi",2) => 2',
    'close(8) => 0',
    'read(7,"hi",9) => 2',
    'close(7) => 0',
  ];
  const result = await agreeing(trussLog(...round, ...round));
  expect(classesOf(result, 'close').derived).toBe(4);
});

test("the end of an earlier hidden pipe is not taken for a later one's", async () => {
  const pipe = 'pipe2(0x7fffe000,0) => 0';
  const log = trussLog(
    pipe,
    'write(4,"a",1) => 1',
    'close(4) => 0',
    pipe,
    'read(3,"a",9) => 1',
    'close(3) => 0',
    'close(4) => 0',
  );
  expect(classesOf(await agreeing(log), 'read').checked).toBe(1);
});

test("a log may begin with a child of a vfork, whose parent's line comes after the exec", async () => {
  const metrics = await metricsOf(
    '   71: <new process>',
    '   71: execve("/bin/ls",[ "ls", "a\nb" ],[ "A=1" ]) EJUSTRETURN',
    '   70: rfork(RFSPAWN) => 71',
    '   71: process killed, signal = 9',
    '   70: wait4(71,{ SIGNALED,sig=SIGKILL },0x0,0x0) => 71',
  );
  expect(metrics).toMatchObject({ 'proc.forks': 1, 'proc.execs': 1, 'proc.exits': 1 });
});

test.each([
  ['after', [`sigsuspend({ }) ERR#4 'Interrupted system call'`, 'SIGNAL 30 (SIGUSR1) code=SI_KERNEL']],
  ['before', ['SIGNAL 30 (SIGUSR1) code=SI_KERNEL', `sigsuspend({ }) ERR#4 'Interrupted system call'`]],
])('a signal may be printed %s the call that it breaks into', async (_, lines) => {
  const metrics = await metricsOf(
    'sigaction(SIGUSR1,{ 0x401000 SA_RESTART ss_t },{ SIG_DFL SA_RESTART ss_t }) => 0',
    'sigprocmask(SIG_BLOCK,{ SIGUSR1 },{ }) => 0',
    ...lines,
    'sigprocmask(SIG_BLOCK,0x0,{ SIGHUP|SIGUSR1 }) => 0',
    `sigreturn(0x7fffc000) ERR#4 'Interrupted system call'`,
    'sigprocmask(SIG_SETMASK,{ },{ SIGUSR1 }) => 0',
  );
  expect(metrics['signal.caught']).toBe(1);
});

test("signals have BSD's numbers, and SIGTHR is left out", async () => {
  const metrics = await metricsOf(
    'getpid() => 70',
    'sigaction(SIGTHR,{ 0x401000 SA_SIGINFO ss_t },0x0) => 0',
    'SIGNAL 32 (SIGTHR) code=SI_LWP pid=70 uid=0',
    'sigreturn(0x7fffc000) EJUSTRETURN',
    'sigaction(SIGINFO,{ 0x401000 0x0 ss_t },0x0) => 0',
    'kill(70,29) => 0',
    'SIGNAL 29 (SIGINFO) code=SI_USER pid=70 uid=0',
    'sigreturn(0x7fffc000) EJUSTRETURN',
    'thr_kill(100070,SIGABRT) => 0',
    'SIGNAL 6 (SIGABRT) code=SI_LWP pid=70 uid=0',
    'process killed, signal = 6 (core dumped)',
  );
  expect(metrics).toMatchObject({ 'signal.caught': 1, 'proc.exits': 1, 'fidelity.unmodelled': 2 });
});

test('an old truss prints the status of a killed process as its rval', async () => {
  const old = (...end: string[]) =>
    metricsOf(
      '   70: fork() => 71',
      '   71: fork() => 0',
      ...end.map((line) => `   71: ${line}`).slice(0, 1),
      ...end.slice(1),
    );
  await old(
    'SIGNAL 11',
    'Process stopped because of:  16',
    '   71: process exit, rval = 139',
    '   70: wait4(71,{ SIGNALED,sig=SIGSEGV },0x0,0x0) => 71',
  );
  await old('exit(0x2)\t\tprocess exit, rval = 512', '   70: wait4(71,{ EXITED,val=2 },0x0,0x0) => 71');
});

test('a signal or an end with no pid belongs to the process above it', async () => {
  const metrics = await metricsOf(
    '   70: fork() => 71',
    '   71: getpid() => 71',
    'SIGNAL 11',
    'Process stopped because of:  16',
    'process exit, rval = 139',
    '   70: wait4(71,{ SIGNALED,sig=SIGSEGV },0x0,0x0) => 71',
  );
  expect(metrics).toMatchObject({ 'proc.exits': 1, 'fidelity.unmodelled': 0, 'fidelity.agreement': 1 });
});

test("a terminal's echo of a key does not hide the signal", async () => {
  const metrics = await metricsOf(
    '   70: sigaction(SIGINT,{ 0x401000 0x0 ss_t },0x0) => 0',
    '^C   70: SIGNAL 2 (SIGINT) code=SI_KERNEL',
    '   70: sigreturn(0x7fffe000) EJUSTRETURN',
    '^CSIGNAL 2 (SIGINT) code=SI_KERNEL',
  );
  expect(metrics['signal.caught']).toBe(2);
});

test('a result whose decimal and hex differ is damaged', async () => {
  expect(await warningsOf('getpid() => 70', 'fork() = 7 (0x47)', 'getpid() => 70')).toMatch(/:2: skipped a line/);
  expect(await warningsOf('getpid() => 70', 'getuid() = -2 (0xfffffffffffffffe)')).not.toMatch(/skipped/);
});

test('an old truss prints an empty set of signals as 0x0', async () => {
  const block = 'sigprocmask(SIG_BLOCK,SIGHUP|SIGINT,0x0) => 0';
  const handler = ['SIGNAL 2 (SIGINT)', 'sigreturn(0x7fffe000,0x10002,0x0,0x0,0x0,0x0) => 4'];
  const metrics = await metricsOf(
    'sigaction(SIGINT,{ 0x401000 0x0 ss_t },0x0) => 0',
    ...[block, 'sigprocmask(SIG_SETMASK,0x0,0x0) => 0', ...handler],
    ...[block, `sigsuspend(0x0) ERR#4 'Interrupted system call'`, ...handler],
  );
  expect(metrics['signal.caught']).toBe(2);
});

const THREADS = [
  '   70 100070: 0.001000000 0.000000000 thr_new(0x7fffe000,0x68) => 0',
  '   70 100200: 0.001000000 0.000000000 <new thread 100200>',
  '   70 100070: 0.101000000 0.100000000 _umtx_op(0x801000,UMTX_OP_WAIT_UINT_PRIVATE,0x0,0x0,0x0) => 0',
  '   70 100200: 0.101000000 0.000010000 _umtx_op(0x801000,UMTX_OP_WAKE_PRIVATE,0x1,0x0,0x0) => 0',
  '   70 100200: 0.201000000 0.100000000 <thread 100200 exited>',
  '   70 100070: 0.201100000 0.100100000 _umtx_op(0x802000,UMTX_OP_WAIT,0x18768,0x0,0x0) => 0',
  '   70 100070: 0.301100000 0.000000000 exit(0x0)',
  '   70 100070: 0.301100000 0.000000000 process exit, rval = 0',
];

test('a wait on a word, and a join, wait for their thread and not for the recorded time', async () => {
  expect(await metricsOf(...THREADS)).toMatchObject({ 'proc.threads': 1, 'proc.exits': 1, 'fidelity.unmodelled': 0 });
  expect(await idealMs(trussLog(...THREADS))).toBe(300);
  expect(await idealMs(trussLog(...THREADS), { cpuScale: 2 })).toBe(600);
});

test('without -H, threads are counted, and one makes all their calls', async () => {
  const log = THREADS.map((line) => line.replace(/ 100\d+:/, ':'));
  expect(await metricsOf(...log)).toMatchObject({ 'proc.threads': 1, 'proc.exits': 1 });
  expect(await warningsOf(...log)).toMatch(/does not tell a process's threads apart.*truss -H/);
  expect(await idealMs(trussLog(...log))).toBe(300);
});

test('without -H, the masks of different threads do not block a signal', async () => {
  const metrics = await metricsOf(
    'sigaction(SIGURG,{ 0x401000 0x0 ss_t },0x0) => 0',
    'thr_new(0x7fffe000,0x68) => 0',
    'sigprocmask(SIG_SETMASK,{ SIGURG },0x0) => 0',
    ...Array(2).fill('SIGNAL 16 (SIGURG) code=SI_KERNEL'),
    ...Array(2).fill('sigreturn(0x7fffc000) EJUSTRETURN'),
  );
  expect(metrics['signal.caught']).toBe(2);
});

test('with -d alone, the time before a call that can block is a wait, and before any other is work', async () => {
  const log = trussLog(
    '0.000000000 open("/etc/motd",O_RDONLY,00) => 3',
    '0.100000000 read(3,"a",1) => 1',
    '1.100000000 read(0,"a",1) => 1',
    '2.100000000 semop(0x1,0x7fffe000,0x1) => 0',
    '2.300000000 issetugid() => 0',
    '2.900000000 nanosleep({ 0.500000000 }) => 0',
    '2.900000000 process exit, rval = 0',
  );
  // The work is 100 ms before the file's read, 200 before issetugid and 100 before the sleep.
  expect([await idealMs(log), await idealMs(log, { cpuScale: 2 })]).toEqual([2900, 3300]);
});

test('one column of times that does not rise holds the durations of -D', async () => {
  const log = trussLog('2.000000000 read(0,"a",1) => 1', '0.000010000 getpid() => 7', '1.000000000 read(0,"a",1) => 1');
  expect(await idealMs(log)).toBe(3000);
});

test('kevent, poll and select wait for the descriptors that they show ready', async () => {
  const waits = [
    'kevent(5,{ 3,EVFILT_READ,EV_ADD|EV_ONESHOT,0,0,0x0 },1,{ 3,EVFILT_READ,EV_ONESHOT,0,0x2,0x0 },8,0x0)',
    'poll({ 3/POLLIN },1,-1)',
    'select(4,{ 3 },0x0,0x0,0x0)',
  ];
  for (const wait of waits) {
    const log = trussLog(
      '   70: 0.000000000 0.000000000 pipe({ 3, 4 }) => 0',
      '   70: 0.000000000 0.000000000 kqueue() => 5',
      '   70: 0.000000000 0.000000000 kevent(5,{ 4,EVFILT_WRITE,EV_ADD|EV_DISABLE,0,0,0x0 },1,0x0,0,0x0) => 0',
      '   70: 0.000000000 0.000000000 fork() => 71',
      // A child does not inherit a kqueue.
      '   71: 0.000000000 0.000000000 open("/etc/motd",O_RDONLY,00) => 5',
      '   71: 0.100000000 0.000000000 write(4,"hi",2) => 2',
      `   70: 0.100000000 0.100000000 ${wait} => 1`,
      '   70: 0.150000000 0.000000000 process exit, rval = 0',
    );
    expect([wait, await idealMs(log, { cpuScale: 2 })]).toEqual([wait, 300]);
    expect((await agreeing(log)).metrics['fidelity.unmodelled']).toBe(0);
  }
});

test("a connection within the log is followed, and accept passes on the listener's O_NONBLOCK", async () => {
  const result = await agreeing(
    trussLog(
      'socket(PF_INET,SOCK_STREAM|SOCK_NONBLOCK,0) => 3',
      'setsockopt(3,SOL_SOCKET,SO_REUSEADDR,0x7fffe000,4) => 0',
      'bind(3,{ AF_INET 127.0.0.1:8080 },16) => 0',
      'listen(3,5) => 0',
      'socket(PF_INET,SOCK_STREAM,IPPROTO_TCP) => 4',
      'connect(4,{ AF_INET 127.0.0.1:8080 },16) => 0',
      'accept(3,{ AF_INET 127.0.0.1:40000 },0x7fffe000) => 5',
      `read(5,0x7fffd000,64) ERR#35 'Resource temporarily unavailable'`,
      'sendto(4,"a,"b",4,0,NULL,0) => 4',
      'recvfrom(5,"a,"b",64,0,NULL,0x0) => 4',
    ),
  );
  expect([result.metrics['fidelity.unmodelled'], classesOf(result, 'read').checked]).toEqual([0, 2]);
});

test('a call is found after output or a torn line, and its result after output', async () => {
  for (const torn of [
    ['Hello, worldwrite(1,"Hello, world",12) => 12'],
    ['write(1,"Hello\\n",6)Hello', '\t\t = 6 (0x6)'],
    ['Hello   70: write(1,"Hello",5) => 5'],
    ['   71: read(0,   70: write(1,"Hello",5) => 5'],
  ])
    expect([torn, classesOf(await agreeing(trussLog(...torn, 'process exit, rval = 0')), 'write').checked]).toEqual([
      torn,
      1,
    ]);
  expect(await warningsOf('close(3', 'close(4) => 0')).toMatch(/:1: skipped a call that has no result: "close\(3"/);
});

test("malloc's utrace calls become allocations", async () => {
  const metrics = await metricsOf(
    'getpid() => 7',
    'utrace({ 0x801000 = malloc(40) }) => 0',
    'utrace({ free(0x801000) }) => 0',
  );
  expect(metrics).toMatchObject({ 'alloc.requestedBytes': 40, 'alloc.frees': 1, 'fidelity.calls': 1 });
});

test.each([
  [['open("/var/ld/ld.config", O_RDONLY)\t\tErr#2 ENOENT', 'close(3)\t\t\t= 0'], /Solaris or AIX/],
  [['1234:\tkread(3, " # l", 4096)\t\t= 10'], /Solaris or AIX/],
  [
    ['9.000000000 0.000010000 getpid() = 7 (0x7)', '1.000000000 0.000010000 getpid() = 7 (0x7)'],
    /:2: the time goes back/,
  ],
  [['linux_brk(0x0) = 4096 (0x1000)'], /:1: .*Linux program/],
  [['getpid() = 7 (0x7)', 'close(x) = 0 (0x0)'], /:2: cannot read the fd in "close\(x\)"/],
])('%s is refused', async (lines, message) => {
  await expect(read(lines)).rejects.toThrow(message);
});
