// Prepares the runs of one workload for display, both in the terminal and in the report.

import { assumptionSentences } from '../base/assumptions.ts';
import { groupBy } from '../base/group-by.ts';
import { AXES, POLICY_KINDS, type PolicyKind } from '../results/axes.ts';
import { isDefault, type RunConfig } from '../results/config.ts';
import { describeRuns, type LabelledRun } from '../results/describe.ts';
import { directionOf, type MetricName } from '../results/metrics.ts';
import { isModelled } from '../results/native.ts';
import type { RunResult } from '../results/result.ts';
import { summariseFidelity } from './fidelity.ts';
import { filestoreNotesOf } from './filestore-notes.ts';
import { clauses } from './markup.ts';
import { formatMetric } from './metric-text.ts';
import { summariseTimeError } from './time-error.ts';

/** Runs whose faults differ by more than this share get a table of paging, even if no paging setting varies. */
const FAULT_GAP = 0.05;
/** The allocator gets a table if CPUs waited for its lock for more than this share of some run's elapsed time. */
const LOCK_SHARE = 0.05;

const FILE_CHOICES = ['filestore', 'diskBytes', 'diskFill', 'diskAge', 'bufferCache'] as const;

/** A crash cuts each run short at the same time, so the filestores' usual table would compare unequal work. */
const CRASH_TABLE = {
  rowOrder: 'least lost first',
  sortBy: ['crash.lostShare', 'crash.lostFiles', 'crash.recoveryUs'],
  columns: [
    'crash.writtenBytes',
    'crash.lostBytes',
    'crash.lostShare',
    'crash.lostFiles',
    'crash.repairs',
    'crash.recoveryUs',
  ],
  nonzeroColumns: ['fs.noSpaceCalls'],
} as const;

/** Extent maps are allocators too. Their figures take the place of malloc's, or join them if malloc's setting varies. */
const EXTENT_TABLE = {
  rowOrder: 'fewest refused first',
  sortBy: ['extent.failures', 'extent.waitUs', 'extent.fragmentation'],
  columns: [
    'extent.requests',
    'extent.failures',
    'extent.fragmentedFailures',
    'extent.fragmentation',
    'extent.searchedGaps',
    'extent.peakGaps',
    'extent.peakUsedShare',
  ],
  nonzeroColumns: ['extent.waitUs'],
} as const;

/** Compares runs on each metric in turn, better first. */
export function byMetrics(...names: string[]): (a: RunResult, b: RunResult) => number {
  const gap = (name: string, a: RunResult, b: RunResult): number =>
    directionOf(name) * ((b.metrics[name] ?? 0) - (a.metrics[name] ?? 0));
  return (a, b) => names.reduce((order, name) => order || gap(name, a, b), 0);
}

const framesOf = ({ frames, memoryBytes, pageSize }: RunConfig): number => frames ?? Math.floor(memoryBytes / pageSize);

/** Groups runs by memory, load and read-ahead, because pagers are only comparable where all are the same. */
const byMemoryAndLoad = (a: RunConfig, b: RunConfig): number =>
  framesOf(a) - framesOf(b) || (a.copies ?? 1) - (b.copies ?? 1) || (a.readAheadBytes ?? 0) - (b.readAheadBytes ?? 0);

/** Filestores are likewise only comparable on the same disk, and at the same time of a crash. */
const byDisk = (a: RunConfig, b: RunConfig): number =>
  (a.diskBytes ?? 0) - (b.diskBytes ?? 0) ||
  (a.diskFill ?? 0) - (b.diskFill ?? 0) ||
  (a.diskAge ?? 0) - (b.diskAge ?? 0) ||
  (a.crashAtNs ?? 0) - (b.crashAtNs ?? 0);

/** A workload that only pages uses the disk too, but no filestore. */
export const usesFiles = (runs: readonly RunResult[]): boolean => runs.some(({ metrics }) => 'fs.settledUs' in metrics);

