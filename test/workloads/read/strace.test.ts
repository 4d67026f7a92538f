import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError, readWorkload, replay } from '../../../src/index.ts';
import { SCHEDULERS } from '../../../src/kernel/sched/schedulers/index.ts';
import { newFolder, read, run } from '../../support/files.ts';
import { sampleCount } from '../../support/sizes.ts';

/** [pid, milliseconds, text]. The child speaks before its fork returns. */
const CALLS = [
  [70, 0, 'execve("/bin/sh", ["sh"], 0x7ffe /* 1 var */) = 0'],
  [70, 100, 'pipe2([3, 4], O_CLOEXEC) = 0'],
  [70, 200, 'clone(child_stack=NULL, flags=CLONE_CHILD_SETTID|SIGCHLD <unfinished ...>'],
  [71, 200, 'close(3) = 0'],
  [70, 200, '<... clone resumed>, child_tidptr=0x7f) = 71'],
  [71, 500, 'write(4, "a) = 1, \\"b", 9) = 9'],
  [70, 500, 'read(3, "a) = 1, \\"b", 99) = 9'],
  [71, 600, 'exit_group(3) = ?'],
  [71, 600, '+++ exited with 3 +++'],
  [70, 700, 'wait4(-1, [{WIFEXITED(s) && WEXITSTATUS(s) == 3}], 0, NULL) = 71'],
  [70, 700, 'open("nowhere", O_RDONLY) = -1 ENOENT (Нет такого файла или каталога)'],
  [70, 800, 'exit_group(0) = ?'],
  [70, 800, '+++ exited with 0 +++'],
];
/** The results to check are those of execve, pipe2, close, write, read, wait4 and open. */
const WORK = { 'proc.forks': 1, 'proc.execs': 1, 'proc.exits': 2, 'fidelity.checked': 7, 'fidelity.agreement': 1 };
const fraction = (ms) => String((ms % 1000) * 1000).padStart(6, '0');
const TIMES = {
  none: () => '',
  '-t': () => '10:00:00 ',
  '-tt over midnight': (ms) => `${ms < 400 ? '23:59:59' : '00:00:00'}.${fraction(ms + 600)} `,
  '-ttt': (ms) => `1700000000.${fraction(ms)} `,
  '-ttt soon after 1970': (ms) => `1000.${fraction(ms)} `,
  '-r': (ms, index) => `     0.${fraction(ms - (CALLS[index - 1]?.[1] ?? 0))} `,
};
const PIDS = {
  'a bare pid': (pid) => `${pid}  `,
  '[pid N], absent while one process lives': (pid, index) => (index >= 3 && index <= 8 ? `[pid    ${pid}] ` : ''),
};
const lines = (pidOf, timeOf) => CALLS.map(([pid, ms, text], index) => pidOf(pid, index) + timeOf(ms, index) + text);

test.each(Object.keys(PIDS).flatMap((pids) => Object.keys(TIMES).map((time) => [pids, time])))(
  '%s, with times %s',
  async (pids, time) => {
    const { traceFormat, metrics } = await run(lines(PIDS[pids], TIMES[time]), { machine: 'ideal' });
    expect([traceFormat, metrics]).toMatchObject(['strace', WORK]);
    // No call waited, so it is 800 ms of the parent's and 400 ms of the child's.
    if (/-tt|-r/.test(time)) expect(metrics['cpu.userUs']).toBe(800_000 + 400_000);
  },
);

test.each(['none', '-ttt', '-tt over midnight'])('a set of -ff files, with times %s', async (time) => {
  const folder = newFolder();
  const whole = CALLS.filter((_, index) => index !== 4).with(2, [
    70,
    200,
    'clone(child_stack=NULL, flags=SIGCHLD) = 71',
  ]);
  for (const pid of [70, 71]) {
    const own = whole
      .filter(([each]) => each === pid)
      .map(([, ms, text]) => `${TIMES[time](ms)}${text.replace('== 3', '== 4')}\n`);
    writeFileSync(join(folder, `out.${pid}`), own.join(''));
  }
  const { metrics, tables } = replay(await readWorkload(folder));
  expect(metrics).toMatchObject({ ...WORK, 'fidelity.agreement': 6 / 7 });
  expect(tables.disagreements).toMatchObject([{ file: join(folder, 'out.70'), line: 5 }]);
});

