// What reading and writing do to the files of one process in the process file system.

import { US } from '../../base/units.ts';
import { SIG } from '../common/signals.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import type { FileIo } from '../fs/operations.ts';
import { accessMemory, attach, checkStopped, endTrace, resume, type TraceContext } from '../lifecycle/ptrace.ts';
import type { Process } from '../proc/process.ts';
import { psignal } from '../signal/post.ts';
import { secondsAndMicroseconds } from './pseudo-vnode.ts';

/** The length of a command's name, and of what a process waits for, as the kernel keeps them. */
const MAXCOMLEN = 16;
/** The longest command that `ctl` takes. */
const PROCFS_CTLLEN = 8;

const timeField = (us: number): string => secondsAndMicroseconds(us).join(',');

/** The line of `status`, with 4.4BSD's fields. A terminal has no device number, so that is `0,0`. */
export function statusLine(process: Process, bootUs: number): string {
  const { pid, parent, group, usage, credentials } = process;
  const { session } = group;
  const [thread] = process.threads;
  const flags = [...(session.terminal ? ['ctty'] : []), ...(session.id === pid ? ['sldr'] : [])];
  const fields = [
    process.command.slice(0, MAXCOMLEN),
    pid,
    parent?.pid ?? 1,
    group.id,
    session.id,
    session.terminal ? '0,0' : '-1,-1',
    flags.join(',') || 'noflags',
    process.swappedOut ? '-1,-1' : timeField(bootUs + process.startNs / US),
    timeField(usage.userNs / US),
    timeField(usage.systemNs / US),
    thread?.sleep?.reason.replaceAll(' ', '_').slice(0, MAXCOMLEN) ?? 'nochan',
    [credentials.uid.effective, credentials.gid.effective, ...credentials.groups].join(','),
  ];
  return `${fields.join(' ')}\n`;
}

function* awaitStop({ host, process }: TraceContext, target: Process): Blocking<0 | Errno> {
  const watcher = { notifyWatchers: () => host.cpu.wakeup(watcher) };
  target.changeWatchers ??= new Set();
  target.exitWatchers ??= new Set();
  for (;;) {
    if (target.threads.size === 0) return 'ESRCH';
    if (target.trace && target.parent !== process) return 'EBUSY';
    if (target.stopped) return 0;
    for (const watchers of [target.changeWatchers, target.exitWatchers]) watchers.add(watcher);
    const wake = yield interruptibly(watcher, 'a process to stop', Priority.Wait);
    for (const watchers of [target.changeWatchers, target.exitWatchers]) watchers.delete(watcher);
    if (wake !== 'woken') return 'ERESTART';
  }
}

/** Unlike ptrace's, this works while the process runs, and does nothing to one that is not traced. */
function detach(context: TraceContext, target: Process): 0 | Errno {
  if (!target.trace) return 0;
  if (target.parent !== context.process) return 'EBUSY';
  if (target.stopped) return resume(context, target, 'detach');
  endTrace(target);
  return 0;
}

/** Carries out what is written to `ctl`: a request of a debugger, or the name of a signal in lower case. */
export function control(context: TraceContext, target: Process, { size, text = '' }: FileIo): Outcome<0 | Errno> {
  if (size > PROCFS_CTLLEN) return 'EMSGSIZE';
  const command = text.slice(0, size).replace(/\n$/, '');
  const isHeld = checkStopped(context, target) === undefined;
  if (command === 'attach') return attach(context, target);
  if (command === 'detach') return detach(context, target);
  if (command === 'wait') return awaitStop(context, target);
  if (command === 'step' || command === 'run')
    return isHeld ? resume(context, target, command === 'run' ? 'continue' : 'step') : 'EBUSY';
  const signal = /^[a-z\d]+$/.test(command) ? SIG[command.toUpperCase() as keyof typeof SIG] : undefined;
  if (signal === undefined) return 'EOPNOTSUPP';
  if (isHeld) return resume(context, target, 'continue', signal);
  psignal(context.host, target, signal);
  return 0;
}

/**
 * Reads or writes `mem`, whose offsets are addresses. Each page is faulted in, and a write gives the process its own
 * copy. One word stands for a page's contents, and a write changes that only if its text is a number.
 */
export function* transferMemory(
  context: TraceContext,
  target: Process,
  io: FileIo,
  writes: boolean,
): Blocking<number | Errno> {
  const { size, position, text = '' } = io;
  const { vm, cpu } = context.host;
  const start = position.offset;
  let done = 0;
  while (done < size) {
    const address = start + done;
    let word = yield* accessMemory(context, target, address);
    if (writes && typeof word === 'number')
      word = yield* accessMemory(context, target, address, /^\d{1,9}$/.test(text) ? Number(text) : word);
    if (typeof word === 'string') return done || word;
    done += cpu.copy(Math.min(size - done, vm.pageSize - (address % vm.pageSize)));
    position.offset = start + done;
  }
  return done;
}
