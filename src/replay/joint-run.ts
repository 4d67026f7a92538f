import { basename } from 'node:path';
import { SIG } from '../kernel/common/signals.ts';
import type { Kernel } from '../kernel/kernel.ts';
import type { Thread } from '../kernel/proc/process.ts';
import { psignal } from '../kernel/signal/post.ts';
import type { RunConfig } from '../results/config.ts';
import { parseHogs } from '../results/value-types.ts';
import { locate } from '../workloads/trace/diagnostics.ts';
import { holdsAddresses } from '../workloads/trace/references.ts';
import type { Trace } from '../workloads/trace/workload.ts';
import { Fidelity } from './conformance/fidelity.ts';
import type { DoubtSide } from './overhead.ts';
import type { ProgramRuns } from './program-runs.ts';
import { ThreadProgram } from './thread-program.ts';
import { TraceRun } from './trace-run.ts';

const followsTrace = (thread: Thread): boolean => thread.program instanceof ThreadProgram;

/** It is only for threads that `followsTrace`. */
const programOf = (thread: Thread): ThreadProgram => thread.program as ThreadProgram;

function earliest(threads: readonly Thread[]): Thread | undefined {
  return threads.reduce<Thread | undefined>(
    (best, each) => (best && programOf(best).event <= programOf(each).event ? best : each),
    undefined,
  );
}

/** Starts the processes that have no parent. A bare stream does not say where its pages come from, so all are read in. */
function startProcesses(run: TraceRun): void {
  const { kernel, trace, namespace } = run;
  const onDisk = !trace.hasProcesses;
  const lacksAddresses = onDisk && !holdsAddresses(trace);
  for (const [index, { nice, recorded, atNs, command: named }] of trace.threads.starts) {
    const command = onDisk ? basename(trace.files[0].name) : named;
    const first = { namespace, pid: trace.threads.list[index].id, command, nice, holdSignals: recorded, onDisk };
    kernel.start(() => ({ ...first, lacksAddresses, program: new ThreadProgram(run, index, recorded) }), atNs);
  }
}

/** The traces that share one kernel, and the loop that takes them to their ends. */
export class JointRun {
  readonly runs: readonly TraceRun[];
  readonly fidelity = new Fidelity();
  /** Recorded orders that had to be given up, because together they could not be kept. */
  brokenOrders = 0;

  constructor(
    traces: readonly Trace[],
    readonly kernel: Kernel,
    private readonly config: RunConfig,
    readonly programs: ProgramRuns,
    side: DoubtSide = 0,
  ) {
    this.runs = traces.map((trace, index) => new TraceRun(trace, index, kernel, this.fidelity, config, side, programs));
  }

  /** Returns the threads that are left asleep or starved for good. There are none if the workload finished, or the machine crashed. */
  run(): Thread[] {
    const { kernel } = this;
    const hogs = parseHogs(this.config.hogs ?? '0');
    for (let hog = 0; hog < hogs.count; hog++) kernel.startHog(hogs.nice);
    for (const run of this.runs) startProcesses(run);
    do kernel.run();
    while (
      !kernel.crash?.recovered &&
      (kernel.halting ? !this.runs.every(({ isOver }) => isOver) : this.breakDeadlock())
    );
    return kernel.crash?.recovered ? [] : this.unfinished();
  }

  /** Gives the file and the line that a thread has come to. The line is zero before its first. */
  placeOf(thread: Thread): { file: string; line: number } {
    const { trace } = this.runs[thread.process.namespace.index];
    return this.programs.placeOf(thread) ?? locate(trace.files, thread.line);
  }

  private unfinished(): Thread[] {
    return this.kernel.table.threads.values().filter(({ process }) => !process.namespace.halted);
  }

  /**
   * Wakes one thread when all are asleep, and returns whether it could. A request for memory then fails, because nobody
   * is left to free any. A recorded program did finish, so its deadlock means that the kernel or the causes are wrong:
   * the earliest wait is given up, and the run goes on.
   */
  private breakDeadlock(): boolean {
    const { cpu, outOfTime, hogs } = this.kernel;
    if (outOfTime || hogs.starveOthers || this.kernel.nfs?.isHung) return false;
    const sleepers = this.unfinished();
    const traced = sleepers.filter(followsTrace);
    const recorded = traced.filter((thread) => programOf(thread).recorded);
    const allocating = earliest(traced.filter((thread) => programOf(thread).allocating && !thread.process.stopped));
    if (!allocating && sleepers.some((thread) => this.kernel.malloc.isWaitForMemory(thread.sleep))) return false;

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
      programOf(thread).givesUp = true;
      cpu.wake(thread, 'interrupted');
      return true;
    }
    const stopped = recorded.find(({ process }) => process.stopped);
    if (stopped) psignal(this.kernel, stopped.process, SIG.CONT);
    return stopped !== undefined;
  }
}
