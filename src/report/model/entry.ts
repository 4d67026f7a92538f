// An entry is one row of the report's tables: a config, averaged over its seeds.

import { mean } from 'simple-statistics';
import { formatCount } from '../../base/units.ts';
import { type Interval, meanInterval } from '../../results/compare/intervals.ts';
import type { RunConfig } from '../../results/config.ts';
import { directionOf } from '../../results/metrics.ts';
import type { Metrics, RunResult } from '../../results/result.ts';
import type { LabelledRun } from '../run-tables.ts';

/** `metrics` has the means over the seeds, host timings included. The tables and series are those of the first seed. */
export interface Entry extends LabelledRun {
  /** The index of the first seed's run in the results. */
  readonly id: number;
  /** One run for each seed. */
  readonly seeds: readonly RunResult[];
  readonly colour: string;
  /** Describes the config apart from its policies. Entries are compared only within one setting. */
  readonly setting: string;
}

/** Returns a key that is the same for configs that differ only in the given fields. */
export function keyWithout(config: RunConfig, ...fields: readonly (keyof RunConfig)[]): string {
  return JSON.stringify(
    Object.entries(config)
      .filter(([field]) => !fields.includes(field as keyof RunConfig))
      .sort(),
  );
}

/** Returns a run's modelled metrics together with the medians of its host timings. */
export const allMetricsOf = ({ metrics, host = {} }: RunResult): Metrics => ({
  ...metrics,
  ...Object.fromEntries(Object.entries(host).map(([name, { median }]) => [name, median])),
});

export function meanMetricsOf(seeds: readonly RunResult[]): Metrics {
  const all = seeds.map(allMetricsOf);
  const shared = Object.keys(all[0]).filter((name) => all.every((metrics) => name in metrics));
  return Object.fromEntries(shared.map((name) => [name, mean(all.map((metrics) => metrics[name]))]));
}

/** Returns a metric's 95% interval, over the seeds or from host timing. An exact value has none. */
export function intervalOf({ seeds }: Entry, name: string): Interval | undefined {
  const values = seeds.map((run) => allMetricsOf(run)[name]);
  if (seeds.length === 1) return seeds[0].host?.[name];
  return values.some((value) => value !== values[0]) ? meanInterval(values) : undefined;
}

/** Sorts the entries by a metric, and drops those that lack it. */
export function bestFirst(entries: readonly Entry[], metric: string): Entry[] {
  return entries
    .filter(({ metrics }) => metric in metrics)
    .sort((a, b) => directionOf(metric) * (b.metrics[metric] - a.metrics[metric]));
}

/** Returns the share by which `value` exceeds `base`, or undefined if either is missing or only `base` is zero. */
export function marginOf(value: number | undefined, base: number | undefined): number | undefined {
  if (value === undefined || base === undefined) return undefined;
  return value === base ? 0 : base === 0 ? undefined : value / base - 1;
}

/** Formats a margin as `+12%` or `−0.4%`, and a large rise as `×15`. */
export function formatMargin(margin: number): string {
  const digits = (value: number): string =>
    value < 100 ? String(Number(value.toPrecision(2))) : formatCount(Number(value.toPrecision(3)));
  if (margin >= 2) return `×${digits(1 + margin)}`;
  if (Math.abs(margin) < 0.0001) return margin === 0 ? '0%' : `${margin < 0 ? '−' : '+'}<0.01%`;
  // A fall that stops short of zero must not be rounded to −100%.
  const percent = margin > -1 ? Math.min(Math.abs(100 * margin), margin < 0 ? 99.4 : 200) : 100;
  return `${margin < 0 ? '−' : '+'}${digits(percent)}%`;
}
