// Groups runs that differ only in their seed. Each group gives a sample of each metric, for comparison with another.

import { mean, median } from 'simple-statistics';
import { canonicalConfig, type RunConfig } from '../config.ts';
import { isNative } from '../native.ts';
import type { Estimate, RunResult } from '../result.ts';
import { type Interval, meanInterval } from './intervals.ts';

/** A workload under one config, whatever the seed. `config` is that of the group's first run. */
export interface Subject {
  /** Identifies the subject across different sets of results. */
  readonly key: string;
  readonly workload: string;
  readonly config: RunConfig;
}

/** A run that has been given its successor's count of CPUs keeps its own in `ranOnCpus`. */
export type ComparedRun = RunResult & { readonly ranOnCpus?: number };

export const cpusOf = ({ ranOnCpus, config }: ComparedRun): number => ranOnCpus ?? config.cpus ?? 1;

export interface RunGroup {
  readonly subject: Subject;
  readonly runs: readonly ComparedRun[];
}

/** The values of one metric in a group's finished runs. */
export type Sample =
  | { readonly kind: 'modelled'; readonly bySeed: ReadonlyMap<number, number> }
  /** `spread` is the share by which another command's median may differ either way, beyond the interval. */
  | { readonly kind: 'measured'; readonly estimate: Estimate; readonly spread: number };

/**
 * A real allocator's rounds take a second or two together, so their narrow interval leaves out how the host's speed
 * wanders from one command to the next. docs/regressions.md has the trial behind this share.
 */
const NATIVE_TIME_SPREAD = 0.05;

/** A replacer for JSON.stringify that makes its output independent of the order of keys. */
const sortKeys = (_: string, value: unknown): unknown =>
  value && typeof value === 'object'
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** Gives a key that runs share if they differ only in their seed. */
export const subjectKey = ({ workload, config }: Pick<Subject, 'workload' | 'config'>): string =>
  JSON.stringify({ workload, ...canonicalConfig(config), seed: undefined }, sortKeys);

/** Returns the groups by subject key. A run that repeats another's workload, config and seed starts a new group. */
export function groupRuns(runs: readonly RunResult[]): Map<string, RunGroup> {
  const groups = new Map<string, { subject: Subject; runs: RunResult[] }>();
  for (const run of runs) {
    const { workload, config } = run;
    let key = subjectKey(run);
    while (groups.get(key)?.runs.some((other) => other.config.seed === config.seed)) key += '+';
    const group = groups.get(key) ?? { subject: { key, workload, config }, runs: [] };
    group.runs.push(run);
    groups.set(key, group);
  }
  return groups;
}

/** Returns a sample for each metric. The runs' host timings are merged into one whose interval covers them all. */
export function samplesOf({ runs }: RunGroup): Map<string, Sample> {
  const finished = runs.filter(({ error }) => !error);
  const samples = new Map<string, Sample>();
  for (const metric of new Set(finished.flatMap(({ metrics }) => Object.keys(metrics)))) {
    const having = finished.filter(({ metrics }) => Object.hasOwn(metrics, metric));
    const bySeed = new Map(having.map(({ config, metrics }) => [config.seed, metrics[metric]]));
    samples.set(metric, { kind: 'modelled', bySeed });
  }
  for (const metric of new Set(finished.flatMap(({ host = {} }) => Object.keys(host)))) {
    const all = finished.flatMap(({ host }) => host?.[metric] ?? []);
    const estimate = {
      median: median(all.map((each) => each.median)),
      low: Math.min(...all.map(({ low }) => low)),
      high: Math.max(...all.map(({ high }) => high)),
    };
    const spread = metric === 'host.nsPerCall' && isNative(finished[0]) ? NATIVE_TIME_SPREAD : 0;
    samples.set(metric, { kind: 'measured', estimate, spread });
  }
  return samples;
}

/** Gives a single value, a mean over seeds, or a median of host timings. The last two have a 95% interval. */
export function summarizeSample(sample: Sample): { value: number; interval?: Interval } {
  if (sample.kind === 'measured') {
    const { median: value, low, high } = sample.estimate;
    return { value, interval: { low, high } };
  }
  const values = [...sample.bySeed.values()];
  return values.length > 1 ? { value: mean(values), interval: meanInterval(values) } : { value: values[0] };
}

/** Returns true only if both groups recorded the hash of their trace, and the hashes differ. */
export function traceChanged(before: RunGroup, after: RunGroup): boolean {
  const [was, is] = [before, after].map(({ runs }) => runs.find((run) => run.provenance)?.provenance?.trace);
  return was !== undefined && is !== undefined && was !== is;
}

/** Whether only one of two groups had a tracer's overhead taken out, as when the other was stored by an earlier release. */
export function overheadChanged(before: RunGroup, after: RunGroup): boolean {
  const [was, is] = [before, after].map(({ runs }) => runs.find(({ error }) => !error));
  return was !== undefined && is !== undefined && !was.overhead !== !is.overhead;
}

/** Gives the counts of CPUs that two groups ran on, if they differ. */
export function changeOfCpus(was: RunGroup, is: RunGroup): { before: number; after: number } | undefined {
  const [before, after] = [was, is].map(({ runs }) => cpusOf(runs[0]));
  return before === after ? undefined : { before, after };
}

/** Says how the prices of two groups differ, if they do. A machine file may have been edited, or kreplay upgraded. */
export function changeOfPrices(before: RunGroup, after: RunGroup): string | undefined {
  const finished = [before, after].map(({ runs }) => runs.find(({ error }) => !error));
  if (finished.includes(undefined)) return undefined;
  const [was, is] = finished.map((run) => run?.machine?.prices);
  if (was && is) {
    const names = Object.keys({ ...was, ...is }).filter((name) => (was[name] ?? 0) !== (is[name] ?? 0));
    return names.join(', ') || undefined;
  }
  // Every machine that has any cost has had other prices since results began to hold them.
  const hasCosts = Object.values(was ?? is ?? {}).some((ns) => ns > 0);
  return hasCosts ? 'one side is from an earlier kreplay' : undefined;
}
