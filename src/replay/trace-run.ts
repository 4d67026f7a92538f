import { basename } from 'node:path';
import type { Kernel } from '../kernel/kernel.ts';
import { Namespace } from '../kernel/proc/process.ts';
import type { RunConfig } from '../results/config.ts';
import type { Trace } from '../workloads/trace/workload.ts';
import { Blocks } from './blocks.ts';
import { Checker } from './conformance/checker.ts';
import type { Fidelity } from './conformance/fidelity.ts';
import { FailedCalls } from './failed-calls.ts';
import { Progress } from './progress.ts';
import { ThreadProgram } from './thread-program.ts';

/** The state that the threads of one trace share during a run. */
export class TraceRun {
  readonly blocks: Blocks;
  readonly progress: Progress;
  readonly failedCalls = new FailedCalls();
  readonly checker: Checker;
  readonly cpuScale: number;
  private readonly ids: Namespace;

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
    this.ids = new Namespace(index);
  }

  get isOver(): boolean {
    return this.ids.halted || this.progress.allEnded;
  }

  /** Starts the processes that have no parent. A bare stream does not say where its pages come from, so all are read in. */
  start(): void {
    const { kernel, trace, ids } = this;
    const onDisk = !trace.hasProcesses;
    for (const [index, start] of trace.threads.starts) {
      const { nice, recorded, atNs } = start;
      const command = onDisk ? basename(trace.files[0].name) : start.command;
      kernel.start(
        () => ({
          namespace: ids,
          pid: trace.threads.list[index].id,
          program: new ThreadProgram(this, index, recorded),
          command,
          nice,
          holdSignals: recorded,
          onDisk,
        }),
        atNs,
      );
    }
  }
}
