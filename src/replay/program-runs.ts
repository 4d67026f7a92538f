import type { Kernel } from '../kernel/kernel.ts';
import type { Thread } from '../kernel/proc/process.ts';
import type { ProgramTables } from '../results/programs.ts';
import type { RunError } from '../results/result.ts';
import type { ProgramObserver, ProgramRun, RunnableProgram } from '../workloads/trace/runnable-program.ts';

/** The programs on one kernel. The copies of a program share one run, so that their figures are added up. */
export class ProgramRuns {
  private readonly runs = new Map<RunnableProgram, ProgramRun>();

  /** `cpuNsOf` gives the CPU time that one process of a program will take, for a scheduler that is a bound. */
  constructor(
    private readonly kernel: Kernel,
    private readonly cpuScale: number,
    readonly cpuNsOf: (program: RunnableProgram) => number,
    private readonly observer?: ProgramObserver,
  ) {}

  of(program: RunnableProgram): ProgramRun {
    const run = this.runs.get(program) ?? program.beginRun(this.kernel, this.cpuScale, this.observer);
    this.runs.set(program, run);
    return run;
  }

  placeOf(thread: Thread): ReturnType<ProgramRun['placeOf']> {
    return [...this.runs.values()].map((run) => run.placeOf(thread)).find(Boolean);
  }

  get error(): RunError | undefined {
    return [...this.runs.values()].find(({ error }) => error)?.error;
  }

  warnings(): string[] {
    return [...this.runs.values()].flatMap((run) => run.warnings());
  }

  tables(): ProgramTables {
    if (this.runs.size === 0) return {};
    const all = [...this.runs.values()].map((run) => run.tables());
    return {
      variables: all.flatMap(({ variables }) => variables),
      lines: all.flatMap(({ lines }) => lines),
      accesses: all.flatMap(({ accesses }) => accesses),
      outputs: all.flatMap(({ outputs }) => outputs),
    };
  }
}
