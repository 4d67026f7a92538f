// What the pool and its worker processes say to each other.

import type { PluginFile } from '../../replay/plugins/loader.ts';
import type { ReplayOptions } from '../../results/config.ts';
import type { Estimate } from '../../results/result.ts';
import type { RunJob, RunOutcome } from '../outcome.ts';
import type { Rounds } from '../time-allocators.ts';

/**
 * A worker reads a workload's arrays from this pipe. If it must end in the middle of a run, it first writes the cause
 * to the same pipe, which it can do from any thread and at any moment.
 */
export const PIPE_FD = 4;
/** These two causes stand for the limits. Any other is a message for the user. */
export const OUT_OF_TIME = 'time';
export const OUT_OF_MEMORY = 'memory';

export interface RunLimits {
  /** The host's time and memory that one run may take. */
  readonly timeoutNs: number;
  readonly memoryBytes: number;
}

export interface RunRequest extends Omit<RunJob, 'workload'> {
  readonly plugins: readonly PluginFile[];
  readonly limits: RunLimits;
  /** With this, the worker makes no run. It times the allocators of these runs, and answers with `Timings`. */
  readonly timing?: Rounds & { readonly runs: readonly ReplayOptions[] };
}

export interface Timings {
  readonly nsPerCall: readonly Estimate[];
}

export interface WorkerTask extends RunRequest {
  /** This is left out if the workload is that of the worker's last task. The arrays follow on the pipe. */
  readonly workload?: { readonly structure: Uint8Array; readonly lengths: readonly number[] };
}

/** Says why a run gave no outcome. */
export interface RunFailure {
  readonly failure: string;
}

export interface WorkerReply {
  readonly answer: RunOutcome | Timings | RunFailure;
  /** This is false if the run left a timer behind, whose code would run during later runs. */
  readonly isReusable: boolean;
}