test('notices in mid-line, output from the program, and what -T and -y add', async () => {
  const workload = await read([
    'openat(AT_FDCWD</tmp/a,b>, "f", O_RDONLY|O_CLOEXEC) = 3</tmp/a,b/f (x)> <0.000010>',
    'fcntl(3</tmp/a,b/f (x)>, F_GETFD) = 0x1 (flags FD_CLOEXEC) <0.000010>',
    'socketpair(AF_UNIX, SOCK_STREAM, 0, [4<UNIX-STREAM:[1->2]>, 5<UNIX-STREAM:[2->1]>]) = 0',
    'clone(child_stack=NULL, flags=SIGCHLDstrace: Process 8 attached',
    ', child_tidptr=0x7f) = 8',
    '[pid     8] write(1</dev/pts/0<char 136:0>>, "one\\ntwo\\n", 8one',
    'two',
    ') = 8',
    'no line end[pid     7] close(3</tmp/a,b/f (x)>) = 0',
    '[pid     8] dup(4<UNIX-STREAM:[1->2]>) = 6<UNIX-STREAM:[1->2]>',
  ]);
  expect(workload.warnings).toEqual([expect.stringContaining('no timestamps')]);
  expect(replay(workload).metrics).toMatchObject({ 'proc.forks': 1, 'fidelity.checked': 6, 'fidelity.agreement': 1 });
});

test('an old log: no exit lines, bare structures, and signals with no sender', async () => {
  const { metrics } = await run([
    '5 rt_sigaction(SIGCHLD, {0x80, [], SA_RESTORER, 0x90}, {SIG_DFL}, 8) = 0',
    '5 clone(child_stack=0, flags=SIGCHLD) = 6',
    '5 waitpid(-1, Process 5 suspended',
    ' <unfinished ...>',
    '6 _exit(1) = ?',
    '5 <... waitpid resumed> [{WIFEXITED(s) && WEXITSTATUS(s) == 1}], 0) = 6',
    '5 --- SIGCHLD (Child exited) @ 0 (0) ---',
    '5 sigreturn() = ? (mask now [])',
    '5 exit_group(0) = ?',
  ]);
  expect(metrics).toMatchObject({
    'proc.exits': 2,
    'signal.caught': 1,
    'fidelity.checked': 4,
    'fidelity.agreement': 1,
  });
});

test('a pid that is used again, a signal that BSD lacks, and a stop that the world outside ends', async () => {
  const { metrics } = await run(
    [
      '1 1700000000.0 fork() = 2',
      '2 1700000000.0 +++ killed by SIGRT_3 +++',
      '1 1700000000.0 wait4(2, [{WIFSIGNALED(s) && WTERMSIG(s) == SIGRT_3}], 0, NULL) = 2',
      '1 1700000000.0 fork() = 2',
      '2 1700000000.0 --- SIGSTOP {si_signo=SIGSTOP, si_code=SI_USER, si_pid=99} ---',
      '2 1700000000.0 --- stopped by SIGSTOP ---',
      '2 1700000002.0 --- SIGCONT {si_signo=SIGCONT, si_code=SI_USER, si_pid=99} ---',
      '2 1700000002.0 exit_group(0) = ?',
    ],
    { machine: 'ideal' },
  );
  expect(metrics).toMatchObject({
    'proc.forks': 2,
    'proc.killed': 1,
    'fidelity.agreement': 1,
    'run.elapsedUs': 2e6,
    'cpu.userUs': 0,
  });
});

test("threads' overlapping opens and closes are put in the order that their numbers show", async () => {
  const thread = (tid) => `1 clone(child_stack=0x7f, flags=CLONE_VM|CLONE_FILES|CLONE_THREAD) = ${tid}`;
  const workload = await read([
    '1 open("a", O_RDONLY) = 3',
    '1 close(3) = 0',
    thread(2),
    thread(3),
    '2 open("slow", O_RDONLY <unfinished ...>',
    '3 open("b", O_RDONLY) = 3',
    '3 close(3 <unfinished ...>',
    '1 open("c", O_RDONLY) = 4',
    '3 <... close resumed>) = 0',
    '2 <... open resumed>) = 3',
    '1 exit_group(0) = ?',
  ]);
  for (const { name } of SCHEDULERS) {
    expect(replay(workload, { scheduler: name }).metrics).toMatchObject({
      'proc.threads': 2,
      'proc.exits': 1,
      'fidelity.checked': 6,
      'fidelity.agreement': 1,
    });
  }
});

