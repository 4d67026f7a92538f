// Measures real allocators on this host, and makes runs of their outcomes.

import { cpus } from 'node:os';
import { InputError, orInputError } from '../base/input-error.ts';
import { measureNative } from '../native/measure.ts';
import type { NativeOutcome } from '../native/outcome.ts';
import { identityOf, type WorkloadIdentity } from '../replay/replay.ts';
import { NATIVE_PREFIX, nativeFields } from '../results/native.ts';
import type { RunResult } from '../results/result.ts';
import { tracesOf } from '../workloads/trace/together.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import type { RunOutcome } from './outcome.ts';
import type { HostLimits } from './pool/pool.ts';
import { type RunSpec, readSource, unreadWorkload } from './run-spec.ts';

const ROUNDS = { rounds: 15, roundMs: 25 };

export function nativeRunsOf(
  workload: WorkloadIdentity & Partial<Pick<Workload, 'warnings'>>,
  outcomes: readonly NativeOutcome[],
  rounds: number,
): RunResult[] {
  const method = { host: cpus()[0]?.model ?? 'unknown CPU', rounds };
  const identity = identityOf({ ...workload, defaults: undefined }, {});
  return outcomes.map((outcome) => {
    const fields = nativeFields(workload.name, outcome, method);
    const warnings = fields.warnings.map((warning) => `${workload.name}: ${warning}`);
    return { ...identity, ...fields, warnings: [...(workload.warnings ?? []), ...warnings] };
  });
}

/** Fails every allocator for one cause, such as a trace that cannot be read or a host that has no compiler. */
function failedNativeOutcomes(workload: WorkloadIdentity, specs: readonly string[], cause: string): RunOutcome[] {
  const error = cause.startsWith(`${workload.name}: `) ? cause.slice(workload.name.length + ': '.length) : cause;
  const failures = specs.map((native) => ({ native, error }));
  return nativeRunsOf(workload, failures, 0).map((result) => ({ result }));
}

function whyLeftOut({ parts, trace }: Workload): string | undefined {
  if (parts) return 'they replay one workload at a time, and not several together';
  return trace.hasAllocations ? undefined : 'it has no allocations of its own';
}

/**
 * Measures the allocators in turns on one copy of a workload. Call it when no other run is being made, since that would
 * disturb the times. The outcomes are not worth storing: they hold for this host and this hour.
 */
export async function measureNativeRuns(
  workload: Workload,
  specs: readonly string[],
  limits: HostLimits,
  folder?: string,
): Promise<RunOutcome[]> {
  const { name } = workload;
  const [trace] = tracesOf(workload, {});
  const reason = whyLeftOut({ ...workload, trace });
  if (reason) return [{ workload: name, leftOut: `${name}: real allocators are left out, because ${reason}` }];
  const { timeoutNs, memoryBytes } = limits;
  const outcomes = await orInputError(measureNative(trace, specs, { ...ROUNDS, timeoutNs, memoryBytes, folder }));
  if (outcomes instanceof InputError) return failedNativeOutcomes(workload, specs, outcomes.message);
  return nativeRunsOf(workload, outcomes, ROUNDS.rounds).map((result) => ({ result }));
}

/** Reads and measures one workload of a batch. `runs` are those of its real allocators. */
export async function measureNativeSpecs(
  runs: readonly RunSpec[],
  limits: HostLimits,
  folder: string,
): Promise<RunOutcome[]> {
  const [{ source, traceHash, problem }] = runs;
  const specs = runs.map(({ options }) => options.allocator?.slice(NATIVE_PREFIX.length) ?? '');
  const workload = problem ? new InputError(problem.message) : await readSource(source, traceHash, {});
  return workload instanceof InputError
    ? failedNativeOutcomes(unreadWorkload(source), specs, workload.message)
    : measureNativeRuns(workload, specs, limits, folder);
}
