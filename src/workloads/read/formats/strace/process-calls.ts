// Linux's process calls, as steps of the BSD kernel.

import { RESOURCES } from '../../../../kernel/common/resources.ts';
import { WAIT_FLAGS } from '../../../../kernel/lifecycle/wait.ts';
import type { StatusChange } from '../../../../kernel/proc/process.ts';
import { signalOfName, standIn } from '../../../order/linux-signals.ts';
import { amend, type Sighting } from '../../../order/sighting.ts';
import { changeText, limitText } from '../../../trace/outcome.ts';
import { type Returned, timespecNs } from './syntax.ts';
import type { Translation } from './translation.ts';

const WAIT_NAMES = { ...WAIT_FLAGS, WSTOPPED: WAIT_FLAGS.WUNTRACED };

/** A call that only matters if it succeeded. */
const ifDone =
  (translate: (call: Returned) => Sighting | undefined): Translation =>
  (call) =>
    call.succeeded ? translate(call) : undefined;

const clone = ifDone((call) => {
  const op = call.has('CLONE_THREAD') ? 'thread' : call.name === 'vfork' || call.has('CLONE_VFORK') ? 'vfork' : 'fork';
  return {
    op,
    child: call.value,
    futex: op === 'thread' ? /child_tid(?:ptr)?=(0x\w+)/.exec(call.text)?.[1] : undefined,
  };
});

function changeIn(text: string): StatusChange | undefined {
  const [, macro, value] = /(WEXITSTATUS|WTERMSIG|WSTOPSIG)\(s\) == (\w+)/.exec(text) ?? [];
  const [, code, status] = /si_code=CLD_(\w+).*si_status=(\w+)/.exec(text) ?? [];
  if (text.includes('WIFCONTINUED') || code === 'CONTINUED') return { how: 'continued', code: 0 };
  if (macro === 'WEXITSTATUS' || code === 'EXITED') return { how: 'exited', code: Number(value ?? status) };
  if (!macro && !code) return undefined;
  return {
    how: macro === 'WSTOPSIG' || code === 'STOPPED' ? 'stopped' : 'killed',
    code: standIn(signalOfName(value ?? status)),
  };
}

function wait(call: Returned, target: number, pid: number): Sighting | undefined {
  const step = { op: 'wait', target, flags: call.flags(WAIT_NAMES) } as const;
  if (call.interrupted) return step;
  if (!call.succeeded || pid === 0)
    return call.succeeded || call.errno === 'ECHILD' ? amend(step, { result: call.outcome }) : undefined;
  const change = changeIn(call.text);
  return amend(step, { child: pid, how: change?.how, result: change ? changeText(pid, change) : String(pid) });
}

/** From `{rlim_cur=8192*1024, rlim_max=RLIM64_INFINITY}`. */
function limitsIn(text: string | undefined): number[] | undefined {
  const values = [...(text ?? '').matchAll(/rlim_\w+=([\w*]+)/g)].map(([, value]) =>
    value.includes('INFINITY')
      ? Number.POSITIVE_INFINITY
      : value.split('*').reduce((product, factor) => product * Number(factor), 1),
  );
  return values.length === 2 ? values : undefined;
}

function rlimit(resource: string, wanted: string | undefined, old: string | undefined): Sighting | undefined {
  const what = RESOURCES.find((name) => `RLIMIT_${name.toUpperCase()}` === resource);
  const values = limitsIn(wanted);
  return (
    what && { op: values ? 'setrlimit' : 'getrlimit', what, values, result: limitsIn(old)?.map(limitText).join(' ') }
  );
}

const getrlimit = ifDone(({ args }) => rlimit(args[0], undefined, args[1]));
const idsOf = (call: Returned): number[] =>
  call.args.map((_, index) => call.number(index)).map((id) => (id >= 2 ** 32 - 1 ? -1 : id));

