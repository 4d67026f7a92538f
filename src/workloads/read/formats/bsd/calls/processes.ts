// BSD's calls on processes, and those that only ask a question or let time pass.

import { lookUp } from '../../../../../base/words.ts';
import { WAIT_FLAGS } from '../../../../../kernel/lifecycle/exit.ts';
import type { StatusChange } from '../../../../../kernel/proc/process.ts';
import { ANY_SUCCESS, changeText } from '../../../../trace/outcome.ts';
import { type BsdCall, bsdTimeNs } from './call.ts';
import { BSD_FLAGS } from './constants.ts';
import { type ArgumentWriter, constantAmong, same, sameAs, translateAs, WRITE } from './notation.ts';
import { bsdSignal } from './signals.ts';
import { type BsdCallTable, type BsdStep, type BsdTranslation, unmodelledWait } from './step.ts';

const { int, path } = WRITE;

const resource = constantAmong(
  'CPU FSIZE DATA STACK CORE RSS MEMLOCK NPROC NOFILE'.split(' ').map((name) => `RLIMIT_${name}`),
);
const TIMER_ABSTIME = 1;

const fork: BsdTranslation = (call) => {
  const sharesMemory = call.name === 'vfork' || (call.name === 'rfork' && call.flags(0, BSD_FLAGS.rfork).length > 0);
  return call.value > 0 ? { op: sharesMemory ? 'vfork' : 'fork', child: call.value, result: ANY_SUCCESS } : undefined;
};

