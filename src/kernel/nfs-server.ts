// The NFS server's machine: a second kernel, which runs as a device of the measured one.

import { MAX_VIRTUAL_NS } from '../base/limits.ts';
import type { ClockEvent } from '../machine/clock.ts';
import { Ipl } from '../machine/interrupts.ts';
import { Machine } from '../machine/machine.ts';
import { KernelPanic } from './common/panic.ts';
import type { Parameter, Policy } from './common/policy.ts';
import type { Blocking } from './common/sleep.ts';
import { ffs } from './filestore/filestores/ffs.ts';
import type { FileSystemConfig } from './fs/file-system.ts';
import { Kernel } from './kernel.ts';
import { bsd as bsdAllocator } from './malloc/allocators/bsd.ts';
import type { ServerMachine } from './nfs/server/host.ts';
import { NfsServer, type ServerOptions } from './nfs/server/server.ts';
import { bsd as bsdScheduler } from './sched/schedulers/bsd.ts';
import { leaksOf, shutDown } from './shutdown.ts';
import type { Callouts } from './time/callouts.ts';
import { bsd as bsdPager } from './vm/pagers/bsd.ts';

/** What the server takes from the kernel of the measured machine. */
interface Client {
  readonly machine: Machine;
  readonly callouts: Callouts;
  readonly seed: number;
}

function withDefaults<Host, Instance, Settings>(policy: Policy<Host, Instance, Settings>, pageSize: number) {
  const parameters = Object.entries<Parameter<unknown>>(policy.parameters);
  const settings = parameters.map(([name, each]) => [name, each.fallback ?? each.fallbackFor?.(pageSize)]);
  return (host: Host): Instance => policy.create(host, Object.fromEntries(settings));
}

/**
 * The server takes a step only when its clock is not ahead of the client's, so it leads by one step at most. What it
 * sends waits for the client's clock. While it has no request it stands still, and catches up at the next one.
 */
class ServerDevice implements ServerMachine {
  isBusy = (): boolean => false;
  private nextStep: ClockEvent | undefined = undefined;
  private isAwaited = false;
  private isOff = false;

  constructor(
    private readonly client: Client,
    readonly kernel: Kernel,
  ) {}

  interrupt(action: () => void): void {
    if (this.isOff) return;
    const { machine } = this.kernel;
    machine.clock.after(Math.max(0, this.client.machine.clock.nowNs - machine.clock.nowNs), () =>
      machine.interrupts.post(Ipl.Net, action),
    );
    this.catchUp();
    // If the server was ahead, the interrupt comes at the end of its last step.
    machine.clock.advance(0);
    this.catchUp();
  }

  interruptAt(atNs: number, action: () => void): void {
    const { clock } = this.client.machine;
    if (atNs <= MAX_VIRTUAL_NS) clock.after(Math.max(0, atNs - clock.nowNs), () => this.interrupt(action));
  }

  toClient(action: () => void): void {
    const { callouts, machine } = this.client;
    if (!this.isOff) callouts.deviceInterrupt(Ipl.Net, action)(this.kernel.machine.clock.nowNs - machine.clock.nowNs);
  }

  /** Every sleep in the file system is in a loop that looks again, so the code can be tried after each step. */
  runAtOnce<Value>(call: Blocking<Value>): Value {
    for (let step = call.next('woken'); ; step = call.next('woken')) {
      if (step.done) {
        this.catchUp();
        return step.value;
      }
      if (!this.step(Number.MAX_VALUE)) throw new KernelPanic(`the NFS server waits for ${step.value.reason} for ever`);
    }
  }

  shutDown(release: () => void): string[] {
    this.isOff = true;
    this.kernel.machine.clock.advance(0);
    release();
    this.catchUp();
    shutDown(this.kernel);
    return leaksOf(this.kernel);
  }

  /** Returns false if the next step would begin after `untilNs`. */
  private step(untilNs: number): boolean {
    const { cpu, machine } = this.kernel;
    if (this.nextStepNs > untilNs) return false;
    if (machine.clock.nextNs <= machine.clock.nowNs) machine.clock.advance(0);
    else if (cpu.awake > 0) this.kernel.step();
    else cpu.idle();
    return true;
  }

  private get nextStepNs(): number {
    const { cpu, machine } = this.kernel;
    return cpu.awake > 0 ? machine.clock.nowNs : Math.max(machine.clock.nowNs, machine.clock.nextNs);
  }

  private readonly catchUp = (): void => {
    const { clock } = this.client.machine;
    while (this.step(clock.nowNs));
    const isAwaited = this.isBusy();
    if (isAwaited !== this.isAwaited) this.client.callouts.awaitDevice(isAwaited);
    this.isAwaited = isAwaited;
    if (isAwaited && this.nextStep?.action && this.nextStep.atNs === this.nextStepNs) return;
    if (this.nextStep?.action) clock.cancel(this.nextStep);
    if (!isAwaited) return;
    if (!Number.isFinite(this.nextStepNs)) throw new KernelPanic('the daemons of the NFS server are deadlocked');
    this.nextStep = clock.after(this.nextStepNs - clock.nowNs, this.catchUp);
  };
}

/**
 * Boots a server on a machine like the client's, but with one CPU. It runs 4.4BSD's own policies, whichever ones the
 * client is trying. `disk` has the files from before boot and the sizes of the file systems, which are `ffs`.
 */
export function bootNfsServer(client: Client, disk: Partial<FileSystemConfig>, options: ServerOptions): NfsServer {
  const { profile, clock } = client.machine;
  const { pageSize } = profile;
  const kernel = new Kernel(new Machine({ ...profile, cpus: 1, memoryBytes: options.memory || profile.memoryBytes }), {
    malloc: { createAllocator: withDefaults(bsdAllocator, pageSize) },
    structures: { tables: 'dynamic', fromMalloc: true },
    vm: { createPager: withDefaults(bsdPager, pageSize), swapBytes: 0 },
    fs: { createFilestore: withDefaults(ffs, pageSize), ...disk },
    createScheduler: withDefaults(bsdScheduler, pageSize),
    semantics: 'bsd43',
    seed: client.seed,
  });
  return new NfsServer(new ServerDevice(client, kernel), options, client.seed, clock.nowNs);
}
