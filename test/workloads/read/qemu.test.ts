import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { errorName } from '../../../src/workloads/read/formats/strace/qemu/errors.ts';
import { read, run } from '../../support/files.ts';
import { checksOf } from '../../support/strace.ts';

const START = '700 brk(NULL) = 0x0000004000021000';
const PIPE = '700 pipe2(274886298724,0,4780160,34,4294967295,0) = 0';
const FORK = 'clone(CLONE_CHILD_SETTID|0x11,child_stack=0x0000000000000000,child_tidptr=0x00000000004c7690)';
const THREAD = 'clone(CLONE_VM|CLONE_THREAD|CLONE_CHILD_CLEARTID,child_stack=0x4000,child_tidptr=0x0000000000005000)';
const MISSING = '-1 errno=2 (No such file or directory)';
const INTERRUPTED = '-1 errno=4 (Interrupted system call)';
const SIGRETURN = 'rt_sigreturn(10,0,0,0,0,0) = -1 errno=513 (Successful exit from sigreturn)';

/** Replays a log, which must be detected as qemu's and must agree with the kernel. */
async function agreeing(...log) {
  const result = await run([START, ...log]);
  expect([result.traceFormat, result.error, result.tables.disagreements ?? []]).toEqual(['qemu', undefined, []]);
  return result;
}

test('a search for files fails twice, and the process ends with no result', async () => {
  const { metrics, warnings } = await agreeing(
    `700 openat(AT_FDCWD,"/opt/lib/a, b).so",O_RDONLY|O_CLOEXEC) = ${MISSING}`,
    '700 openat(-100,"/usr/lib/a.so",O_RDONLY|O_CLOEXEC) = 3',
    '700 read(3,0x2801e40,832) = 832',
    '700 newfstatat(3,"",0x0000004000800b50,0x1000) = 0',
    '700 close(3) = 0',
    `700 access("/etc/a.conf",F_OK) = ${MISSING}`,
    '700 exit_group(0)',
  );
  expect(metrics).toMatchObject({ 'proc.exits': 1, 'proc.failedCalls': 2, 'fidelity.agreement': 1 });
  expect(warnings).toEqual([]);
});

test('a result that the kernel cannot give is a disagreement', async () => {
  const { tables } = await run([START, PIPE, '700 close(3) = 0', '700 read(3,0x1000,1) = 1', '700 close(4) = 7']);
  expect(tables.disagreements.map(({ line }) => line)).toEqual([4, 5]);
});

test("a child's return from its fork is not the result of its parent's read", async () => {
  const result = await agreeing(
    PIPE,
    `700 ${FORK} = 701`,
    '700 close(4) = 0',
    '700 read(3,0x800c57,9) = 0',
    '701 write(4,0x48f043,2) = 2',
    '701 exit_group(3)',
    ' = 2',
    '700 read(3,0x800c57,9) = 0',
    '700 wait4(4294967295,274886298720,0,0,0,0) = 701',
  );
  expect([result.tables.fidelity.find(({ call }) => call === 'read').checked, result.warnings]).toEqual([2, []]);
});

test.each([
  ['a pid inside a result', [`700 ${FORK} = 0`, ' = 701 701close(0)', ' = 0']],
  ['a value before a pid', [`700 ${FORK} = 701`, ' = 0701 close(0)', ' = 0']],
  ['two equals signs', [`700 ${FORK} =  = 0`, '701', '701 close(0) = 0']],
  ['a call inside arguments', [`700 ${FORK} = 701`, ' = 0', '700 mkdir("d",701 close(0) = 0', '0755) = 0']],
])('a line torn by %s is put together', async (_, log) => {
  const result = await agreeing(...log, '701 exit_group(0)', '700 wait4(-1,0,0,0,0,0) = 701');
  expect([result.metrics['proc.forks'], checksOf(result, 'seeded').close, result.warnings]).toEqual([1, 1, []]);
});

test('two processes that run side by side take turns', async () => {
  await agreeing(PIPE, `700 ${FORK} = 701`, ' = 0', '701 close(3) = 0', '700 701 close(3)close(4) = 0', ' = 0');
});

test('results that could be exchanged are not checked', async () => {
  const reads = ['700 read(3,0x1000,9)701 read(3,0x1000,9) = 1', ' = 2', '700 getuid() = 0', '701 getuid() = 0'];
  const result = await agreeing(PIPE, '700 write(4,0x1000,3) = 3', `700 ${FORK} = 701`, ' = 0', ...reads);
  expect(checksOf(result).read).toBeUndefined();
  expect(result.warnings).toEqual([expect.stringContaining('does not show which result')]);
});

