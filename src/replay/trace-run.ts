import type { Kernel } from '../kernel/kernel.ts';
import type { Thread } from '../kernel/proc/thread.ts';
import { psignal } from '../kernel/signal/post.ts';
import { SIG } from '../kernel/signal/signals.ts';
import type { Trace } from '../workloads/workload.ts';
import { Blocks } from './blocks.ts';
import { Fidelity } from './fidelity.ts';
import { Progress } from './progress.ts';
import { ThreadProgram } from './thread-program.ts';

const programOf = (thread: Thread): ThreadProgram => thread.program as ThreadProgram;

function earliest(threads: readonly Thread[]): Thread | undefined {
  return threads.reduce<Thread | undefined>(
    (best, each) => (best && programOf(best).event <= programOf(each).event ? best : each),
    undefined,
  );
}

/** One trace on one kernel: what its threads share, and the loop that takes it to its end. */
export class TraceRun {
  readonly blocks: Blocks;
  readonly progress: Progress;
  readonly fidelity: Fidelity;
  /** Recorded orders that had to be given up, because together they could not be kept. */
  brokenOrders = 0;

  constructor(
    readonly trace: Trace,
    readonly kernel: Kernel,
    readonly cpuScale: number,
    strict: boolean,
  ) {
    this.blocks = new Blocks(trace, kernel.malloc, strict);
    this.progress = new Progress(trace, kernel);
    this.fidelity = new Fidelity(trace.files);
  }

  /** Gives the threads that are left asleep for good: none, if the workload finished. */
  run(): Thread[] {
    const { kernel, trace } = this;
    for (const [index, { id, start }] of trace.threads.entries()) {
      if (!start) continue;
      const program = (): ThreadProgram => new ThreadProgram(this, index, start.recorded);
      kernel.start(
        () => ({ pid: id, program: program(), command: start.command, nice: start.nice, gated: start.recorded }),
        start.atNs,
      );
    }
    do kernel.run();
    while (this.unstick());
    return [...kernel.table.threads.values()];
  }

  /**
   * Everybody sleeps. A request for memory then fails, as nobody is left to free any. A recording did finish, so
   * there the kernel or the causes that we found are wrong: the earliest wait is given up, and the run goes on.
   */
  private unstick(): boolean {
    const { cpu, table } = this.kernel;
    const sleepers = [...table.threads.values()];
    const recorded = sleepers.filter((thread) => programOf(thread).recorded);
    const allocating = earliest(sleepers.filter((thread) => programOf(thread).allocating && !thread.process.stopped));
    if (!allocating && sleepers.some((thread) => this.kernel.malloc.isAwaited(thread.sleep))) return false;

    // Every cycle of waits has one for an event that the recording shows later.
    const waiting = recorded.filter((each) => programOf(each).awaitsCause);
    const ahead = waiting.filter((each) => programOf(each).cause > programOf(each).event);
    const thread =
      allocating ??
      earliest(ahead) ??
      earliest(waiting) ??
      earliest(recorded.filter(({ sleep }) => sleep?.interruptible));
    if (thread) {
      if (programOf(thread).awaitsCause) this.brokenOrders++;
      programOf(thread).forced = true;
      cpu.wake(thread, 'interrupted');
      return true;
    }
    const stopped = recorded.find(({ process }) => process.stopped);
    if (stopped) psignal(stopped.process, SIG.CONT);
    return stopped !== undefined;
  }
}
