// What is asked of a measurement of real allocators, and what it gives.

import type { Estimate, ResidentPoint } from '../results/result.ts';

export interface NativeOptions {
  readonly rounds: number;
  /** The least time for which each allocator runs in a round. */
  readonly roundMs: number;
  /** The time that one process of the driver may take. */
  readonly timeoutNs?: number;
  /** The resident memory that one process of the driver may take. */
  readonly memoryBytes?: number;
  /** The folder that relative paths start from, if not the current one. */
  readonly folder?: string;
  /** Is called before each round, which is numbered from 1. */
  readonly onRound?: (round: number) => void;
}

export interface NativeMeasurement {
  /** The allocator and its settings, as they were given. */
  readonly native: string;
  /** The file that served the calls. */
  readonly library: string;
  /** That file's SHA-256, which tells one version or build from another. */
  readonly libraryHash: string | undefined;
  readonly calls: number;
  /** The requests that returned no block. */
  readonly failures: number;
  /** The CPU time of a pass on a fresh heap, with its page faults, divided by the calls. */
  readonly nsPerCall: Estimate;
  /** The part of that time which the driver's loop takes around functions that do nothing. */
  readonly loopNsPerCall: number;
  /** The page faults of one timed pass. */
  readonly pageFaults: number;
  /** The peak growth of anonymous resident memory, with every block written to. */
  readonly peakResidentBytes: Estimate;
  /** The memory that loading the library took before the first call, which is no part of the growth. */
  readonly startupBytes: Estimate;
  readonly peakRequestedBytes: number;
  readonly memory: readonly ResidentPoint[];
  /** Each is a whole message, which names the allocator if it is about that one alone. */
  readonly warnings: readonly string[];
}

export interface NativeFailure {
  readonly native: string;
  /** This does not repeat the label. */
  readonly error: string;
}

export type NativeOutcome = NativeMeasurement | NativeFailure;
