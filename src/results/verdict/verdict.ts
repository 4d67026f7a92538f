// The shape of a verdict. It is worked out once and stored with the results. The exit status, the terminal, the JSON,
// the Markdown, the JUnit file and the top of the page all show that one value.

import type { PolicyKind } from '../axes.ts';
import type { Interval } from '../compare/intervals.ts';
import type { RunConfig } from '../config.ts';

/** `passed` means that everything was compared. `incomplete` means that nothing failed, but something was not compared. */
export const STATES = ['passed', 'incomplete', 'failed'] as const;

/** Each reason why something was not compared, and whether it fails a gate. Something new never does. */
export const FAILS_GATE = {
  'no baseline': true,
  'baseline missing': true,
  'baseline unreadable': true,
  'baseline saved': false,
  'baseline not saved': false,
  'nothing in common': true,
  'same file': true,
  'verdict not stored': true,
  'run removed': true,
  'run added': false,
  'still failing': true,
  'failed before': false,
  'metrics removed': true,
  'metrics added': false,
  'metric not compared': true,
  'limit not checked': true,
};

export type GapReason = keyof typeof FAILS_GATE;

export interface RunName {
  readonly workload: string;
  readonly config: RunConfig;
}

/** Something that was not compared. It names a run unless it concerns the whole batch. */
export interface Gap extends Partial<RunName> {
  readonly reason: GapReason;
  /** The error, the metrics or the limit that it concerns. */
  readonly detail?: string;
}

/** A figure that moved in its bad direction, over all the seeds of `config`. The numbers are as in a `Delta`. */
export interface Worsening extends RunName {
  readonly metric: string;
  readonly before: number;
  readonly after: number;
  readonly ratio?: number;
  readonly method: string;
  readonly interval?: Interval;
}

/** `since` is the date of the night that had the figure `before`. */
export type DatedWorsening = Worsening & { readonly since: string };

export interface Failure extends RunName {
  readonly message: string;
  /** The kind of the policy that threw, where that is known. */
  readonly policyKind?: PolicyKind;
}

/** A bound such as `alloc.utilization >= 0.6`. It holds for the runs that match each list that is given. */
export interface MetricLimit extends Partial<Record<PolicyKind | 'workload', readonly string[]>> {
  readonly require: string;
}

export interface BrokenLimit extends RunName {
  readonly limit: string;
  readonly metric: string;
  readonly value: number;
  readonly bound: number;
}

/** What a suite's earlier nights show. It is a warning, and changes neither the state nor the exit status. */
export interface RecentChanges {
  /** The date of the last night. A run that did not finish then is compared with the last night on which it did. */
  readonly lastNight: string;
  readonly figures: number;
  /** It is there if any of those figures was at other prices then. */
  readonly hasNewPrices?: boolean;
  readonly worse: readonly DatedWorsening[];
  readonly drift: readonly DatedWorsening[];
}

export interface Verdict {
  readonly state: (typeof STATES)[number];
  /** It is 0 unless the state is `failed`, and 2 if the baseline is of no use. */
  readonly exitStatus: number;
  /** Whether `--gate` was given. */
  readonly gate: boolean;
  /** The date and the hash of kreplay's source are there if the baseline was read and has them. */
  readonly baseline?: { readonly path: string; readonly date?: string; readonly code?: string };
  readonly compared: { readonly configs: number; readonly figures: number; readonly limits: number };
  readonly thresholds: Readonly<Record<string, string>>;
  /** If this is there, only the metrics that match one of these patterns can regress. */
  readonly gateOn?: readonly string[];
  /** The workloads whose traces differ from the baseline's. */
  readonly changedTraces: readonly string[];
  /** The workloads that were compared across a change in their default count of CPUs, if there are any. */
  readonly changedCpus?: readonly { readonly workload: string; readonly before: number; readonly after: number }[];
  /** The workloads that had the tracer's overhead taken out on one side only, if there are any. */
  readonly changedOverhead?: readonly string[];
  /** The workloads whose machine had other prices in the baseline, if there are any. */
  readonly changedPrices?: readonly string[];
  /** A clause for each real allocator whose library has changed, and for a change of host, if there are any. */
  readonly changedConditions?: readonly string[];
  readonly regressions: readonly Worsening[];
  readonly failures: readonly Failure[];
  readonly brokenLimits: readonly BrokenLimit[];
  readonly notCompared: readonly Gap[];
  /** These figures are worse by more than their thresholds, but are outside `gateOn`, or within the noise. */
  readonly ungated: readonly Worsening[];
  readonly uncertain: readonly Worsening[];
  readonly recent?: RecentChanges;
}
