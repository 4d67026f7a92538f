// Learns a program's references and operations from its first pass. If it makes no call whose effect can differ between
// policies, it does exactly the same under all of them. So any run that it has to itself can be that pass, and a pass
// is made on purpose only if the answer is wanted before there has been such a run.

import { MAX_FORESEEN_REFERENCES } from '../base/limits.ts';
import { formatCount, GIB } from '../base/units.ts';
import { getOrCreate } from '../kernel/common/get-or-create.ts';
import { Kernel } from '../kernel/kernel.ts';
import { Machine } from '../machine/machine.ts';
import type { References } from '../machine/mmu.ts';
import type { Profile } from '../machine/profiles.ts';
import { Diagnostics } from '../workloads/trace/diagnostics.ts';
import { traceOfProgram } from '../workloads/trace/programs.ts';
import type { ProgramObserver, RunnableProgram } from '../workloads/trace/runnable-program.ts';
import { TraceBuilder } from '../workloads/trace/trace-builder.ts';
import type { Trace } from '../workloads/trace/workload.ts';
import { JointRun } from './joint-run.ts';
import { planRun } from './plan.ts';
import { ProgramRuns } from './program-runs.ts';

export type FirstPass =
  /** `trace` has only the references. */
  | { readonly trace: Trace; readonly operations: number; readonly whyUnknown?: undefined }
  | { readonly trace?: undefined; readonly whyUnknown: string };

class Unforeseeable extends Error {}

const passes = new WeakMap<RunnableProgram, FirstPass>();

/** Watches the only process of a program, and enters what it learns in `passes`. */
class PassRecorder implements ProgramObserver {
  private recorded: TraceBuilder | undefined = new TraceBuilder(new Diagnostics(), true);
  private references = 0;
  private operations = 0;

  /** A run that is made on purpose has ample room, and is of no use once the recorder has given up. */
  constructor(
    private readonly program: RunnableProgram,
    private readonly isOnPurpose: boolean,
  ) {
    this.recorded?.diagnostics.beginFile(program.file);
  }

  ran(operations: number, { addresses, at, end }: References): void {
    if (!this.recorded) return;
    const { references } = this.recorded;
    for (let index = at; index < end; index++) references.add(addresses[index], false);
    this.operations += operations;
    this.references += end - at;
    if (this.references > MAX_FORESEEN_REFERENCES)
      this.giveUp(`makes more than the ${formatCount(MAX_FORESEEN_REFERENCES)} references that a first pass keeps`);
  }

  dependsOnPolicy(call: string): void {
    if (this.recorded) this.giveUp(`calls ${call}, so what it does can depend on the policies`);
  }

  reachedEnd(failedCalls: number): void {
    // A call may have failed only because of this run's disk.
    if (failedCalls > 0 && !this.isOnPurpose) return;
    if (this.recorded) passes.set(this.program, { trace: this.recorded.finish(), operations: this.operations });
  }

  private giveUp(reason: string): void {
    this.recorded = undefined;
    passes.set(this.program, { whyUnknown: `${this.program.file} ${reason}` });
    if (this.isOnPurpose) throw new Unforeseeable();
  }
}

/** Gives the program of a trace that is one process which runs it and does nothing else. */
export const loneProgramOf = ({ programs, eventCount }: Trace): RunnableProgram | undefined =>
  eventCount === 1 ? programs?.values().next().value : undefined;

/** Gives a recorder if a run of these traces can be a program's first pass. */
export function recorderFor(traces: readonly Trace[]): ProgramObserver | undefined {
  const program = traces.length === 1 ? loneProgramOf(traces[0]) : undefined;
  return program && !passes.has(program) ? new PassRecorder(program, false) : undefined;
}

function runAlone(program: RunnableProgram, profile: Profile): void {
  const plan = planRun({ pageSize: profile.pageSize, memoryBytes: GIB });
  const kernel = new Kernel(new Machine({ ...profile, memoryBytes: GIB, cpus: 1 }), plan.kernel);
  const recorder = new PassRecorder(program, true);
  try {
    new JointRun([traceOfProgram(program)], kernel, plan.config, new ProgramRuns(kernel, 1, () => 0, recorder)).run();
  } catch (error) {
    if (!(error instanceof Unforeseeable)) throw error;
  }
}

export function firstPassOf(program: RunnableProgram, profile: Profile): FirstPass {
  if (!passes.has(program)) runAlone(program, profile);
  return getOrCreate(passes, program, () => ({ whyUnknown: `${program.file} did not finish its first pass` }));
}

/** Gives the CPU time of one process that runs the program, or zero if that cannot be known. */
export function foreseenCpuNs(program: RunnableProgram, profile: Profile, cpuScale: number): number {
  const pass = firstPassOf(program, profile);
  if (!pass.trace) return 0;
  const computeNs = Math.floor(pass.operations * profile.prices.operationNs * cpuScale);
  return computeNs + pass.trace.references.count * profile.referenceNs;
}
