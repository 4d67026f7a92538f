import { arg, hasFlag, optional } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import { openStandardFiles } from '../descriptor/calls.ts';
import { DescriptorTable } from '../descriptor/table.ts';
import type { Kernel } from '../kernel.ts';
import type { Program } from '../program.ts';
import { VmSpace } from '../vm/space.ts';
import { joinGroup, joinInherited } from './groups.ts';
import { Process } from './process.ts';
import type { Namespace } from './table.ts';
import { Thread } from './thread.ts';

/** The parent will not wait for this child. */
export const RFNOWAIT = 1;

/** A process that has no parent in the workload. */
export interface Newcomer {
  readonly ids: Namespace;
  readonly pid: number;
  readonly program: Program;
  readonly command?: string;
  readonly nice?: number;
  /** Its program says where each signal is delivered; see `admitted`. */
  readonly gated?: boolean;
  /** All its memory begins on the disk, so that every fault is a page-in. Otherwise it begins as zeros. */
  readonly onDisk?: boolean;
}

function* takeStructures({ structures }: Kernel): Blocking<Omit<Process['memory'], 'zombie'>> {
  return {
    proc: yield* structures.proc.take(),
    subproc: yield* structures.subproc.take(),
    filedesc: yield* structures.filedesc.take(),
  };
}

function startThread(process: Process, id: number, program: Program, creator?: Thread): Thread {
  const { kernel } = process;
  const thread = new Thread(id, process, program);
  if (creator) thread.signals.inherit(creator.signals, creator.process !== process);
  process.threads.add(thread);
  process.ids.threads.set(id, thread);
  kernel.table.threads.set(thread.serial, thread);
  kernel.cpu.admit(thread, creator);
  return thread;
}

function enter(process: Process): void {
  process.ids.processes.set(process.pid, process);
  process.kernel.table.countForUser(process.credentials.uid.real, 1);
}

/**
 * Starts a child of init, as the superuser, with descriptors 0 to 2. It takes its structures itself, since
 * it may have to sleep for them. Its group and session stand for those of an unseen shell.
 */
export function spawn(kernel: Kernel, { ids, pid, program, command = '', nice = 0, gated, onDisk }: Newcomer): void {
  if (ids.halted) return;
  const process = Object.assign(new Process(kernel, ids, pid), { command, nice, files: new DescriptorTable() });
  process.space = VmSpace.unknown(kernel.vm, onDisk ? kernel.vm.onDisk() : undefined);
  function* setUp(): Blocking<undefined> {
    Object.assign(process.memory, yield* takeStructures(kernel));
    yield* openStandardFiles(process);
    return undefined;
  }
  joinInherited(process, -pid - 1, -pid - 1);
  enter(process);
  kernel.table.slots++;
  const thread = startThread(process, pid, program);
  thread.call = setUp();
  if (gated) thread.signals.admitted = 0;
}

/** Promises a slot to a new process or thread, unless a limit forbids it. The last slot is kept for the superuser. */
function reserveSlot({ kernel, process, privileged }: Thread): boolean {
  const { table, structures, counts } = kernel;
  const userFull = table.countForUser(process.credentials.uid.real, 0) >= process.limits.nproc.soft;
  if (table.slots >= structures.maxProcs - (privileged ? 0 : 1) || (userFull && !privileged)) {
    counts.failedForks++;
    return false;
  }
  table.slots++;
  return true;
}

function* fork1(thread: Thread, args: { child: number; flags?: number }, isVfork: boolean): Blocking<number | Errno> {
  const { kernel, process: parent } = thread;
  if (!reserveSlot(thread)) return 'EAGAIN';
  // vfork copies no address space, which is assumed to be three quarters of the work.
  kernel.work(kernel.prices.forkNs / (isVfork ? 4 : 1));
  const memory = yield* takeStructures(kernel);

  const child = new Process(kernel, parent.ids, args.child || parent.ids.newId());
  Object.assign(child.memory, memory);
  child.inherit(parent);
  child.space = isVfork ? parent.space : parent.space.fork();
  if (isVfork) child.space.users++;
  child.files = parent.files.copy();
  child.cwd = parent.cwd && kernel.fs.hold(parent.cwd);
  child.detached = hasFlag(args, RFNOWAIT);
  child.borrowsParent = isVfork;
  joinGroup(child, parent.group);
  enter(child);
  startThread(child, child.pid, thread.program.child(child.pid), thread);
  kernel.counts.forks++;
  while (child.borrowsParent)
    yield uninterruptibly(child.memory, `its vfork child ${child.pid} to exec or exit`, Priority.Wait);
  return child.pid;
}

/** Lets a parent that sleeps in vfork go on. */
export function releaseParent(process: Process): void {
  if (process.borrowsParent) process.kernel.cpu.wakeup(process.memory);
  process.borrowsParent = false;
}

export const forkCalls = {
  fork: defineSyscall({
    args: { child: optional(arg.unsigned, 0), flags: optional(arg.flags({ RFNOWAIT })) },
    run: (thread: Thread, args) => fork1(thread, args, false),
  }),
  vfork: defineSyscall({
    args: { child: optional(arg.unsigned, 0) },
    run: (thread: Thread, args) => fork1(thread, args, true),
  }),

  /** A thread shares all that its process has, apart from the signal mask and stack. */
  thread: defineSyscall({
    args: { child: optional(arg.unsigned, 0) },
    *run(creator: Thread, { child }) {
      const { kernel, process } = creator;
      if (!reserveSlot(creator)) return 'EAGAIN';
      kernel.work(kernel.prices.forkNs / 4);
      const address = yield* kernel.structures.proc.take();
      const id = child || process.ids.newId();
      const thread = startThread(process, id, creator.program.child(id), creator);
      thread.address = address;
      thread.exiting = creator.exiting;
      thread.ast = true;
      kernel.counts.threads++;
      return id;
    },
  }),
};
