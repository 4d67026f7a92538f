import { References } from '../../machine/mmu.ts';
import { type Blocking, Priority, type Sleep, type Wake } from '../common/sleep.ts';
import type { AnySyscall, Result } from '../common/syscall.ts';
import type { Kernel } from '../kernel.ts';
import type { Program } from '../program.ts';
import type { Arrival, Job, Task } from '../sched/scheduler.ts';
import { ThreadSignals } from '../signal/state.ts';
import type { Callout } from '../time/callouts.ts';
import type { Fault } from '../vm/fault.ts';
import type { Process } from './process.ts';

/** One flow of control. A 4.4BSD process has exactly one; more come only from recordings of threaded programs. */
export class Thread implements Task {
  readonly kernel: Kernel;
  /** Unlike its id, this is its own among all workloads. */
  readonly serial: number;
  readonly signals = new ThreadSignals();
  /** The workload's line that it has reached. */
  line = 0;
  /** The part of a Compute operation that is still to do, and the user time so far. */
  computeNs = 0;
  userNs = 0;
  /** The part of a Touch operation that is still to do, and its latest page fault. */
  references = new References();
  fault: Fault | undefined = undefined;
  /** It is one of the kernel's daemons, which never leave the kernel, and run ahead of any scheduler's choice. */
  daemon = false;
  /** The kernel code that it is in the middle of. Its result, if it has one, goes to the program. */
  call: Blocking<Result | undefined> | undefined = undefined;
  /** The system call that it is in. */
  syscall: AnySyscall | undefined = undefined;
  /** True while it makes an assumed call, which has every right. */
  assuming = false;
  /** Set when something may need seeing to before it returns to its program: a signal, a stop or its end. */
  ast = false;
  /** It is to end at the next chance; and it has. */
  exiting = false;
  gone = false;
  /** The address of its proc structure, if it is not the first thread of its process. */
  address = 0;

  job!: Job;
  arrival: Arrival = 'new';
  queuedNs = 0;
  sleep: Sleep | undefined = undefined;
  /** Its neighbours among those that sleep on the same channel. */
  nextSleeper: Thread = this;
  previousSleeper: Thread = this;
  sleptAtNs = 0;
  sleepPriority: number = Priority.User;
  timeout: Callout | undefined = undefined;
  wake: Wake = 'woken';

  constructor(
    readonly id: number,
    readonly process: Process,
    readonly program: Program,
  ) {
    this.kernel = process.kernel;
    this.serial = ++this.kernel.table.lastSerial;
  }

  get nice(): number {
    return this.process.nice;
  }

  get remainingNs(): number {
    return this.program.cpuNs - this.userNs;
  }

  get privileged(): boolean {
    return this.assuming || this.process.credentials.uid.effective === 0;
  }

  /** Makes it notice a signal or its end: at once if it is in a sleep that allows that, else on leaving the kernel. */
  alert(): void {
    this.ast = true;
    if (this.sleep?.interruptible) this.kernel.cpu.wake(this, 'interrupted');
  }
}
