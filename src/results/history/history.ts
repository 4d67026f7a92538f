// Each figure of a suite, followed over its nights.

import { groupBy } from '../../base/group-by.ts';
import {
  groupRuns,
  type RunGroup,
  type Sample,
  type SampleSummary,
  type Subject,
  samplesOf,
  summarizeSample,
  traceChanged,
} from '../compare/groups.ts';
import { type ThresholdTexts, type Tolerance, toleranceOf } from '../compare/thresholds.ts';
import type { Provenance, Results } from '../result.ts';
import { type ChangePoints, measuredChangePoints, modelledChangePoints } from './change-points.ts';

/** The results of one batch. */
export type Night = Results & { readonly provenance: Provenance };

export const timeOf = ({ provenance }: Pick<Night, 'provenance'>): number => Date.parse(provenance.date);

export interface Point extends SampleSummary {
  readonly date: string;
  /** The trace is not the one of the point before. */
  readonly newTrace?: true;
}

/** The `from` and `to` of its steps and drifts are places in `points`. A step's night is that of `to`. */
export interface Trend extends ChangePoints {
  readonly subject: Subject;
  readonly metric: string;
  readonly kind: Sample['kind'];
  /** A night that lacks the figure has no point. */
  readonly points: readonly Point[];
}

/** The nights on which a run of the subject failed, and the last error. */
export interface Outage {
  readonly subject: Subject;
  readonly dates: readonly string[];
  readonly message: string;
}

export interface History {
  /** Empty for results that came from no suite. */
  readonly suite: string;
  /** Oldest first. */
  readonly dates: readonly string[];
  readonly thresholds: ThresholdTexts;
  readonly subjects: readonly Subject[];
  readonly trends: readonly Trend[];
  readonly outages: readonly Outage[];
}

export interface HistoryOptions {
  /** Laid over those of the suite's last night. */
  readonly thresholds?: ThresholdTexts;
  /** Whole names. The default is all. */
  readonly metrics?: readonly string[];
  readonly workloads?: readonly string[];
}

/** With no threshold every move would be a step, and none could add up to drift. */
const DEFAULT_THRESHOLDS = { '*': '1%' };

type Entry = RunGroup & { readonly date: string };

function trendsOf(entries: readonly Entry[], tolerance: Tolerance, metrics: HistoryOptions['metrics']): Trend[] {
  const readings = entries
    .flatMap((entry) => [...samplesOf(entry)].map(([metric, sample]) => ({ entry, metric, sample })))
    .filter(({ metric }) => metrics?.includes(metric) ?? true);
  return groupBy(readings, ({ metric }) => metric).map((series) => {
    const [{ metric }] = series;
    const points = series.map(({ entry, sample }, at): Point => {
      const isNew = at > 0 && traceChanged(series[at - 1].entry, entry);
      return { date: entry.date, ...summarizeSample(sample), ...(isNew && { newTrace: true }) };
    });
    const samples = series.map(({ sample }) => sample);
    const estimates = samples.flatMap((sample) => (sample.kind === 'measured' ? sample.estimate : []));
    const shifts =
      estimates.length > 0
        ? measuredChangePoints(metric, estimates, tolerance)
        : modelledChangePoints(metric, samples, tolerance);
    return { subject: entries[0].subject, metric, kind: samples[0].kind, points, ...shifts };
  });
}

function outageOf(entries: readonly Entry[]): Outage[] {
  const failed = entries.filter(({ runs }) => runs.some(({ error }) => error));
  const error = failed.at(-1)?.runs.find((run) => run.error)?.error;
  return error ? [{ subject: entries[0].subject, dates: failed.map(({ date }) => date), message: error.message }] : [];
}

function historyOf(suite: string, nights: readonly Night[], options: HistoryOptions): History {
  const thresholds = { ...DEFAULT_THRESHOLDS, ...nights.at(-1)?.suite?.thresholds, ...options.thresholds };
  const tolerance = toleranceOf(thresholds);
  const entries = nights
    .flatMap(({ runs, provenance: { date } }) => [...groupRuns(runs).values()].map((group) => ({ ...group, date })))
    .filter(({ subject }) => options.workloads?.includes(subject.workload) ?? true);
  const bySubject = groupBy(entries, ({ subject }) => subject.key);
  return {
    suite,
    dates: nights.map(({ provenance }) => provenance.date),
    thresholds,
    subjects: bySubject.map(([{ subject }]) => subject),
    trends: bySubject.flatMap((each) => trendsOf(each, tolerance, options.metrics)),
    outages: bySubject.flatMap(outageOf),
  };
}

/** One history for each suite. The nights may come in any order, and one that comes twice counts once. */
export function historiesOf(nights: readonly Night[], options: HistoryOptions = {}): History[] {
  const suiteOf = ({ suite }: Night): string => suite?.name ?? '';
  const distinct = new Map(nights.map((night) => [`${timeOf(night)} ${suiteOf(night)}`, night]));
  const inOrder = [...distinct.values()].sort((a, b) => timeOf(a) - timeOf(b));
  return groupBy(inOrder, suiteOf).map((own) => historyOf(suiteOf(own[0]), own, options));
}
