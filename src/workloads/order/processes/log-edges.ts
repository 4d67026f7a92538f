// What a log that begins or ends in the middle of a process's life leaves to be assumed about its heap and its end.

import type { CallLog } from '../call-log.ts';
import { OrderNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { InheritedState, TracedProcess, TracedProcesses } from './traced-process.ts';

export class LogEdges {
  /** The lowest end that the log shows of each heap from before it. */
  private readonly lowestBreaks = new Map<InheritedState, number>();

  constructor(
    private readonly log: CallLog,
    private readonly processes: TracedProcesses,
  ) {}

  follow({ op, address }: TracedCall, process: TracedProcess): void {
    if (op !== 'brk' || address === undefined) return;
    for (let each: TracedProcess | undefined = process; each; each = each.parent) if (each.firstExec) return;
    const { inherited } = process;
    this.lowestBreaks.set(inherited, Math.min(address, this.lowestBreaks.get(inherited) ?? address));
  }

  finish(): void {
    for (const [{ thread }, address] of this.lowestBreaks) thread.setUp.assume({ op: 'brk', address });
    this.keepSurvivors();
  }

  /**
   * A log that stops in the middle of a call was cut off or detached. The processes that it does not show ending were
   * still there, so they must not close their descriptors while others have calls left.
   */
  private keepSurvivors(): void {
    const { log, processes } = this;
    if (!log.isOrdered || !log.isCutOff || processes.all.length < 2) return;
    let first: OrderNode | undefined;
    for (const { end, reaping, threads } of processes.all) {
      const thread = threads.find(({ last, ended }) => last && !ended && last.call?.op !== 'threadexit');
      if (end || reaping || !thread) continue;
      const { graph } = thread.birth;
      thread.tail = new OrderNode(graph, graph.addNode(thread));
      if (first) thread.tail.dependsOn(first);
      else for (const { last } of log.threads) thread.tail.dependsOn(last);
      first ??= thread.tail;
    }
  }
}