/** Reads truss's `{ EXITED,val=0 }` or `{ SIGNALED,sig=SIGKILL }`. It prints a wrong signal for a child that stopped. */
function changeIn(text = ''): StatusChange | undefined {
  const [, how, value] = /^\{ (EXITED|SIGNALED|STOPPED|CONTINUED)(?:,\w+=(\w+))?/.exec(text) ?? [];
  if (how === 'EXITED') return { how: 'exited', code: Number(value) };
  const core = text.includes(',cored') || undefined;
  if (how === 'SIGNALED') return bsdSignal(value) > 0 ? { how: 'killed', code: bsdSignal(value), core } : undefined;
  return how ? { how: how === 'STOPPED' ? 'stopped' : 'continued', code: 0 } : undefined;
}

/** `statusAt` is the index of the status, which the options follow. */
function wait(call: BsdCall, target: number, statusAt: number): BsdStep | undefined {
  if (call.errno === 'EINVAL') return undefined;
  const names = call.flags(statusAt + 1, BSD_FLAGS.wait);
  const flags = names.reduce((all, name) => all | (lookUp(WAIT_FLAGS, name) ?? WAIT_FLAGS.WUNTRACED), 0);
  const { value: child } = call;
  if (!(child > 0)) return { op: 'wait', target, flags, result: call.outcome };
  const change = changeIn(call.args[statusAt]);
  const result = change?.how === 'stopped' ? `${child} stopped ?` : change ? changeText(child, change) : `${child} ...`;
  return { op: 'wait', target, flags, child, childChange: change?.how, childStatus: change, result };
}

const wait6: BsdTranslation = (call) => {
  const kinds: Record<number, string> =
    call.system === 'NetBSD' ? { 0: 'P_ALL', 1: 'P_PID', 4: 'P_PGID' } : { 0: 'P_PID', 2: 'P_PGID', 7: 'P_ALL' };
  const target = lookUp({ P_ALL: -1, P_PID: call.int(1), P_PGID: -call.int(1) }, call.constant(0, kinds));
  return target === undefined ? unmodelledWait(call) : wait(call, target, 2);
};

/** Writes `{ cur=1024,max=infinite }`. The largest value of 64 bits means no limit. */
const limits: ArgumentWriter = (call, index) => {
  const [, soft, hard] = /cur=(\w+), ?max=(\w+)/.exec(call.struct(index, 'rlimit') ?? '') ?? [];
  const text = (word: string): string => (Number.isSafeInteger(Number(word)) ? word : 'RLIM_INFINITY');
  return soft ? `{rlim_cur=${text(soft)}, rlim_max=${text(hard)}}` : 'NULL';
};

/** `at` is the index of the time. A sleep until some time has no `requestedNs`. */
const sleep =
  (at: number): BsdTranslation =>
  (call) => {
    const isAbsolute = at > 0 && (call.int(1) === TIMER_ABSTIME || call.args[1]?.includes('ABSTIME'));
    const requestedNs = isAbsolute ? undefined : bsdTimeNs(call.struct(at, 'timespec'));
    return call.value === 0 ? { op: 'nanosleep', waits: true, requestedNs, result: ANY_SUCCESS } : unmodelledWait(call);
  };

const priorityKind = constantAmong(['PRIO_PROCESS', 'PRIO_PGRP', 'PRIO_USER']);

/** The second path that an exec looks up is a script's interpreter, unless it is the dynamic linker. */
const exec: BsdTranslation = (call) => {
  if (!call.succeeded) return call.path(0) ? sameAs('execve', path)(call) : undefined;
  const step = translateAs(call, 'execve', [path(call, 0)], '0');
  const interpreter = call.path(-1, 1);
  return step && interpreter && !/\/ld[-._][^/]*$/.test(interpreter) ? { ...step, interpreter } : step;
};

const REQUESTS = { 1: 'PT_READ_I', 2: 'PT_READ_D', 4: 'PT_WRITE_I', 5: 'PT_WRITE_D', 7: 'PT_CONTINUE', 8: 'PT_KILL' };
const FREEBSD_REQUESTS = { ...REQUESTS, 9: 'PT_STEP', 10: 'PT_ATTACH', 11: 'PT_DETACH' };
const NETBSD_REQUESTS = { ...REQUESTS, 9: 'PT_ATTACH', 10: 'PT_DETACH' };

const ptrace: BsdTranslation = (call) => {
  const name = call.constant(0, /^(?:Net|Open)BSD$/.test(call.system) ? NETBSD_REQUESTS : FREEBSD_REQUESTS);
  const what = /^PT_(ATTACH|DETACH|CONTINUE|STEP|KILL|READ|WRITE)(?:_[ID])?$/.exec(name)?.[1].toLowerCase();
  if (!what || !call.succeeded) return undefined;
  const step = { op: 'ptrace', what, target: call.int(1), result: ANY_SUCCESS } as const;
  if (what === 'read' || what === 'write')
    return Number.isSafeInteger(call.long(2)) && call.long(2) >= 0 ? { ...step, address: call.long(2) } : undefined;
  return { ...step, signal: call.int(3) || undefined };
};

/** The log shows no lines of the program, so its ticks fall at no place in particular. Only the buffer is kept. */
const profil: BsdTranslation = (call) => {
  const [address, size, scale] = [call.long(0), call.long(1), call.int(3)];
  if (!call.succeeded || ![address, size].every((value) => Number.isSafeInteger(value) && value >= 0)) return undefined;
  return { op: 'profil', address, size, values: [scale], result: ANY_SUCCESS };
};

const setEffective: BsdTranslation = (call) => translateAs(call, call.name.replace('sete', 'setre'), [-1, call.int(0)]);

export const BSD_PROCESS_CALLS: BsdCallTable = {
  'fork vfork rfork pdfork': fork,
  'execve fexecve': exec,
  exit: (call) => ({ op: 'exit', status: call.int(0) & 0xff }),
  wait4: (call) => wait(call, lookUp({ WAIT_ANY: -1, WAIT_MYPGRP: 0 }, call.args[0]) ?? call.int(0), 1),
  wait6,

  'getpid getppid getpgrp setsid getuid geteuid getgid getegid sched_yield gettimeofday clock_gettime': same(),
  yield: sameAs('sched_yield'),
  'getpgid getsid setuid setgid': same(int),
  'setpgid setreuid setregid': same(int, int),
  'setresuid setresgid': same(int, int, int),
  'seteuid setegid': setEffective,
  // Neither tool shows a list of groups, so setgroups has no counterpart.
  getgroups: (call) => (call.succeeded ? { op: 'getgroups', size: 0, result: ANY_SUCCESS } : undefined),
  getpriority: (call) =>
    translateAs(call, call.name, [priorityKind(call, 0), call.int(1)], String(20 - (call.value | 0))),
  setpriority: same(priorityKind, int, int),
  ptrace,
  profil,
  acct: (call) => translateAs(call, call.name, [call.isNull(0) ? 'NULL' : path(call, 0)]),
  getrlimit: same(resource, limits),
  setrlimit: (call) => (limits(call, 1) === 'NULL' ? undefined : same(resource, limits)(call)),
  getrusage: same(constantAmong({ '-1': 'RUSAGE_CHILDREN' })),
  nanosleep: sleep(0),
  clock_nanosleep: sleep(2),
};
