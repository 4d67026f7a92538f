import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ParsedCall } from '../../../src/workloads/read/formats/strace/syntax.ts';
import { translate } from '../../../src/workloads/read/formats/strace/translate.ts';
import { read, run } from '../../support/files.ts';
import { START } from '../../support/strace.ts';

const stepOf = (text) => JSON.parse(JSON.stringify(translate(ParsedCall.parse(text))));
const ofFirst = (...calls) => [...START, ...calls.map((call) => `1 ${call}`)];

/** Each row has a call as strace 6 writes it for a 64-bit program, and then other spellings of the same call. */
const SPELLINGS = [
  ['kill(77, 0) = 0', 'kill(77, SIG_0) = 0', 'kill(pid=77, sig=0) = 0'],
  ['kill(-1, SIGHUP) = 0', 'kill(4294967295, SIGHUP) = 0'],
  ['kill(7, SIGSTKFLT) = 0', 'kill(7, SIGEMT) = 0'],
  [
    'wait4(-1, NULL, WNOHANG, NULL) = 0',
    'wait4(4294967295, NULL, WNOHANG, NULL) = 0',
    'wait4(18446744073709551615, NULL, WNOHANG, NULL) = 0',
    'waitpid(-1, NULL, WNOHANG) = 0',
  ],
  [
    'openat(AT_FDCWD, "a=b, c", O_RDONLY|O_CLOEXEC) = 3',
    'openat(dirfd=AT_FDCWD, pathname="a=b, c", flags=O_RDONLY|O_CLOEXEC) = 3',
    'openat(4294967196, "a=b, c", O_RDONLY|0x80000) = 3',
    'openat(AT_FDCWD, "a=b, c" [system_u:object_r:etc_t:s0!!tmp_t], O_RDONLY|O_CLOEXEC) = 3',
  ],
  ['unlinkat(AT_FDCWD</d>, "1 [a]", 0) = 0', 'unlinkat(dirfd=AT_FDCWD</d>, pathname="1 [a]", flags=0) = 0'],
  [
    'mmap(NULL, 8192, PROT_READ, MAP_PRIVATE, 3, 0x13c000) = 0x40000000',
    'mmap2(NULL, 8192, PROT_READ, MAP_PRIVATE, 3, 0x13c000) = 0x40000000',
    'mmap2(NULL, 8192, PROT_READ, MAP_PRIVATE, 3, 0x13c) = 0x40000000',
    'old_mmap(NULL, 8192, PROT_READ, MAP_PRIVATE, 3, 0x13c000) = 0x40000000',
  ],
  [
    'lseek(3, -4, SEEK_CUR) = 6',
    'lseek(3, 4294967292, SEEK_CUR) = 6',
    'lseek(3, 18446744073709551612, SEEK_CUR) = 6',
    '_llseek(3, -4, [6], SEEK_CUR) = 0',
  ],
  ['pread64(3, "a", 1, 9) = 1', 'pread(3, "a", 1, 9) = 1'],
  [
    'readv(3, [{iov_base="ab", iov_len=2}, {iov_base="c"..., iov_len=30}], 2) = 9',
    'readv(3, [{"ab", 2}, {"c"..., 30}], 2) = 9',
  ],
  [
    'recvmsg(3, {msg_name=NULL, msg_namelen=0, msg_iov=[{iov_base="a", iov_len=9}], msg_iovlen=1}, 0) = 1',
    'recvmsg(3, {msg_name(0)=NULL, msg_iov(1)=[{"a", 9}], msg_controllen=0, msg_flags=0}, 0) = 1',
  ],
  ['sendfile(4, 3, [2] => [6], 4) = 4', 'sendfile64(4, 3, [2 => 6], 4) = 4'],
  [
    'poll([{fd=3, events=POLLIN}], 1, -1) = 1 ([{fd=3, revents=POLLIN}])',
    'poll([{fd=3, events=POLLIN, revents=POLLIN}], 1, 4294967295) = 1',
    'ppoll_time64([{fd=3, events=POLLIN}], 1, NULL, NULL, 8) = 1 ([{fd=3, revents=POLLIN}])',
  ],
  [
    'select(0, NULL, NULL, NULL, {tv_sec=1, tv_usec=5}) = 0 (Timeout)',
    '_newselect(0, NULL, NULL, NULL, {1, 5}) = 0 (Timeout)',
    'oldselect(0, NULL, NULL, NULL, {1, 5}) = 0 (Timeout)',
    'pselect6_time64(0, NULL, NULL, NULL, {tv_sec=1, tv_nsec=5000}, NULL) = 0 (Timeout)',
  ],
  ['futex(0x1000, FUTEX_WAKE_PRIVATE, 1) = 0', 'futex(0x1000, 0x81 /* FUTEX_??? */, 1) = 0'],
  ['fcntl(3, F_DUPFD_CLOEXEC, 9) = 9', 'fcntl64(3, 0x406 /* F_??? */, 0x9) = 9'],
  ['lstat("a", {st_mode=S_IFLNK|0777, ...}) = 0', 'oldlstat("a", {st_mode=S_IFLNK|0777, ...}) = 0'],
  ['fchown(3, 1, 2) = 0', 'fchown32(3, 1, 2) = 0'],
  ['getuid() = 5', 'getuid32() = 5', 'getxuid() = 5 (euid 5)'],
  ['shutdown(3, SHUT_WR) = 0', 'shutdown(3, 1 /* send */) = 0'],
  [
    'bind(3, {sa_family=AF_INET, sin_port=htons(80), sin_addr=inet_addr("127.0.0.1")}, 16) = 0',
    'bind(3, {sin_family=AF_INET, sin_port=htons(80), sin_addr=inet_addr("127.0.0.1")}}, 16) = 0',
  ],
  // SIGUSR1 is 10 on x86 and 16 on MIPS.
  [
    'rt_sigtimedwait([USR1], NULL, NULL, 8) = 10 (SIGUSR1)',
    'rt_sigtimedwait_time64([USR1], NULL, NULL, 16) = 16 (SIGUSR1)',
  ],
  ['rt_sigprocmask(SIG_SETMASK, [INT], [HUP], 8) = 0', 'ssetmask([INT]) = 0x1 (old mask [HUP])'],
  ['pipe([...]) = 0', 'pipe([3, ...]) = 0', 'pipe(0x7ffe0000) = 0'],
  ['close(3) = -1 ERRNO_524 (Unknown error)', 'close(3) = -1 (errno 524)', 'close(3) = -1 E??? (errno 524)'],
];

