import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { read, run } from '../../support/files.ts';
import { expectAgreement, START } from '../../support/strace.ts';

const CLASSES = ['derived', 'seeded', 'excused', 'unchecked', 'unmodelled'];
const log = (...calls) => [...START, ...calls.map((call) => (/^\d/.test(call) ? call : `1 ${call}`))];
const fails = (call, errno) => `${call} = -1 ${errno} (error)`;
const stat = (path, size, mode = '0644') => `stat("${path}", {st_mode=S_IFREG|${mode}, st_size=${size}, ...}) = 0`;
const CREATE = 'open("/tmp/a", O_RDWR|O_CREAT|O_EXCL, 0644) = 3';
const TRUNCATE = 'open("/tmp/a", O_RDWR|O_CREAT|O_TRUNC, 0644) = 3';
const OPEN_OR_CREATE = 'open("/tmp/a", O_RDWR|O_CREAT, 0644) = 3';
const UMASK = 'umask(022) = 022';
const PIPE = ['pipe([3, 4]) = 0', 'write(4, "0123456789", 10) = 10'];
const poll = (ready) =>
  `poll([{fd=3, events=POLLIN}], 1, 0) = ${ready ? '1 ([{fd=3, revents=POLLIN}])' : '0 (Timeout)'}`;

/** The class of the last call, found as the one whose count that call raises. */
async function classOfLast(calls) {
  const [before, after] = [
    (await run(log(...calls.slice(0, -1)))).metrics,
    (await expectAgreement(log(...calls))).metrics,
  ];
  expect(after['fidelity.calls']).toBe(START.length + calls.length);
  return CLASSES.filter((name) => after[`fidelity.${name}`] > before[`fidelity.${name}`]).join();
}

test.each([
  ['derived', 'a size that the workload wrote', [UMASK, CREATE, 'write(3, "abc", 3) = 3', stat('/tmp/a', 3)]],
  [
    'derived',
    'a name that the workload removed',
    [CREATE, 'unlink("/tmp/a") = 0', fails('access("/tmp/a", F_OK)', 'ENOENT')],
  ],
  ['derived', 'the bytes in a pipe', [...PIPE, 'read(3, "0123456789", 99) = 10']],
  ['derived', 'a pipe that is ready', [...PIPE, poll(true)]],
  ['derived', 'the kind of a pipe', [...PIPE, 'fstat(3, {st_mode=S_IFIFO|0600, st_size=0, ...}) = 0']],
  ['derived', 'a seek on a pipe', [...PIPE, fails('lseek(3, 0, SEEK_CUR)', 'ESPIPE')]],
  ['seeded', 'the count of a write', [CREATE, 'write(3, "abc", 3) = 3']],
  ['seeded', 'a mode under the inherited umask', [CREATE, stat('/tmp/a', 0, '0600')]],
  ['seeded', 'an old file, the first time', [stat('/etc/a', 5)]],
  ['seeded', 'an old file, the second time', [stat('/etc/a', 5), stat('/etc/a', 5)]],
  ['seeded', 'a read of an inherited descriptor', ['read(0, "a", 9) = 1']],
  ['excused', 'an old file that has grown', [stat('/etc/a', 5), stat('/etc/a', 6)]],
  ['excused', 'a full disk', [CREATE, fails('write(3, "abc", 3)', 'ENOSPC')]],
  ['unchecked', 'a mapping', ['mmap(NULL, 8192, PROT_READ, MAP_PRIVATE|MAP_ANONYMOUS, -1, 0) = 0x7f0000000000']],
  ['unchecked', 'an exit', ['exit_group(0) = ?']],
  ['unchecked', 'a call that never returned', ['read(0,  <unfinished ...>']],
  ['unmodelled', 'a call with no counterpart', ['rseq(0x7000, 0x20, 0, 0x53053053) = 0']],
  ['unmodelled', 'a file in /proc', [stat('/proc/stat', 0)]],
])('%s: %s', async (expected, _, calls) => expect(await classOfLast(calls)).toBe(expected));

