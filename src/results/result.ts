// The shape of a run's result, and of the document that holds a set of results.

import type { PolicySpecs } from './axes.ts';
import type { RunConfig } from './config.ts';

/** The version of the results document. A change that an older document would not fit needs a new one, and a migration. */
export const RESULTS_FORMAT = 1;

export const ORIGINS = ['recorded', 'synthetic'] as const;
export type Origin = (typeof ORIGINS)[number];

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
  /** What its blocks had beyond the bytes asked for, headers included, when the most was requested in all. */
  readonly excessBytes?: number;
  readonly limitBytes?: number;
}

/** The waste in blocks of up to `size`: their excess, as for a type, and the free ones when the most pages were seen held. */
export interface WasteRow {
  readonly size: number;
  readonly excessBytes: number;
  readonly freeBytes: number;
}

/**
 * The arena's pages, in equal bands from its start, at moments that are equally many calls apart. For each band, `sizes`
 * has the commonest size of block in its held pages, as a power of two, or zero if none is held. `fills` has the
 * percentage of those pages that is in no free block.
 */
export interface ArenaMap {
  readonly bandPages: number;
  readonly moments: readonly {
    readonly call: number;
    readonly timeUs: number;
    readonly sizes: readonly number[];
    readonly fills: readonly number[];
  }[];
}

/** The published tables that a synthetic workload was made to match. */
export interface Calibration {
  readonly source: string;
  /** Sentences from the workload's author that say which figures follow from the tuning. */
  readonly caveats?: readonly string[];
  readonly buckets: readonly Omit<BucketRow, 'minSize'>[];
  readonly types: readonly Omit<TypeRow, 'failures' | 'excessBytes' | 'limitBytes'>[];
}

/** The most that was requested and required in a stretch of allocator calls, which ends at `call` and `timeUs`. */
export interface MemoryPoint {
  readonly call: number;
  readonly timeUs: number;
  readonly requestedBytes: number;
  readonly requiredBytes: number;
}

/**
 * The processes that had one command name at their end. Where there was something to measure, a row also has the
 * mean, median and 99th percentile of each latency, named as the metrics are: `meanTurnaroundUs`, `p99WakeupUs`.
 */
export interface CommandRow {
  readonly command: string;
  readonly processes: number;
  readonly userUs: number;
  readonly systemUs: number;
  /** Time spent waiting for the CPU. */
  readonly queuedUs: number;
  /** In a run with references: its faults, and the time that they waited for the disk or for a frame. */
  readonly faults?: number;
  readonly stalledUs?: number;
  readonly switches: number;
  readonly caught: number;
  readonly [latency: `${'mean' | 'median' | 'p99'}${string}Us`]: number | undefined;
}

export interface FidelityRow {
  readonly call: string;
  readonly checked: number;
  readonly agreed: number;
  readonly unmodelled: number;
}

export interface DisagreementRow {
  readonly file: string;
  readonly line: number;
  readonly pid: number;
  readonly call: string;
  readonly recorded: string;
  readonly computed: string;
}

/** Means over equal bins of virtual time: each lane's share of the CPU, and the number of runnable threads. */
export interface Timeline {
  readonly binUs: number;
  readonly lanes: readonly { readonly name: string; readonly shares: readonly number[] }[];
  readonly runQueue: readonly number[];
}

/** What the frames held after `reference` references. Wired ones are the kernel's, locked, or on their way to or from the disk. */
export interface FramesPoint {
  readonly reference: number;
  readonly timeUs: number;
  readonly active: number;
  readonly inactive: number;
  readonly free: number;
  readonly wired: number;
  /** So far. */
  readonly faults?: number;
  readonly pageouts?: number;
}

/** References to each band of pages, in each of a number of equal periods. A long trace is sampled. */
export interface HeatMap {
  readonly periodReferences: number;
  readonly bands: readonly { readonly firstPage: number; readonly references: readonly number[] }[];
}

/** What the references are like, whatever the policies. */
export interface Locality {
  /** The faults that LRU has with so many frames. Absent where the order of references depends on the schedule. */
  readonly lruCurve?: readonly { readonly frames: number; readonly faults: number }[];
  readonly heatMap: HeatMap;
}

export interface RunError {
  /** Names the file and the line. */
  readonly message: string;
  readonly line: number;
  /** For a kernel that leaked: what it still held after shutdown, as in `frames: 2`. */
  readonly leaks?: readonly string[];
  /** For a workload that cannot finish: who waits for what. */
  readonly waiting?: readonly {
    readonly pid: number;
    readonly command: string;
    readonly line: number;
    readonly waitsFor: string;
  }[];
}

export type Metrics = Readonly<Record<string, number>>;

/** A median with its 95% interval. */
export interface Estimate {
  readonly median: number;
  readonly low: number;
  readonly high: number;
}

export interface RunResult {
  readonly workload: string;
  /** The arguments that give `kreplay run` the workload, where that is not just its name. */
  readonly source?: readonly string[];
  readonly origin: Origin;
  readonly traceFormat: string;
  readonly calibration?: Calibration;
  readonly config: RunConfig;
  /** Those of its policies that know more than a real kernel could, if any do. */
  readonly bounds?: readonly string[];
  /** The trace shows only some references, so the figures of paging are a lower bound. */
  readonly partialReferences?: boolean;
  /** All modelled. What the workload cannot measure is absent, and a failed run has none. */
  readonly metrics: Metrics;
  /** Figures that were measured on the host, and so differ from one time to the next. */
  readonly host?: Readonly<Record<string, Estimate>>;
  readonly tables: {
    readonly buckets?: readonly BucketRow[];
    readonly types?: readonly TypeRow[];
    readonly waste?: readonly WasteRow[];
    readonly commands?: readonly CommandRow[];
    readonly fidelity?: readonly FidelityRow[];
    readonly disagreements?: readonly DisagreementRow[];
  };
  readonly series: {
    readonly memory?: readonly MemoryPoint[];
    readonly arena?: ArenaMap;
    readonly timeline?: Timeline;
    readonly frames?: readonly FramesPoint[];
    readonly locality?: Locality;
    /** The percentiles of `turnaround`, `response`, `wakeup`, signal `delivery` and a terminal's `reply`. */
    readonly latencies?: Readonly<Record<string, readonly { readonly percent: number; readonly us: number }[]>>;
  };
  readonly warnings: readonly string[];
  /** Why the run failed, if it did. */
  readonly error?: RunError;
  /** In a batch: SHA-256 hashes of all that decides the result, of the trace, and of each module. */
  readonly provenance?: {
    readonly key: string;
    readonly trace: string;
    readonly modules?: Readonly<Record<string, string>>;
  };
}

/** What made a set of results, and when. `code` is the hash of kreplay's source. */
export interface Provenance {
  readonly version: string;
  readonly code: string;
  readonly node: string;
  readonly platform: string;
  readonly date: string;
}

/** Part `index` of `count`, from one. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

export interface SuiteNote {
  readonly name: string;
  /** The hash of all its runs' keys. */
  readonly digest: string;
  /** The policies that margins are taken against. */
  readonly baseline: { readonly name?: string } & Partial<PolicySpecs>;
  readonly thresholds: Readonly<Record<string, string>>;
  /** With the places, among the shard's runs, of those that could not be made. */
  readonly shard?: Shard & {
    readonly leftOut: readonly { readonly at: number; readonly workload: string; readonly reason: string }[];
  };
}

export interface Results {
  readonly format: typeof RESULTS_FORMAT;
  readonly provenance?: Provenance;
  readonly suite?: SuiteNote;
  readonly runs: readonly RunResult[];
}
