// Prepares the runs of one workload for display, both in the terminal and in the report.

import { groupBy } from '../base/group-by.ts';
import type { PolicyKind } from '../results/axes.ts';
import type { MetricName } from '../results/metrics.ts';
import type { RunResult } from '../results/result.ts';
import { describeConfigs, markedIfBound } from './configs.ts';
import { type FidelitySummary, summariseFidelity } from './fidelity.ts';
import { formatMetric } from './metric-text.ts';
import { type LabelledRun, type RunTable, runTablesOf } from './run-tables.ts';

/** The runs of one workload, side by side. */
export interface Comparison {
  readonly workload: string;
  readonly origin: string;
  /** What the runs have in common: the machine, and the trace's main figures. */
  readonly setting: string;
  /** How closely the kernel agreed with the recording, if there was anything to check. */
  readonly fidelity: FidelitySummary | undefined;
  /** Sentences that qualify the paging metrics. */
  readonly pagingNotes: readonly string[];
  /** For a calibrated workload, sentences that say which of its allocator figures are inputs. */
  readonly caveats: readonly string[];
  readonly finished: readonly LabelledRun[];
  readonly runTables: readonly RunTable[];
  readonly failed: readonly LabelledRun[];
  readonly warnings: readonly string[];
}

function pagingNotesOf(runs: readonly RunResult[]): string[] {
  const everyPageFitted = runs.every(
    ({ metrics }) =>
      metrics['vm.faults'] === runs[0].metrics['vm.faults'] &&
      metrics['vm.peakResidentBytes'] >= metrics['vm.touchedBytes'],
  );
  const notes = [
    runs.some(({ partialReferences }) => partialReferences) &&
      'The trace does not show every reference, so its paging figures are a lower bound.',
    everyPageFitted &&
      runs.some(({ config }) => config.pager !== runs[0].config.pager) &&
      'Every page fitted, so no pager had to choose; try less --memory, or --frames.',
  ];
  return notes.filter((note) => note !== false);
}

/** Every calibrated workload gets caveats, even if its description or its stored results have none of their own. */
function caveatsOf({ calibration }: RunResult): readonly string[] {
  if (!calibration) return [];
  if (calibration.caveats?.length) return calibration.caveats;
  return [
    `The counts of requests are inputs: work was added to the workload until they matched ${calibration.source}.`,
    "Utilization follows from block sizes that the workload's author chose, so it says nothing about a real machine.",
  ];
}

/** Returns the kinds of policy that the runs exercise. The first is the one that best names a run. */
function kindsOf(runs: readonly RunResult[]): PolicyKind[] {
  const has = (name: MetricName): boolean => runs.some(({ metrics }) => name in metrics);
  const processes = has('proc.forks') || runs.some(({ error }) => error?.waiting);
  const others: PolicyKind[] = processes ? ['scheduler', 'allocator'] : ['allocator'];
  if (!has('vm.faults')) return others;
  return has('alloc.requests') ? [...others, 'pager'] : ['pager', ...others.slice(0, -1)];
}

function compare(runs: readonly RunResult[]): Comparison {
  const { labels, shared, named } = describeConfigs(
    runs.map(({ config }) => config),
    kindsOf(runs),
  );
  const labelled = runs.map((run, index) => ({ ...run, label: markedIfBound(labels[index], run, named) }));
  const finished = labelled.filter(({ error }) => !error);
  // A metric is stated as a fact about the workload only if it is the same, and not zero, in every run.
  const fact = (name: MetricName, words: string): string[] => {
    const value = finished[0]?.metrics[name];
    return value && finished.every(({ metrics }) => metrics[name] === value)
      ? [`${formatMetric(name, value)} ${words.replace('(s)', value === 1 ? '' : 's')}`]
      : [];
  };
  const facts = [
    ...fact('proc.forks', 'fork(s)'),
    ...fact('proc.threads', 'thread(s)'),
    ...fact('proc.execs', 'exec(s)'),
    ...fact('signal.caught', 'signal(s) caught'),
    ...fact('vm.references', 'reference(s)'),
    ...fact('vm.touchedBytes', 'touched'),
    ...fact('vm.meanWorkingSetBytes', 'mean working set'),
    ...fact('alloc.requests', 'request(s)'),
    ...fact('alloc.peakRequestedBytes', 'live at the peak'),
    ...fact('trace.unmatchedFrees', 'unmatched free(s)'),
    ...fact('trace.impliedFrees', 'implied free(s)'),
  ];
  return {
    workload: runs[0].workload,
    origin: `${runs[0].origin}, ${runs[0].calibration ? `calibrated on ${runs[0].calibration.source}` : runs[0].traceFormat}`,
    setting: [facts.join(', '), shared.join(', ')].filter(Boolean).join('; '),
    fidelity: summariseFidelity(finished),
    pagingNotes: pagingNotesOf(finished),
    caveats: caveatsOf(runs[0]),
    finished,
    runTables: runTablesOf(finished),
    failed: labelled.filter(({ error }) => error),
    warnings: [...new Set(runs.flatMap(({ warnings }) => warnings))],
  };
}

export function compareByWorkload(runs: readonly RunResult[]): Comparison[] {
  return groupBy(runs, ({ workload }) => workload).map(compare);
}