test.each([
  ['more bytes than a write was given', [CREATE, 'write(3, "abc", 3) = 300'], '3'],
  [
    'more bytes than a writev was given',
    ['writev(1, [{iov_base="a", iov_len=1}, {iov_base="b", iov_len=1}], 2) = 3'],
    '2',
  ],
  ['more bytes of an old file than a read asked for', ['open("/etc/a", O_RDONLY) = 3', 'read(3, "ab", 2) = 9'], '2'],
  ['EISDIR from a file that was just opened for writing', [TRUNCATE, fails('write(3, "abc", 3)', 'EISDIR')], '3'],
  ["EACCES from the workload's own file", [CREATE, fails('open("/tmp/a", O_RDONLY)', 'EACCES')], '4'],
  ['a size after a truncation', [TRUNCATE, stat('/tmp/a', 1)], 'file 0 1 644'],
  ['a mode after a chmod', [TRUNCATE, 'chmod("/tmp/a", 0600) = 0', stat('/tmp/a', 0)], 'file 0 1 600'],
  ['a mode that no umask gives', [CREATE, stat('/tmp/a', 0, '0755')], 'file 0 1 644'],
  [
    'a link to a removed file',
    [CREATE, fails('access("/b", F_OK)', 'ENOENT'), 'unlink("/tmp/a") = 0', 'link("/tmp/a", "/b") = 0'],
    'ENOENT',
  ],
  [
    'a rename that finds nothing in a directory that the workload uses',
    [CREATE, fails('rename("/tmp/a", "/tmp/b")', 'ENOENT')],
    '0',
  ],
  ['a size after a chmod of a pipe', [CREATE, 'fchmod(1, 0600) = 0', stat('/tmp/a', 9)], 'file 0 1 644'],
  [
    'a size after a file was made in /dev',
    [CREATE, 'chdir("/dev/shm") = 0', 'creat("x", 0644) = 4', stat('/tmp/a', 9)],
    'file 0 1 644',
  ],
  [
    'fewer bytes in an old file than were written',
    [OPEN_OR_CREATE, 'write(3, "abc", 3) = 3', stat('/tmp/a', 0)],
    'file 3 1 644',
  ],
  ['no such file, after an open with O_CREAT', [OPEN_OR_CREATE, fails('access("/tmp/a", F_OK)', 'ENOENT')], '0'],
  ['the removal of an old directory with a new file', [CREATE, 'rmdir("/tmp") = 0'], 'ENOTEMPTY'],
  [
    'a set-user-id bit from nowhere',
    [CREATE, 'chmod("/tmp/a", 0644) = 0', stat('/tmp/a', 0, 'S_ISUID|0644')],
    'file 0 1 644',
  ],
  [
    'a copy of more than the source has',
    [CREATE, 'creat("/tmp/b", 0644) = 4', 'copy_file_range(3, NULL, 4, NULL, 99, 0) = 7'],
    '0',
  ],
  ['a path that begins at a closed descriptor', [CREATE, 'close(3) = 0', 'mkdirat(3, "d", 0777) = 0'], 'EBADF'],
  [
    'EISDIR from a socket pair',
    ['socketpair(AF_UNIX, SOCK_STREAM, 0, [3, 4]) = 0', fails('write(3, "a", 1)', 'EISDIR')],
    '0',
  ],
  ['a short read of a full pipe', [...PIPE, 'read(3, "0123", 99) = 4'], '10'],
  ['the end of a pipe that has bytes', [...PIPE, 'close(4) = 0', 'read(3, "", 99) = 0'], '10'],
  ['the end of a pipe that has a writer', ['pipe([3, 4]) = 0', 'read(3, "", 99) = 0'], 'waits for ever'],
  ['bytes from a pipe that nobody wrote to', ['pipe([3, 4]) = 0', 'read(3, "a", 9) = 1'], 'EAGAIN'],
  ['a short write to an empty pipe', ['pipe([3, 4]) = 0', 'write(4, "abc", 3) = 2'], '3'],
  ['EPIPE from a pipe that has a reader', ['pipe([3, 4]) = 0', fails('write(4, "abc", 3)', 'EPIPE')], '3'],
  ['a pipe that passes for a file', [...PIPE, 'fstat(3, {st_mode=S_IFREG|0600, st_size=0, ...}) = 0'], 'fifo 0 0 0'],
  ['a poll that misses bytes', [...PIPE, poll(false)], '3'],
  ['a poll that finds an empty pipe ready', ['pipe([3, 4]) = 0', poll(true)], 'timeout'],
  ['a seek on a closed descriptor', [CREATE, 'close(3) = 0', 'lseek(3, 0, SEEK_SET) = 0'], 'EBADF'],
  ['a child that was never made', ['wait4(-1, NULL, 0, NULL) = 7'], 'ECHILD'],
  ['no such process, of one that lives', [fails('kill(1, 0)', 'ESRCH')], '0'],
  ['the return from a handler that never ran', ['rt_sigreturn({mask=[]}) = 0'], 'EINVAL'],
])('%s is a disagreement', async (_, calls, computed) => {
  const { tables } = await run(log(...calls));
  expect(tables.disagreements).toMatchObject([{ line: START.length + calls.length, computed }]);
});

