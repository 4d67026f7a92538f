// The shape of a run's result, and of the document that holds a set of results.

import type { AssumedPrices } from './assumed-prices.ts';
import type { PolicyKind, PolicySpecs } from './axes.ts';
import type { CustomMachine, EarlierConfig, RunConfig } from './config.ts';
import type { ProgramTables } from './programs.ts';
import type { ConnectionRow, RequestTimeRow, ServiceRow } from './requests.ts';
import type { MetricLimit, Verdict } from './verdict/verdict.ts';

/** The version of the results document. If older documents would no longer fit, raise it and add a migration. */
export const RESULTS_FORMAT = 1;

/** The version of the model of file systems. Raise it when a change moves the figures of every run that uses files. */
export const FILE_MODEL = 2;
export const FIRST_FILE_MODEL = 1;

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
  /** The bytes that its blocks had beyond those requested, headers included, at the run's peak of requested bytes. */
  readonly excessBytes?: number;
  readonly limitBytes?: number;
}

/**
 * The waste in blocks of up to `size`. The excess is as in TypeRow, and the free bytes are those at the peak of held
 * pages.
 */
export interface WasteRow {
  readonly size: number;
  readonly excessBytes: number;
  readonly freeBytes: number;
}

/**
 * Snapshots of the arena at equal intervals of allocator calls, with its pages divided into equal bands. For each
 * band, `sizes` has the commonest size of block in its held pages, as a power of two, or zero if none is held. `fills`
 * has the percentage of those pages that is in no free block.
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

/** The peaks of requested and required bytes in a stretch of allocator calls that ends at `call` and `timeUs`. */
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
  /** In a run with references, these are the command's faults and the time that it waited for the disk or a frame. */
  readonly faults?: number;
  readonly stalledUs?: number;
  /** The time that it could have run but was swapped out, if any process of the run was. */
  readonly swappedUs?: number;
  readonly switches: number;
  readonly caught: number;
  readonly [latency: `${'mean' | 'median' | 'p99'}${string}Us`]: number | undefined;
}

export interface FidelityRow {
  readonly call: string;
  readonly checked: number;
  readonly agreed: number;
  readonly unmodelled: number;
  /** The first release did not store these classes. */
  readonly derived?: number;
  readonly seeded?: number;
  readonly excused?: number;
  readonly unchecked?: number;
}

export interface DisagreementRow {
  readonly file: string;
  readonly line: number;
  readonly pid: number;
  readonly call: string;
  readonly recorded: string;
  readonly computed: string;
}

/** The differences in one call that were excused for one reason. The other fields describe the first of them. */
export interface ExcuseRow extends DisagreementRow {
  readonly reason: string;
  readonly count: number;
}

/** Means over equal bins of virtual time: the number of CPUs that each lane had, and the number of runnable threads. */
export interface Timeline {
  readonly binUs: number;
  readonly lanes: readonly { readonly name: string; readonly shares: readonly number[] }[];
  readonly runQueue: readonly number[];
  /** The mean number of threads that waited to be swapped in, if any ever did. */
  readonly swapped?: readonly number[];
}

/** What each CPU ran, in equal bins of virtual time. A CPU that ran nothing has no lane. */
export interface CpuTimeline {
  readonly binUs: number;
  readonly commands: readonly string[];
  readonly lanes: readonly {
    readonly cpu: number;
    /** The percentage of each bin that went to the workload, and the index of the command that had the most of that. */
    readonly busy: readonly number[];
    readonly command: readonly number[];
    /** The percentage that went to hogs, if any ran on this CPU. */
    readonly hogs?: readonly number[];
  }[];
}

/** The length of all turns on one CPU: those of the workload and the kernel's daemons, and those of any hogs. */
export interface CpuRow {
  readonly cpu: number;
  readonly busyUs: number;
  readonly hogUs?: number;
}

export interface NfsRequestRow {
  readonly procedure: string;
  readonly requests: number;
  readonly bytes: number;
  readonly retransmissions: number;
  readonly waitUs: number;
}

/** A thread on the critical path runs, or waits for a CPU, for a timer or the outside, or for the disk or memory. */
export const PATH_PARTS = ['runningUs', 'queuedUs', 'sleepUs', 'diskUs'] as const;
export type PathPart = (typeof PATH_PARTS)[number];

/** A command's time on the critical path. It has a `pid` if only one of its processes is on the path. */
export interface PathRow extends Readonly<Record<PathPart, number>> {
  readonly command: string;
  readonly pid?: number;
}

export const totalOfPath = (row: Readonly<Record<PathPart, number>>): number =>
  PATH_PARTS.reduce((sum, part) => sum + row[part], 0);

