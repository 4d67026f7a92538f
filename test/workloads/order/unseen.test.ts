// What happened where a log does not look: in a thread that is not traced, before the log, or behind a filter.

import { expect, test } from 'vitest';
import { read, run } from '../../support/files.ts';
import { newThread } from '../../support/process-logs.ts';
import { expectAgreement, START } from '../../support/strace.ts';

const own = (lines: string[]) => lines.map((line) => `1 ${line}`);
const open = (fd) => `openat(AT_FDCWD, "/etc/motd", O_RDONLY) = ${fd}`;
const signal = (name, more = 'SI_USER, si_pid=9') => `--- SIG${name} {si_signo=SIG${name}, si_code=${more}} ---`;
const RETURN = 'rt_sigreturn({mask=[]}) = 0';
const mask = (names) => `rt_sigprocmask(SIG_BLOCK, NULL, [${names}], 8) = 0`;
const oldAction = (handler) => `rt_sigaction(SIGHUP, NULL, {sa_handler=${handler}, sa_mask=[], sa_flags=0}, 8) = 0`;
const disagreementsOf = async (log) => (await run(log)).tables.disagreements?.length ?? 0;

test.each([
  ['opens and closes', [open(3), 'close(3) = 0', open(4), 'close(4) = 0', open(3)]],
  ['closes', [open(3), 'close(3) = -1 EBADF (Bad file descriptor)']],
  ['moves an offset', [open(3), 'lseek(3, 0, SEEK_CUR) = 9']],
  ['empties a pipe', ['pipe([3, 4]) = 0', 'write(4, "a", 1) = 1', 'read(3, 0x7000, 9) = -1 EAGAIN (Try again)']],
  ['sets a handler', [signal('CHLD'), RETURN]],
  ['sets the umask', ['umask(022) = 022', 'umask(0) = 077']],
])('a thread that %s is no disagreement, unless there is no such thread', async (_, lines) => {
  await expectAgreement([...START, ...own([newThread(2), ...lines])]);
  expect(await disagreementsOf([...START, ...own(lines)])).toBeGreaterThan(0);
  expect(await disagreementsOf([...START, ...own([newThread(2)]), '2 gettid() = 2', ...own(lines)])).toBeGreaterThan(0);
});

test.each([
  ['futex(0x7000, FUTEX_WAIT_PRIVATE, 0, NULL) = 0', 0],
  ['futex(0x7000, FUTEX_WAKE_PRIVATE, 1) = 1', 0],
  ['getpid() = 7', 0],
  ['futex(0x7000, FUTEX_WAKE_PRIVATE, 1) = 0', 1],
])('whether an attached thread has siblings, after %s', async (line, count) => {
  expect(await disagreementsOf(own([open(3), 'close(3) = 0', open(4), line]))).toBe(count);
});

const setHandler = (name) => `rt_sigaction(SIG${name}, {sa_handler=0x4000, sa_mask=[], sa_flags=0}, NULL, 8) = 0`;
test.each([
  [
    'a read of more than was asked for',
    ['pipe([3, 4]) = 0', 'write(4, "0123456789", 10) = 10', 'read(3, "01", 2) = 10'],
  ],
  ['a dup2 to another descriptor', [open(3), 'dup2(3, 7) = 8']],
  ['a duplicate below its minimum', [open(3), 'fcntl(3, F_DUPFD, 10) = 4']],
  ['a pipe of one descriptor', ['pipe([3, 3]) = 0']],
  ['the close of a negative descriptor', ['close(-1) = 0']],
  ['a umask of too many bits', ['umask(022) = 022', 'umask(0) = 07777']],
  ['a handler for SIGKILL', [setHandler('KILL')]],
  ['a caught SIGKILL', [signal('KILL'), RETURN]],
  ['a signal through the mask', [setHandler('HUP'), 'rt_sigprocmask(SIG_SETMASK, [HUP], NULL, 8) = 0', signal('HUP')]],
])('no thread excuses %s', async (_, lines) => {
  expect(await disagreementsOf([...START, ...own([newThread(2), ...lines])])).toBeGreaterThan(0);
});

test('after an exec, a thread excuses the descriptors that it left, and no later ones', async () => {
  const exec = [...START, ...own([newThread(2)]), ...START];
  const fstat = 'fstat(4, {st_mode=S_IFREG|0644, st_size=9, ...}) = 0';
  await expectAgreement([...exec, ...own([open(4), 'close(4) = 0', open(4), fstat])]);
  expect(await disagreementsOf([...exec, ...own([open(4), 'close(4) = 0', fstat])])).toBe(1);
});

test('a child of vfork that is not traced runs beside its parent', async () => {
  const { metrics } = await run([
    '10.000000 vfork() = 2 <0.000100>',
    '10.000100 nanosleep({tv_sec=2, tv_nsec=0}, NULL) = 0 <2.000000>',
    '12.000100 wait4(2, NULL, 0, NULL) = 2 <1.000000>',
  ]);
  expect(metrics['run.elapsedUs'] / 1e6).toBeCloseTo(3, 1);
});

