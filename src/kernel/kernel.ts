import { MAX_VIRTUAL_NS } from '../base/limits.ts';
import { KIB } from '../base/units.ts';
import type { Machine } from '../machine/machine.ts';
import { Random } from '../machine/random.ts';
import type { Prices } from '../machine/work.ts';
import { KernelCounts } from './common/counts.ts';
import { type Blocking, Priority, uninterruptibly } from './common/sleep.ts';
import { Devices } from './devices.ts';
import type { Extent } from './extent/extent.ts';
import { FileSystem } from './fs/file-system.ts';
import type { Placement, Volume } from './fs/placement.ts';
import { Malloc, type MallocConfig } from './malloc/malloc.ts';
import { Network } from './net/network.ts';
import type { KernelObserver } from './observer.ts';
import { createExecMap } from './proc/exec.ts';
import { type Newcomer, spawn } from './proc/fork.ts';
import { Process } from './proc/process.ts';
import { Namespace, ProcessTable } from './proc/table.ts';
import { Thread } from './proc/thread.ts';
import { NO_PROGRAM, Operation } from './program.ts';
import { Dispatcher } from './sched/dispatcher.ts';
import type { Scheduler, SchedulerHost } from './sched/scheduler.ts';
import { Livelock } from './signal/livelock.ts';
import type { Semantics } from './signal/signals.ts';
import { bootStructures, type StructureConfig, type Structures } from './structures.ts';
import { Callouts } from './time/callouts.ts';
import { execute } from './trap.ts';
import { Vm, type VmConfig } from './vm/vm.ts';

export interface KernelConfig {
  readonly malloc: MallocConfig;
  readonly structures: StructureConfig;
  readonly vm: VmConfig;
  readonly createScheduler: (host: SchedulerHost) => Scheduler;
  /** The default is the fast file system's. */
  readonly createPlacement?: (volume: Volume) => Placement;
  readonly semantics: Semantics;
  readonly seed: number;
}

/** The kernel of one machine: its parts, and the loop that gives out the CPU. */
export class Kernel {
  readonly prices: Prices;
  readonly random: Random;
  readonly semantics: Semantics;
  readonly callouts: Callouts;
  readonly cpu: Dispatcher;
  readonly malloc: Malloc;
  readonly structures: Structures;
  readonly vm: Vm;
  readonly fs: FileSystem;
  readonly net = new Network(this);
  readonly devices = new Devices(this);
  readonly execMap: Extent;
  readonly table = new ProcessTable();
  readonly counts = new KernelCounts();
  readonly livelock = new Livelock(this);
  openFiles = 0;
  /** Set to make `run` return. */
  halting = false;
  observer: KernelObserver | undefined = undefined;
  private readonly daemonIds = new Namespace(-1);
  private readonly operation = new Operation();

  constructor(
    readonly machine: Machine,
    config: KernelConfig,
  ) {
    const wakeup = (channel: object): void => this.cpu.wakeup(channel);
    const usedFrames = (bytes: number): void => this.vm.pageout.check(Math.ceil(bytes / this.vm.pageSize));
    this.prices = machine.profile.prices;
    this.random = new Random(config.seed);
    this.semantics = config.semantics;
    this.callouts = new Callouts(machine);
    this.cpu = new Dispatcher(this, config.createScheduler);
    this.malloc = new Malloc(machine, config.malloc, { currentLine: () => this.currentLine, wakeup, usedFrames });
    this.structures = bootStructures(this, config.structures);
    this.vm = new Vm(this, config.vm);
    this.fs = new FileSystem(this, config.createPlacement);
    this.execMap = createExecMap(wakeup);
  }

  /** The line of the workload being run. */
  get currentLine(): number {
    return this.cpu.current?.line ?? 0;
  }

  /** Starts a process that has no parent in the workload, at `atNs`. */
  start(newcomer: () => Newcomer, atNs = 0): void {
    if (atNs <= this.machine.clock.nowNs) spawn(this, newcomer());
    else this.callouts.timeout(atNs, () => spawn(this, newcomer()));
  }

  /** Starts a process that stays in the kernel. */
  startDaemon(command: string, body: Blocking<undefined>): void {
    const process = Object.assign(new Process(this, this.daemonIds, this.daemonIds.newId()), { command });
    this.cpu.admit(
      Object.assign(new Thread(process.pid, process, NO_PROGRAM), { daemon: true, call: body }),
      undefined,
    );
  }

  /** Every live process of every workload. */
  processes(): Set<Process> {
    return new Set(this.table.threads.values().map(({ process }) => process));
  }

  /** Reads or writes the disk without sleeping, if that can be done with the same outcome. Gives the time, or else -1. */
  transferInPlace(offset: number, bytes: number): number {
    const { disk, clock } = this.machine;
    clock.spend(this.prices.diskRequestNs);
    const ns = disk.instant ? 0 : disk.transferNs(offset, bytes);
    if (!disk.instant && (disk.busy || !this.cpu.idleInPlace(ns))) return -1;
    disk.recordTransfer(offset, bytes, ns);
    return ns;
  }

  /** Reads or writes the disk, and sleeps until that is done. */
  *transfer(offset: number, bytes: number, reason: string): Blocking<void> {
    const request = { done: false };
    this.machine.disk.request(offset, bytes, () => {
      request.done = true;
      this.cpu.wakeup(request);
    });
    while (!request.done) yield uninterruptibly(request, reason, Priority.Disk);
  }

  /** Passes time in the kernel, with interrupts allowed. */
  work(ns: number): void {
    this.machine.clock.advance(Math.ceil(ns));
  }

  /** Passes the time that it takes to copy between a process and the kernel, and gives the bytes. */
  copy(bytes: number): number {
    this.machine.clock.spend(Math.ceil((bytes * this.prices.copyKibNs) / KIB));
    return bytes;
  }

  /** Whether the next thing that could happen lies past the end of virtual time. */
  get outOfTime(): boolean {
    return this.callouts.promising && this.machine.clock.nextNs > MAX_VIRTUAL_NS;
  }

  /** Runs until a workload halts, or nothing more can happen in time: a thread that is left then will never be woken. */
  run(): void {
    const { cpu } = this;
    for (this.halting = false; !this.halting; ) {
      let thread = cpu.dispatch();
      if (!thread && (this.callouts.promising || this.table.threads.size > 0)) {
        this.malloc.idle();
        thread = cpu.dispatch();
      }
      if (thread) execute(thread, this.operation);
      else if ((this.callouts.promising || this.machine.disk.busy) && !this.outOfTime) cpu.idle();
      else return;
    }
  }
}