/** A recording's elapsed time beside that of its replay under the same conditions: its CPUs, eevdf, amd64 and no hogs. */
export interface TimeCheck {
  /** The first is measured, and the second is modelled. */
  readonly recordedUs: number;
  readonly replayedUs: number;
  readonly cpus: number;
  /** Whether the recording tells waiting for a CPU from work and sleep. */
  readonly showsSwitches: boolean;
  /** Whether the run that has this check is that replay. */
  readonly isThisRun: boolean;
}

/** What was taken out of a recording's times as the tracer's overhead. The times are sums over its threads. */
export interface RemovedOverhead {
  /** Whether the recorder measured the tracer's cost. Otherwise the log is the only evidence. */
  readonly isMeasured: boolean;
  readonly perCallUs: number;
  readonly stopsUs: number;
  /** The time spent waiting for a CPU. It is absent, and was left in, if the log does not show how many there were. */
  readonly queuedUs?: number;
  /** The share by which the estimate may be wrong, either way. */
  readonly doubt: number;
  /** The run's times if so much less, or more, is taken out. A run that is made alone has neither. */
  readonly ifLess?: Metrics;
  readonly ifMore?: Metrics;
}

/**
 * What the frames held after `reference` references. Wired frames are the kernel's, locked, or on their way to or from
 * the disk.
 */
export interface FramesPoint {
  readonly reference: number;
  readonly timeUs: number;
  readonly active: number;
  readonly inactive: number;
  readonly free: number;
  readonly wired: number;
  /** Two parts of the wired frames. */
  readonly pageTables?: number;
  readonly userAreas?: number;
  /** Of the active and inactive frames, those of a merged buffer cache. */
  readonly buffers?: number;
  /** The totals from the start of the run to this point. */
  readonly faults?: number;
  readonly pageouts?: number;
}

/** References to each band of pages, in each of a number of equal periods. A long trace is sampled. */
export interface HeatMap {
  readonly periodReferences: number;
  readonly bands: readonly { readonly firstPage: number; readonly references: readonly number[] }[];
}

/** The locality of a trace's references, which does not depend on the policies. */
export interface Locality {
  /** The faults of LRU at each number of frames. It is absent if the order of references depends on the schedule. */
  readonly lruCurve?: readonly { readonly frames: number; readonly faults: number }[];
  readonly heatMap: HeatMap;
}

/** What may lie in a part of the disk: the workload's own files, those from before boot, directories, and what ageing left. */
export const DISK_CONTENTS = ['made', 'older', 'directories', 'aged'] as const;
export type DiskContent = (typeof DISK_CONTENTS)[number];

/**
 * The disk at the end of a run, in equal bands that are numbered from its start. A band is listed if it holds a block of a
 * file, or if a transfer began in it. It has the bytes of each kind of content.
 */
export interface DiskMap {
  readonly bandBytes: number;
  readonly bands: readonly ({ readonly band: number; readonly transfers: number } & Record<DiskContent, number>)[];
}

/** For each equal bin of virtual time, the bands of the disk in which transfers began, and how many began in each. */
export interface HeadPath {
  readonly binUs: number;
  readonly bandBytes: number;
  readonly bins: readonly { readonly bands: readonly number[]; readonly transfers: readonly number[] }[];
}

export interface RunError {
  /** The message names the workload's file and line, where they are known. */
  readonly message: string;
  readonly line: number;
  /** The kind of the policy that threw or could not be loaded, where that is known. The run's config has its name. */
  readonly policyKind?: PolicyKind;
  /** If the kernel leaked, this lists what it still held after shutdown, as in `frames: 2`. */
  readonly leaks?: readonly string[];
  /** If the workload cannot finish, this lists what each process waits for. */
  readonly waiting?: readonly {
    readonly pid: number;
    readonly command: string;
    readonly line: number;
    readonly waitsFor: string;
  }[];
}

export type LatencyCurve = readonly { readonly percent: number; readonly us: number }[];

export type Metrics = Readonly<Record<string, number>>;

/** A median with its 95% interval. */
export interface Estimate {
  readonly median: number;
  readonly low: number;
  readonly high: number;
}

/** The memory of a real allocator after `call` calls, as the peaks since the point before. */
export interface ResidentPoint {
  readonly call: number;
  readonly requestedBytes: number;
  readonly residentBytes: number;
}

/** How a real allocator was measured. */
export interface NativeDetails {
  /** The file that served the calls, and its SHA-256 hash, which tells one version or build from another. */
  readonly library: string;
  readonly libraryHash?: string;
  /** The host's processor. */
  readonly host: string;
  readonly rounds: number;
  readonly calls: number;
}