test.each([
  [
    'does not restart calls',
    [
      'read(0, 0x7000, 9) = ? ERESTARTSYS (To be restarted)',
      signal('HUP'),
      'rt_sigreturn({mask=[]}) = -1 EINTR (Interrupted)',
    ],
    1,
  ],
  ['has a mask', [mask(''), signal('HUP'), mask('HUP INT'), RETURN], 1],
  ['runs only once', [signal('HUP'), RETURN, oldAction('SIG_DFL')], 1],
  ['is gone at the second signal', [signal('HUP'), RETURN, signal('HUP'), '+++ killed by SIGHUP +++'], 1],
  ['never returns', [signal('HUP'), 'getpid() = 1', oldAction('0x4000')], 1],
  ['is broken into by another', [signal('HUP'), signal('USR1'), 'rt_sigreturn({mask=[HUP]}) = 0', RETURN], 2],
  ['is running when the log begins', [mask('HUP'), RETURN, mask(''), signal('HUP'), RETURN], 1],
  ['has a signal pending', ['rt_sigpending([HUP], 8) = 0', 'getpid() = 1'], 0],
])('a handler from before the log that %s', async (_, lines, caught) => {
  expect((await expectAgreement(own(lines))).metrics['signal.caught']).toBe(caught);
});

test.each([
  ['before', ['1 read(3, "a", 1) = 1'], []],
  ['after', [], ['1 read(3, "a", 1) = 1']],
])('a descriptor from before the log may close on exec, and its owner use it %s', async (_, before, after) => {
  await expectAgreement([
    ...before,
    '1 fork() = 2',
    '2 execve("/bin/a", ["a"], 0x7f) = 0',
    `2 ${open(3)}`,
    '2 close(3) = 0',
    ...after,
  ]);
});

const WRITE = 'write(1, "a", 1) = 1';
const END = '+++ exited with 0 +++';
const EXIT = 'exit_group(0) = ?';
const CHILD_EXITED = signal('CHLD', 'CLD_EXITED, si_pid=2');
test.each([
  ['an exit with no call', own([WRITE, END]), true],
  ['an exit with no call or line', [`2 ${WRITE}`, `1 ${signal('CHLD', 'CLD_EXITED, si_pid=2')}`], true],
  ['a loader that maps nothing', own(['openat(AT_FDCWD, "/etc/ld.so.cache", O_RDONLY) = 3', 'close(3) = 0']), true],
  ['a child with no fork', [...START, `2 ${WRITE}`], true],
  ['nothing but failures', own(Array(5).fill('access("/a", R_OK) = -1 ENOENT (No such file)')), true],
  ['no close', own([open(3), open(3), open(3)]), true],
  ['handlers with no signals', own([RETURN, WRITE, RETURN]), true],
  ['only futexes', own([...Array(2).fill('futex(0x7000, FUTEX_WAKE_PRIVATE, 1) = 1'), END]), true],
  ['only the calls on processes', [START[0], ...own(['fork() = 2', 'wait4(2, NULL, 0, NULL) = 2', EXIT])], true],
  ['many calls and no start-up', [START[0], ...own([...Array(40).fill(WRITE), EXIT])], true],
  ['a child that nobody forks or reaps', [`1 ${WRITE}`, `2 ${EXIT}`, `1 ${CHILD_EXITED}`], true],
  [
    'an attached parent and child',
    [`1 ${WRITE}`, `2 ${EXIT}`, `1 ${CHILD_EXITED}`, '1 wait4(2, NULL, 0, NULL) = 2'],
    false,
  ],
  ['a program with no C library', [START[0], ...own([WRITE, EXIT, END])], false],
  ['a static program of musl', [START[0], ...own(['set_tid_address(0x7000) = 1', ...Array(40).fill(WRITE)])], false],
  ['a clone3 that is not decoded', [...START, '1 clone3(0x7ffc0000, 88) = 2', `2 ${WRITE}`], false],
  ['an attached process that exits', own([WRITE, 'exit_group(0) = ?', END]), false],
  ['an attached process that only writes', own(Array(9).fill(WRITE)), false],
  ['an attached process that only polls', own(Array(9).fill('read(0, 0x7000, 1) = -1 EAGAIN (Try again)')), false],
  ['an attached process that is in a handler', own([RETURN, WRITE]), false],
  ['an attached thread that is cut off', own([WRITE, 'read(0,  <unfinished ...>) = ?', END]), false],
  ['an attached thread with siblings', own(['futex(0x7000, FUTEX_WAKE_PRIVATE, 1) = 1', END]), false],
  ['a thread that is not traced, and may exit', [...START, ...own([newThread(2), END])], false],
  ['a fork that has not returned', [...START, '1 vfork( <unfinished ...>', `2 ${WRITE}`], false],
])('whether a log seems filtered, with %s', async (_, log, isFiltered) => {
  expect((await read(log.map((line) => line.replace(' ', ' 10.0 ')))).warnings.join().includes('filtered')).toBe(
    isFiltered,
  );
});