test.each([
  ['a wait', ['fork() = 2', 'wait4(2, NULL, 0, NULL) = 2'], '0'],
  ['the end of a pipe', ['pipe([3, 4]) = 0', 'fork() = 2', 'close(4) = 0', 'read(3, "", 9) = 0'], 'EAGAIN'],
  ['EPIPE', ['pipe([3, 4]) = 0', 'fork() = 2', 'close(3) = 0', fails('write(4, "a", 1)', 'EPIPE')], '1'],
])('%s that comes before the exit of the child is a disagreement', async (_, calls, computed) => {
  const { tables } = await run(log(...calls, '2 exit_group(0) = ?'));
  expect(tables.disagreements).toMatchObject([{ line: START.length + calls.length, computed }]);
});

test.each([
  [
    'messages keep their boundaries',
    [
      'socketpair(AF_UNIX, SOCK_SEQPACKET, 0, [3, 4]) = 0',
      'write(3, "ab", 2) = 2',
      'write(3, "c", 1) = 1',
      'read(4, "ab", 9) = 2',
      'read(4, "c", 9) = 1',
    ],
  ],
  [
    'a writer is killed in its write',
    [
      'pipe([3, 4]) = 0',
      'fork() = 2',
      '2 write(4, "a"..., 99999 <unfinished ...>',
      'read(3, "a", 1) = 1',
      '2 +++ killed by SIGKILL +++',
    ],
  ],
  [
    'the log stops while a child lives',
    ['fork() = 2', '2 read(0,  <unfinished ...>', 'nanosleep({1, 0}, NULL) = 0', 'wait4(-1, NULL, WNOHANG, NULL) = 0'],
  ],
  ['a pipe refuses a pread', [...PIPE, fails('pread64(3, 0x7f, 9, 0)', 'ESPIPE'), 'read(3, "0123456789", 99) = 10']],
])('nothing disagrees when %s', (_, calls) => expectAgreement(log(...calls)));

test('a process that survives a fatal signal is a disagreement, and goes on', async () => {
  const { tables, metrics } = await run(
    log(
      'rt_sigaction(SIGTERM, {sa_handler=SIG_DFL, sa_mask=[], sa_flags=0}, NULL, 8) = 0',
      '--- SIGTERM {si_signo=SIGTERM, si_code=SI_USER, si_pid=9} ---',
      'exit_group(0) = ?',
    ),
  );
  expect(tables.disagreements).toMatchObject([{ recorded: 'ignored', computed: 'killed' }]);
  expect(metrics['proc.killed']).toBe(0);
});