export interface RunResult {
  readonly workload: string;
  /** The arguments that give `kreplay run` the workload, where that is not just its name. */
  readonly source?: readonly string[];
  readonly origin: Origin;
  readonly traceFormat: string;
  /** What the file does not say, and its reader took as given. */
  readonly assumptions?: readonly string[];
  readonly calibration?: Calibration;
  readonly config: RunConfig;
  /** The built-in machine that the run's is based on, and all the prices that were charged. The first release stored none. */
  readonly machine?: Pick<CustomMachine, 'base' | 'prices'>;
  /** No count of CPUs was given: the workload brought its own, or the run was stored before there was a choice. */
  readonly onDefaultCpus?: boolean;
  /** The run's policies that know more than a real kernel could, and so are only bounds, and a filestore that keeps nothing across a crash. */
  readonly bounds?: readonly string[];
  /** The trace shows only some references, so the figures of paging are a lower bound. */
  readonly partialReferences?: boolean;
  /** A run that used files has the `FILE_MODEL` of its kreplay. The first release stored none. */
  readonly fileModel?: number;
  /** A recording that shows its elapsed time and its count of CPUs has this, whatever the run's own conditions. */
  readonly timeCheck?: TimeCheck;
  readonly overhead?: RemovedOverhead;
  /** It is absent if no assumed price was charged. The first release stored none. */
  readonly assumedPrices?: AssumedPrices;
  /**
   * These figures are modelled, or else are the counts of a real allocator's run. One that the workload cannot measure
   * is absent, and a failed run has none.
   */
  readonly metrics: Metrics;
  /** Figures that were measured on the host, and so differ from one time to the next. */
  readonly host?: Readonly<Record<string, Estimate>>;
  /** A real allocator's run has this, unless it failed. */
  readonly native?: NativeDetails;
  readonly tables: ProgramTables & {
    readonly buckets?: readonly BucketRow[];
    readonly types?: readonly TypeRow[];
    readonly waste?: readonly WasteRow[];
    readonly commands?: readonly CommandRow[];
    readonly cpus?: readonly CpuRow[];
    /** The NFS requests of each kind, commonest first. */
    readonly nfsRequests?: readonly NfsRequestRow[];
    readonly criticalPath?: readonly PathRow[];
    readonly services?: readonly ServiceRow[];
    readonly connections?: readonly ConnectionRow[];
    readonly requestTimes?: readonly RequestTimeRow[];
    readonly fidelity?: readonly FidelityRow[];
    readonly disagreements?: readonly DisagreementRow[];
    readonly excuses?: readonly ExcuseRow[];
  };
  readonly series: {
    readonly memory?: readonly MemoryPoint[];
    readonly resident?: readonly ResidentPoint[];
    readonly arena?: ArenaMap;
    readonly timeline?: Timeline;
    readonly cpus?: CpuTimeline;
    readonly frames?: readonly FramesPoint[];
    readonly locality?: Locality;
    readonly diskMap?: DiskMap;
    readonly headPath?: HeadPath;
    /** The percentiles of `turnaround`, `response`, `wakeup`, signal `delivery`, a terminal's `reply` and a `request`. */
    readonly latencies?: Readonly<Record<string, LatencyCurve>>;
  };
  readonly warnings: readonly string[];
  /** Why the run failed, if it did. */
  readonly error?: RunError;
  /** A run of a batch has SHA-256 hashes of everything that decides its result, of its trace, and of each plugin. */
  readonly provenance?: {
    readonly key: string;
    readonly trace: string;
    readonly modules?: Readonly<Record<string, string>>;
  };
}

/** This is the public API's RunResult. A program that builds one need not know of the newer kinds of policy. */
export interface PublicRunResult extends Omit<RunResult, 'config'> {
  readonly config: EarlierConfig;
}

/** The program that made a set of results, and the date. `code` is the hash of kreplay's source. */
export interface Provenance {
  readonly version: string;
  readonly code: string;
  readonly node: string;
  readonly platform: string;
  readonly date: string;
}

/** Part `index` of `count`, where the first is 1. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

/** What a batch's results record about their suite. */
export interface SuiteInfo {
  readonly name: string;
  /** The hash of all its runs' keys. */
  readonly digest: string;
  /** The policies that margins are taken against. */
  readonly baseline: { readonly name?: string } & Partial<PolicySpecs>;
  readonly thresholds: Readonly<Record<string, string>>;
  readonly limits?: readonly MetricLimit[];
  /** The patterns of the only metrics that can regress. */
  readonly gateOn?: readonly string[];
  /** `leftOut` has the runs that could not be made, each with its position among the shard's runs. */
  readonly shard?: Shard & {
    /** The path of the suite's baseline, with which the joined shards are compared. */
    readonly baseline?: string;
    readonly leftOut: readonly { readonly at: number; readonly workload: string; readonly reason: string }[];
  };
}

export interface Results {
  readonly format: typeof RESULTS_FORMAT;
  readonly provenance?: Provenance;
  readonly suite?: SuiteInfo;
  /** What each run could take of the host, where that was not left to the defaults. */
  readonly hostLimits?: { readonly timeoutNs?: number; readonly memoryBytes?: number };
  /** A whole batch has a verdict. */
  readonly verdict?: Verdict;
  readonly runs: readonly RunResult[];
}
