import type { Kernel } from '../kernel/kernel.ts';
import { Namespace } from '../kernel/proc/process.ts';
import type { RunConfig } from '../results/config.ts';
import type { Trace } from '../workloads/trace/workload.ts';
import { Blocks } from './blocks.ts';
import { Checker } from './conformance/checker.ts';
import type { Fidelity } from './conformance/fidelity.ts';
import { FailedCalls } from './failed-calls.ts';
import { Progress } from './progress.ts';

/** The state that the threads of one trace share during a run. */
export class TraceRun {
  readonly blocks: Blocks;
  readonly progress: Progress;
  readonly failedCalls = new FailedCalls();
  readonly checker: Checker;
  readonly cpuScale: number;
  readonly namespace: Namespace;

  constructor(
    readonly trace: Trace,
    index: number,
    readonly kernel: Kernel,
    fidelity: Fidelity,
    config: RunConfig,
  ) {
    this.blocks = new Blocks(trace, kernel.malloc, config.diagnostic === true);
    this.progress = new Progress(trace, kernel);
    this.checker = new Checker(kernel, fidelity, trace.files);
    this.cpuScale = config.cpuScale;
    this.namespace = new Namespace(index);
  }

  get isOver(): boolean {
    return this.namespace.halted || this.progress.allEnded;
  }
}
