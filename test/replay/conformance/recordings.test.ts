import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readWorkload, replay } from '../../../src/index.ts';
import { SCHEDULERS } from '../../../src/kernel/sched/schedulers/index.ts';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { SHIPPED, shippedPath } from '../../../src/workloads/read/shipped.ts';
import { kreplay, read, run } from '../../support/files.ts';
import { quickOrLong } from '../../support/sizes.ts';

const textOf = (name) => gunzipSync(readFileSync(shippedPath(SHIPPED.find((each) => each.name === name)))).toString();

describe.each(['job-control', 'thread-pool', 'make-build'])('%s', async (name) => {
  const workload = await readWorkload(name);
  const count = (pattern) => textOf(name).match(pattern)?.length ?? 0;
  const threads = count(/CLONE_THREAD/g);
  const work = {
    'proc.threads': threads,
    'proc.exits': count(/\+\+\+ (exited|killed)/g) - threads,
    'proc.execs': count(/execve(\(| resumed>).*= 0 </g),
    'signal.caught': count(/ rt_sigreturn\(/g) + Number(name === 'job-control'), // bash leaves one handler by longjmp
  };

  const schedulers = quickOrLong(
    ['bsd', 'lottery'],
    SCHEDULERS.map((each) => each.name),
  );

  test('has every call and every handled signal in one of the five classes', () => {
    const { tables, metrics } = replay(workload);
    const deliveries = tables.fidelity.filter(({ call }) => call.startsWith('delivery'));
    const delivered = deliveries.reduce((sum, { checked, excused }) => sum + checked + excused, 0);
    expect(metrics['fidelity.calls'] - delivered).toBe(count(/^\d+ +[\d.]+ \w+\(/gm));
  });

  test.each(schedulers)('does the recorded work and agrees under %s', (scheduler) => {
    const { metrics, warnings } = replay(workload, { scheduler });
    expect(metrics).toMatchObject(work);
    expect(metrics['fidelity.derived']).toBeGreaterThan(300);
    expect(metrics['fidelity.agreement']).toBe(1);
    expect(warnings).toEqual([]);
  });
});

// A program reacts to its run, so no fixed rows can stand for it. The day would make seven million rows.
const PROGRAMS = SHIPPED.filter(({ file }) => file.endsWith('.e')).map(({ name }) => name);
const CONVERTED = SHIPPED.map(({ name }) => name).filter((name) => ![...PROGRAMS, 'timesharing-day'].includes(name));

test.each(quickOrLong(PROGRAMS.slice(0, 1), PROGRAMS))('%s is a program, which convert refuses', (name) => {
  const { status, stdout, stderr } = kreplay(['convert', name]);
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toContain('is a program');
});

test.each(quickOrLong(['job-control', 'thread-pool', 'reset-window'], CONVERTED))(
  '%s converts to CSV and back with the same metrics',
  async (name) => {
    const workload = await readWorkload(name);
    expect((await run([...workloadCsv(workload)].join(''), { scheduler: 'eevdf' })).metrics).toEqual(
      replay(workload, { scheduler: 'eevdf' }).metrics,
    );
  },
);

const LOG = [
  '1 execve("/bin/demo", ["demo"], 0x7f /* 0 vars */) = 0',
  '1 openat(AT_FDCWD, "a", O_RDONLY) = 3',
  '1 close(3) = 0',
  '1 rt_sigaction(SIGUSR1, {sa_handler=0x40, sa_mask=[], sa_flags=SA_RESTART}, {sa_handler=SIG_DFL, sa_mask=[], sa_flags=0}, 8) = 0',
  '1 rt_sigprocmask(SIG_BLOCK, [USR1], [], 8) = 0',
  '1 kill(1, SIGUSR1) = 0',
  '1 rt_sigpending([USR1], 8) = 0',
  '1 rt_sigprocmask(SIG_SETMASK, [], [USR1], 8) = 0',
  '1 --- SIGUSR1 {si_signo=SIGUSR1, si_code=SI_USER, si_pid=1, si_uid=0} ---',
  '1 rt_sigreturn({mask=[]}) = 0',
  '1 pipe2([3, 4], 0) = 0',
  '1 fork() = 2',
  '1 read(3,  <unfinished ...>',
  '2 kill(1, SIGUSR1) = 0',
  '1 <... read resumed>0x7f, 9) = ? ERESTARTSYS (To be restarted if SA_RESTART is set)',
  '1 --- SIGUSR1 {si_signo=SIGUSR1, si_code=SI_USER, si_pid=2, si_uid=0} ---',
  '1 rt_sigreturn({mask=[]})  = 0',
  '2 write(4, "abc", 3) = 3',
  '1 read(3, "abc", 9) = 3',
  '2 exit_group(5) = ?',
  '1 wait4(-1, [{WIFEXITED(s) && WEXITSTATUS(s) == 5}], 0, NULL) = 2',
  '1 exit_group(0) = ?',
];

test('a sound log agrees in full', async () => {
  expect((await run(LOG)).metrics).toMatchObject({
    // All lines but the fork, the two exits, and the two halves of the read that was interrupted.
    'fidelity.checked': LOG.length - 5,
    'fidelity.agreement': 1,
    'signal.caught': 2,
  });
});

test.each([
  ['a descriptor number', 2, '= 3', '= 4', '3'],
  ['a descriptor number', 11, '[3, 4]', '[3, 7]', '3 4'],
  ['an old mask', 8, '[USR1]', '[USR2]', '[USR1]'],
  ['a wait status', 21, '== 5', '== 6', '2 exited 5'],
  ['a pending set', 7, '[USR1]', '[]', '[USR1]'],
  ['a pending set', 7, '[USR1]', '[HUP USR1]', '[USR1]'],
  ['a restart', 17, '= 0', '= -1 EINTR (Interrupted system call)', '[] ERESTART'],
  ['a count of bytes', 19, '= 3', '= 4', '3'],
])('changing %s on line %i lowers the agreement, and names the line', async (_what, line, from, to, computed) => {
  const { metrics, tables } = await run(LOG.with(line - 1, LOG[line - 1].replace(from, to)));
  expect(metrics['fidelity.agreement']).toBeLessThan(1);
  expect(metrics['proc.exits']).toBe(2);
  expect(tables.disagreements[0]).toMatchObject({ line, computed });
});

test('state from before the log is learned at first sight, and what rests on it is seeded', async () => {
  const lines = [
    'openat(AT_FDCWD, "a", O_RDONLY) = 5',
    'close(5) = 0',
    'dup(9) = 5',
    'rt_sigprocmask(SIG_BLOCK, [INT], [HUP], 8) = 0',
    'rt_sigprocmask(SIG_BLOCK, NULL, [HUP INT], 8) = 0',
    'getuid() = 1000',
    'geteuid() = 1000',
    'getpgrp() = 77',
    'getpgrp() = 77',
    'rt_sigaction(SIGHUP, NULL, {SIG_IGN, [], 0}, 8) = 0',
    'rt_sigaction(SIGHUP, NULL, {SIG_IGN, [], 0}, 8) = 0',
  ];
  expect((await run(lines)).metrics).toMatchObject({
    'fidelity.derived': 1,
    'fidelity.seeded': lines.length - 1,
    'fidelity.agreement': 1,
  });
});

test('two SIGCHLDs that did not merge in the recording do not merge under any scheduler', async () => {
  const notice = (pid) => [
    `1 --- SIGCHLD {si_signo=SIGCHLD, si_code=CLD_EXITED, si_pid=${pid}} ---`,
    '1 rt_sigreturn({mask=[]}) = 0',
  ];
  const workload = await read([
    '1 rt_sigaction(SIGCHLD, {sa_handler=0x40, sa_mask=[], sa_flags=0}, NULL, 8) = 0',
    '1 fork() = 2',
    '1 fork() = 3',
    '1 nanosleep({1, 0}, NULL) = 0',
    '2 exit_group(0) = ?',
    ...notice(2),
    '3 exit_group(0) = ?',
    ...notice(3),
  ]);
  for (const { name } of SCHEDULERS) {
    expect(replay(workload, { scheduler: name }).metrics).toMatchObject({
      'signal.caught': 2,
      'signal.merged': 0,
      'fidelity.agreement': 1,
    });
  }
});

test('waits on a cause are closed-loop, waits on the world are sleeps, and --cpu-scale shortens only the CPU time', async () => {
  const workload = await read([
    '1 1700000000.000000 pipe([3, 4]) = 0 <0.000000>',
    '1 1700000000.000000 fork() = 2 <0.000000>',
    '1 1700000000.000000 read(3,  <unfinished ...>',
    '2 1700000000.400000 read(0, "x", 1) = 1 <1.000000>',
    '2 1700000001.400000 write(4, "x", 1) = 1 <0.000000>',
    '1 1700000009.000000 <... read resumed>"x", 1) = 1 <9.000000>',
    '1 1700000009.200000 exit_group(0) = ?',
  ]);
  const elapsed = (cpuScale) => replay(workload, { machine: 'ideal', cpuScale }).metrics['run.elapsedUs'];
  expect([elapsed(1), elapsed(0.5)]).toEqual([1_600_000, 1_300_000]);
});
