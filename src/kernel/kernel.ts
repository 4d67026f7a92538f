import type { Machine } from '../machine/machine.ts';
import { Malloc, type MallocConfig } from './malloc/malloc.ts';
import { Op, Operation, type Program } from './program.ts';

export interface KernelConfig {
  readonly malloc: MallocConfig;
}

/** The kernel of one machine. It performs a program's operations and passes the time that they take. */
export class Kernel {
  readonly malloc: Malloc;
  private readonly operation: Operation;

  constructor(
    readonly machine: Machine,
    config: KernelConfig,
  ) {
    this.malloc = new Malloc(machine, config.malloc, () => this.currentLine);
    this.operation = new Operation(this.malloc.type('temp'));
  }

  /** The line of the workload being run; after a panic, the one that caused it. */
  get currentLine(): number {
    return this.operation.line;
  }

  run(program: Program): void {
    const { operation } = this;
    let result = 0;
    while (program.next(operation, result)) result = this.perform(operation);
  }

  private perform(operation: Operation): number {
    const { op, address, offset, size, type, bornAt } = operation;
    switch (op) {
      case Op.Malloc:
        return this.malloc.allocate(size, type, operation.flags);
      case Op.Free:
        this.malloc.free(address + offset, type, size, bornAt);
        return 0;
      case Op.ReadBlock:
      case Op.WriteBlock:
        this.malloc.access(address, offset, size, op === Op.WriteBlock, bornAt);
        return 0;
      case Op.Compute:
        this.machine.clock.advance(operation.durationNs);
        return 0;
      case Op.Sleep:
        this.sleep(operation.durationNs);
        return 0;
    }
  }

  /** With the only program asleep, the machine idles until its wakeup is due. */
  private sleep(durationNs: number): void {
    const { clock } = this.machine;
    let asleep = true;
    clock.after(durationNs, () => {
      asleep = false;
    });
    this.malloc.idle();
    while (asleep) clock.skipToNextEvent();
  }
}
