import type { LinkedProgram } from '../../efl/code/executable.ts';
import type { Execution } from '../../efl/code/execution.ts';
import type { EflProcess } from '../../efl/process/program.ts';
import type { Result } from '../../kernel/common/syscall.ts';
import type { Thread } from '../../kernel/proc/process.ts';
import { Op, type Operation, type Program } from '../../kernel/proc/program.ts';
import type { ProgramObserver, ProgramStart } from '../trace/runnable-program.ts';
import type { Profiler } from './profiler.ts';

/** What the processes of one run share. */
export interface ProfiledRun {
  readonly observer: ProgramObserver | undefined;
  readonly live: Set<ProfiledProcess>;
  profilerOf(executable: LinkedProgram): Profiler;
  processEnded(process: ProfiledProcess): void;
}

/** Stands between the kernel and one process of an EFL program, and tells the profiler what passes. */
export class ProfiledProcess implements Program<Thread> {
  /** An exec replaces these two. */
  private execution: Execution;
  private profiler: Profiler;
  private thread: Thread | undefined = undefined;
  private countedFaults = 0;

  /** Only a first process has `start`. */
  constructor(
    readonly run: ProfiledRun,
    readonly process: EflProcess,
    readonly start?: ProgramStart,
  ) {
    this.execution = process.execution;
    this.profiler = run.profilerOf(this.execution.executable);
    run.live.add(this);
  }

  get cpuNs(): number {
    return this.start?.cpuNs() ?? this.process.cpuNs;
  }

  next(operation: Operation, thread: Thread): boolean {
    const { process, run } = this;
    this.thread = thread;
    this.countedFaults = thread.process.usage.faults;
    if (process.execution !== this.execution) {
      this.profiler.countOperations(this.execution.operationsByLine);
      this.execution = process.execution;
      this.profiler = run.profilerOf(this.execution.executable);
    }
    if (!process.next(operation, thread)) return false;
    if (operation.op !== Op.Compute) return true;
    run.observer?.ran(this.execution.batch.operations, thread.references);
    this.profiler.countReferences(thread.references, process.referenceLines, 1);
    return true;
  }

  faulted({ references, process: { usage } }: Thread, stalledNs: number): void {
    const { addresses, at } = references;
    this.profiler.countFault(
      this.process.referenceLines[at],
      addresses[at],
      usage.faults - this.countedFaults,
      stalledNs,
    );
    this.countedFaults = usage.faults;
  }

  done(result: Result): boolean {
    return this.process.done(result);
  }

  caught(handlerNs: number, signal: number, handler: number): void {
    this.process.caught(handlerNs, signal, handler);
  }

  child(): ProfiledProcess {
    return new ProfiledProcess(this.run, this.process.child());
  }

  ended(): void {
    this.settle();
    this.process.ended();
    this.run.processEnded(this);
    this.start?.ended();
  }

  /** Completes its counts, at its end or at that of the run. One that was killed did not make the rest of its batch. */
  settle(): void {
    if (!this.run.live.delete(this)) return;
    this.profiler.countOperations(this.execution.operationsByLine);
    if (this.thread) this.profiler.countReferences(this.thread.references, this.process.referenceLines, -1);
  }
}
