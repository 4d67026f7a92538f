// These logs are synthetic. They follow the lines that strace, truss and kdump print.
import { expect, test } from 'vitest';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { agreeing, classesOf, kdumpLog, trussLog } from '../../support/bsd.ts';
import { read, run } from '../../support/files.ts';
import { newChild } from '../../support/process-logs.ts';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const stopped = (signal) => `1 wait4(2, [{WIFSTOPPED(s) && WSTOPSIG(s) == ${signal}}], 0, NULL) = 2`;
const killed = (status) => `1 wait4(2, [{WIFSIGNALED(s) && WTERMSIG(s) == ${status}}], 0, NULL) = 2`;
const exited = (status) => `1 wait4(2, [{WIFEXITED(s) && WEXITSTATUS(s) == ${status}}], 0, NULL) = 2`;
const request = (name, data = '0', address = 'NULL') => `1 ptrace(PTRACE_${name}, 2, ${address}, ${data}) = 0`;
const rowsOf = async (log, op) =>
  [...workloadCsv(await read(log))]
    .join('')
    .split('\n')
    .filter((row) => row.includes(`,${op},`));

test.each([
  [
    'steps and memory',
    4,
    [
      stopped('SIGTRAP'),
      request('PEEKDATA', '[0x5]', '0x4010'),
      request('POKEDATA', '0x9', '0x4010'),
      request('SINGLESTEP'),
      stopped('SIGTRAP'),
      request('CONT'),
      exited(9),
    ],
  ],
  [
    'a signal that is passed on and survived',
    2,
    [stopped('SIGUSR1'), request('CONT', 'SIGUSR1'), stopped('SIGTRAP | 0x80'), request('SYSCALL'), exited(0)],
  ],
  ['a fatal signal', 1, [stopped('SIGABRT'), request('CONT', 'SIGABRT'), killed('SIGABRT && WCOREDUMP(s)')]],
  ['a kill', 1, [stopped('SIGSTOP'), request('KILL'), killed('SIGKILL')]],
  [
    'an attach and a detach',
    2,
    [request('ATTACH'), stopped('SIGSTOP'), request('DETACH'), '1 kill(2, SIGTERM) = 0', killed('SIGTERM')],
  ],
  [
    'a request that the kernel lacks',
    2,
    [request('SEIZE'), stopped('SIGTRAP'), request('SYSEMU'), stopped('SIGTRAP'), request('CONT'), exited(1)],
  ],
])("a debugger's log of %s is put to the kernel", async (_, requests, lines) => {
  const result = await expectAgreement([...START, `1 ${newChild(2)}`, ...lines, '1 exit_group(0) = ?']);
  expect(result.tables.excuses).toEqual([]);
  expect(classesOf(result, 'ptrace').unchecked).toBe(requests);
});

test('a request about a process that is not an untraced child stays unmodelled', async () => {
  const result = await expectAgreement([
    ...START,
    request('ATTACH'),
    '1 ptrace(PTRACE_TRACEME) = -1 EPERM (Operation not permitted)',
  ]);
  expect(classesOf(result, 'ptrace').unmodelled).toBe(2);
});

test("truss's and kdump's ptrace, profil and acct", async () => {
  const truss = trussLog(
    'fork() => 2',
    'wait4(2,{ STOPPED,sig=SIGTRAP },0x0,0x0) => 2',
    'ptrace(PT_READ_D,2,0x4010,0) => 5',
    'ptrace(PT_CONTINUE,2,0x1,0) => 0',
    'wait4(2,{ EXITED,val=4 },0x0,0x0) => 2',
    'profil(0x5000,0x100,0x400000,0x8000) => 0',
    'acct("/var/account/acct") => 0',
    'acct(0x0) => 0',
  );
  const result = await agreeing(truss);
  expect(['ptrace', 'profil', 'acct'].map((call) => classesOf(result, call).unchecked)).toEqual([2, 1, 2]);
  const wait = '1 CALL wait4(0x2,0x7fe0,0,0) => 2';
  const kdump = kdumpLog('1 CALL fork => 2', wait, '1 CALL ptrace(0x7,0x2,0x1,0) => 0', wait);
  expect(classesOf(await agreeing(kdump), 'ptrace').unchecked).toBe(1);
});

