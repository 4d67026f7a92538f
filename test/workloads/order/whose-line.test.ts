// Which thread each line of a strace log belongs to: in attached logs, and in pid namespaces.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read, run } from '../../support/files.ts';
import { sampleCount } from '../../support/sizes.ts';
import { expectAgreement, START } from '../../support/strace.ts';

const countsOf = ({ metrics }) => ['forks', 'threads', 'exits'].map((name) => metrics[`proc.${name}`]);
const status = (code) => `[{WIFEXITED(s) && WEXITSTATUS(s) == ${code}}]`;

test.each([
  ['strace: Process 30 attached', ''],
  ['Process 30 attached - interrupt to quit', ''],
  ['strace: Process 30 attached', '<my sh>'],
  ['', ''],
])('the lines with no pid are those of the attached process: "%s" %s', async (notice, command) => {
  const log = [
    notice,
    'pipe([3, 4]) = 0',
    ...(notice
      ? ['clone(child_stack=NULL, flags=SIGCHLDstrace: Process 31 attached', `) = 31${command}`]
      : ['fork() = 31']),
    `[pid    30${command}] read(3,  <unfinished ...>`,
    `[pid    31${command}] write(4, "a", 1) = 1`,
    `[pid    30${command}] <... read resumed>"a", 9) = 1`,
    `[pid    31${command}] exit_group(3) = ?`,
    `[pid    31${command}] +++ exited with 3 +++`,
    `wait4(31, ${status(3)}, 0, NULL) = 31`,
    'exit_group(0) = ?',
  ];
  const result = await expectAgreement(log);
  expect([countsOf(result), result.metrics['fidelity.excused']]).toEqual([[1, 0, 2], 0]);
});

test.each([
  ['is detached', ['[pid 30] getpid() = 30', 'strace: Process 30 detached'], 1],
  ['exits', ['[pid 30] exit_group(0) = ?', '[pid 30] +++ exited with 0 +++'], 2],
])('after one of two processes %s, the lines with no pid are those of the other', async (_, lines, exits) => {
  const log = [
    'strace: Process 30 attached',
    'strace: Process 40 attached',
    ...lines,
    'getpid() = 40',
    'exit_group(0) = ?',
  ];
  const result = await expectAgreement(log);
  expect([countsOf(result), result.metrics['fidelity.excused']]).toEqual([[0, 0, exits], 0]);
});

test("the last line of a process with threads is its leader's", async () => {
  const log = [
    'Process 30 attached with 2 threads - interrupt to quit',
    '[pid 31] getpid() = 30',
    '[pid 30] exit_group(0) = ?',
    '[pid 31] +++ exited with 0 +++',
    '+++ exited with 0 +++',
  ];
  expect(countsOf(await expectAgreement(log))).toEqual([0, 1, 1]);
});

test("a filter may leave the first process no line until its child's end", async () => {
  const log = [
    'strace: Process 31 attached',
    '[pid 31] write(1, "a", 1) = 1',
    '[pid 31] +++ exited with 0 +++',
    'write(1, "b", 1) = 1',
    '+++ exited with 0 +++',
  ];
  expect(countsOf(await run(log))).toEqual([0, 0, 2]);
});

/**
 * A shell in a namespace starts some children at once, kills some of them and waits for all. `outer` is its own pid on
 * the lines, and `order` is that in which the children first speak.
 */
