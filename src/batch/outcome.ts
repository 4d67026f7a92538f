// Makes one run, with its timeline if that is wanted, and turns the outcomes of several runs into results.

import { closeSync, constants, openSync, writeFileSync } from 'node:fs';
import { appendToGroup } from '../base/group-by.ts';
import { causeOf } from '../io/output/destination.ts';
import { hasCpuLanes } from '../replay/meters/cpus.ts';
import { configFor, withRecordedCpus } from '../replay/plan.ts';
import { PolicyError } from '../replay/policy-choice.ts';
import { failedRun, replayWithHooks, whyLeftOut } from '../replay/replay.ts';
import type { ReplayOptions } from '../results/config.ts';
import type { RunResult } from '../results/result.ts';
import { hasProcesses, tracesOf } from '../workloads/trace/together.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import { PerfettoWriter } from './perfetto.ts';

function replayInto(write: (text: string) => void, { workload, options, isAlone }: RunJob): RunResult {
  const writer = new PerfettoWriter(
    write,
    hasCpuLanes(configFor(withRecordedCpus(options, workload), workload.defaults)),
  );
  const result = replayWithHooks(workload, options, { isAlone, onSlice: (...turn) => writer.addTurn(...turn) });
  writer.finish(result);
  return result;
}

/**
 * Replays a workload, and writes every turn that a thread had on a CPU to a file as the run goes along. If the file
 * cannot be written, the run goes on.
 */
function replayWithTimeline(job: RunJob, path: string): RunOutcome {
  let fd: number | undefined;
  let timelineError: string | undefined;
  const write = (text: string): void => {
    if (timelineError) return;
    try {
      // The file is not created here, so it cannot come back after an interrupted command has removed it.
      fd ??= openSync(path, constants.O_WRONLY | constants.O_TRUNC);
      writeFileSync(fd, text);
    } catch (error) {
      timelineError = causeOf(error as Error);
    }
  };
  try {
    const result = replayInto(write, job);
    return { result, timeline: timelineError ? { error: timelineError } : 'written' };
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/**
 * What comes of a run: its result, or the reason why it cannot be made. A `transient` failure came from the host or
 * from a crash, so it is not stored and the next batch tries again. Every other outcome is the same each time.
 */
export type RunOutcome =
  | {
      readonly result: RunResult;
      readonly transient?: true;
      readonly timeline?: 'written' | { readonly error: string };
    }
  | { readonly workload: string; readonly leftOut: string };

export interface RunJob {
  readonly workload: Workload;
  readonly options: ReplayOptions;
  /** The file for the run's timeline, if one is wanted. It must exist already: see `stageOutput`. */
  readonly timeline?: string;
  /** No other run of the workload is made with this one. */
  readonly isAlone?: boolean;
}

/** Makes one run on this thread. */
export function makeRun(job: RunJob): RunOutcome {
  const { workload, options, timeline, isAlone } = job;
  const leftOut = whyLeftOut(workload, options);
  if (leftOut) return { workload: workload.name, leftOut };
  const hasTimeline = timeline !== undefined && hasProcesses(tracesOf(workload, options));
  try {
    return hasTimeline
      ? replayWithTimeline(job, timeline)
      : { result: replayWithHooks(workload, options, { isAlone }) };
  } catch (error) {
    if (!(error instanceof PolicyError)) throw error;
    return { result: failedRun(workload, options, `${workload.name}: ${error.message}`, error.kind), transient: true };
  }
}

/** Gives the results. The reasons why runs were left out become warnings on the other runs of the same workload. */
export function resultsOf(outcomes: readonly RunOutcome[]): RunResult[] {
  const reasons = new Map<string, string[]>();
  for (const each of outcomes) if ('leftOut' in each) appendToGroup(reasons, each.workload, each.leftOut);
  return outcomes
    .filter((each) => 'result' in each)
    .map(({ result }) => ({ ...result, warnings: [...result.warnings, ...new Set(reasons.get(result.workload))] }));
}
