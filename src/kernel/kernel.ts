import { MAX_VIRTUAL_NS } from '../base/limits.ts';
import { Hogs } from './hogs.ts';
import { type ProcessSpec, spawn } from './lifecycle/fork.ts';
import type { Thread } from './proc/process.ts';
import { Operation } from './proc/program.ts';
import { Subsystems } from './subsystems.ts';
import { execute } from './trap.ts';

/** The kernel of one machine: its subsystems, and the main loop that gives out the CPUs. */
export class Kernel extends Subsystems {
  readonly hogs = new Hogs(this.cpu, this.machine.clock);
  /** The main loop has returned because the next thing that could happen lies past the end of virtual time. */
  outOfTime = false;
  private readonly operation = new Operation();

  /** Starts a child of init at `atNs`. `describe` is called only then. */
  start(describe: () => ProcessSpec, atNs = 0): void {
    if (atNs <= this.machine.clock.nowNs) spawn(this, describe());
    else this.callouts.timeout(atNs, () => spawn(this, describe()));
  }

  /**
   * Runs until a process calls halt, until the hogs starve the other threads, or until nothing more can happen, when any
   * thread that is left is deadlocked.
   */
  run(): void {
    for (this.halting = false; !this.halting && this.step(); );
    this.cpu.stop();
  }

  /** Returns false if there is no more to do. */
  step(): boolean {
    const { cpu, hogs } = this;
    if (hogs.areAlone && !this.awaitsEvent) {
      this.offerIdleTime();
      if (hogs.areAlone) return false;
    }
    if (cpu.isAhead) cpu.catchUp();
    else if (cpu.current?.hog) return this.stepHog(cpu.current);
    else if (cpu.current) execute(this, cpu.current, this.operation);
    else if (!cpu.dispatch() && !(this.offerIdleTime() && cpu.dispatch())) return this.idle();
    return true;
  }

  private get awaitsEvent(): boolean {
    return this.callouts.worthWaitingFor || this.machine.disk.busy;
  }

  /** An allocator or the swapper may use idle time, and so wake a thread. Returns whether they had the chance. */
  private offerIdleTime(): boolean {
    if (!this.callouts.worthWaitingFor && this.threadCount === 0) return false;
    this.malloc.idle();
    if (this.cpu.awake === 0) this.vm.swapper.noticeIdle();
    return true;
  }

  private idle(): boolean {
    const { cpu, callouts, machine } = this;
    if (!cpu.othersAreBusy) {
      this.outOfTime = callouts.worthWaitingFor && machine.clock.nextNs > MAX_VIRTUAL_NS;
      if (this.outOfTime || !this.awaitsEvent) return false;
    }
    cpu.idle();
    return true;
  }

  private stepHog(hog: Thread): boolean {
    this.outOfTime = !this.hogs.step(hog);
    return !this.outOfTime && !this.hogs.starveOthers;
  }
}
