import { SIG_DFL } from '../../../../kernel/signal/signals.ts';
import { DELIVERY } from '../../../trace/step.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { Fate } from './kill-detector.ts';

export interface Mortal {
  readonly id: number;
  fate: Fate;
  /** For each signal on its way here, the label of its sending. */
  readonly signals: Map<number, number>;
}

/** The exits of a log's tasks. They are written last of all, since a task goes on freeing memory after its exit. */
export class Endings {
  /** The line of each exit, in their order. */
  private readonly lines = new Map<Mortal, number>();
  private readonly labels = new Map<Mortal, number>();

  constructor(private readonly trace: TraceBuilder) {}

  add(task: Mortal): void {
    this.lines.set(task, this.trace.diagnostics.line);
  }

  has(task: Mortal): boolean {
    return this.lines.has(task);
  }

  /** Makes the current task wait until another has gone, if the log has shown its exit. */
  await(task: Mortal): void {
    if (!this.has(task)) return;
    const label = this.labels.get(task) ?? this.trace.newLabel();
    this.labels.set(task, label);
    this.trace.addWait(label);
  }

  write(): void {
    const { trace } = this;
    const lastLine = trace.diagnostics.line;
    const processes = new Map<Fate, Mortal[]>();
    for (const task of this.lines.keys()) {
      if (!processes.get(task.fate)?.push(task)) processes.set(task.fate, [task]);
    }
    for (const [task, line] of this.lines) {
      const threads = processes.get(task.fate) ?? [];
      const { killer } = task.fate;
      trace.switchToThread(task.id);
      trace.diagnostics.line = line;
      if (killer && task === threads.at(-1)) this.die(task, threads, killer);
      else trace.addCall({ op: 'threadexit' });
      const label = this.labels.get(task);
      if (label === undefined) this.labels.set(task, trace.newLabel());
      else trace.moveLabel(label);
    }
    trace.diagnostics.line = lastLine;
  }

  /** The last thread of a process takes the signal, once that has been sent and the others have gone. */
  private die(last: Mortal, threads: readonly Mortal[], signal: number): void {
    const { trace } = this;
    for (const task of threads) {
      const sending = task.signals.get(signal);
      if (sending !== undefined) trace.addWait(sending);
      if (task !== last) this.await(task);
    }
    trace.addCall({ op: 'sigaction', signal, action: SIG_DFL, assumed: true });
    trace.addCall({ op: 'deliver', signal, flags: DELIVERY.OUTSIDE });
  }
}