// In each log, the calls after the excused one only agree if the kernel's state has been repaired.
test.each([
  ['before the log', [stat('/a', 1), fails('unlink("/a")', 'EACCES'), stat('/a', 1)]],
  ['before the log', [fails('mkdir("/d", 0777)', 'EROFS'), fails('access("/d", F_OK)', 'ENOENT')]],
  ['before the log', [fails('access("/d/a", F_OK)', 'ENOENT'), 'open("/d/a", O_RDONLY) = 3', 'close(3) = 0']],
  ['before the log', [stat('/a', 1), stat('/a', 9), 'open("/a", O_RDONLY) = 3', 'read(3, "x", 99) = 9']],
  [
    'before the log',
    ['mkdir("x", 0777) = 0', 'access("/d/.", F_OK) = 0', fails('chdir("/d")', 'EACCES'), 'rmdir("x") = 0'],
  ],
  [
    "host's devices",
    [UMASK, CREATE, fails('write(3, "abc", 3)', 'ENOSPC'), 'lseek(3, 0, SEEK_CUR) = 0', stat('/tmp/a', 0)],
  ],
  ["host's devices", [UMASK, CREATE, fails('rename("/tmp/a", "/mnt/a")', 'EXDEV'), stat('/tmp/a', 0)]],
  [
    'does not model',
    [UMASK, CREATE, 'fallocate(3, FALLOC_FL_ZERO_RANGE, 0, 99) = 0', stat('/tmp/a', 99), 'lseek(3, 0, SEEK_END) = 99'],
  ],
  ['privileges', [CREATE, 'chmod("/tmp/a", 0) = 0', fails('open("/tmp/a", O_RDONLY)', 'EACCES'), 'dup(3) = 4']],
])('a difference is excused with a reason (%s), and repaired: %#', async (reason, calls) => {
  const { metrics, tables } = await expectAgreement(log(...calls));
  expect(tables.excuses).toMatchObject([{ count: 1, reason: expect.stringContaining(reason) }]);
  expect(metrics['fidelity.repairs']).toBe(1);
});

test.each([CREATE, 'memfd_create("a", 0) = 3'])(
  'fallocate only grows a file, whose pages can then be had: %s',
  async (opens) => {
    const workload = await read(
      log(
        UMASK,
        opens,
        'fallocate(3, 0, 4096, 12288) = 0',
        'fallocate(3, 0, 0, 99) = 0',
        'mmap(NULL, 16384, PROT_READ|PROT_WRITE, MAP_SHARED|MAP_POPULATE, 3, 0) = 0x7f0000000000',
        'lseek(3, 0, SEEK_END) = 16384',
      ),
    );
    for (const each of [workload, await read([...workloadCsv(workload)].join('').trimEnd().split('\n'))])
      expect(replay(each).metrics).toMatchObject({ 'fidelity.agreement': 1, 'fidelity.repairs': 0 });
  },
);

test('a size that raced with a write is excused, but only while the two overlap', async () => {
  const racing = log(
    UMASK,
    CREATE,
    'fork() = 2',
    '2 write(3, "abc", 3 <unfinished ...>',
    stat('/tmp/a', 0),
    '2 <... write resumed>) = 3',
  );
  const { metrics, tables } = await expectAgreement([...racing, `1 ${stat('/tmp/a', 3)}`]);
  expect([tables.excuses[0].reason, metrics['fidelity.repairs']]).toEqual([expect.stringContaining('overlapped'), 0]);
  expect((await run([...racing, `1 ${stat('/tmp/a', 0)}`])).tables.disagreements).toMatchObject([
    { line: racing.length + 1 },
  ]);
});

test('the CSV keeps each recorded result, the arguments, and what was seeded', async () => {
  const text = [...workloadCsv(await read(log(CREATE, 'write(3, "abc", 3) = 300', 'close(3) = 0')))].join('');
  const [header, ...rows] = text.split('\n').flatMap((line) => (line && line[0] !== '#' ? [line.split(',')] : []));
  const cells = (op) =>
    ['size', 'result', 'seeded'].map((name) => rows.find((row) => row[1] === op)[header.indexOf(name)]);
  expect([cells('write'), cells('close')]).toEqual([
    ['3', '300', 'yes'],
    ['', '0', 'no'],
  ]);
  expect(text).toContain('# format: 2');
});

test.each([
  ['format 1 lets a result stop short, and cannot tell that it was derived', 'file 0', '', { agreement: 1, seeded: 1 }],
  ['format 2 does not take a prefix for agreement', 'file 0', 'no', { agreement: 0, derived: 1 }],
  ['format 2 marks what is not shown', 'file ? ...', 'no', { agreement: 1, derived: 1 }],
])('%s', async (_, result, seeded, expected) => {
  const workload = await read([
    'pid,op,path,flags,result,seeded',
    '1,open,a,O_CREAT,,',
    `1,stat,a,,${result},${seeded}`,
  ]);
  for (const [name, value] of Object.entries(expected))
    expect(replay(workload).metrics[`fidelity.${name}`]).toBe(value);
});
