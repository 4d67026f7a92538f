import { appendToGroup } from '../../../../base/group-by.ts';
import { dispositionOf, SIG, SIG_DFL } from '../../../../kernel/common/signals.ts';
import { DELIVERY } from '../../../trace/step.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';

export const isFatal = (signal: number): boolean => dispositionOf(signal, SIG_DFL) === 'kill';

/**
 * Works out whether a signal killed a process, and which one. The threads of a process share one detector.
 *
 * The log does not say so directly. Linux delivers most fatal signals as SIGKILL, and at an ordinary exit it also sends
 * SIGKILL to every thread but the one that asked to exit.
 */
export class KillDetector {
  /** The fatal signal that the log shows being delivered. */
  private fatalSignal: number | undefined = undefined;
  /** The latest fatal signal that was sent to the process, unless the process has survived it. */
  private lastFatalSent: number | undefined = undefined;

  /** Pass true if the log covers the process from its start, so that no thread can have exited unseen. */
  constructor(private noVoluntaryExit: boolean) {}

  get killingSignal(): number | undefined {
    if (this.fatalSignal !== SIG.KILL) return this.fatalSignal;
    return this.lastFatalSent ?? (this.noVoluntaryExit ? SIG.KILL : undefined);
  }

  onSignalSent(signal: number): void {
    if (isFatal(signal)) this.lastFatalSent = signal;
  }

  onSignalCaught(signal: number): void {
    if (signal === this.lastFatalSent) this.lastFatalSent = undefined;
  }

  onFatalSignal(signal: number): void {
    if (this.fatalSignal === undefined || signal !== SIG.KILL) this.fatalSignal = signal;
  }

  /** A thread has called exit or exec without being told to by a signal. */
  onVoluntaryExit(): void {
    this.noVoluntaryExit = false;
    this.lastFatalSent = undefined;
  }
}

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
