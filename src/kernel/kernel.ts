import { MAX_VIRTUAL_NS } from '../base/limits.ts';
import { type ProcessSpec, spawn } from './lifecycle/fork.ts';
import { Operation } from './proc/program.ts';
import { Subsystems } from './subsystems.ts';
import { execute } from './trap.ts';

/** The kernel of one machine: its subsystems, and the main loop that gives out the CPU. */
export class Kernel extends Subsystems {
  private readonly operation = new Operation();

  /** Starts a child of init at `atNs`. `describe` is called only then. */
  start(describe: () => ProcessSpec, atNs = 0): void {
    if (atNs <= this.machine.clock.nowNs) spawn(this, describe());
    else this.callouts.timeout(atNs, () => spawn(this, describe()));
  }

  /** Whether the next thing that could happen lies past the end of virtual time. */
  get outOfTime(): boolean {
    return this.callouts.worthWaitingFor && this.machine.clock.nextNs > MAX_VIRTUAL_NS;
  }

  /** Runs until a process calls halt, or until nothing more can happen, when any thread that is left is deadlocked. */
  run(): void {
    const { cpu, callouts } = this;
    for (this.halting = false; !this.halting; ) {
      let thread = cpu.dispatch();
      if (!thread && (callouts.worthWaitingFor || this.threadCount > 0)) {
        // An allocator may use idle time to free memory, and so wake a thread.
        this.malloc.idle();
        thread = cpu.dispatch();
      }
      if (thread) execute(this, thread, this.operation);
      else if ((callouts.worthWaitingFor || this.machine.disk.busy) && !this.outOfTime) cpu.idle();
      else return;
    }
  }
}
