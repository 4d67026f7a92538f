// Linux's process calls, as steps of the BSD kernel.

import { lookUp } from '../../../../base/words.ts';
import { NGROUPS } from '../../../../kernel/common/credentials.ts';
import { RESOURCES } from '../../../../kernel/common/resources.ts';
import { O_CLOEXEC } from '../../../../kernel/descriptor/file.ts';
import { Access } from '../../../../kernel/fs/vnode.ts';
import { WAIT_FLAGS } from '../../../../kernel/lifecycle/exit.ts';
import type { StatusChange } from '../../../../kernel/proc/process.ts';
import { signalOfName, standIn } from '../../../order/linux-signals.ts';
import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { DOUBT } from '../../../trace/doubts.ts';
import { ANY_SUCCESS, changeText, limitText } from '../../../trace/outcome.ts';
import type { ParsedCall } from './syntax.ts';
import { type CallTable, ifSucceeded, type Translation, withResult } from './translation.ts';

const WAIT_NAMES = { ...WAIT_FLAGS, WSTOPPED: WAIT_FLAGS.WUNTRACED };

const clone = ifSucceeded((call) => {
  if (call.name === 'clone3' && call.isHidden(0)) return undefined;
  const op = call.has('CLONE_THREAD') ? 'thread' : call.name === 'vfork' || call.has('CLONE_VFORK') ? 'vfork' : 'fork';
  const clearsId = op === 'thread' && call.has('CLONE_CHILD_CLEARTID');
  const address = clearsId ? Number(/child_tid(?:ptr)?=(0x[\da-f]{1,13})\b/.exec(call.text)?.[1] ?? 0) : undefined;
  const step = { op, child: call.value, address, changesPids: call.has('CLONE_NEWPID') || undefined } as const;
  const fd =
    op !== 'thread' &&
    call.has('CLONE_PIDFD') &&
    (call.name === 'clone3' ? /pidfd=\[(\d+)/ : /parent_tid(?:ptr)?=\[(\d+)/).exec(call.text)?.[1];
  return fd ? amend(step, { flags: O_CLOEXEC, newFds: [Number(fd)], result: `? ${fd}` }) : step;
});

function changeIn(text: string): StatusChange | undefined {
  const [, macro, value] = /(WEXITSTATUS|WTERMSIG|WSTOPSIG)\(s\) == (\w+)/.exec(text) ?? [];
  const [, code, status] = /si_code=CLD_(\w+), .{0,200}si_status=(\w+)/.exec(text) ?? [];
  if (text.includes('WIFCONTINUED') || code === 'CONTINUED') return { how: 'continued', code: 0 };
  if (macro === 'WEXITSTATUS' || code === 'EXITED') return { how: 'exited', code: Number(value ?? status) };
  if (!macro && !code) return undefined;
  const how = macro === 'WSTOPSIG' || code === 'STOPPED' || code === 'TRAPPED' ? 'stopped' : 'killed';
  const change = { how, code: standIn(signalOfName(value ?? status)) } as const;
  return code === 'DUMPED' || text.includes('WCOREDUMP') ? { ...change, core: true } : change;
}

/** `pid` is the child that the call reported, or zero. */
function wait(call: ParsedCall, target: number, pid: number, flags = call.flags(WAIT_NAMES)): TracedCall {
  const step = { op: 'wait', target, flags } as const;
  // Linux's wait has more options than BSD's, and so more ways to be invalid.
  if (call.errno === 'EINVAL') return withResult(call, amend(step, { flags: WAIT_FLAGS.WNOHANG, doubts: DOUBT.LINUX }));
  if (!call.succeeded || pid === 0) return withResult(call, step);
  const change = changeIn(call.text);
  return amend(step, {
    child: pid,
    childChange: change?.how,
    childStatus: change,
    result: change ? changeText(pid, change) : `${pid} ...`,
  });
}

const waitid: Translation = (call) => {
  const [kind, , info] = call.args;
  const target = lookUp({ P_PID: call.number(1), P_PGID: -call.number(1) }, kind) ?? -1;
  const flags = call.flags(WAIT_NAMES) | (call.has('WEXITED') ? 0 : WAIT_FLAGS.WNOEXIT);
  const fd = kind === 'P_PIDFD' ? call.number(1) : undefined;
  if (!call.succeeded || info?.startsWith('{'))
    return amend(wait(call, target, Number(/si_pid=(\d+)/.exec(call.text)?.[1] ?? 0), flags), { fd });
  // The call has no siginfo to show whom it found, so that is only known if it waited for the end of one child.
  const isForOneEnd = (target > 0 || fd !== undefined) && (flags & ~WAIT_FLAGS.WNOWAIT) === 0;
  if (!isForOneEnd) return undefined;
  return target > 0 ? wait(call, target, target, flags) : { op: 'wait', fd, flags, result: ANY_SUCCESS };
};

/** Reads `{rlim_cur=8192*1024, rlim_max=RLIM64_INFINITY}`. */
function limitsIn(text: string | undefined): number[] | undefined {
  const values = [...(text ?? '').matchAll(/rlim_\w+=([\w*]+)/g)].map(([, value]) =>
    value.includes('INFINITY')
      ? Number.POSITIVE_INFINITY
      : value.split('*').reduce((product, factor) => product * Number(factor), 1),
  );
  return values.length === 2 ? values : undefined;
}

function rlimit(resource: string, wanted: string | undefined, old: string | undefined): TracedCall | undefined {
  const what = RESOURCES.find((name) => `RLIMIT_${name.toUpperCase()}` === resource);
  const values = limitsIn(wanted);
  if (wanted?.startsWith('0x')) return undefined;
  const result = limitsIn(old)?.map(limitText).join(' ');
  return what && { op: values ? 'setrlimit' : 'getrlimit', what, values, result };
}

const BITS_PER_WORD = 64;

/**
 * Reads a set of CPUs. strace lists their numbers, as `[0 1]` or `[0, 1]`, and its oldest versions print the mask's words
 * in hex, as `{ 3, 0 }`. Dots stand for bytes beyond the host's CPUs. Gives none if the log has only the mask's address.
 */
function cpusIn(text: string): number[] {
  const [, list, words] = /\[(.*)\]|\{(.*)\}/.exec(text) ?? [];
  const items = (list ?? words ?? '').split(/[\s,]+/).filter((item) => item !== '' && item !== '...');
  if (words === undefined) return items.map((item) => (/^\d+$/.test(item) ? Number(item) : Number.NaN));
  return items.flatMap((item, index) => {
    const digits = /^(?:0x)?([\da-f]{1,16})$/.exec(item)?.[1];
    if (digits === undefined) return Number.NaN;
    const bits = [...BigInt(`0x${digits}`).toString(2)].reverse();
    return bits.flatMap((bit, place) => (bit === '1' ? index * BITS_PER_WORD + place : []));
  });
}

const idsOf = (call: ParsedCall): number[] =>
  call.args.map((_, index) => call.number(index)).map((id) => (id >= 2 ** 32 - 1 ? -1 : id));

const identityCalls = (id: 'uid' | 'gid'): CallTable => ({
  [`get${id} get${id}32`]: (call) => ({ op: `get${id}`, result: call.outcome }),
  [`gete${id} gete${id}32`]: (call) => ({ op: `gete${id}`, result: call.outcome }),
  [`getres${id} getres${id}32`]: ifSucceeded(({ text }) => {
    const ids = /^\[(\d+)\], \[(\d+)\], \[(\d+)\]$/.exec(text);
    return ids ? { op: `getres${id}`, result: ids.slice(1).join(' ') } : undefined;
  }),
  [`set${id} set${id}32`]: ifSucceeded((call) => ({ op: `set${id}`, values: idsOf(call) })),
  [`setre${id} setre${id}32`]: ifSucceeded((call) => ({ op: `setre${id}`, values: idsOf(call) })),
  [`setres${id} setres${id}32`]: ifSucceeded((call) => ({ op: `setres${id}`, values: idsOf(call) })),
});

/** Reads `[4, 27]`. Gives nothing for a list that the log cuts short, or that is longer than the kernel's can be. */
function groupsIn(call: ParsedCall, count: number): number[] | undefined {
  const ids =
    /^\[([\d, ]+)\]$/
      .exec(call.args[1] ?? '')?.[1]
      .split(',')
      .map(Number) ?? [];
  return ids.length === count && count <= NGROUPS ? ids : undefined;
}

const getgroups = ifSucceeded((call) => {
  const [size, ids] = [call.number(0), groupsIn(call, call.value)];
  if (size === 0) return { op: 'getgroups', size, result: call.outcome };
  return ids && { op: 'getgroups', size, result: [ids.length, ...ids].join(' ') };
});

/** Linux keeps a process's groups in order. */
const setgroups = ifSucceeded((call) => {
  const values = groupsIn(call, call.number(0))?.sort((a, b) => a - b);
  return values && { op: 'setgroups', values };
});

/** The step for getpriority or setpriority. One on a single process has no `what`. */
function priority(call: ParsedCall, step: TracedCall): TracedCall | undefined {
  const what = lookUp({ PRIO_PGRP: 'group', PRIO_USER: 'user' }, call.args[0]);
  return what || call.has('PRIO_PROCESS') ? amend(step, { what, target: call.number(1) }) : undefined;
}

/** The path in a first line such as `#!/bin/sh -e`, if a read shows all of it. */
export const interpreterIn = ({ args }: ParsedCall): string | undefined =>
  /^"#! ?([\w./+-]+)(?: |\\[nt])/.exec(args[1] ?? '')?.[1];

/**
 * An exec that failed has only looked its program up, as in a search of PATH, so it becomes an access. Linux may also
 * have failed for reasons in the program's contents, such as a missing interpreter.
 */
const exec: Translation = (call) => {
  const dirFd = call.name === 'execveat' ? call.descriptor(0) : undefined;
  const step = { path: call.string(), dirFd, result: call.outcome };
  return call.succeeded
    ? { op: 'exec', ...step }
    : { op: 'access', mode: Access.Execute, doubts: DOUBT.LINUX, ...step };
};

export const PROCESS_CALLS: CallTable = {
  'fork vfork clone clone2 clone3': clone,
  'execve execveat': exec,
  exit_group: (call) => ({ op: 'exit', status: call.number(0) }),
  'exit _exit': (call) => ({ op: 'threadexit', status: call.number(0) }),
  'wait4 waitpid osf_wait4': (call) => wait(call, call.int(0), call.value),
  waitid,

  'unshare setns': (call) => ({ op: 'other', what: call.name, changesPids: call.succeeded }),
  // Alpha has one call for the real and the effective id.
  getxuid: (call) => ({ op: 'getuid', result: call.outcome }),
  getxgid: (call) => ({ op: 'getgid', result: call.outcome }),
  getppid: (call) => ({ op: 'getppid', result: call.outcome }),
  getpgrp: (call) => ({ op: 'getpgid', result: call.outcome }),
  getpgid: (call) => ({ op: 'getpgid', target: call.number(0), result: call.outcome }),
  getsid: (call) => ({ op: 'getsid', target: call.number(0), result: call.outcome }),
  setpgid: (call) => ({ op: 'setpgid', target: call.number(0), values: [call.number(1)], result: call.outcome }),
  setsid: (call) => ({ op: 'setsid', result: call.outcome }),
  ...identityCalls('uid'),
  ...identityCalls('gid'),
  'getgroups getgroups32': getgroups,
  'setgroups setgroups32': setgroups,

  // Linux's getpriority gives 20 minus the nice value.
  getpriority: ifSucceeded((call) => priority(call, { op: 'getpriority', result: String(20 - call.value) })),
  setpriority: ifSucceeded((call) => priority(call, { op: 'setpriority', nice: call.number(2) })),
  sched_setaffinity: ifSucceeded((call) => {
    const values = cpusIn(call.text);
    return values.length > 0 ? { op: 'setaffinity', target: call.number(0), values } : undefined;
  }),
  // On 32-bit processors the first of these calls gives the largest int for any limit that is larger.
  'getrlimit old_getrlimit ugetrlimit': ifSucceeded(({ args: [resource, limits] }) =>
    rlimit(resource, undefined, limits?.includes('=2147483647') ? undefined : limits),
  ),
  setrlimit: ifSucceeded(({ args }) => rlimit(args[0], args[1], undefined)),
  'prlimit64 prlimit': ifSucceeded(({ args }) => (args[0] === '0' ? rlimit(args[1], args[2], args[3]) : undefined)),
};