test.each(SPELLINGS)('the other spellings of %s', (usual, ...others) => {
  expect(stepOf(usual).op).not.toBe('other');
  for (const other of others) expect(stepOf(other), other).toEqual(stepOf(usual));
});

test('-N changes no call, whatever the names are', () => {
  const calls = SPELLINGS.flat().filter((text) => !/\(\w+=|\/\*|\}\}, 16/.test(text));
  const names = fc.infiniteStream(fc.stringMatching(/^[a-z_][a-z_0-9]{0,9}$/));
  const property = fc.property(fc.constantFrom(...calls), names, (text, stream) => {
    const { name, args, text: plain } = ParsedCall.parse(text);
    fc.pre(plain !== '' && text.includes(plain));
    const named = args.map((each) => `${stream.next().value}=${each}`).join(', ');
    expect(stepOf(text.replace(`${name}(${plain})`, `${name}(${named})`))).toEqual(stepOf(text));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("clone's own names are kept", () => {
  const flags = 'flags=CLONE_VM|CLONE_THREAD|CLONE_CHILD_CLEARTID';
  const step = stepOf(`clone(child_stack=0x9000, ${flags}, tls=0x8000, child_tidptr=0x7000) = 2`);
  expect(step).toMatchObject({ op: 'thread', address: 0x7000 });
});

test('a log with named arguments agrees with the kernel', async () => {
  const { metrics } = await run([
    '300 execve(pathname="/bin/peek", argv=["peek"], envp=0x7ffc0000 /* 3 vars */) = 0',
    '300 brk(addr=NULL) = 0x601000',
    '300 openat(dirfd=AT_FDCWD, pathname="/etc/peek.conf", flags=O_RDONLY) = 3',
    '300 read(fd=3 <unfinished ...>',
    '300 <... read resumed>, buf="on\\n", count=64) = 3',
    '300 close(fd=3) = 0',
  ]);
  expect(metrics).toMatchObject({ 'proc.execs': 1, 'fidelity.agreement': 1 });
});

test('a probe with SIG_0 is no signal', async () => {
  const { metrics } = await run(
    ofFirst('kill(77, SIG_0) = 0', 'kill(78, SIG_0) = -1 ESRCH (None)', 'exit_group(0) = ?'),
  );
  expect(metrics).toMatchObject({ 'proc.execs': 1, 'proc.exits': 1 });
});

test.each(['sigreturn() = ? (mask now [])', 'sigreturn() (mask []) = -1 EINTR (Interrupted system call)'])(
  'a handler that broke into a call returns with %s',
  async (line) => {
    const { metrics } = await run(
      ofFirst(
        'rt_sigaction(SIGTERM, {0x8048500, [], 0}, {SIG_DFL}, 8) = 0',
        'pipe([3, 4]) = 0',
        'select(4, [3], NULL, NULL, NULL) = ? ERESTARTNOHAND (To be restarted)',
        '--- SIGTERM (Terminated) @ 0 (0) ---',
        line,
      ),
    );
    expect(metrics).toMatchObject({ 'signal.caught': 1, 'fidelity.agreement': 1 });
  },
);

test("signal's handler runs once, and nice adds to the nice value", async () => {
  const { metrics } = await run(
    ofFirst(
      'signal(SIGUSR2, 0x8049775) = 0 (SIG_DFL)',
      'kill(1, SIGUSR2) = 0',
      '--- SIGUSR2 (User defined signal 2) ---',
      'sigreturn() = ? (mask now [])',
      'signal(SIGUSR2, SIG_IGN) = 0 (SIG_DFL)',
      'getpriority(PRIO_PROCESS, 0) = 20',
      'nice(5) = 0',
      'getpriority(PRIO_PROCESS, 0) = 15',
    ),
  );
  expect(metrics).toMatchObject({ 'signal.caught': 1, 'fidelity.agreement': 1 });
});

/** The second thread or process computes for a second, which the first spends waiting for it. */
test.each([
  [
    'futex_time64',
    '1 10.000300 clone(child_stack=0xb6000000, flags=CLONE_VM|CLONE_THREAD) = 2 <0.000050>',
    'futex_time64(0x22000, FUTEX_WAIT_PRIVATE, 0, NULL',
    'futex_time64(0x22000, FUTEX_WAKE_PRIVATE, 1) = 1',
    'futex_time64 resumed>) = 0',
  ],
  [
    'a pipe that -s 0 hides',
    '1 10.000200 pipe2([...], 0) = 0 <0.000010>\n1 10.000300 fork() = 2 <0.000050>',
    'read(3, ',
    'write(4, ""..., 5) = 5',
    'read resumed>""..., 64) = 5',
  ],
])('a wait on %s ends with its cause', async (_, start, wait, wake, resumed) => {
  const log = [
    '1 10.000000 execve("/bin/duo", [...], 0xbe800000 /* 3 vars */) = 0 <0.000100>',
    '1 10.000150 brk(NULL) = 0x21000 <0.000010>',
    start,
    `1 10.000400 ${wait} <unfinished ...>`,
    `2 11.000000 ${wake} <0.000010>`,
    `1 11.000100 <... ${resumed} <0.999700>`,
    '1 11.000400 exit_group(0) = ?',
  ];
  const { metrics } = await run(log, { cpuScale: 0.1 });
  expect(metrics['run.elapsedUs'] / 100_000).toBeCloseTo(1, 1);
});

test('a hidden message brings the descriptors that are then used, and no others', async () => {
  const hidden = ['recvmsg(0, 0x7ffe0000, 0) = 4'];
  const open = 'open("/dev/null", O_RDONLY) = 3';
  const { metrics } = await run(ofFirst(open, 'close(3) = 0', ...hidden, 'close(3) = 0', ...hidden, open));
  expect(metrics['fidelity.agreement']).toBe(1);
});

test('a huge descriptor after a hidden message does not make it bring as many', async () => {
  const { metrics } = await run(ofFirst('recvmsg(0, 0x7ffe0000, 0) = 4', 'open("/dev/null", O_RDONLY) = 2000000000'));
  expect(metrics['fidelity.agreement']).toBeLessThan(1);
});

test.each([
  ['openat(0xffffff9c, 0x7f2d875ed0d1, 0x80000, 0) = 0x3', 'without -e raw='],
  ['clone(0x1200011, 0, 0, 0x7f2d873cba10, 0) = 0x2', 'without -e raw='],
])('%s is refused', async (call, words) => {
  await expect(read(ofFirst(call))).rejects.toThrow(words);
});

test.each([
  ['rt_sigaction(SIGINT, 0x7ffedc6fe350, NULL, 8) = 0', /hides structures.*-e verbose=: rt_sigaction/],
  ['clone3(0x7ffedc6fe660, 88) = 2', /hides what clone3 made/],
  ['syscall_435(0x7ffedc6fe660, 0x58, 0, 0, 0, 0) = 0x2', /hides what clone3 made/],
  ['SYS_334(0x7f0000001000, 0x20, 0) = 0', /did not know a call.*SYS_334/],
  ['dup3(0x1, 0x3, 0x80000) = 0x3', /bare numbers.*dup3/],
  ['openat(AT_FDCWD, 0x7f0000001000, O_RDONLY) = 3', /hides paths/],
  ['pipe2([3, ...], 0) = 0', /hides arrays/],
])('%s gets a warning', async (call, pattern) => {
  const { warnings } = await run(ofFirst(call));
  expect(warnings).toContainEqual(expect.stringMatching(pattern));
});

test('calls that mean the same in hex, and addresses that hide nothing, get no warning', async () => {
  const calls = [
    'write(0x1, 0x5572a198200c, 0xe) = 0xe',
    'poll(0x7ffe0000, 0, 0) = 0 (Timeout)',
    'pipe(0x1) = -1 EFAULT (Bad)',
  ];
  const { warnings } = await run(ofFirst(...calls));
  expect(warnings).toEqual([expect.stringContaining('no timestamps')]);
});