/** Whether the runs use files, and some run has made a choice about them. */
const choosesFiles = (runs: readonly RunResult[]): boolean =>
  usesFiles(runs) &&
  runs.some(({ config }) => FILE_CHOICES.some((key) => key in config && !isDefault(key, config[key])));

/** Chooses the tables that compare the runs. Each is about one kind of policy, and `rowOrder` describes its sorting. */
function runTablesOf(runs: readonly LabelledRun[]) {
  const has = (name: MetricName): boolean => runs.some(({ metrics }) => name in metrics);
  const isNonzero = (name: MetricName): boolean => runs.some(({ metrics }) => metrics[name] > 0);
  const varies = (field: keyof RunConfig): boolean =>
    runs.some(({ config }) => config[field] !== runs[0].config[field]);
  const isAlone = runs.length === 1;
  const aboutPaging =
    has('vm.faults') &&
    (['pager', 'frames', 'memoryBytes', 'swapBytes', 'readAheadBytes', 'pageCluster', 'copies'] as const).some(varies);
  const aboutFiles = usesFiles(runs) && FILE_CHOICES.some(varies);
  const faultsDiffer = runs.some(
    ({ metrics }) => Math.abs(metrics['vm.faults'] / runs[0].metrics['vm.faults'] - 1) > FAULT_GAP,
  );
  const lockMatters = runs.some(({ metrics }) => metrics['alloc.lockWaitUs'] > LOCK_SHARE * metrics['run.elapsedUs']);
  const aboutMalloc = lockMatters || (['allocator', 'tables', 'pageSize', 'cpuCache'] as const).some(varies);
  const aboutExtents = has('extent.requests') && (isAlone || varies('extentFit'));
  const aboutAllocation = isAlone || aboutMalloc || aboutExtents;
  // A kind of policy gets a table if it varies, unless it has a rule of its own here. This is also the tables' order.
  const rules: Partial<Record<PolicyKind, boolean>> = {
    filestore: has('crash.lostBytes') || aboutFiles || (isAlone && choosesFiles(runs)),
    scheduler:
      has('proc.forks') &&
      (!(aboutPaging || aboutFiles || (aboutExtents && !isAlone) || has('crash.lostBytes')) || varies('scheduler')),
    allocator: aboutExtents || (has('alloc.requests') && (aboutAllocation || !(has('proc.forks') || aboutPaging))),
    pager: has('vm.faults') && (isAlone || aboutPaging || faultsDiffer || !has('proc.forks')),
  };
  const tableOf = (kind: PolicyKind) => {
    if (kind === 'filestore' && has('crash.lostBytes')) return CRASH_TABLE;
    if (kind !== 'allocator' || !aboutExtents) return AXES[kind];
    const joined = ['extent.failures', 'extent.fragmentation'] as const;
    return aboutMalloc ? { ...AXES[kind], columns: [...AXES[kind].columns, ...joined] } : EXTENT_TABLE;
  };
  const kinds = new Set([...(Object.keys(rules) as PolicyKind[]), ...POLICY_KINDS]);
  return [...kinds]
    .filter((kind) => rules[kind] ?? varies(kind))
    .map((kind) => {
      const { rowOrder, sortBy, columns, nonzeroColumns } = tableOf(kind);
      const sorted = runs.toSorted(byMetrics(...sortBy));
      if (kind === 'pager') sorted.sort((a, b) => byMemoryAndLoad(a.config, b.config));
      if (kind === 'filestore') sorted.sort((a, b) => byDisk(a.config, b.config));
      return { kind, rowOrder, runs: sorted, columns: [...columns.filter(has), ...nonzeroColumns.filter(isNonzero)] };
    });
}

/** Returns the sentences that qualify the paging metrics. */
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

/** The allocators that model a real library. */
export const LIBRARY_MODELS = ['glibc', 'jemalloc'];

