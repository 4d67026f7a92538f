// What differs between two sets of results.

import { logAverage } from 'simple-statistics';
import type { Results, RunResult } from '../result.ts';
import { byMagnitude, type Delta, deltaBetween } from './delta.ts';
import { groupRuns, type RunGroup, type Sample, type Subject, samplesOf, traceChanged } from './groups.ts';
import { type ThresholdTexts, toleranceOf } from './thresholds.ts';

export interface Change extends Delta {
  readonly subject: Subject;
  readonly metric: string;
}

export type NoteKind =
  | 'newly failing'
  | 'still failing'
  | 'no longer failing'
  | 'run added'
  | 'run removed'
  | 'seeds changed'
  | 'trace changed'
  | 'metrics added'
  | 'metrics removed';

/** A difference that is not a number. Only `newly failing` is a regression. */
export interface Note {
  readonly subject: Subject;
  readonly kind: NoteKind;
  /** The error, the seeds or the metrics; may be empty. */
  readonly detail: string;
}

export interface Summary {
  readonly metric: string;
  /** The geometric mean, over workloads, of the geometric mean of each one's ratios. Absent if all are left out. */
  readonly ratio?: number;
  readonly workloads: number;
  /** The moves from or to zero, which no such mean can hold. */
  readonly leftOut: number;
}

export interface Differences {
  readonly thresholds: ThresholdTexts;
  /** Those of either side. */
  readonly subjects: readonly Subject[];
  /** How many subjects are on both sides, and how many of their figures. With no subject, nothing was compared. */
  readonly compared: { readonly subjects: number; readonly figures: number };
  /** The figures that got worse, and the subjects that newly fail. */
  readonly regressions: number;
  /** Every figure that is not the same, largest move first. */
  readonly changes: readonly Change[];
  readonly notes: readonly Note[];
  /** For each metric that moved anywhere, largest first. */
  readonly summaries: readonly Summary[];
}

type Remark = readonly [NoteKind, string];

const seedsOf = ({ runs }: RunGroup): string =>
  runs
    .map(({ config }) => config.seed)
    .sort((a, b) => a - b)
    .join(', ');

/** A run is held against the one with its seed, or else against the whole group. */
function failureRemarks(before: readonly RunResult[], after: readonly RunResult[]): Remark[] {
  const messages = new Map<NoteKind, string>();
  for (const { config, error } of after) {
    const twins = before.filter((run) => run.config.seed === config.seed);
    const earlier = twins.length > 0 || before.some((run) => !run.error) ? twins[0]?.error : before[0]?.error;
    if (error) messages.set(earlier ? 'still failing' : 'newly failing', error.message);
    else if (earlier) messages.set('no longer failing', earlier.message);
  }
  return [...messages];
}

/** A side on which every run failed has no metrics to miss. */
function metricRemarks(kind: NoteKind, having: Map<string, Sample>, lacking: Map<string, Sample>): Remark[] {
  const names = [...having.keys()].filter((metric) => !lacking.has(metric));
  return names.length > 0 && lacking.size > 0 ? [[kind, names.join(', ')]] : [];
}

function remarksOn(before: RunGroup | undefined, after: RunGroup | undefined): Remark[] {
  if (!after) return [['run removed', '']];
  const remarks = failureRemarks(before?.runs ?? [], after.runs);
  if (!before) return [['run added', ''], ...remarks];
  if (seedsOf(before) !== seedsOf(after))
    remarks.push(['seeds changed', `from ${seedsOf(before)} to ${seedsOf(after)}`]);
  if (traceChanged(before, after)) remarks.push(['trace changed', '']);
  const [was, is] = [before, after].map(samplesOf);
  return [...remarks, ...metricRemarks('metrics added', is, was), ...metricRemarks('metrics removed', was, is)];
}

function summarize(metric: string, figures: readonly Change[]): Summary {
  const byWorkload = new Map<string, number[]>();
  let leftOut = 0;
  for (const { subject, ratio = 0 } of figures.filter((figure) => figure.metric === metric)) {
    if (ratio > 0) byWorkload.set(subject.workload, [...(byWorkload.get(subject.workload) ?? []), ratio]);
    else leftOut++;
  }
  const means = [...byWorkload.values()].map((ratios) => logAverage(ratios));
  return { metric, ...(means.length > 0 && { ratio: logAverage(means) }), workloads: means.length, leftOut };
}

/** `overrides` are laid over the thresholds of the later results' suite, or else of the earlier's. */
export function compareResults(earlier: Results, later: Results, overrides: ThresholdTexts = {}): Differences {
  const thresholds = { ...(later.suite ?? earlier.suite)?.thresholds, ...overrides };
  const tolerance = toleranceOf(thresholds);
  const [before, after] = [earlier, later].map(({ runs }) => groupRuns(runs));
  const subjects = [...new Map([...before, ...after]).values()].map(({ subject }) => subject);
  const pairs = [...after].flatMap(([key, is]) => {
    const was = before.get(key);
    return was ? { subject: is.subject, was: samplesOf(was), is: samplesOf(is) } : [];
  });
  const figures = pairs.flatMap(({ subject, was, is }) =>
    [...is].flatMap(([metric, sample]) => {
      const old = was.get(metric);
      return old ? { subject, metric, ...deltaBetween(metric, old, sample, tolerance) } : [];
    }),
  );
  const changes = figures.filter(({ verdict }) => verdict !== 'same').sort(byMagnitude);
  const notes = subjects.flatMap((subject) =>
    remarksOn(before.get(subject.key), after.get(subject.key)).map(([kind, detail]) => ({ subject, kind, detail })),
  );
  const worse = changes.filter(({ verdict }) => verdict === 'worse');
  return {
    thresholds,
    subjects,
    compared: { subjects: pairs.length, figures: figures.length },
    regressions: worse.length + notes.filter(({ kind }) => kind === 'newly failing').length,
    changes,
    notes,
    summaries: [...new Set(changes.map(({ metric }) => metric))]
      .map((name) => summarize(name, figures))
      .sort(byMagnitude),
  };
}
