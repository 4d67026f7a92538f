// Creating processes and threads.

import type { Prices } from '../../machine/profiles.ts';
import { type Blocking, Priority, uninterruptibly } from '../common/sleep.ts';
import { arg, type Errno, hasFlag, optional, syscallDefiner } from '../common/syscall.ts';
import { checkFileLimits, type DescriptorContext } from '../descriptor/calls.ts';
import type { FileTable } from '../descriptor/file.ts';
import { DescriptorTable } from '../descriptor/table.ts';
import type { Extent } from '../extent/extent.ts';
import type { FileSystem } from '../fs/file-system.ts';
import type { FsContext } from '../fs/namei.ts';
import type { VnodeUser } from '../fs/vnode.ts';
import { TICKET_ARGS } from '../futex/calls.ts';
import type { FutexTable } from '../futex/table.ts';
import { joinExternalGroup, joinGroup } from '../proc/groups.ts';
import type { ProcessContext } from '../proc/host.ts';
import { ProcessFile } from '../proc/pidfd.ts';
import { type Namespace, Process, Thread } from '../proc/process.ts';
import type { Program } from '../proc/program.ts';
import { killProcess, type SignalHost } from '../signal/post.ts';
import { VmSpace } from '../vm/space.ts';
import type { Vm } from '../vm/vm.ts';

/** What fork, exec and exit need. They copy, replace and free everything that a process owns. */
export interface LifecycleHost extends SignalHost {
  readonly vm: Vm;
  readonly fs: FileSystem;
  readonly fileTable: FileTable;
  readonly futexes: FutexTable;
  /** The range of kernel addresses in which exec keeps its arguments. */
  readonly execMap: Extent;
  /** The accounting file of each namespace that has one. It is held. */
  readonly accounting: Map<Namespace, VnodeUser & { isSuspended: boolean }>;
}

export type LifecycleContext = ProcessContext<LifecycleHost>;
/** The kernel writes some files on its own account while a process exits. */
export type ExitContext = LifecycleContext & FsContext & DescriptorContext & { asSuperuser(): ExitContext };
export const lifecycleCall = syscallDefiner<ExitContext>();

/** The parent will not wait for this child. */
export const RFNOWAIT = 1;
/** The parent gets a pidfd for the child, and the call returns the child's id and that descriptor. */
export const CLONE_PIDFD = 2;
/** vfork and a new thread copy no address space, which is assumed to be three quarters of a fork's work. */
export const sharedSpaceNs = ({ forkNs }: Prices): number => Math.ceil(forkNs / 4);

/** Describes a process that init starts. */
export interface ProcessSpec {
  readonly namespace: Namespace;
  readonly pid: number;
  readonly program: Program<Thread>;
  readonly command?: string;
  readonly nice?: number;
  /** It starts with no signal `deliverable`, so that its program can choose where each arrives, and what dumps core. */
  readonly holdSignals?: boolean;
  /** All its memory begins on the disk, so that every fault is a page-in. Otherwise its memory begins as zeros. */
  readonly onDisk?: boolean;
  /** Its pages stand for blocks or keys, and not for addresses, so it has no page tables. */
  readonly lacksAddresses?: boolean;
}

function* allocateStructures({ structures }: LifecycleHost): Blocking<Omit<Process['addresses'], 'zombie'>> {
  return {
    proc: yield* structures.proc.allocate(),
    subproc: yield* structures.subproc.allocate(),
    filedesc: yield* structures.filedesc.allocate(),
  };
}

function startThread(host: LifecycleHost, process: Process, id: number, program: Program<Thread>, creator?: Thread) {
  const { table, cpu } = host;
  const thread = new Thread(id, table.nextSerial(), process, program);
  if (creator) thread.signals.inherit(creator.signals, creator.process !== process);
  thread.name = creator?.name;
  thread.hasUserArea = creator !== undefined;
  process.threads.add(thread);
  process.namespace.threads.set(id, thread);
  table.threads.set(thread.serial, thread);
  cpu.admit(thread, creator);
  return thread;
}

function registerProcess({ table }: LifecycleHost, process: Process): void {
  process.namespace.processes.set(process.pid, process);
  table.changeUserCount(process.credentials.uid.real, 1);
}

/** A spawned process runs this before its program, because init cannot sleep for memory on its behalf. */
function* finishSpawn(host: LifecycleHost, thread: Thread): Blocking<undefined> {
  const { process } = thread;
  thread.hasUserArea = yield* host.vm.userAreas.allocate();
  if (!thread.hasUserArea) {
    host.vm.counts.outOfMemory++;
    killProcess(host, process);
  }
  Object.assign(process.addresses, yield* allocateStructures(host));
  const file = yield* host.fileTable.falloc();
  for (const fd of [0, 1, 2]) process.files.install(fd, file, false);
}

/** Starts a child of init, as the superuser, with descriptors 0 to 2 open, in an external group of its own. */
export function spawn(host: LifecycleHost, spec: ProcessSpec): void {
  const { namespace, pid, command = '', nice = 0 } = spec;
  if (namespace.halted) return;
  const process = new Process(namespace, pid, host.machine.clock.nowNs);
  Object.assign(process, { command, nice, files: new DescriptorTable() });
  const object = spec.onDisk ? host.vm.createDiskObject() : undefined;
  process.space = VmSpace.withUnknownLayout(host.vm, object, !spec.lacksAddresses);
  // A negative id cannot be that of any other group.
  joinExternalGroup(host, process, -pid - 1, -pid - 1);
  registerProcess(host, process);
  host.table.slots++;
  const thread = startThread(host, process, pid, spec.program);
  thread.call = finishSpawn(host, thread);
  if (!spec.holdSignals) return;
  thread.signals.deliverable = 0;
  process.coreRule = 'never';
}

