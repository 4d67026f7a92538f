import type { Calibration, Origin } from '../../results/result.ts';
import type { Batch } from './events.ts';
import type { ReferenceLog } from './references.ts';
import type { Steps } from './step.ts';
import type { Threads } from './threads.ts';

/** Lines of one kind that gave no event. */
export interface Skipped {
  readonly reason: string;
  readonly count: number;
  readonly firstLine: number;
}

/** A trace that has been read, ready to be replayed any number of times. */
export interface Workload {
  /** The path as it was given, or the name of a shipped workload. */
  readonly name: string;
  readonly format: string;
  readonly origin: Origin;
  /** What the reader wants the user to know, each naming the file and line. */
  readonly warnings: readonly string[];
  /** @internal The options that it was read with, as a command line says them. */
  readonly readWith?: readonly string[];
  /** @internal */
  readonly trace: Trace;
  /** @internal The workloads that it is made of, which compete for the machine. */
  readonly parts?: readonly Workload[];
  /** @internal The text of a description. */
  readonly description?: string;
  /** @internal For a description: its events for any seed and scale. */
  readonly generate?: (variant: Variant) => Trace;
  /** @internal */
  readonly defaults?: Defaults;
  /** @internal */
  readonly calibration?: Calibration;
}

/** @internal */
export interface Variant {
  readonly seed: number;
  readonly scale: number;
}

/** @internal The options that a workload is run with, unless others are given. */
export interface Defaults {
  readonly machine?: string;
  readonly memoryBytes?: number;
  readonly tables?: string;
  readonly typeLimits?: Readonly<Record<string, number>>;
}

/** @internal */
export interface Trace {
  readonly batches: readonly Batch[];
  readonly events: number;
  readonly threads: Threads;
  /** Without processes, a trace is one stream in file order. */
  readonly hasProcesses: boolean;
  readonly hasAllocations: boolean;
  readonly references: ReferenceLog;
  /** Whether it shows every allocation, so that a stray free is the program's own fault. */
  readonly complete: boolean;
  /** The strings and the steps that events refer to by number. */
  readonly names: readonly string[];
  readonly steps: Steps;
  /** For each label, the index of its thread and the number of its event. BIRTH is the creation of that thread. */
  readonly labels: { readonly thread: Int32Array; readonly event: Int32Array };
  /** How many block slots the events use. */
  readonly blocks: number;
  readonly lines: number;
  readonly files: readonly SourceFile[];
  readonly unmatchedFrees: number;
  readonly impliedFrees: number;
  readonly skipped: readonly Skipped[];
}

export const BIRTH = -1;

/** A workload's lines are numbered straight through its files. */
export interface SourceFile {
  readonly name: string;
  readonly linesBefore: number;
}

export function locate(files: readonly SourceFile[], line: number): { file: string; line: number } {
  const { name, linesBefore } = files.findLast((file) => file.linesBefore < line) ?? files[0];
  return { file: name, line: line - linesBefore };
}

/** `file:line`, for a message. */
export function place(files: readonly SourceFile[], line: number): string {
  return Object.values(locate(files, line)).join(':');
}
