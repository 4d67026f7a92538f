import { quote, suggestion } from '../../base/input-error.ts';
import { formatBytes } from '../../base/units.ts';
import { PROFILES } from '../../machine/profiles.ts';
import type { Calibration, Origin } from '../../results/result.ts';
import type { SkippedLines, SourceFile } from './diagnostics.ts';
import type { EventBatch } from './events.ts';
import type { ReferenceLog } from './references.ts';
import type { RunnableProgram } from './runnable-program.ts';
import type { Steps } from './step.ts';
import type { Threads } from './threads.ts';

/** A trace that has been read, ready to be replayed any number of times. */
export interface Workload {
  /** The path as it was given, or the name of a shipped workload. */
  readonly name: string;
  readonly format: string;
  readonly origin: Origin;
  /** The reader's warnings. Each names its file and line. */
  readonly warnings: readonly string[];
  /** What the file does not say, and the reader took as given, such as that a bare number is a page number. */
  readonly assumptions?: readonly string[];
  /** @internal The command-line flags that would read it in the same way again. */
  readonly readWith?: readonly string[];
  /** @internal */
  readonly trace: Trace;
  /** @internal For the result of `together`: the workloads that compete for the machine. */
  readonly parts?: readonly Workload[];
  /** @internal For a description or a program: all that is needed to make the workload again in another process. */
  readonly sources?: WorkloadSources;
  /** @internal For a generated workload: returns its events for any seed and scale. */
  readonly generate?: (variant: Variant) => Trace;
  /** @internal */
  readonly defaults?: RunDefaults;
  /** @internal */
  readonly calibration?: Calibration;
}

/** @internal `file` is the last part of the file's path, and `linked` has the files that it leads to. */
export interface WorkloadSources {
  readonly file: string;
  readonly text: string;
  readonly linked?: Readonly<Record<string, string>>;
}

/** @internal Chooses one of the many traces that a generated workload can have. */
export interface Variant {
  readonly seed: number;
  readonly scale: number;
}

/** @internal The events of a workload, and the tables that they refer to. `TraceBuilder` makes it. */
export interface Trace {
  readonly batches: readonly EventBatch[];
  readonly eventCount: number;
  readonly threads: Threads;
  /** A trace without processes is replayed as one thread, in the order of its input. */
  readonly hasProcesses: boolean;
  /** The threads, by index, that run a program in place of their last event, an exit. */
  readonly programs?: ReadonlyMap<number, RunnableProgram>;
  readonly hasAllocations: boolean;
  readonly references: ReferenceLog;
  /** If so, a free of a block that is not live is a bug in the program, not a gap in the recording. */
  readonly showsAllAllocations: boolean;
  /** The types of allocation and the system calls, which events refer to by number. */
  readonly typeNames: readonly string[];
  readonly steps: Steps;
  /** For each label, the index of a thread, and the number of one of its events or THREAD_CREATION. */
  readonly labels: { readonly thread: Int32Array; readonly event: Int32Array };
  /** The number of different values in the events' `block` column. */
  readonly blockSlots: number;
  /** The number of lines in all the files together. */
  readonly lines: number;
  readonly files: readonly SourceFile[];
  readonly unmatchedFrees: number;
  readonly impliedFrees: number;
  readonly skipped: readonly SkippedLines[];
  /** Only a recording that has processes and timestamps has this. */
  readonly timing?: RecordedTiming;
  /** A log of calls has this if its tracer's cost could be estimated. Each event then has its own part of it. */
  readonly overhead?: TracerOverhead;
}

/** @internal How much of a log's times is not the program's own, summed over its threads. */
export interface TracerOverhead {
  /** Whether the recorder measured the tracer's cost. Otherwise the log is the only evidence. */
  readonly isMeasured: boolean;
  /** The time in the tracer's stops: the mean for one call, and the total. */
  readonly perCallNs: number;
  readonly stopsNs: number;
  /** The time spent waiting for a CPU. It is undefined if the log does not show how many there were. */
  readonly queuedNs: number | undefined;
  /** The share by which the estimate may be wrong, either way. */
  readonly doubt: number;
}

/** @internal What a recording shows of the real run, for comparison with a replay. */
export interface RecordedTiming {
  /** The time from the first event to the last. */
  readonly elapsedNs: number;
  /** The count of CPUs that the file's header gives, or else the count of those that its lines name. */
  readonly cpus: number | undefined;
  /**
   * Whether it has perf's records of each switch in and out. Then its bursts hold no waiting for a CPU, and they include
   * all of the kernel's work for the thread.
   */
  readonly showsSwitches: boolean;
}

/** @internal The settings that a workload asks to be run with. The user's own options override them. */
export interface RunDefaults {
  readonly machine?: string;
  readonly memoryBytes?: number;
  readonly cpus?: number;
  readonly hogs?: string;
  /** A workload whose times may hold a tracer's overhead says so with this. */
  readonly keepOverhead?: false;
  readonly tables?: string;
  readonly typeLimits?: Readonly<Record<string, number>>;
}

/** @internal Says what is wrong with a file's defaults. A run would find that too, but could not name the line. */
export function defaultsProblem({ machine = 'amd64', memoryBytes, tables }: RunDefaults): string | undefined {
  const profile = PROFILES.find(({ name }) => name === machine);
  if (!profile) {
    const names = PROFILES.map(({ name }) => name);
    return `unknown machine ${quote(machine)}; ${suggestion(machine, names)}`;
  }
  if (tables !== undefined && tables !== 'static' && tables !== 'dynamic')
    return `the tables are ${quote(tables)}, not static or dynamic`;
  const { pageSize, maxMemoryBytes } = profile;
  const fits = memoryBytes === undefined || (memoryBytes >= pageSize && memoryBytes <= maxMemoryBytes);
  return fits ? undefined : `${machine} takes ${formatBytes(pageSize)} to ${formatBytes(maxMemoryBytes)} of memory`;
}
