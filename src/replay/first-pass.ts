// Runs a program once beforehand, alone and with ample memory, to learn its references and its CPU time. If it makes no
// call whose effect can differ between policies, it does exactly the same under all of them.

import { MAX_FORESEEN_REFERENCES } from '../base/limits.ts';
import { formatCount, GIB } from '../base/units.ts';
import { Kernel } from '../kernel/kernel.ts';
import { Machine } from '../machine/machine.ts';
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
  /** `trace` has only the references. `computeNs` is the CPU time beside them, before any scale. */
  | { readonly trace: Trace; readonly computeNs: number; readonly whyUnknown?: undefined }
  | { readonly trace?: undefined; readonly whyUnknown: string };

/** This ends the pass, since the rest of it would be of no use. */
class Unforeseeable extends Error {}

function runOnce(program: RunnableProgram, profile: Profile): FirstPass {
  const { file } = program;
  const recorded = new TraceBuilder(new Diagnostics(), true);
  recorded.diagnostics.beginFile(file);
  let [count, computeNs] = [0, 0];
  const observer: ProgramObserver = {
    computes(ns) {
      computeNs += ns;
    },
    touches({ addresses, at, end }) {
      count += end - at;
      if (count > MAX_FORESEEN_REFERENCES)
        throw new Unforeseeable(
          `${file} makes more than the ${formatCount(MAX_FORESEEN_REFERENCES)} references that a first pass keeps`,
        );
      for (let index = at; index < end; index++) recorded.references.add(addresses[index], false);
    },
    dependsOnPolicy(call) {
      throw new Unforeseeable(`${file} calls ${call}, so what it does can depend on the policies`);
    },
  };
  const plan = planRun({ pageSize: profile.pageSize, memoryBytes: GIB });
  const kernel = new Kernel(new Machine({ ...profile, memoryBytes: GIB, cpus: 1 }), plan.kernel);
  const programs = new ProgramRuns(kernel, 1, () => 0, observer);
  try {
    const sleepers = new JointRun([traceOfProgram(program)], kernel, plan.config, programs).run();
    if (sleepers.length > 0 || kernel.vm.counts.outOfMemory > 0)
      return { whyUnknown: `${file} did not finish its first pass` };
  } catch (error) {
    if (error instanceof Unforeseeable) return { whyUnknown: error.message };
    throw error;
  }
  return { trace: recorded.finish(), computeNs };
}

const passes = new WeakMap<RunnableProgram, { readonly machine: string; readonly pass: FirstPass }>();

/** A pass can be large, so only that for the latest prices and size of page is kept. */
export function firstPassOf(program: RunnableProgram, profile: Profile): FirstPass {
  const machine = JSON.stringify([profile.pageSize, profile.referenceNs, profile.prices]);
  const latest = passes.get(program);
  const pass = latest?.machine === machine ? latest.pass : runOnce(program, profile);
  passes.set(program, { machine, pass });
  return pass;
}

/** Gives the CPU time of one process that runs the program, or zero if that cannot be known. */
export function foreseenCpuNs(program: RunnableProgram, profile: Profile, cpuScale: number): number {
  const pass = firstPassOf(program, profile);
  return pass.trace ? pass.computeNs * cpuScale + pass.trace.references.count * profile.referenceNs : 0;
}
