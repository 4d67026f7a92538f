// The end of a run: halting the machine, shutting it down, and looking for what was never given back.

import type { Result, Syscall } from './call.ts';
import type { Kernel } from './kernel.ts';
import { terminate } from './proc/exit.ts';
import { setStopped } from './signal/post.ts';
import { SIG } from './signal/signals.ts';
import { type Blocking, Priority, patiently } from './sleep.ts';
import { Structure } from './structures.ts';

export const shutdownCalls = {
  /** Ends the workload once the network is quiet, with its processes as they are. */
  halt: {
    *run({ kernel, process, privileged }): Blocking<Result> {
      if (!privileged) return 'EPERM';
      while (kernel.net.pending > 0) yield patiently(kernel.net, 'the network to be quiet', Priority.Socket);
      process.ids.halted = true;
      kernel.halting = true;
      while (process.ids.halted && !process.ending) yield patiently(process.ids, 'the power to go', Priority.Pause);
      return 0;
    },
  },
} satisfies Record<string, Syscall>;

/** Kills every process, writes out the buffer cache, unmounts, and has the network and the drivers let go. */
export function shutDown(kernel: Kernel): void {
  for (const thread of kernel.table.threads) {
    const { process } = thread;
    terminate(thread, { how: 'killed', code: SIG.KILL });
    if (process.stopped) setStopped(process, false);
    thread.alert();
    kernel.cpu.wakeup(process.ids);
  }
  kernel.run();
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
