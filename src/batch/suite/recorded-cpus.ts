// Puts each workload's own count in place of a suite's `cpus: recorded`. A log need not state the count in its header,
// so the trace is read whole, once.

import { InputError, orInputError } from '../../base/input-error.ts';
import { readFiles } from '../../workloads/read/read.ts';
import { recordedCpusOf } from '../../workloads/trace/together.ts';
import type { PlannedRun, WorkloadSource } from '../run-spec.ts';

/** The count, or why the trace does not give one, or why the trace cannot be read. */
type Finding = { readonly count?: number; readonly unknown?: string; readonly unreadable?: string };

async function findCount(source: WorkloadSource): Promise<Finding> {
  if (source.problem) return { unreadable: source.problem };
  const workload = await orInputError(readFiles(source.files, source.name, source));
  if (workload instanceof InputError) return { unreadable: workload.message };
  try {
    return { count: recordedCpusOf(workload) };
  } catch (error) {
    if (error instanceof InputError) return { unknown: error.message };
    throw error;
  }
}

export class RecordedCpus {
  private readonly findings = new Map<WorkloadSource, Finding>();

  /** Gives the value as it is, unless it is `recorded` and the source has such a count. */
  async valueFor<Value>(source: WorkloadSource, value: Value): Promise<Value | number> {
    return value === 'recorded' ? ((await this.find(source)).count ?? value) : value;
  }

  /** A trace that cannot be read fails only its own runs. One that does not give its count is an InputError. */
  async resolve(run: PlannedRun): Promise<PlannedRun> {
    const { cpus, ...others } = run.options;
    if (cpus !== 'recorded') return run;
    const { count, unknown, unreadable = '' } = await this.find(run.source);
    if (unknown) throw new InputError(unknown);
    if (count) return { ...run, options: { ...run.options, cpus: count } };
    return { ...run, options: others, problem: run.problem ?? { message: unreadable } };
  }

  private async find(source: WorkloadSource): Promise<Finding> {
    const finding = this.findings.get(source) ?? (await findCount(source));
    this.findings.set(source, finding);
    return finding;
  }
}