test.each([
  [' (core dumped)', ' && WCOREDUMP(s)', 1],
  ['', '', 1],
  ['', ' && WCOREDUMP(s)', 0],
])('a recorded process leaves an image only if its log says so: "%s", "%s"', async (end, status, agreed) => {
  const result = await run([
    ...START,
    '1 prlimit64(0, RLIMIT_CORE, NULL, {rlim_cur=0, rlim_max=RLIM64_INFINITY}) = 0',
    `1 ${newChild(2)}`,
    '2 tgkill(2, 2, SIGABRT) = 0',
    '2 --- SIGABRT {si_signo=SIGABRT, si_code=SI_TKILL, si_pid=2, si_uid=0} ---',
    `2 +++ killed by SIGABRT${end} +++`,
    killed(`SIGABRT${status}`),
  ]);
  expect(classesOf(result, 'wait')).toMatchObject({ checked: 1, agreed });
});

test("truss's core image, and the removal of the host's own image", async () => {
  const truss = trussLog(
    '1: fork() => 2',
    '2: getpid() => 2',
    '2: SIGNAL 6 (SIGABRT)',
    '2: process killed, signal = 6 (core dumped)',
    '1: wait4(2,{ SIGNALED,sig=SIGABRT,cored },0x0,0x0) => 2',
  );
  expect(checksOf(await agreeing(truss)).wait).toBe(1);
  await expectAgreement([
    ...START,
    '1 mkdir("/d", 0777) = 0',
    `1 ${newChild(2)}`,
    '2 +++ killed by SIGSEGV (core dumped) +++',
    killed('SIGSEGV && WCOREDUMP(s)'),
    '1 unlink("/d/core") = 0',
    '1 rmdir("/d") = 0',
  ]);
});

test('an exec ran a script if the program reads #! from that file, or if kdump shows the interpreter', async () => {
  const reading = (path, text) => [
    START[0],
    `1 openat(AT_FDCWD, "${path}", O_RDONLY) = 3`,
    `1 read(3, "${text}"..., 80) = 80`,
  ];
  await expectAgreement(reading('/bin/demo', '#!/bin/sh -e\\n'));
  expect(await rowsOf(reading('/bin/demo', '#!/bin/sh -e\\n'), 'script')).toEqual([
    expect.stringContaining('/bin/demo,/bin/sh'),
  ]);
  for (const [path, text] of [
    ['/other', '#!/bin/sh\\n'],
    ['/bin/demo', '#!/cut/sho'],
    ['/bin/demo', '#!/bin/demo\\n'],
  ])
    expect(await rowsOf(reading(path, text), 'script')).toEqual([]);

  const execOf = (...paths) =>
    kdumpLog('1 CALL execve(0x1,0x2,0x3)', ...paths.map((path) => `1 NAMI "${path}"`), '1 RET execve 0');
  await agreeing(execOf('/s', '/bin/sh', '/libexec/ld-elf.so.1'));
  expect(await rowsOf(execOf('/s', '/bin/sh', '/libexec/ld-elf.so.1'), 'script')).toHaveLength(1);
  expect(await rowsOf(execOf('/bin/sh', '/libexec/ld-elf.so.1'), 'script')).toEqual([]);
});

test("groups, a group's priority and accounting in a strace log", async () => {
  const result = await expectAgreement([
    ...START,
    '1 getgroups(0, NULL) = 2',
    '1 getgroups(2, [4, 27]) = 2',
    '1 setgroups(3, [9, 3, 5]) = 0',
    '1 getgroups(64, [3, 5, 9]) = 3',
    '1 setpgid(0, 0) = 0',
    '1 setpriority(PRIO_PGRP, 0, 7) = 0',
    '1 getpriority(PRIO_PGRP, 1) = 13',
    '1 setpriority(PRIO_USER, 0, 9) = 0',
    '1 getpriority(PRIO_PROCESS, 0) = 11',
    '1 acct("/var/log/pacct") = 0',
    '1 acct(NULL) = 0',
  ]);
  expect(result.tables.excuses).toEqual([]);
  expect(checksOf(result)).toMatchObject({ getgroups: 1, getpriority: 2 });
  expect(classesOf(result, 'acct').unchecked).toBe(2);
});
