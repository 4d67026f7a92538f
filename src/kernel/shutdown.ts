// The end of a run: halting, shutting the kernel down, and looking for what was never freed.

import { MS } from '../base/units.ts';
import { HostIdentity } from './common/host-identity.ts';
import { SIG } from './common/signals.ts';
import { type Blocking, Priority, uninterruptibly } from './common/sleep.ts';
import { arg, type Errno, hasFlag, optional } from './common/syscall.ts';
import type { MachineCrash } from './filestore/recovery/crash.ts';
import type { Kernel } from './kernel.ts';
import { stopAccounting } from './lifecycle/accounting.ts';
import { Structure } from './malloc/structures.ts';
import type { Thread } from './proc/process.ts';
import { continueProcess, terminate } from './signal/post.ts';
import { type CallContext, kernelCall } from './subsystems.ts';

/** A reboot looks at the disk this many times, and waits one step longer before each look than before the last. */
const SYNC_LOOKS = 20;
const SYNC_STEP_NS = 40 * MS;

export const RB_NOSYNC = 4;
export const RB_HALT = 8;

/** Waits until the network is quiet, and then stops the kernel's main loop with all processes as they are. */
function* halt({ host, thread, process }: CallContext): Blocking<0 | Errno> {
  while (host.net.pending > 0) yield uninterruptibly(host.net, 'the network to be quiet', Priority.Socket);
  if (thread.exiting) return 'EINTR';
  process.namespace.halted = true;
  host.halting = true;
  while (!thread.exiting) yield uninterruptibly(process.namespace, 'the power to go', Priority.Pause);
  return 0;
}

/** Starts the writes of every delayed block, and waits for the disk. Like 4.4BSD's boot, it looks at intervals. */
function* syncDisks({ host, thread }: CallContext): Blocking<void> {
  const { clock, disk } = host.machine;
  host.fs.sync();
  for (let look = 1; look <= SYNC_LOOKS && disk.busy; look++)
    yield {
      ...uninterruptibly(thread, 'the disks to be synced', Priority.Disk),
      untilNs: clock.nowNs + look * SYNC_STEP_NS,
    };
}

export const shutdownCalls = {
  halt: kernelCall({}, (context) => (context.privileged ? halt(context) : 'EPERM')),

  /**
   * Syncs the disks, unless RB_NOSYNC says not to. With RB_HALT the run then ends. Otherwise every process of the
   * workload dies and the host forgets its name, its security level and what it has synced from its caches, while the
   * files remain for the processes that start later.
   */
  reboot: kernelCall({ flags: optional(arg.flags({ RB_HALT, RB_NOSYNC })) }, function* (context, args) {
    const { host, process, privileged } = context;
    if (!privileged) return 'EPERM';
    if (!hasFlag(args, RB_NOSYNC)) yield* syncDisks(context);
    if (hasFlag(args, RB_HALT)) return yield* halt(context);
    for (const each of host.processes()) if (each.namespace === process.namespace) host.killProcess(each);
    stopAccounting(host, process.namespace);
    Object.assign(host.identity, new HostIdentity());
    process.namespace.securityLevel = 0;
    if (!hasFlag(args, RB_NOSYNC)) host.fs.dropCaches();
    return 0;
  }),
};

/** If the thread sleeps in malloc, its request is made to fail, because nobody may be left to free any memory. */
function killForShutdown(kernel: Kernel, thread: Thread): void {
  const { process } = thread;
  terminate(kernel, thread, { how: 'killed', code: SIG.KILL });
  if (process.stopped) continueProcess(kernel, process);
  kernel.cpu.interrupt(thread);
  kernel.cpu.wakeup(process.namespace);
  if (kernel.malloc.isWaitForMemory(thread.sleep)) kernel.cpu.wake(thread, 'interrupted');
}

function killAll(kernel: Kernel): void {
  const { threads } = kernel.table;
  const needsKilling = ({ exiting, sleep }: Thread): boolean => !exiting || kernel.malloc.isWaitForMemory(sleep);
  kernel.hogs.ending = true;
  // A fork that was under way leaves a child for another round.
  do {
    for (const thread of threads.values()) killForShutdown(kernel, thread);
    kernel.run();
  } while (kernel.halting || threads.values().some(needsKilling));
}

/** If the crash is still to come, ends the processes that a halt has left, and runs only the daemons until then. */
export function idleUntilCrash(kernel: Kernel, crash: MachineCrash): void {
  if (!crash.recovered) killAll(kernel);
  if (crash.recovered) return;
  const keepAlive = kernel.callouts.timeout(crash.atNs, () => {});
  kernel.run();
  kernel.callouts.untimeout(keepAlive);
}

/** Kills every process, writes out the buffer cache, unmounts, and frees the routes and the drivers' buffers. */
export function shutDown(kernel: Kernel): void {
  kernel.nfs?.abandonDeadServer();
  killAll(kernel);
  // A thread that is still there waits for a reply that cannot come, as when there is no mbuf to receive it in.
  if (kernel.nfs && kernel.table.slots > 0) {
    kernel.nfs.abandonDeadServer(true);
    killAll(kernel);
  }
  for (const namespace of kernel.accounting.keys()) stopAccounting(kernel, namespace);
  kernel.fs.sync();
  kernel.run();
  // The server may have gone during the flush.
  if (kernel.nfs?.isHung) {
    shutDown(kernel);
    return;
  }
  kernel.fs.shutDown();
  kernel.nfs?.shutDown();
  kernel.net.shutDown();
  kernel.extents.shutDown();
  for (const { address } of kernel.vm.swap.devices.splice(0)) kernel.structures.swapdev.free(address);
  for (const { address, bytes } of kernel.driverBuffers.splice(0)) kernel.structures.devbuf.free(address, bytes);
  kernel.malloc.drainCaches();
}

/** Describes what a kernel still holds after `shutDown`. Blocks that programs allocated themselves are not counted. */
export function leaksOf({ structures, malloc, machine, table, fileTable, vm, nfs }: Kernel): string[] {
  const wired = malloc.heldFrames + structures.staticBytes / vm.pageSize;
  const held: [count: number, what: string][] = [
    ...Object.values(structures).flatMap((each): [number, string][] =>
      each instanceof Structure && each.type ? [[each.type.inUse, `blocks of type ${each.type.name}`]] : [],
    ),
    [table.slots, 'processes'],
    [fileTable.openFiles, 'open files'],
    [machine.frames.total - machine.frames.free - wired, 'frames'],
    [vm.pages.resident, 'pages'],
    [vm.tableMemory.bytes, 'bytes of page tables'],
    [vm.userAreaMemory.bytes, 'bytes of user areas'],
    [vm.swap.used, 'pages of swap'],
  ];
  const own = held.filter(([count]) => count !== 0).map(([count, what]) => `${what}: ${count}`);
  return [...own, ...(nfs?.leaks ?? [])];
}
