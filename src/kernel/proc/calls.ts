// The system calls for a process's id, name, priority, affinity, resource limits and resource usage.

import { MAX_NICE, RESOURCES } from '../common/resources.ts';
import { type ArgumentValues, arg, type Errno, optional } from '../common/syscall.ts';
import { type ProcessContext, processCall, TARGET_ARGS } from './host.ts';
import type { Process, Thread } from './process.ts';

/** Whether the caller may change how another process is scheduled. */
function mayControl({ process, privileged }: ProcessContext, other: Process): boolean {
  const { real, effective } = process.credentials.uid;
  return privileged || [real, effective].includes(other.credentials.uid.effective);
}

const PRIORITY_ARGS = { ...TARGET_ARGS, what: optional(arg.oneOf(['process', 'group', 'user'])) };

/** The target is a process, a process group, or an effective user id. Zero means the caller's own. */
function processesNamed(caller: Process, { what, target }: ArgumentValues<typeof PRIORITY_ARGS>): Process[] {
  const { namespace } = caller;
  if (what !== 'group' && what !== 'user') return [namespace.findProcess(target, caller) ?? []].flat();
  const uid = target || caller.credentials.uid.effective;
  const named =
    what === 'group'
      ? [...(namespace.findGroup(target, caller)?.members ?? [])]
      : namespace.processes.values().filter(({ credentials }) => credentials.uid.effective === uid);
  return named.filter(({ zombie }) => !zombie);
}

const threadNamed = ({ thread, process }: ProcessContext, target: number): Thread | undefined =>
  target === 0 ? thread : process.namespace.threads.get(target);

/** One getrandom gives no more than this, which is the limit of any read on Linux: see read(2). */
const MAX_RANDOM_BYTES = 0x7fff_f000;

export const processCalls = {
  getpid: processCall({}, ({ process }) => process.pid),
  gettid: processCall({}, ({ thread }) => thread.id),

  /** Gives the calling thread the name in `path`, if there is one. Returns its old name, which begins as its command. */
  threadname: processCall({ path: optional(arg.text, '') }, ({ thread, process }, { path }) => {
    const name = thread.name ?? process.command;
    if (path) thread.name = path;
    return { name };
  }),

  /** Returns the lowest nice value among the processes. */
  getpriority: processCall(PRIORITY_ARGS, ({ process }, args) => {
    const chosen = processesNamed(process, args);
    return chosen.length === 0 ? 'ESRCH' : chosen.reduce((least, { nice }) => Math.min(least, nice), MAX_NICE);
  }),

  /** A process that the caller may not change gives an error, but the others are changed all the same. */
  setpriority: processCall({ nice: arg.nice, ...PRIORITY_ARGS }, (context, args) => {
    const { host, thread, process, privileged } = context;
    const chosen = processesNamed(process, args);
    let error: Errno | undefined = chosen.length === 0 ? 'ESRCH' : undefined;
    for (const other of chosen) {
      if (!mayControl(context, other)) error = 'EPERM';
      else if (!privileged && args.nice < other.nice) error = 'EACCES';
      else {
        other.nice = Math.max(-MAX_NICE, Math.min(MAX_NICE, args.nice));
        host.cpu.resetPriority(thread);
      }
    }
    return error ?? 0;
  }),

  /** Ends the caller's turn. The scheduler may still choose it again. */
  yield: processCall({}, ({ host, thread }) => {
    const { scheduler } = host.cpu;
    // An older module may use this name for its own data.
    if (typeof scheduler.yielded === 'function') {
      host.cpu.charge();
      scheduler.yielded(thread.job);
    }
    host.cpu.active.turnEndsNs = 0;
    return 0;
  }),

  /** Returns the CPUs of this machine on which a thread may run. */
  getaffinity: processCall(TARGET_ARGS, (context, { target }) => {
    const thread = threadNamed(context, target);
    if (!thread) return 'ESRCH';
    return context.host.cpu.cpus.flatMap(({ index }) => (thread.affinity?.has(index) === false ? [] : index));
  }),

  /** Confines a thread to the CPUs that `values` lists, as Linux's sched_setaffinity does. The target is a thread. */
  setaffinity: processCall({ values: arg.integers, ...TARGET_ARGS }, (context, { values, target }) => {
    const thread = threadNamed(context, target);
    if (!thread) return 'ESRCH';
    if (values.length === 0 || values.some((cpu) => cpu < 0)) return 'EINVAL';
    if (!mayControl(context, thread.process)) return 'EPERM';
    context.host.cpu.setAffinity(thread, values);
    return 0;
  }),

  getrlimit: processCall({ what: arg.oneOf(RESOURCES) }, ({ process }, { what }) => process.limits[what]),

  /** The values are the soft limit and, optionally, the hard one. Returns the old limits. */
  setrlimit: processCall({ what: arg.oneOf(RESOURCES), values: arg.integers }, ({ process, privileged }, args) => {
    const old = process.limits[args.what];
    const [soft, hard = old.hard] = args.values;
    if (soft < 0 || soft > hard) return 'EINVAL';
    if (hard > old.hard && !privileged) return 'EPERM';
    process.limits = { ...process.limits, [args.what]: { soft, hard } };
    return old;
  }),

  /** The kernel holds no bytes, so it charges for copying them out, and nothing for making them. */
  getrandom: processCall({ size: arg.unsigned }, ({ host }, { size }) =>
    host.cpu.copy(Math.min(size, MAX_RANDOM_BYTES)),
  ),

  getrusage: processCall({ what: optional(arg.oneOf(['self', 'children'])) }, ({ host, process }, { what }) => {
    host.cpu.charge();
    return { ...(what === 'children' ? process.childUsage : process.usage) };
  }),
};
