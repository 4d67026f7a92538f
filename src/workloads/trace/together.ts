import { InputError } from '../../base/input-error.ts';
import type { Trace, Variant, Workload } from './workload.ts';

const partsOf = (workload: Workload): readonly Workload[] => workload.parts ?? [workload];

/** Combines workloads into one, in which they compete for one machine. Each keeps its own pids, memory and files. */
export function together(workloads: readonly Workload[]): Workload {
  if (workloads.length === 0) throw new InputError('there is no workload to run together');
  return {
    name: workloads.map(({ name }) => name).join(' + '),
    format: [...new Set(workloads.map(({ format }) => format))].join(' + '),
    origin: workloads.every(({ origin }) => origin === 'recorded') ? 'recorded' : 'synthetic',
    warnings: workloads.flatMap(({ warnings }) => warnings),
    readWith: workloads[0].readWith,
    trace: workloads[0].trace,
    parts: workloads.flatMap(partsOf),
    defaults: workloads.find(({ defaults }) => defaults)?.defaults,
  };
}

/** @internal Tells whether the seed and the scale change the workload's events. */
export const isGenerated = (workload: Workload): boolean => partsOf(workload).some(({ generate }) => generate);

/** @internal Returns the traces that one run replays: one for each part of the workload, times `copies`. */
export function tracesOf(
  workload: Workload,
  { copies = 1, seed = 1, scale = 1 }: Partial<Variant> & { copies?: number },
): Trace[] {
  const traces = partsOf(workload).map(({ trace, generate }) => generate?.({ seed, scale }) ?? trace);
  return Array.from({ length: copies }, () => traces).flat();
}

/** @internal Tells whether replaying these traces needs a scheduler. */
export const hasProcesses = (traces: readonly Trace[]): boolean => traces.length > 1 || traces[0].hasProcesses;
