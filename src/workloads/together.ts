import { InputError } from '../input-error.ts';
import type { Trace, Workload } from './workload.ts';

/** One workload in which these compete for one machine. Each keeps its own pids and its own memory. */
export function together(workloads: readonly Workload[]): Workload {
  if (workloads.length === 0) throw new InputError('there is no workload to run together');
  const [trace, ...rivals] = workloads.flatMap((workload) => tracesOf(workload));
  return {
    name: workloads.map(({ name }) => name).join(' + '),
    format: [...new Set(workloads.map(({ format }) => format))].join(' + '),
    origin: workloads.every(({ origin }) => origin === 'recorded') ? 'recorded' : 'synthetic',
    warnings: workloads.flatMap(({ warnings }) => warnings),
    trace,
    rivals,
  };
}

/** @internal All that a run puts on its machine. */
export function tracesOf({ trace, rivals = [] }: Workload, copies = 1): Trace[] {
  return Array.from({ length: copies }, () => [trace, ...rivals]).flat();
}

/** @internal Whether they need a scheduler. */
export const hasProcesses = (traces: readonly Trace[]): boolean => traces.length > 1 || traces[0].hasProcesses;