/** Reserves a slot for a new process or thread, unless a limit forbids it. The last slot is kept for the superuser. */
function reserveSlot({ host, process, privileged }: LifecycleContext): boolean {
  const { table, structures, counts } = host;
  const atUserLimit = table.userCount(process.credentials.uid.real) >= process.limits.nproc.soft;
  if (table.slots >= structures.maxProcs - (privileged ? 0 : 1) || (atUserLimit && !privileged)) {
    counts.failedForks++;
    return false;
  }
  table.slots++;
  return true;
}

/** Wires a user area for a new process or thread. If there is no room, it gives the reserved slot back. */
function* allocateUserArea({ vm, table }: LifecycleHost): Blocking<boolean> {
  if (yield* vm.userAreas.allocate()) return true;
  vm.counts.refusedUserAreas++;
  table.slots--;
  return false;
}

/** Gives a child everything that it inherits, apart from its address space. */
function inherit(host: LifecycleHost, child: Process, parent: Process): void {
  child.parent = parent;
  parent.children.set(child.pid, child);
  child.credentials = parent.credentials;
  child.hasChangedIds = parent.hasChangedIds;
  child.groupsBlock = parent.groupsBlock;
  if (child.groupsBlock) child.groupsBlock.users++;
  child.coreRule = parent.coreRule;
  child.profile = parent.profile && { ...parent.profile, owed: [] };
  child.limits = parent.limits;
  child.nice = parent.nice;
  child.umask = parent.umask;
  child.leftTerminalOf = parent.leftTerminalOf;
  child.command = parent.command;
  child.executable = parent.executable;
  child.signals.actions = parent.signals.actions;
  child.signals.realTimeActions = parent.signals.realTimeActions;
  child.signals.interrupting = parent.signals.interrupting;
  child.files = parent.files.copy();
  child.cwd = parent.cwd && host.fs.hold(parent.cwd);
  child.root = parent.root && host.fs.hold(parent.root);
  joinGroup(host, child, parent.group);
}

function* fork1(
  context: LifecycleContext & DescriptorContext,
  args: { child: number; flags?: number },
  isVfork: boolean,
): Blocking<number | number[] | Errno> {
  const { host, thread, process: parent } = context;
  const error = hasFlag(args, CLONE_PIDFD) && checkFileLimits(context, 1);
  if (error) return error;
  if (!reserveSlot(context)) return 'EAGAIN';
  const { prices } = host.machine.profile;
  host.cpu.work(isVfork ? sharedSpaceNs(prices) : prices.forkNs);
  if (!(yield* allocateUserArea(host))) return 'ENOMEM';
  const addresses = yield* allocateStructures(host);
  const pidfd = hasFlag(args, CLONE_PIDFD) ? yield* ProcessFile.allocate(host) : undefined;

  const child = new Process(parent.namespace, args.child || parent.namespace.allocateId(), host.machine.clock.nowNs);
  Object.assign(child.addresses, addresses);
  child.space = isVfork ? parent.space : parent.space.fork();
  if (isVfork) child.space.users++;
  else host.futexes.copyWords(parent.space, child.space);
  inherit(host, child, parent);
  const fd = pidfd?.install(child, parent);
  child.detached = hasFlag(args, RFNOWAIT);
  child.vforkParentWaits = isVfork;
  registerProcess(host, child);
  startThread(host, child, child.pid, thread.program.child(child.pid), thread);
  host.counts.forks++;
  while (child.vforkParentWaits)
    yield uninterruptibly(child.addresses, `its vfork child ${child.pid} to exec or exit`, Priority.Wait);
  return fd === undefined ? child.pid : [child.pid, fd];
}

/** Lets the parent go on, if it sleeps in the vfork that made this process. */
export function wakeVforkParent({ cpu }: LifecycleHost, process: Process): void {
  if (process.vforkParentWaits) cpu.wakeup(process.addresses);
  process.vforkParentWaits = false;
}

/** `child` is the id for the new process or thread. If it is zero, the kernel chooses one. */
const CHILD_ARGS = { child: optional(arg.unsigned, 0) };

/** The futex at `address` holds a new thread's id until its exit, as with CLONE_PARENT_SETTID and CHILD_CLEARTID. */
const THREAD_ARGS = { ...CHILD_ARGS, address: optional(arg.address, 0), ...TICKET_ARGS };

export const forkCalls = {
  fork: lifecycleCall({ ...CHILD_ARGS, flags: optional(arg.flags({ RFNOWAIT, CLONE_PIDFD })) }, (context, args) =>
    fork1(context, args, false),
  ),

  vfork: lifecycleCall({ ...CHILD_ARGS, flags: optional(arg.flags({ CLONE_PIDFD })) }, (context, args) =>
    fork1(context, args, true),
  ),

  /** Creates a thread. It shares all that its process has, apart from the signal mask and the signal stack. */
  thread: lifecycleCall(THREAD_ARGS, function* (context, { child, address: idAddress, ticket }) {
    const { host, process, thread: creator } = context;
    if (!reserveSlot(context)) return 'EAGAIN';
    host.cpu.work(sharedSpaceNs(host.machine.profile.prices));
    if (!(yield* allocateUserArea(host))) return 'ENOMEM';
    const address = yield* host.structures.proc.allocate();
    const id = child || process.namespace.allocateId();
    const thread = startThread(host, process, id, creator.program.child(id), creator);
    thread.address = address;
    if (idAddress !== 0) {
      const futex = host.futexes.find(process, idAddress, ticket);
      futex.value = id;
      host.futexes.clearAtExit(thread, futex);
    }
    thread.exiting = creator.exiting;
    thread.ast = true;
    host.counts.threads++;
    return id;
  }),
};
