// Process debugging. The exported functions are also the requests of the process file system's `ctl` and `mem` files.

import { isSignal, SIG, sigmask } from '../common/signals.ts';
import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, type Outcome, optional, syscallDefiner } from '../common/syscall.ts';
import { type ProcessContext, TARGET_ARGS } from '../proc/host.ts';
import type { Process } from '../proc/process.ts';
import { continueProcess, killProcess, notifyParent, psignal, type SignalHost } from '../signal/post.ts';
import type { Vm } from '../vm/vm.ts';
import { accessWord } from '../vm/word-access.ts';

export type TraceContext = ProcessContext<SignalHost & { readonly vm: Vm }>;
const traceCall = syscallDefiner<TraceContext>();

/** Gives a process another parent, or gives it to init. This is 4.4BSD's proc_reparent. */
export function reparent(process: Process, parent: Process | undefined): void {
  const old = process.parent;
  old?.children.delete(process.pid);
  old?.changedChildren.delete(process.pid);
  process.parent = parent;
  parent?.children.set(process.pid, process);
}

/** Ends a trace. A process that was attached goes back to its own parent, or to init if that has exited. */
export function endTrace(process: Process): void {
  const parent = process.trace?.ownParent;
  if (process.trace && parent !== process.parent) reparent(process, parent?.zombie ? undefined : parent);
  process.trace = undefined;
  for (const thread of process.threads) thread.step = undefined;
}

/** Only the superuser may look into another user's process, or one that has changed its ids since its last exec. */
export function mayDebug({ process, privileged }: TraceContext, target: Process): boolean {
  return privileged || (target.credentials.uid.real === process.credentials.uid.real && !target.hasChangedIds);
}

/** A parent that a traced process will go back to counts too, so that no process can ever become its own ancestor. */
function isSelfOrAncestor(candidate: Process, process: Process): boolean {
  const ancestors = new Set([process]);
  for (const { parent, trace } of ancestors)
    for (const each of [parent, trace?.ownParent]) if (each) ancestors.add(each);
  return ancestors.has(candidate);
}

/** Makes the caller the parent and the tracer of a process, which then stops with SIGSTOP. */
export function attach(context: TraceContext, target: Process): 0 | Errno {
  const { host, process } = context;
  if (target.threads.size === 0) return 'ESRCH';
  if (isSelfOrAncestor(target, process)) return 'EINVAL';
  if (target.trace) return 'EBUSY';
  if (!mayDebug(context, target)) return 'EPERM';
  const ownParent = target.parent;
  target.trace = { ownParent, passed: 0, thread: undefined };
  reparent(target, process);
  // Its own parent may be in a wait that has nothing left to wait for.
  if (ownParent) host.cpu.wakeup(ownParent);
  if (target.stopped) notifyParent(host, target, { how: 'stopped', code: SIG.STOP });
  else psignal(host, target, SIG.STOP);
  return 0;
}

/** Returns the error for a request about a process that is not the caller's to control just now. */
export function checkStopped({ process }: TraceContext, target: Process): Errno | undefined {
  if (!target.trace) return 'EPERM';
  return target.parent === process && target.stopped ? undefined : 'EBUSY';
}

/** Lets a stopped process go on, and has it act on `signal` unless that is zero. A step runs one operation. */
export function resume(
  context: TraceContext,
  target: Process,
  how: 'continue' | 'step' | 'detach',
  signal = 0,
): 0 | Errno {
  const { host } = context;
  const { trace } = target;
  const error = checkStopped(context, target);
  if (error || !trace) return error ?? 'EPERM';
  if (signal !== 0 && !isSignal(signal)) return 'EINVAL';
  const [first] = target.threads;
  const thread = trace.thread?.exited === false ? trace.thread : first;
  target.unreportedChange = undefined;
  target.parent?.changedChildren.delete(target.pid);
  // A thread that stopped in the middle of an operation only finishes that one.
  if (how === 'step' && thread)
    thread.step = thread.computeNs > 0 || thread.references.at < thread.references.end ? 'begun' : 'wanted';
  if (how === 'detach') endTrace(target);
  continueProcess(host, target);
  if (signal === 0) return 0;
  trace.passed |= sigmask(signal);
  psignal(host, target, signal, thread);
  return 0;
}

/** Reads the word at an address of any process, or writes `value` there. Returns the word that was read, or zero. */
export function* accessMemory(
  { host, process }: TraceContext,
  target: Process,
  address: number,
  value?: number,
): Blocking<number | Errno> {
  if (target.threads.size === 0) return 'ESRCH';
  const change = value === undefined ? undefined : () => value;
  const word = yield* accessWord(host.vm, target, process.usage, { address, change, forced: true });
  if (word === undefined) return 'EIO';
  return change ? 0 : word;
}

function traceMe({ process }: TraceContext): 0 | Errno {
  if (process.trace) return 'EBUSY';
  if (!process.parent) return 'EPERM';
  process.trace = { ownParent: process.parent, passed: 0, thread: undefined };
  return 0;
}

const PTRACE_ARGS = {
  what: arg.oneOf(['traceme', 'attach', 'detach', 'continue', 'step', 'kill', 'read', 'write']),
  ...TARGET_ARGS,
  signal: optional(arg.signal, 0),
  address: optional(arg.address, 0),
  /** The word to write. */
  values: optional(arg.integers, []),
};

export const ptraceCalls = {
  ptrace: traceCall(PTRACE_ARGS, (context, { what, target: pid, signal, address, values }): Outcome<number | Errno> => {
    if (what === 'traceme') return traceMe(context);
    const target = context.process.namespace.findProcess(pid, context.process);
    if (!target || target.zombie) return 'ESRCH';
    if (what === 'attach') return attach(context, target);
    const error = checkStopped(context, target);
    if (error) return error;
    if (what === 'read') return accessMemory(context, target, address);
    if (what === 'write') return accessMemory(context, target, address, values[0] ?? 0);
    if (what !== 'kill') return resume(context, target, what, signal);
    killProcess(context.host, target);
    return 0;
  }),
};
