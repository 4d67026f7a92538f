// The end of a thread or a process, and its parent's wait for it.

import type { IdMap } from '../common/id-map.ts';
import { SA_NOCLDWAIT, SIG, SIG_IGN } from '../common/signals.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { arg, hasFlag, optional } from '../common/syscall.ts';
import { O_NONBLOCK } from '../descriptor/file.ts';
import { isOrphaned, leaveGroup } from '../proc/groups.ts';
import { TARGET_ARGS } from '../proc/host.ts';
import { releaseGroups } from '../proc/ids.ts';
import { pidfdAt } from '../proc/pidfd.ts';
import type { Process, ProcessGroup, StatusChange } from '../proc/process.ts';
import { killProcess, notifyParent, pgsignal, terminate } from '../signal/post.ts';
import { stopTimers } from '../signal/timers.ts';
import { accountForExit } from './accounting.ts';
import { coredump } from './core-image.ts';
import { type ExitContext, type LifecycleContext, type LifecycleHost, lifecycleCall, wakeVforkParent } from './fork.ts';
import { endTrace } from './ptrace.ts';

/** Frees what is left of a zombie. */
function reap(host: LifecycleHost, process: Process): void {
  const { parent, addresses } = process;
  parent?.children.delete(process.pid);
  parent?.changedChildren.delete(process.pid);
  leaveGroup(host, process);
  process.namespace.processes.delete(process.pid);
  host.table.changeUserCount(process.credentials.uid.real, -1);
  releaseGroups(host, process);
  host.table.slots--;
  host.structures.zombie.free(addresses.zombie);
  host.structures.proc.free(addresses.proc);
}

/** Reaps a zombie, unless it was attached by a tracer. Then its own parent is told, and may wait for it in turn. */
function releaseZombie(host: LifecycleHost, process: Process): void {
  const { parent: tracer } = process;
  endTrace(process);
  if (process.parent && process.parent !== tracer) announceExit(host, process);
  else reap(host, process);
}

/** Tells a zombie's parent, and releases the zombie at once if that will not wait for it. */
function announceExit(host: LifecycleHost, process: Process): void {
  const { parent, exitStatus } = process;
  const isDetached = process.detached && !process.trace;
  if (!isDetached) notifyParent(host, process, exitStatus ?? exitedWith(0));
  const onChild = parent?.signals.actions[SIG.CHLD];
  if (!onChild || isDetached || onChild.handler === SIG_IGN || onChild.flags & SA_NOCLDWAIT) {
    releaseZombie(host, process);
    if (parent) host.cpu.wakeup(parent);
  }
}

/**
 * Gives an exiting process's children to init, and kills those that it traces. A group that this orphans is hung up if
 * it has stopped members.
 */
function orphanChildren(host: LifecycleHost, process: Process): void {
  const groups = new Set<ProcessGroup>();
  if (process.parent && process.parent.group !== process.group) groups.add(process.group);
  for (const child of process.children.values()) {
    process.children.delete(child.pid);
    process.changedChildren.delete(child.pid);
    child.parent = undefined;
    if (child.zombie) releaseZombie(host, child);
    else if (child.trace) {
      endTrace(child);
      killProcess(host, child);
    } else if (child.group !== process.group) groups.add(child.group);
  }
  for (const group of groups) {
    if (group.stoppedMembers === 0 || !isOrphaned(group)) continue;
    pgsignal(host, group, SIG.HUP);
    pgsignal(host, group, SIG.CONT);
  }
}

/** Frees what a process owns and makes it a zombie. It is reaped at once if its parent will not wait for it. */
function* exit1(host: LifecycleHost, process: Process): Blocking<void> {
  const { structures, counts, cpu } = host;
  const { addresses } = process;
  if (process.exitStatus) cpu.work(host.machine.profile.prices.exitNs);
  stopTimers(host, process);
  const { terminal } = process.group.session;
  if (terminal?.leader === process) yield* terminal.endSession();
  const closing = process.files.closeAll();
  if (closing) yield* closing;
  if (process.cwd) host.fs.release(process.cwd);
  if (process.root) host.fs.release(process.root);
  process.cwd = process.root = undefined;
  process.space.release();
  wakeVforkParent(host, process);
  structures.filedesc.free(addresses.filedesc);
  structures.subproc.free(addresses.subproc);
  addresses.zombie = yield* structures.zombie.allocate();
  process.zombie = true;
  if (process.exitWatchers) for (const watcher of process.exitWatchers) watcher.notifyWatchers();
  orphanChildren(host, process);

  const { exitStatus } = process;
  if (exitStatus) counts.exits++;
  if (exitStatus?.how === 'killed') counts.killed++;
  announceExit(host, process);
}