test('a result that is a guess is no check', async () => {
  const mkdirs = ['700 mkdir("/a",0755)701 mkdir("/b",0755) = 0', ' = -1 errno=17 (File exists)'];
  const result = await agreeing(
    `700 ${FORK} = 701`,
    ' = 0',
    '701 getuid() = 0',
    ...mkdirs,
    '700 getuid() = 0',
    '701 getuid() = 0',
  );
  expect(result.warnings).toEqual([expect.stringContaining('does not show which result')]);
  expect([checksOf(result).mkdir, checksOf(result, 'seeded').mkdir]).toEqual([undefined, undefined]);
});

test('an exit with no result shows that a log is from qemu', async () => {
  expect((await agreeing('700 close(0) = 0', '700 exit_group(0)')).metrics['proc.exits']).toBe(1);
});

test("the program's output is passed over, though it looks like a result or a call", async () => {
  const { warnings } = await agreeing('700 write(1,0x1000,17)x = 5', '3 f(x)', ' = 17', '700 exit_group(0)');
  expect(warnings).toEqual([]);
});

test('a program that leaves the log at its exec may use its pipe, and ends when it is reaped', async () => {
  const { metrics, warnings } = await agreeing(
    PIPE,
    `700 ${FORK} = 701`,
    ' = 0',
    `701 execve("/opt/sh",{"sh",NULL}) = ${MISSING}`,
    '701 execve("/bin/sh",{"sh","-c","echo "a"',
    'exit",NULL})700 close(4) = 0',
    '700 read(3,0x1000,99) = 2',
    '700 wait4(-1,4096,1,0,0,0) = 0',
    '700 wait4(-1,4096,0,0,0,0) = 701',
  );
  expect(metrics).toMatchObject({ 'proc.execs': 1, 'proc.exits': 1 });
  expect(warnings).toEqual([expect.stringMatching(/does not follow an exec.*\/bin\/sh/)]);
});

test('a signal goes to the process that it was sent to, and kills one that says no more', async () => {
  const { metrics } = await agreeing(
    '700 rt_sigaction(SIGTERM,0x0000004000800770,NULL) = 0',
    '700 rt_sigaction(35,0x0000004000800770,NULL) = 0',
    `700 ${FORK} = 701`,
    ' = 0',
    '701 pause(0,0,0,0,0,0)700 kill(701,(null)) = 0',
    `700 kill(701,SIGTERM) = ${INTERRUPTED}`,
    ' = 0',
    '--- SIGTERM {si_signo=SIGTERM, si_code=SI_USER, si_pid=700, si_uid=0} ---',
    '700 wait4(701,4096,0,0,0,0) = 701',
    '--- 35 {si_signo=35, si_code=SI_USER, si_pid=9, si_uid=0} ---',
    `700 ${SIGRETURN}`,
    '700 exit_group(0)',
  );
  expect(metrics).toMatchObject({ 'signal.caught': 1, 'proc.exits': 2 });
});

test('threads that share a pid are replayed in the order of their results', async () => {
  const result = await agreeing(
    PIPE,
    `700 ${THREAD} = 701`,
    '700 open("/dev/null",O_RDONLY)700 getuid() = 0',
    '700 close(4) = 0',
    '700 exit(0)',
    ' = 4',
    '700 close(3) = 0',
    '700 exit_group(0)',
  );
  const opens = result.tables.fidelity.find(({ call }) => call === 'open');
  expect([result.metrics, opens]).toMatchObject([{ 'proc.threads': 1, 'proc.exits': 1 }, { agreed: 1 }]);
  expect(result.warnings).toEqual([expect.stringContaining('all threads one pid')]);
});

test('newer versions name each thread, and may give a wait no result', async () => {
  const { metrics, warnings } = await agreeing(
    `700 ${FORK} = 701`,
    ' = 0',
    '700 wait4(-1,0x7ff6fffffc3c,0,(nil))701 exit_group(3)',
    ' = ',
    `700 ${THREAD} = 702`,
    '700 futex(0x0000000000005000,FUTEX_CLOCK_REALTIME|FUTEX_WAIT_BITSET,702,NULL,NULL,0)702 gettid() = 702',
    '702 exit(0)',
    ' = 0',
    '700 wait4(-1,0x7ff6fffffc3c,0,(nil)) = -1 errno=10 (No child processes)',
    '700 exit_group(0)',
  );
  expect([metrics, warnings]).toMatchObject([{ 'proc.forks': 1, 'proc.threads': 1, 'proc.exits': 2 }, []]);
});

