// A run that was given no count of CPUs succeeds an earlier one that was given none, even if the default has changed.
// It changes if a recording is made again on another host, and for results stored before a header's count was read.

import type { RunResult } from '../result.ts';
import { type ComparedRun, cpusOf, subjectKey } from './groups.ts';

const keyOn = (cpus: number, { workload, config }: RunResult): string =>
  subjectKey({ workload, config: { ...config, cpus } });

const isOnDefault = ({ onDefaultCpus, config }: RunResult): boolean => onDefaultCpus ?? config.cpus === undefined;

/**
 * Gives each earlier run on the default the config of its successor, so that the two have one subject. The run also
 * stays as it was if `later` has a run on just its own count.
 */
export function alignDefaultCpus(earlier: readonly ComparedRun[], later: readonly RunResult[]): readonly ComparedRun[] {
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

/** Aligns each of a series of results, which come oldest first, with all that follow it. */
export function alignSeries<Each extends { readonly runs: readonly RunResult[] }>(series: readonly Each[]): Each[] {
  const later = new Map<string, RunResult>();
  const aligned = series.toReversed().map((each) => {
    const runs = alignDefaultCpus(each.runs, [...later.values()]);
    for (const run of runs) if (!later.get(subjectKey(run))?.onDefaultCpus) later.set(subjectKey(run), run);
    return { ...each, runs };
  });
  return aligned.reverse();
}