function identityCalls(kind: 'uid' | 'gid'): [string, Translation][] {
  const calls: [string, Translation][] = [
    [`get${kind}`, (call) => ({ op: `get${kind}`, result: call.outcome })],
    [`gete${kind}`, (call) => ({ op: `gete${kind}`, result: call.outcome })],
    [`set${kind}`, ifDone((call) => ({ op: `set${kind}`, values: idsOf(call) }))],
    [`setre${kind}`, ifDone((call) => ({ op: `setres${kind}`, values: [...idsOf(call), -1] }))],
    [`setres${kind}`, ifDone((call) => ({ op: `setres${kind}`, values: idsOf(call) }))],
  ];
  return calls.flatMap(([name, translate]): [string, Translation][] => [
    [name, translate],
    [`${name}32`, translate],
  ]);
}

/** A failed one is a step in a search of PATH. */
const exec: Translation = (call) => {
  const at = call.name === 'execveat' && call.number(0) >= 0 ? call.number(0) : undefined;
  const step = { op: 'exec', path: call.string(), at } as const;
  if (call.succeeded) return step;
  return call.errno === 'ENOENT' || call.errno === 'ENOTDIR' ? amend(step, { result: call.errno }) : undefined;
};
const threadExit: Translation = (call) => ({ op: 'threadexit', status: call.number(0) });
const sleep: Translation = (call) => ({
  op: 'other',
  what: call.name,
  waits: true,
  askedNs: call.has('TIMER_ABSTIME') || !call.succeeded ? undefined : timespecNs(call.text),
});

export const PROCESS_CALLS: Readonly<Record<string, Translation>> = {
  fork: clone,
  vfork: clone,
  clone,
  clone2: clone,
  clone3: clone,
  execve: exec,
  execveat: exec,
  exit_group: (call) => ({ op: 'exit', status: call.number(0) }),
  exit: threadExit,
  _exit: threadExit,
  wait4: (call) => wait(call, call.number(0), call.value),
  waitpid: (call) => wait(call, call.number(0), call.value),
  waitid(call) {
    const target = { P_PID: call.number(1), P_PGID: -call.number(1) }[call.args[0]] ?? -1;
    const pid = Number(/si_pid=(\d+)/.exec(call.text)?.[1] ?? 0);
    return pid === 0 && call.succeeded && (call.args[0] === 'P_PIDFD' || !call.has('WEXITED'))
      ? undefined
      : wait(call, target, pid);
  },

  getppid: (call) => ({ op: 'getppid', result: call.outcome }),
  getpgrp: (call) => ({ op: 'getpgid', result: call.outcome }),
  getpgid: (call) => ({ op: 'getpgid', target: call.number(0), result: call.outcome }),
  getsid: (call) => ({ op: 'getsid', target: call.number(0), result: call.outcome }),
  setpgid: (call) => ({ op: 'setpgid', target: call.number(0), values: [call.number(1)], result: call.outcome }),
  setsid: (call) => ({ op: 'setsid', result: call.outcome }),
  ...Object.fromEntries([...identityCalls('uid'), ...identityCalls('gid')]),

  // Linux's getpriority gives 20 minus the nice value.
  getpriority: ifDone((call) =>
    call.has('PRIO_PROCESS')
      ? { op: 'getpriority', target: call.number(1), result: String(20 - call.value) }
      : undefined,
  ),
  setpriority: ifDone((call) =>
    call.has('PRIO_PROCESS') ? { op: 'setpriority', target: call.number(1), nice: call.number(2) } : undefined,
  ),
  sched_yield: () => ({ op: 'yield' }),
  getrusage: (call) => ({ op: 'getrusage', what: call.has('CHILDREN') ? 'children' : 'self' }),
  getrlimit,
  ugetrlimit: getrlimit,
  setrlimit: ifDone(({ args }) => rlimit(args[0], args[1], undefined)),
  prlimit64: ifDone(({ args }) => (args[0] === '0' ? rlimit(args[1], args[2], args[3]) : undefined)),

  nanosleep: sleep,
  clock_nanosleep: sleep,
  futex(call) {
    const waits = /WAIT|LOCK_PI/.test(call.args[1] ?? '') && !/UNLOCK/.test(call.args[1]) && call.errno !== 'EAGAIN';
    const wakes = /WAKE|REQUEUE|UNLOCK/.test(call.args[1] ?? '') && !waits;
    return {
      op: 'other',
      what: 'futex',
      waits,
      wakes,
      futex: call.succeeded && (waits || wakes) ? call.args[0] : undefined,
    };
  },
};