function sandbox(
  outer: number,
  order: number[],
  hasComments: boolean,
  how: 'clone' | 'unshare' | 'attached',
): string[] {
  const pid = (inner) => (hasComments ? `${inner} /* ${outer + inner - 1} in strace's PID NS */` : inner);
  const inners = order.toSorted((a, b) => a - b);
  const isKilled = (inner) => inner % 2 === 1;
  const entry = {
    clone: [`1 clone(child_stack=NULL, flags=CLONE_NEWPID|SIGCHLD) = ${outer}`],
    unshare: ['1 unshare(CLONE_NEWPID) = 0', `1 fork() = ${outer}`],
  };
  return [
    ...(how === 'attached' ? [] : [...START, ...entry[how], `${outer} getppid() = 0`, `${outer} getpid() = ${pid(1)}`]),
    ...inners.map((inner) => `${outer} fork() = ${pid(inner)}`),
    ...order.map((inner) => `${outer + inner - 1} set_robust_list(0x7000, 24) = 0`),
    ...inners.flatMap((inner) =>
      isKilled(inner)
        ? [
            `${outer} kill(${pid(inner)}, SIGTERM) = 0`,
            `${outer + inner - 1} --- SIGTERM {si_signo=SIGTERM, si_code=SI_USER, si_pid=${pid(1)}} ---`,
            `${outer + inner - 1} +++ killed by SIGTERM +++`,
          ]
        : [`${outer + inner - 1} exit_group(${inner}) = ?`, `${outer + inner - 1} +++ exited with ${inner} +++`],
    ),
    // strace cannot translate the pid of a child that has been reaped.
    ...inners.map(
      (inner) =>
        `${outer} wait4(${pid(inner)}, ${isKilled(inner) ? '[{WIFSIGNALED(s) && WTERMSIG(s) == SIGTERM}]' : status(inner)}, 0, NULL) = ${inner}`,
    ),
    `${outer} exit_group(0) = ?`,
  ];
}

test('in a pid namespace, each fork finds its child and each call its target, with or without comments', async () => {
  const orders = fc.integer({ min: 1, max: 6 }).chain((count) =>
    fc.shuffledSubarray(
      Array.from({ length: count }, (_, at) => at + 2),
      { minLength: count },
    ),
  );
  const hows = fc.constantFrom('clone' as const, 'unshare' as const, 'attached' as const);
  const property = fc.asyncProperty(
    fc.constantFrom(500, 40_000),
    orders,
    fc.boolean(),
    hows,
    async (outer, order, hasComments, how) => {
      const log = sandbox(outer, order, hasComments, how);
      const [{ assumptions }, result] = [await read(log), await run(log)];
      const forks = order.length + (how === 'attached' ? 0 : 1);
      expect(countsOf(result)).toEqual([forks, 0, order.length + 1]);
      expect(result.metrics).toMatchObject({ 'fidelity.agreement': 1, 'fidelity.excused': 0 });
      expect(assumptions.join().includes('pid namespace')).toBe(!hasComments);
    },
  );
  await fc.assert(property, { numRuns: sampleCount(60) });
});

test('a pid in a namespace does not take the lines of the process that has it outside', async () => {
  const log = [
    ...START,
    '1 clone(child_stack=NULL, flags=CLONE_NEWPID|SIGCHLD) = 2',
    '2 getppid() = 0',
    '2 fork() = 2',
    '3 exit_group(5) = ?',
    `2 wait4(-1, ${status(5)}, 0, NULL) = 2`,
    '2 exit_group(6) = ?',
    `1 wait4(-1, ${status(6)}, 0, NULL) = 2`,
  ];
  const result = await expectAgreement(log);
  expect([countsOf(result), result.metrics['fidelity.excused']]).toEqual([[2, 0, 2], 0]);
});

test('a child that gives its own pid is matched by that, and not by its place', async () => {
  const log = [
    ...START,
    '1 clone(child_stack=NULL, flags=CLONE_NEWPID|SIGCHLD) = 50',
    '50 clone(child_stack=NULL, flags=CLONE_UNTRACED|SIGCHLD) = 2',
    '50 fork() = 3',
    '52 gettid() = 3',
    '52 exit_group(5) = ?',
    `50 wait4(3, ${status(5)}, 0, NULL) = 3`,
  ];
  expect((await expectAgreement(log)).metrics['fidelity.excused']).toBe(0);
});

test('an attached process that speaks late is not taken for a child that was not traced', async () => {
  const log = [
    'strace: Process 30 attached',
    'strace: Process 40 attached',
    '[pid 30] fork() = 12',
    '[pid 40] execve("/bin/a", ["a"], 0x7f) = 0',
  ];
  const { warnings, assumptions } = await read(log);
  expect([warnings.join(), assumptions]).toEqual([expect.stringContaining('children were not traced'), []]);
});
