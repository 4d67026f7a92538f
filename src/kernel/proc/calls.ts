// The system calls for a process's ids, name, priority, affinity, resource limits and resource usage.

import type { IdSet } from '../common/credentials.ts';
import { MAX_NICE, RESOURCES } from '../common/resources.ts';
import { arg, type Errno, optional } from '../common/syscall.ts';
import { defineProcessQuery, type ProcessContext, processCall, TARGET_ARGS } from './host.ts';
import type { Process, Thread } from './process.ts';

/** Leaves an id as it is. */
const KEEP = -1;

type IdKind = 'uid' | 'gid';

/** Sets the real, effective and saved ids. Without privilege, each must be one of the three that the process has. */
function setIds({ host, process, privileged }: ProcessContext, kind: IdKind, wanted: readonly number[]): 0 | Errno {
  const [real = KEEP, effective = KEEP, saved = KEEP] = wanted;
  const old = process.credentials[kind];
  const allowed = (id: number): boolean => id === KEEP || id === old.real || id === old.effective || id === old.saved;
  if (!privileged && ![real, effective, saved].every(allowed)) return 'EPERM';
  const ids = {
    real: real === KEEP ? old.real : real,
    effective: effective === KEEP ? old.effective : effective,
    saved: saved === KEEP ? old.saved : saved,
  };
  if (kind === 'uid') {
    host.table.changeUserCount(old.real, -1);
    host.table.changeUserCount(ids.real, 1);
  }
  process.credentials = { ...process.credentials, [kind]: ids };
  process.hasChangedIds = true;
  return 0;
}

const defineGetId = (kind: IdKind, which: keyof IdSet) =>
  processCall({}, ({ process }) => process.credentials[kind][which]);

/** Returns the real, effective and saved ids. */
const defineGetAllIds = (kind: IdKind) =>
  processCall({}, ({ process }) => {
    const { real, effective, saved } = process.credentials[kind];
    return [real, effective, saved];
  });

/** In setuid and setgid, the superuser changes all three ids, and anyone else only the effective one. */
const defineSetId = (kind: IdKind) =>
  processCall({ values: arg.integers }, (context, { values: [id] }) =>
    setIds(context, kind, context.privileged ? [id, id, id] : [KEEP, id]),
  );

const defineSetAllIds = (kind: IdKind) =>
  processCall({ values: arg.integers }, (context, { values }) => setIds(context, kind, values));

/** Whether the caller may change how another process is scheduled. */
function mayControl({ process, privileged }: ProcessContext, other: Process): boolean {
  const { real, effective } = process.credentials.uid;
  return privileged || [real, effective].includes(other.credentials.uid.effective);
}

const threadNamed = ({ thread, process }: ProcessContext, target: number): Thread | undefined =>
  target === 0 ? thread : process.namespace.threads.get(target);

/** One getrandom gives no more than this, which is the limit of any read on Linux: see read(2). */
const MAX_RANDOM_BYTES = 0x7fff_f000;

export const processCalls = {
  getpid: processCall({}, ({ process }) => process.pid),
  gettid: processCall({}, ({ thread }) => thread.id),
  getuid: defineGetId('uid', 'real'),
  geteuid: defineGetId('uid', 'effective'),
  getgid: defineGetId('gid', 'real'),
  getegid: defineGetId('gid', 'effective'),
  getresuid: defineGetAllIds('uid'),
  getresgid: defineGetAllIds('gid'),
  setuid: defineSetId('uid'),
  setgid: defineSetId('gid'),
  setresuid: defineSetAllIds('uid'),
  setresgid: defineSetAllIds('gid'),

  /** Gives the calling thread the name in `path`, if there is one. Returns its old name, which begins as its command. */
  threadname: processCall({ path: optional(arg.text, '') }, ({ thread, process }, { path }) => {
    const name = thread.name ?? process.command;
    if (path) thread.name = path;
    return { name };
  }),

  getpriority: defineProcessQuery(({ nice }) => nice),

  setpriority: processCall({ nice: arg.nice, ...TARGET_ARGS }, (context, args) => {
    const { host, thread, process, privileged } = context;
    const other = process.namespace.findProcess(args.target, process);
    if (!other) return 'ESRCH';
    if (!mayControl(context, other)) return 'EPERM';
    if (!privileged && args.nice < other.nice) return 'EACCES';
    other.nice = Math.max(-MAX_NICE, Math.min(MAX_NICE, args.nice));
    host.cpu.resetPriority(thread);
    return 0;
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
