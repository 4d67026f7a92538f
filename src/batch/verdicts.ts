import type { RunResult } from '../results/result.ts';
import type { Verdict } from './pool/task.ts';

export interface NamedVerdict {
  readonly workload: string;
  readonly verdict: Verdict;
}

/** The results. Each has, among its warnings, why other runs of its workload were left out. */
export function withLeftOut(all: readonly NamedVerdict[]): RunResult[] {
  const reasons = new Map<string, Set<string>>();
  for (const { workload, verdict } of all)
    if ('leftOut' in verdict) reasons.set(workload, (reasons.get(workload) ?? new Set<string>()).add(verdict.leftOut));
  return all.flatMap(({ workload, verdict }) =>
    'result' in verdict
      ? { ...verdict.result, warnings: [...verdict.result.warnings, ...(reasons.get(workload) ?? [])] }
      : [],
  );
}
