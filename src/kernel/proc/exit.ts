import { arg, optional } from '../common/arguments.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import { notifyParent, pgsignal } from '../signal/post.ts';
import { SA_NOCLDWAIT, SIG, SIG_IGN } from '../signal/signals.ts';
import { stopTimers } from '../time/itimer.ts';
import { releaseParent } from './fork.ts';
import { isOrphaned, leaveGroup, type ProcessGroup } from './groups.ts';
import type { Change, Process } from './process.ts';
import type { Thread } from './thread.ts';

export function doomOthers(thread: Thread): void {
  for (const other of thread.process.threads) {
    if (other === thread) continue;
    other.exiting = true;
    other.alert();
  }
}

/** Decides that the whole process ends. Each thread does so on its way out of the kernel. */
export function terminate(thread: Thread, how: Change): void {
  thread.process.ending ??= how;
  thread.exiting = true;
  thread.ast = true;
  doomOthers(thread);
}

/** Frees what is left of a zombie. */
export function reap(process: Process): void {
  const { kernel, parent, memory } = process;
  parent?.children.delete(process.pid);
  parent?.changed.delete(process.pid);
  leaveGroup(process);
  process.ids.processes.delete(process.pid);
  kernel.table.countForUser(process.credentials.uid.real, -1);
  kernel.table.slots--;
  kernel.structures.zombie.give(memory.zombie);
  kernel.structures.proc.give(memory.proc);
}

/** Gives a dying process's children to init. A group with stopped members that this leaves orphaned is hung up. */
function abandonChildren(process: Process): void {
  const groups = new Set<ProcessGroup>();
  if (process.parent && process.parent.group !== process.group) groups.add(process.group);
  for (const child of process.children.values()) {
    process.children.delete(child.pid);
    process.changed.delete(child.pid);
    child.parent = undefined;
    if (child.zombie) reap(child);
    else if (child.group !== process.group) groups.add(child.group);
  }
  for (const group of groups) {
    if (group.stoppedMembers === 0 || !isOrphaned(group)) continue;
    pgsignal(group, SIG.HUP);
    pgsignal(group, SIG.CONT);
  }
}

function* exit1(process: Process): Blocking<void> {
  const { kernel, memory } = process;
  if (process.ending) kernel.work(kernel.prices.exitNs);
  stopTimers(process);
  const { terminal } = process.group.session;
  if (terminal?.leader === process) terminal.revoke();
  process.files.closeAll();
  if (process.cwd) kernel.fs.release(process.cwd);
  process.space.release();
  releaseParent(process);
  kernel.structures.filedesc.give(memory.filedesc);
  kernel.structures.subproc.give(memory.subproc);
  memory.zombie = yield* kernel.structures.zombie.take();
  process.zombie = true;
  abandonChildren(process);

  const { parent, ending } = process;
  if (ending) kernel.counts.exits++;
  if (ending?.how === 'killed') kernel.counts.killed++;
  if (!process.detached) notifyParent(process, ending ?? { how: 'exited', code: 0 });
  const onChild = parent?.signals.actions[SIG.CHLD];
  if (!onChild || process.detached || onChild.handler === SIG_IGN || onChild.flags & SA_NOCLDWAIT) {
    reap(process);
    if (parent) kernel.cpu.wakeup(parent);
  }
}

/** Ends the running thread, and with the last of them the process. */
export function* endThread(thread: Thread): Blocking<undefined> {
  const { kernel, process } = thread;
  process.threads.delete(thread);
  if (thread.address !== 0) {
    kernel.structures.proc.give(thread.address);
    kernel.table.slots--;
  }
  if (process.threads.size === 0) yield* exit1(process);
  process.ids.threads.delete(thread.id);
  kernel.table.threads.delete(thread.serial);
  thread.gone = true;
  return undefined;
}

const exited = (status: number): Change => ({ how: 'exited', code: status & 0xff });

export const exitCalls = {
  exit: defineSyscall({
    args: { status: optional(arg.integer, 0) },
    run(thread: Thread, { status }) {
      terminate(thread, exited(status));
      return 0;
    },
  }),

  /** Ends the calling thread alone. The status counts if it is the last. */
  threadexit: defineSyscall({
    args: { status: optional(arg.integer, 0) },
    run(thread: Thread, { status }) {
      thread.exiting = true;
      thread.ast = true;
      if (thread.process.threads.size === 1) thread.process.ending ??= exited(status);
      return 0;
    },
  }),
};