test.each([
  [['1 fork() = 2', '1 wait4(2, NULL, 0, NULL) = 2'], 'record with -f'],
  [['open("a", 0) = 3', 'open("a", 0) = 3', 'open("a", 0) = 3'], 'record without -e'],
  ['1 close(0) = 0\n1 read(3, "ab', ':2: the last line is cut short'],
])('warns of what is missing: %#', async (log, warning) => {
  const { warnings, metrics } = await run(log);
  expect([warnings.join(), metrics['fidelity.agreement'] ?? 1]).toEqual([expect.stringContaining(warning), 1]);
});

test.each([
  ['1 10:00:00 close(three) = 0', ':2: cannot read the fd in "close(three)"'],
  ['1 10:00:00 close(3', ':2: the call has no result'],
  ['1 10:00:00 --- SIGBOGUS {} ---', ':2: cannot find a signal'],
  ['1 10:00:00 mmap(NULL, 8192, 0x3, 0x22, -1, 0) = 0x7f00', ':2: constants are written as numbers'],
  ['1 10:00:00 clone(child_stack=NULL, flags=0x1200000|17) = 2', 'record without -X raw'],
  ['1 10:00:00 rt_sigaction(17 /* SIGCHLD */, {sa_handler=0 /* SIG_DFL */}, NULL, 8) = 0', 'or -X verbose'],
])('refuses %s', async (line, message) => {
  await expect(read(['1 10:00:00 close(0) = 0', line, '1 10:00:00 close(1) = 0'])).rejects.toThrow(message);
});

test('with lines lost, repeated or swapped, a log still replays to its end', async () => {
  const sound = lines(PIDS['a bare pid'], TIMES['-ttt']);
  const property = fc.asyncProperty(
    fc.array(fc.constantFrom(...sound), { minLength: 1, maxLength: 25, size: 'max' }),
    async (log) => {
      const outcome = await read(log, { format: 'strace' }).then(replay, (error) => error);
      if (!(outcome instanceof InputError))
        expect([outcome.error, Object.values(outcome.metrics).every(Number.isFinite)]).toEqual([undefined, true]);
    },
  );
  await fc.assert(property, { numRuns: sampleCount(300) });
});

test("a note after a call's time does not hide that time", async () => {
  const log = ['1 9.000000 read(0, "", 1) = 0 <0.250000>   <- slow', '1 9.260000 exit_group(0) = ?'];
  expect((await run(log, { machine: 'ideal' })).metrics).toMatchObject({ 'cpu.userUs': 10_000, 'cpu.idleUs': 250_000 });
});

test('whole seconds give no CPU time, and -T still gives the sleeps', async () => {
  const { warnings, metrics } = await run(
    ['1 10:00:00 close(1) = 0 <0.000000>', '1 10:00:00 read(0, "", 1) = 0 <0.250000>', '1 10:00:01 exit_group(0) = ?'],
    { machine: 'ideal' },
  );
  expect(warnings).toEqual([expect.stringContaining('whole seconds')]);
  expect(metrics).toMatchObject({ 'cpu.userUs': 3 * 20, 'cpu.idleUs': 250_000 });
});

test.each([
  ['a clock that starts at zero', (index) => `0.${fraction(index)}`],
  ['steps that start with a long one', (index) => (index % 2 ? '0.000100' : '2.000000')],
])('warns that it may misread %s', async (_, stamp) => {
  const { warnings } = await read(Array.from({ length: 12 }, (_, index) => `1 ${stamp(index)} getpid() = 1`));
  expect(warnings).toEqual([expect.stringContaining('the times may be misread')]);
});

test('warns that a filtered log turns waits into CPU time', async () => {
  const log = ['1 1700000000.0 execve("/bin/sleep", ["sleep", "1"], 0x7f) = 0', '1 1700000001.0 exit_group(0) = ?'];
  expect((await read(log)).warnings).toEqual([expect.stringContaining('seems to be filtered')]);
  expect((await read(log.toSpliced(1, 0, '1 1700000000.1 brk(NULL) = 0x5000'))).warnings).toEqual([]);
});

test('a fork that gives no pid is refused', () =>
  expect(read(['getpid() = 5', 'fork() = 0'])).rejects.toThrow(":2: cannot read the child's pid"));
