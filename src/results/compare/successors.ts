// Pairs earlier runs with their successors where the same options no longer give the same config.

import type { RunResult } from '../result.ts';
import { type ComparedRun, cpusOf, subjectKey } from './groups.ts';

const keyOn = (cpus: number, { workload, config }: RunResult): string =>
  subjectKey({ workload, config: { ...config, cpus } });

const isOnDefault = ({ onDefaultCpus, config }: RunResult): boolean => onDefaultCpus ?? config.cpus === undefined;

/**
 * A run that was given no count of CPUs succeeds an earlier one that was given none, even if the default has changed. It
 * changes if a recording is made again on another host, and for results stored before a header's count was read. The
 * earlier run also stays as it was if `later` has a run on just its own count.
 */
function alignDefaultCpus(earlier: readonly ComparedRun[], later: readonly RunResult[]): readonly ComparedRun[] {
  const successors = later.filter(({ onDefaultCpus }) => onDefaultCpus);
  if (successors.length === 0) return earlier;
  const laterCounts = new Map(successors.map((run) => [keyOn(1, run), run.config.cpus]));
  const [earlierKeys, laterKeys] = [earlier, later].map((runs) => new Set(runs.map(subjectKey)));
  return earlier.flatMap((run) => {
    const cpus = isOnDefault(run) ? laterCounts.get(keyOn(1, run)) : undefined;
    if (cpus === undefined || earlierKeys.has(keyOn(cpus, run))) return run;
    const aligned = { ...run, config: { ...run.config, cpus }, ranOnCpus: cpusOf(run) };
    return laterKeys.has(subjectKey(run)) ? [{ ...run, onDefaultCpus: false }, aligned] : aligned;
  });
}

/**
 * A run from before the tracer's overhead was taken out does not tell whether it was given a CPU scale of 1. It was, if
 * its only successor keeps the overhead.
 */
function alignKeptOverhead(earlier: readonly ComparedRun[], later: readonly RunResult[]): readonly ComparedRun[] {
  if (!later.some(({ config }) => config.keepOverhead)) return earlier;
  const laterKeys = new Set(later.map(subjectKey));
  return earlier.map((run) => {
    const kept = { ...run, config: { ...run.config, keepOverhead: true } };
    const isOld = run.config.keepOverhead === undefined;
    return isOld && !laterKeys.has(subjectKey(run)) && laterKeys.has(subjectKey(kept)) ? kept : run;
  });
}

/** Gives each earlier run the config of its successor, so that the two have one subject. */
export const alignWithSuccessors = (
  earlier: readonly ComparedRun[],
  later: readonly RunResult[],
): readonly ComparedRun[] => alignKeptOverhead(alignDefaultCpus(earlier, later), later);

/** Aligns each of a series of results, which come oldest first, with all that follow it. */
export function alignSeries<Each extends { readonly runs: readonly RunResult[] }>(series: readonly Each[]): Each[] {
  const later = new Map<string, RunResult>();
  const aligned = series.toReversed().map((each) => {
    const runs = alignWithSuccessors(each.runs, [...later.values()]);
    for (const run of runs) if (!later.get(subjectKey(run))?.onDefaultCpus) later.set(subjectKey(run), run);
    return { ...each, runs };
  });
  return aligned.reverse();
}
