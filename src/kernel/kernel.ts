import type { Machine } from '../machine/machine.ts';
import { Random } from '../machine/random.ts';
import type { Prices } from '../machine/work.ts';
import type { Extent } from './extent/extent.ts';
import { Malloc, type MallocConfig } from './malloc/malloc.ts';
import { KernelCounts, type KernelObserver } from './observer.ts';
import { createExecMap } from './proc/exec.ts';
import { type Newcomer, spawn } from './proc/fork.ts';
import { ProcessTable } from './proc/table.ts';
import { Operation } from './program.ts';
import { Dispatcher } from './sched/dispatcher.ts';
import type { Scheduler, SchedulerHost } from './sched/scheduler.ts';
import type { Semantics } from './signal/signals.ts';
import { bootStructures, type StructureConfig, type Structures } from './structures.ts';
import { Callouts } from './time/callouts.ts';
import { execute } from './trap.ts';

export interface KernelConfig {
  readonly malloc: MallocConfig;
  readonly structures: StructureConfig;
  readonly createScheduler: (host: SchedulerHost) => Scheduler;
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
  readonly execMap: Extent;
  readonly table = new ProcessTable();
  readonly counts = new KernelCounts();
  openFiles = 0;
  observer: KernelObserver | undefined;
  private readonly operation = new Operation();

  constructor(
    readonly machine: Machine,
    config: KernelConfig,
  ) {
    const wakeup = (channel: object): void => this.cpu.wakeup(channel);
    this.prices = machine.profile.prices;
    this.random = new Random(config.seed);
    this.semantics = config.semantics;
    this.callouts = new Callouts(machine);
    this.cpu = new Dispatcher(this, config.createScheduler);
    this.malloc = new Malloc(machine, config.malloc, { currentLine: () => this.currentLine, wakeup });
    this.structures = bootStructures(this, config.structures);
    this.execMap = createExecMap(wakeup);
  }

  /** The line of the workload being run; after a panic, the one that caused it. */
  get currentLine(): number {
    return this.cpu.current?.line ?? 0;
  }

  /** Starts a process that has no parent in the workload, at `atNs`. */
  start(newcomer: () => Newcomer, atNs = 0): void {
    if (atNs <= this.machine.clock.nowNs) spawn(this, newcomer());
    else this.callouts.timeout(atNs, () => spawn(this, newcomer()));
  }

  /** Passes time in the kernel, with interrupts allowed. */
  work(ns: number): void {
    this.machine.clock.advance(Math.ceil(ns));
  }

  /** Runs until nothing more can happen. Any thread that is left then sleeps with no hope of being woken. */
  run(): void {
    const { cpu } = this;
    for (;;) {
      let thread = cpu.dispatch();
      if (!thread && (this.callouts.promising || this.table.threads.size > 0)) {
        this.malloc.idle();
        thread = cpu.dispatch();
      }
      if (thread) execute(thread, this.operation);
      else if (this.callouts.promising) cpu.idle();
      else return;
    }
  }
}