/** Says how far a model of a real library can be compared with the allocators beside it. */
function allocatorNotesOf(runs: readonly RunResult[]): string[] {
  const specs = new Set(
    runs.filter(({ metrics }) => 'alloc.requests' in metrics).map(({ config }) => config.allocator),
  );
  const names = new Set([...specs].map((spec) => spec.split(':')[0]));
  const models = LIBRARY_MODELS.filter((name) => names.has(name));
  if (models.length === 0 || specs.size === 1) return [];
  const notes = [
    names.size > models.length &&
      `Under ${models.join(' and ')} a page counts once a block reaches it. Other allocators count it when they take it, used or not.`,
    'Modelled costs do not rank the real libraries; --native times those.',
  ];
  return notes.filter((note) => note !== false);
}

/** Says which of a calibrated workload's figures are inputs, even if its description has no caveats of its own. */
function caveatsOf({ calibration }: RunResult): readonly string[] {
  if (!calibration) return [];
  if (calibration.caveats?.length) return calibration.caveats;
  return [
    `The counts of requests are inputs: work was added to the workload until they matched ${calibration.source}.`,
    "Utilization follows from block sizes that the workload's author chose, so it says nothing about a real machine.",
  ];
}

/** Returns the kinds of policy that the runs exercise. The first is the one that best names a run. */
export function kindsOf(runs: readonly RunResult[]): PolicyKind[] {
  const has = (name: MetricName): boolean => runs.some(({ metrics }) => name in metrics);
  const processes = has('proc.forks') || runs.some(({ error }) => error?.waiting);
  const others: PolicyKind[] = processes ? ['scheduler', 'allocator'] : ['allocator'];
  const files: PolicyKind[] = choosesFiles(runs) ? ['filestore'] : [];
  if (!has('vm.faults')) return [...files, ...others];
  return has('alloc.requests') ? [...files, ...others, 'pager'] : [...files, 'pager', ...others.slice(0, -1)];
}

/** `about` has kinds of policy that should name the runs even if none of them varies. */
export function compareRuns(runs: readonly RunResult[], about: readonly PolicyKind[] = []) {
  const { labels, shared } = describeRuns(runs, [...about, ...kindsOf(runs)]);
  const failureLabels = describeRuns(runs).labels;
  const labelled = runs.map((run, index) => ({ ...run, label: (run.error ? failureLabels : labels)[index] }));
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
    ...fact('alloc.requests', 'net.requests' in runs[0].metrics ? 'request(s) for memory' : 'request(s)'),
    ...fact('alloc.peakRequestedBytes', 'live at the peak'),
    ...fact('trace.unmatchedFrees', 'unmatched free(s)'),
    ...fact('trace.impliedFrees', 'implied free(s)'),
  ];
  return {
    workload: runs[0].workload,
    origin: `${runs[0].origin}, ${runs[0].calibration ? `calibrated on ${runs[0].calibration.source}` : runs[0].traceFormat}`,
    /** What the runs have in common: the machine, and the trace's main figures. */
    setting: clauses(facts.join(', '), shared.join(', ')),
    assumptions: assumptionSentences(runs[0].assumptions),
    fidelity: summariseFidelity(finished),
    timeError: summariseTimeError(finished),
    pagingNotes: pagingNotesOf(finished),
    allocatorNotes: allocatorNotesOf(finished),
    filestoreNotes: filestoreNotesOf(finished),
    caveats: caveatsOf(runs[0]),
    finished,
    runTables: runTablesOf(finished),
    failed: labelled.filter(({ error }) => error),
    warnings: [...new Set(runs.flatMap(({ warnings }) => warnings))],
  };
}

/** The runs of one workload, side by side. */
export type Comparison = ReturnType<typeof compareRuns>;

/** Real allocators are left out, since they share no machine and no metric of cost with the models. */
export const compareByWorkload = (runs: readonly RunResult[]): Comparison[] =>
  groupBy(runs.filter(isModelled), ({ workload }) => workload).map((group) => compareRuns(group));
