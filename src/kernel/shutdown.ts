// The end of a run: halting the machine, shutting it down, and looking for what was never given back.

import type { Errno } from './common/errno.ts';
import { type Blocking, Priority, uninterruptibly } from './common/sleep.ts';
import { defineSyscall } from './common/syscall.ts';
import type { Kernel } from './kernel.ts';
import { terminate } from './proc/exit.ts';
import type { Thread } from './proc/thread.ts';
import { setStopped } from './signal/post.ts';
import { SIG } from './signal/signals.ts';
import { Structure } from './structures.ts';

export const shutdownCalls = {
  /** Ends the workload once the network is quiet, with its processes as they are. */
  halt: defineSyscall({
    args: {},
    *run(thread: Thread): Blocking<number | Errno> {
      const { kernel, process, privileged } = thread;
      if (!privileged) return 'EPERM';
      while (kernel.net.pending > 0) yield uninterruptibly(kernel.net, 'the network to be quiet', Priority.Socket);
      if (thread.exiting) return 'EINTR';
      process.ids.halted = true;
      kernel.halting = true;
      while (!thread.exiting) yield uninterruptibly(process.ids, 'the power to go', Priority.Pause);
      return 0;
    },
  }),
};

/** A request for memory that it sleeps in fails, as there may be nobody left to free any. */
function kill(thread: Thread): void {
  const { kernel, process } = thread;
  terminate(thread, { how: 'killed', code: SIG.KILL });
  if (process.stopped) setStopped(process, false);
  thread.alert();
  kernel.cpu.wakeup(process.ids);
  if (kernel.malloc.isWaitForMemory(thread.sleep)) kernel.cpu.wake(thread, 'interrupted');
}

/** Kills every process, writes out the buffer cache, unmounts, and has the network and the drivers let go. */
export function shutDown(kernel: Kernel): void {
  const { threads } = kernel.table;
  // The child of a fork that was under way needs another round.
  do {
    for (const thread of threads.values()) kill(thread);
    kernel.run();
  } while (
    kernel.halting ||
    threads.values().some(({ exiting, sleep }) => !exiting || kernel.malloc.isWaitForMemory(sleep))
  );
  kernel.fs.buffers.sync();
  kernel.run();
  kernel.fs.shutDown();
  kernel.net.shutDown();
  kernel.devices.shutDown();
}

/** What a kernel that has been shut down still holds, in words. A workload's own blocks are not the kernel's to free. */
export function leaksOf({ structures, malloc, machine, table, openFiles, vm }: Kernel): string[] {
  const wired = malloc.heldFrames + structures.staticBytes / vm.pageSize;
  const held: [count: number, what: string][] = [
    ...Object.values(structures).flatMap((each): [number, string][] =>
      each instanceof Structure && each.type ? [[each.type.inUse, `blocks of type ${each.type.name}`]] : [],
    ),
    [table.slots, 'processes'],
    [openFiles, 'open files'],
    [machine.frames.total - machine.frames.free - wired, 'frames'],
    [vm.pages.resident, 'pages'],
    [vm.swap.used, 'pages of swap'],
  ];
  return held.filter(([count]) => count !== 0).map(([count, what]) => `${what}: ${count}`);
}
