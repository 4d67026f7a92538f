import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { SCHEDULERS } from '../../../src/kernel/sched/schedulers/index.ts';
import { read } from '../../support/files.ts';

const at = (pid, ms, text) => `${pid} ${(1_700_000_000 + ms / 1000).toFixed(6)} ${text}`;
const thread = (tid) => `clone(child_stack=0x7f, flags=CLONE_VM|CLONE_FILES|CLONE_THREAD) = ${tid} <0.000000>`;

async function expectEverywhere(log, metrics) {
  const workload = await read(log);
  for (const { name } of SCHEDULERS)
    expect(replay(workload, { machine: 'ideal', scheduler: name }).metrics, name).toMatchObject(metrics);
}

test('a thread that computes until its process exits keeps that burst', async () => {
  const log = [
    at(1, 0, thread(2)),
    at(1, 0, 'nanosleep({tv_sec=0, tv_nsec=300000000}, NULL) = 0 <0.300000>'),
    at(1, 300, 'exit_group(0) = ?'),
    at(2, 300, '+++ exited with 0 +++'),
    at(1, 300, '+++ exited with 0 +++'),
  ];
  await expectEverywhere(log, { 'cpu.userUs': 300_000, 'proc.exits': 1 });
});

test.each([
  ['never resumed', [at(2, 10, 'pause( <unfinished ...>')], []],
  ['resumed', [at(2, 10, 'pause( <unfinished ...>')], [at(2, 300, '<... pause resumed>) = ?')]],
  ['on one line', [at(2, 10, 'pause() = ?')], []],
])('a thread in a call that the exit cuts off, %s, keeps only the burst before it', async (_, call, rest) => {
  const log = [
    at(1, 0, thread(2)),
    ...call,
    at(1, 300, 'exit_group(0) = ?'),
    ...rest,
    at(2, 300, '+++ exited with 0 +++'),
  ];
  await expectEverywhere(log, { 'cpu.userUs': 310_000, 'run.elapsedUs': 310_000 });
});

test('a poll of a pipe that another thread reads does not need the bytes to be there still', async () => {
  const log = [
    at(1, 0, 'pipe([3, 4]) = 0'),
    at(1, 0, thread(2)),
    at(1, 0, 'write(4, "x", 1) = 1'),
    at(2, 500, 'poll([{fd=3, events=POLLIN}], 1, -1) = 1 ([{fd=3, revents=POLLIN}])'),
    at(1, 501, 'read(3, "x", 1) = 1'),
    at(2, 502, 'exit(0) = ?'),
    at(1, 502, 'exit_group(0) = ?'),
  ];
  await expectEverywhere(log, { 'fidelity.brokenOrders': 0, 'fidelity.agreement': 1 });
});

test.each([
  ['ignored', 'rt_sigaction(SIGSEGV, {sa_handler=SIG_IGN, sa_mask=[], sa_flags=0}, NULL, 8) = 0'],
  ['blocked', 'rt_sigprocmask(SIG_BLOCK, [SEGV], NULL, 8) = 0'],
])('a fault kills even if its signal is %s, and a signal that is sent does not', async (_, call) => {
  const log = (info) => [`1 ${call}`, `1 --- SIGSEGV {si_signo=SIGSEGV, ${info}} ---`, '1 +++ killed by SIGSEGV +++'];
  await expectEverywhere(log('si_code=SEGV_MAPERR, si_addr=NULL'), { 'proc.killed': 1, 'fidelity.excused': 1 });
  await expectEverywhere(log('si_code=SI_USER, si_pid=9'), { 'fidelity.agreement': 0 });
});

test('a read of a signalfd waits for its signal, and takes it', async () => {
  const log = [
    at(1, 0, 'rt_sigprocmask(SIG_BLOCK, [CHLD], NULL, 8) = 0 <0.000000>'),
    at(1, 0, 'signalfd4(-1, [CHLD], 8, 0) = 3 <0.000000>'),
    at(1, 0, 'fork() = 2 <0.000000>'),
    at(1, 0, 'read(3,  <unfinished ...>'),
    at(2, 100, 'exit_group(0) = ?'),
    at(1, 150, String.raw`<... read resumed>"\21\0\0\0\0\0\0\0\1\0\0\0\2\0\0\0"..., 128) = 128 <0.150000>`),
    at(1, 150, 'rt_sigpending([], 8) = 0 <0.000000>'),
  ];
  await expectEverywhere(log, { 'fidelity.agreement': 1, 'run.elapsedUs': 100_000 });
});
