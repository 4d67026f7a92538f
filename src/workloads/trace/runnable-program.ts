// A program that a thread of a trace runs. Its events are not in the trace, since they depend on the run. The replay
// knows it only through these types, so a run without programs loads no compiler.

import type { Kernel } from '../../kernel/kernel.ts';
import type { Thread } from '../../kernel/proc/process.ts';
import type { Program } from '../../kernel/proc/program.ts';
import type { References } from '../../machine/mmu.ts';
import type { ProgramTables } from '../../results/programs.ts';
import type { RunError } from '../../results/result.ts';

/** @internal Watches a program's first pass, to learn what it will do in other runs. */
export interface ProgramObserver {
  ran(operations: number, references: References): void;
  /** The program is calling a procedure whose result, or whose effect on the program, can differ between policies. */
  dependsOnPolicy(call: string): void;
  /** It has stopped of itself or with a fault, and was not killed from outside. */
  reachedEnd(failedCalls: number): void;
}

/** @internal */
export interface ProgramStart {
  /** All the CPU time that the process will ask for. Only a scheduler that is a bound calls this. */
  cpuNs(): number;
  /** The first process has ended. Its descendants may go on. */
  ended(): void;
}

/** @internal All the processes that run one program on one kernel. */
export interface ProgramRun {
  /** Returns what drives a thread from now on. */
  start(thread: Thread, start: ProgramStart): Program<Thread>;
  /** Returns undefined for a thread that does not run this program. */
  placeOf(thread: Thread): { readonly file: string; readonly line: number } | undefined;
  /** The first fault at run time. */
  readonly error: RunError | undefined;
  tables(): Required<ProgramTables>;
  warnings(): string[];
}

/** @internal */
export interface RunnableProgram {
  readonly file: string;
  readonly command: string;
  readonly lines: number;
  beginRun(kernel: Kernel, cpuScale: number, observer?: ProgramObserver): ProgramRun;
}
