import { appendToGroup } from '../../../../base/group-by.ts';
import { SIG_DFL } from '../../../../kernel/common/signals.ts';
import { DELIVERY } from '../../../trace/step.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { KillDetector } from './kill-detector.ts';

export interface ExitingTask {
  readonly id: number;
  killDetector: KillDetector;
  /** For each signal that was sent to the task and not yet delivered, the label of the event that sent it. */
  readonly pendingSignals: Map<number, number>;
}

/** Adds the exits of a log's tasks. They are added last, because a task still frees memory after its exit event. */
export class ExitWriter {
  /** The line of each task's exit, in order. */
  private readonly lines = new Map<ExitingTask, number>();
  private readonly labels = new Map<ExitingTask, number>();

  constructor(private readonly trace: TraceBuilder) {}

  add(task: ExitingTask): void {
    this.lines.set(task, this.trace.diagnostics.line);
  }

  has(task: ExitingTask): boolean {
    return this.lines.has(task);
  }

  /** Makes the current task wait until `task` has exited, if the log has shown that exit. */
  addWaitForExit(task: ExitingTask): void {
    if (!this.has(task)) return;
    const label = this.labels.get(task) ?? this.trace.newLabel();
    this.labels.set(task, label);
    this.trace.addWait(label);
  }

  finish(): void {
    const { trace } = this;
    const lastLine = trace.diagnostics.line;
    // The threads of one process share a KillDetector.
    const processes = new Map<KillDetector, ExitingTask[]>();
    for (const task of this.lines.keys()) appendToGroup(processes, task.killDetector, task);
    for (const [task, line] of this.lines) {
      const threads = processes.get(task.killDetector) ?? [];
      const { killingSignal } = task.killDetector;
      trace.switchToThread(task.id);
      trace.diagnostics.line = line;
      if (killingSignal && task === threads.at(-1)) this.addDeathBySignal(task, threads, killingSignal);
      else trace.addCall({ op: 'threadexit' });
      const label = this.labels.get(task);
      if (label === undefined) this.labels.set(task, trace.newLabel());
      else trace.moveLabel(label);
    }
    trace.diagnostics.line = lastLine;
  }

  /** The last thread of a process receives the signal, after it has been sent and the other threads have exited. */
  private addDeathBySignal(last: ExitingTask, threads: readonly ExitingTask[], signal: number): void {
    const { trace } = this;
    for (const task of threads) {
      const sentLabel = task.pendingSignals.get(signal);
      if (sentLabel !== undefined) trace.addWait(sentLabel);
      if (task !== last) this.addWaitForExit(task);
    }
    trace.addCall({ op: 'sigaction', signal, action: SIG_DFL, assumed: true });
    trace.addCall({ op: 'deliver', signal, flags: DELIVERY.OUTSIDE });
  }
}
