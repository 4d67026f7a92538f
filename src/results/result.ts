/** The version of the results document. A change that an older document would not fit needs a new one, and a migration. */
export const RESULTS_FORMAT = 1;

export type Origin = 'recorded' | 'synthetic';

/** Everything besides the workload that decides a run's outcome. */
export interface RunConfig {
  readonly allocator: string;
  readonly scheduler: string;
  readonly pager: string;
  readonly machine: string;
  readonly pageSize: number;
  readonly memoryBytes: number;
  readonly seed: number;
  readonly diagnostic?: boolean;
  readonly mallocDebug?: string;
  readonly typeLimits?: Readonly<Record<string, number>>;
}

/** The blocks whose length is from `minSize` to `size`, a power of two, at the end of the run. */
export interface BucketRow {
  readonly size: number;
  readonly minSize: number;
  readonly inUse: number;
  readonly free: number;
  readonly requests: number;
}

export interface TypeRow {
  readonly type: string;
  readonly inUse: number;
  readonly memUseBytes: number;
  readonly highUseBytes: number;
  readonly requests: number;
  readonly failures: number;
  readonly limitBytes?: number;
}

/** The most that was requested and required in a stretch of allocator calls, which ends at `call` and `timeUs`. */
export interface MemoryPoint {
  readonly call: number;
  readonly timeUs: number;
  readonly requestedBytes: number;
  readonly requiredBytes: number;
}

export type Metrics = Readonly<Record<string, number>>;

export interface RunResult {
  readonly workload: string;
  readonly origin: Origin;
  readonly traceFormat: string;
  readonly config: RunConfig;
  /** All modelled. What the workload cannot measure is absent, and a failed run has none. */
  readonly metrics: Metrics;
  readonly tables: { readonly buckets?: readonly BucketRow[]; readonly types?: readonly TypeRow[] };
  readonly series: { readonly memory?: readonly MemoryPoint[] };
  readonly warnings: readonly string[];
  /** Why the run failed, if it did. The message names the file and the line. */
  readonly error?: { readonly message: string; readonly line: number };
}

export interface Results {
  readonly format: typeof RESULTS_FORMAT;
  readonly runs: readonly RunResult[];
}