/** Ends the running thread, and its process too if it is the last. */
export function* exitThread(context: ExitContext): Blocking<undefined> {
  const { host, thread, process } = context;
  if (process.threads.size === 1) {
    if (process.exitStatus?.how === 'killed') yield* coredump(context);
    if (host.accounting.size > 0) yield* accountForExit(context);
  }
  process.threads.delete(thread);
  host.futexes.threadExited(thread);
  host.vm.userAreas.free(thread);
  if (thread.address !== 0) {
    host.structures.proc.free(thread.address);
    host.table.slots--;
  }
  if (process.threads.size === 0) yield* exit1(host, process);
  process.namespace.threads.delete(thread.id);
  host.table.threads.delete(thread.serial);
  thread.exited = true;
}

const exitedWith = (status: number): StatusChange => ({ how: 'exited', code: status & 0xff });

/** WNOEXIT leaves out the children that have exited, as a waitid without WEXITED does. */
export const WAIT_FLAGS = { WNOHANG: 1, WUNTRACED: 2, WCONTINUED: 4, WNOWAIT: 8, WNOEXIT: 16 } as const;

/** A target of zero or -1 matches any child, a positive one that child, and any other the group with its negated id. */
function matchesTarget(target: number, child: Process): boolean {
  if (target === 0 || target === -1) return true;
  return target > 0 ? child.pid === target : child.group.id === -target;
}

function isReportable({ unreportedChange: change, trace }: Process, flags: number): boolean {
  if (change?.how === 'stopped') return (flags & WAIT_FLAGS.WUNTRACED) !== 0 || trace !== undefined;
  return change?.how === 'continued' ? (flags & WAIT_FLAGS.WCONTINUED) !== 0 : change !== undefined;
}

/** Returns the first child that is wanted. If `pid` is not zero, only that child is considered. */
function findChild(children: IdMap<Process>, pid: number, wanted: (child: Process) => boolean): Process | undefined {
  if (!pid) return children.first(wanted);
  const child = children.get(pid);
  return child && wanted(child) ? child : undefined;
}

/** Marks a child's change as reported, and reaps the child if it is a zombie. */
function consumeChange({ host, process: parent }: LifecycleContext, child: Process): void {
  child.unreportedChange = undefined;
  parent.changedChildren.delete(child.pid);
  if (!child.zombie) return;
  if (!child.trace || child.trace.ownParent === parent) {
    parent.childUsage.add(child.usage);
    parent.childUsage.add(child.childUsage);
  }
  releaseZombie(host, child);
}

export const exitCalls = {
  exit: lifecycleCall({ status: optional(arg.integer, 0) }, ({ host, thread }, { status }) => {
    terminate(host, thread, exitedWith(status));
    return 0;
  }),

  /** Ends only the calling thread. If that is the last one, the status becomes the process's. */
  threadexit: lifecycleCall({ status: optional(arg.integer, 0) }, ({ thread, process }, { status }) => {
    thread.exiting = true;
    thread.ast = true;
    if (process.threads.size === 1) process.exitStatus ??= exitedWith(status);
    return 0;
  }),

  /**
   * This is wait4 and waitid. A pidfd at `fd` takes the place of `target`. `child` narrows the wait to one of the
   * children that match, and waits for that one even if the pidfd is non-blocking.
   */
  wait: lifecycleCall(
    {
      child: optional(arg.unsigned, 0),
      ...TARGET_ARGS,
      fd: optional(arg.descriptor),
      flags: optional(arg.flags(WAIT_FLAGS)),
    },
    function* (context, { child: onlyChild, target, fd, flags = 0 }) {
      const { process } = context;
      const pidfd = fd === undefined ? undefined : pidfdAt(process, fd);
      if (fd !== undefined && !pidfd) return 'EBADF';
      const pid = onlyChild || (pidfd?.process.pid ?? Math.max(0, target));
      const matches = (child: Process): boolean =>
        (pidfd ? child === pidfd.process : matchesTarget(target, child)) &&
        !(child.zombie && flags & WAIT_FLAGS.WNOEXIT);
      for (;;) {
        const child = findChild(process.changedChildren, pid, (each) => matches(each) && isReportable(each, flags));
        if (child?.unreportedChange) {
          const change = child.unreportedChange;
          if (!(flags & WAIT_FLAGS.WNOWAIT)) consumeChange(context, child);
          return { pid: child.pid, ...change };
        }
        if (!findChild(process.children, pid, matches)) return 'ECHILD';
        if (flags & WAIT_FLAGS.WNOHANG) return 0;
        if (pidfd && !onlyChild && hasFlag(pidfd.file, O_NONBLOCK)) return 'EAGAIN';
        const wake = yield interruptibly(process, pid ? `its child ${pid}` : 'any child', Priority.Wait);
        if (wake === 'interrupted') return 'ERESTART';
      }
    },
  ),
};
