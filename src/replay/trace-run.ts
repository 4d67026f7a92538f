import type { Errno, Result } from '../kernel/common/syscall.ts';
import type { Kernel } from '../kernel/kernel.ts';
import { Namespace } from '../kernel/proc/process.ts';
import type { RunConfig } from '../results/config.ts';
import type { StepName } from '../workloads/trace/step.ts';
import type { Trace } from '../workloads/trace/workload.ts';
import { Blocks } from './blocks.ts';
import { Checker } from './conformance/checker.ts';
import type { Fidelity } from './conformance/fidelity.ts';
import { type DoubtSide, type TimeCorrection, timeCorrectionOf } from './overhead.ts';
import type { ProgramRuns } from './program-runs.ts';
import { Progress } from './progress.ts';

export interface FailedCall {
  readonly op: StepName;
  readonly error: Errno;
  /** The workload's line at which it first failed. */
  readonly line: number;
  count: number;
}

/** The errors that one workload's calls met: an entry for each call and error, in order of first occurrence. */
class FailedCalls {
  readonly all: FailedCall[] = [];
  count = 0;

  get forLackOfSpace(): number {
    return this.all.reduce((sum, { error, count }) => sum + (error === 'ENOSPC' || error === 'EDQUOT' ? count : 0), 0);
  }

  /** Ignores a result that is no error, is only an interruption, or tells of a connection that is under way. */
  note(op: StepName, result: Result, line: number): void {
    if (typeof result !== 'string' || result === 'EINTR' || result === 'ERESTART' || result === 'EINPROGRESS') return;
    this.count++;
    const known = this.all.find((each) => each.op === op && each.error === result);
    if (known) known.count++;
    else this.all.push({ op, error: result, line, count: 1 });
  }
}

/** The state that the threads of one trace share during a run. */
export class TraceRun {
  readonly blocks: Blocks;
  readonly progress: Progress;
  readonly failedCalls = new FailedCalls();
  readonly checker: Checker;
  readonly cpuScale: number;
  readonly withoutOverhead: TimeCorrection;
  readonly namespace: Namespace;

  constructor(
    readonly trace: Trace,
    index: number,
    readonly kernel: Kernel,
    fidelity: Fidelity,
    config: RunConfig,
    side: DoubtSide,
    readonly programs: ProgramRuns,
  ) {
    this.blocks = new Blocks(trace, kernel.malloc, config.diagnostic === true);
    this.progress = new Progress(trace, kernel);
    this.checker = new Checker(kernel, fidelity, trace.files);
    this.cpuScale = config.cpuScale;
    this.withoutOverhead = timeCorrectionOf(trace, config, side);
    this.namespace = new Namespace(index);
    // The children of a program must not take the ids that the trace will give to its own.
    if (trace.programs) this.namespace.reserveIds(trace.threads.indexById.keys());
  }

  get isOver(): boolean {
    const { namespace, progress, trace } = this;
    return namespace.halted || (progress.allEnded && !(trace.programs && namespace.threads.size > 0));
  }
}