test('a log that stops at the close of standard error says so', async () => {
  const { warnings } = await agreeing('700 getuid(1,2) = 0', '700 close(2)');
  expect(warnings).toEqual([expect.stringMatching(/standard error.*-D/)]);
});

test('a child that replaced its standard error does not take the timeout of its parent', async () => {
  const wait = '700 futex(0x5000,FUTEX_WAIT,0,{tv_sec = 0,tv_nsec = 5},NULL,0) = -1 errno=110 (Connection timed out)';
  await agreeing(`700 ${FORK} = 701`, ' = 0', `701 dup2(1,2)${wait}`, '701 getuid() = 0', '700 getuid() = 0');
});

test.each([0x800, 0x80, 0x4000, 4])('O_NONBLOCK may be %d', async (bit) => {
  await agreeing(`700 pipe2(4096,${bit}) = 0`, '700 read(3,0x1000,1) = -1 errno=11 (Resource temporarily unavailable)');
});

test.each([
  [38, 'Function not implemented', 'ENOSYS'],
  [89, 'Function not implemented', 'ENOSYS'],
  [93, 'Directory not empty', 'ENOTEMPTY'],
  [35, 'Resource temporarily unavailable', 'EAGAIN'],
  [11, 'Resource deadlock avoided', 'EDEADLK'],
  [25, 'Not a tty', 'ENOTTY'],
  [34, '', 'ERANGE'],
])('error %d, "%s", is %s', (number, text, name) => expect(errorName(number, text)).toBe(name));

test("a call that cannot be read is an error under --strict, and qemu's errors are one for strace", async () => {
  await expect(read([START, '700 close(three) = 0'], { strict: true })).rejects.toThrow(/:2: .*close\(three/);
  const log = [START, `700 readlink("/a",0x1000,9) = ${MISSING}`];
  await expect(read(log, { format: 'strace' })).rejects.toThrow('--format qemu');
});

/** A call as [qemu's text, its result, strace's text]. Each process has files of its own. */
const work = (pid, size) => [
  [
    `openat(-100,"/f${pid}",O_RDWR|O_CREAT|O_TRUNC,0644)`,
    '3',
    `openat(AT_FDCWD, "/f${pid}", O_RDWR|O_CREAT|O_TRUNC, 0644) = 3`,
  ],
  [`write(3,0x1000,${size})`, `${size}`, `write(3, ""..., ${size}) = ${size}`],
  [`access("/none${pid}",F_OK)`, MISSING, `access("/none${pid}", F_OK) = -1 ENOENT (No such file or directory)`],
  ['close(3)', '0', 'close(3) = 0'],
];

test('however the calls and results of three processes are mixed, the counts are those of strace', async () => {
  const COUNTS = ['proc.forks', 'proc.exits', 'proc.failedCalls', 'fidelity.agreement'];
  const countsOf = async (log) => {
    const { metrics } = replay(await read(log));
    return COUNTS.map((name) => metrics[name]);
  };
  const pids = [700, 701, 702];
  const expected = await countsOf([
    '700 fork() = 701',
    '700 fork() = 702',
    ...pids.flatMap((pid) =>
      [...work(pid, pid - 690).map(([, , text]) => text), 'exit_group(0) = ?'].map((text) => `${pid} ${text}`),
    ),
  ]);
  expect(expected).toEqual([2, 3, 3, 1]);
  const property = fc.asyncProperty(fc.infiniteStream(fc.nat(5)), async (turns) => {
    const pieces = pids.map((pid) => [
      ...(pid > 700 ? [' = 0\n'] : []),
      ...work(pid, pid - 690).flatMap(([call, result]) => [`${pid} ${call}`, ` = ${result}\n`]),
      `${pid} exit_group(0)\n`,
    ]);
    let log = `${START}\n700 fork() = 701\n700 fork() = 702\n`;
    for (let left = pieces; left.length > 0; left = left.filter((each) => each.length > 0))
      log += left[turns.next().value % left.length].shift();
    expect(await countsOf(log), log).toEqual(expected);
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});
