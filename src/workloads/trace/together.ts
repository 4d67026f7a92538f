import { InputError } from '../../base/input-error.ts';
import { MAX_CPUS } from '../../base/limits.ts';
import type { RunDefaults, Trace, Variant, Workload } from './workload.ts';

/** @internal */
export const partsOf = (workload: Workload): readonly Workload[] => workload.parts ?? [workload];

/** The machine is that of the first workload that asks for one, with the most CPUs that any asks for. */
function sharedDefaults(workloads: readonly Workload[]): RunDefaults | undefined {
  const all = workloads.flatMap(({ defaults }) => defaults ?? []);
  if (all.length === 0) return undefined;
  const counts = all.flatMap(({ cpus }) => cpus ?? []);
  return {
    ...all.find((defaults) => Object.keys(defaults).some((key) => !/^(?:cpus|hogs|keepOverhead)$/.test(key))),
    cpus: counts.length > 0 ? Math.max(...counts) : undefined,
    hogs: all.find(({ hogs }) => hogs !== undefined)?.hogs,
    keepOverhead: all.find(({ keepOverhead }) => keepOverhead !== undefined)?.keepOverhead,
  };
}

/** Combines workloads into one, in which they compete for one machine. Each keeps its own pids, memory and files. */
export function together(workloads: readonly Workload[]): Workload {
  if (workloads.length === 0) throw new InputError('there is no workload to run together');
  return {
    name: workloads.map(({ name }) => name).join(' + '),
    format: [...new Set(workloads.map(({ format }) => format))].join(' + '),
    origin: workloads.every(({ origin }) => origin === 'recorded') ? 'recorded' : 'synthetic',
    warnings: workloads.flatMap(({ warnings }) => warnings),
    assumptions: [...new Set(workloads.flatMap(({ assumptions = [] }) => assumptions))],
    readWith: workloads[0].readWith,
    trace: workloads[0].trace,
    parts: workloads.flatMap(partsOf),
    defaults: sharedDefaults(workloads),
  };
}

/** @internal Gives the count of CPUs that the workload was recorded on. Throws an InputError if there is no such count. */
export function recordedCpusOf(workload: Workload): number {
  const counts = [...new Set(partsOf(workload).flatMap(({ trace }) => trace.timing?.cpus ?? []))];
  if (counts.length === 1 && counts[0] <= MAX_CPUS) return counts[0];
  const reason =
    counts.length === 0
      ? 'does not show how many CPUs it was recorded on, as a log of scheduler events from perf or ftrace does'
      : `was recorded on ${counts.join(' and on ')} CPUs`;
  throw new InputError(`${workload.name} ${reason}; give a number from 1 to ${MAX_CPUS} in place of "recorded"`);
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
