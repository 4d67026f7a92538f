import type { Origin } from '../results/result.ts';
import type { Batch } from './events.ts';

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
  /** @internal */
  readonly trace: Trace;
}

/** @internal */
export interface Trace {
  readonly batches: readonly Batch[];
  /** The strings that events refer to by number. */
  readonly names: readonly string[];
  /** How many block slots the events use. */
  readonly blocks: number;
  readonly lines: number;
  readonly unmatchedFrees: number;
  readonly impliedFrees: number;
  readonly skipped: readonly Skipped[];
}
