import { formatCount } from '../../base/units.ts';
import { type Interval, meanInterval } from '../../results/compare/intervals.ts';
import type { RunConfig } from '../../results/config.ts';
import { directionOf } from '../../results/metrics.ts';
import type { Metrics, RunResult } from '../../results/result.ts';
import type { LabelledRun } from '../comparison.ts';

/** The runs of one config under all its seeds. Its metrics are their means, and its tables and series the first one's. */
export interface Entry extends LabelledRun {
  /** The place of the first among all the runs. */
  readonly id: number;
  readonly seeds: readonly RunResult[];
  readonly colour: string;
  /** All of its config but the policies, in words. Runs are only rivals within one setting. */
  readonly setting: string;
}

/** The same for configs that differ only in the fields named. */
export function keyWithout(config: RunConfig, ...fields: readonly (keyof RunConfig)[]): string {
  return JSON.stringify(
    Object.entries(config)
      .filter(([field]) => !fields.includes(field as keyof RunConfig))
      .sort(),
  );
}

/** The modelled figures, and the medians of those from the host. */
export const allMetricsOf = ({ metrics, host = {} }: RunResult): Metrics => ({
  ...metrics,
  ...Object.fromEntries(Object.entries(host).map(([name, { median }]) => [name, median])),
});

export function meanMetricsOf(seeds: readonly RunResult[]): Metrics {
  const all = seeds.map(allMetricsOf);
  const shared = Object.keys(all[0]).filter((name) => all.every((figures) => name in figures));
  return Object.fromEntries(
    shared.map((name) => [name, all.reduce((sum, figures) => sum + figures[name], 0) / all.length]),
  );
}

/** The 95% interval of a figure: over the seeds, or the host's own. Undefined for one that is exact. */
export function intervalOf({ seeds }: Entry, name: string): Interval | undefined {
  const values = seeds.map((run) => allMetricsOf(run)[name]);
  if (seeds.length === 1) return seeds[0].host?.[name];
  return values.some((value) => value !== values[0]) ? meanInterval(values) : undefined;
}

/** Best first. */
export function bestFirst(entries: readonly Entry[], metric: string): Entry[] {
  return entries
    .filter(({ metrics }) => metric in metrics)
    .sort((a, b) => directionOf(metric) * (b.metrics[metric] - a.metrics[metric]));
}

/** The share by which `value` is above `base`; undefined if that has no meaning. */
export function marginOf(value: number | undefined, base: number | undefined): number | undefined {
  if (value === undefined || base === undefined) return undefined;
  return value === base ? 0 : base === 0 ? undefined : value / base - 1;
}

/** `+12%`, `−0.4%`, or for a large rise `×15`. */
export function formatMargin(margin: number): string {
  const digits = (value: number): string =>
    value < 100 ? String(Number(value.toPrecision(2))) : formatCount(Number(value.toPrecision(3)));
  if (margin >= 2) return `×${digits(1 + margin)}`;
  if (Math.abs(margin) < 0.0001) return margin === 0 ? '0%' : `${margin < 0 ? '−' : '+'}<0.01%`;
  const percent = margin > -1 ? Math.min(Math.abs(100 * margin), margin < 0 ? 99.4 : 200) : 100;
  return `${margin < 0 ? '−' : '+'}${digits(percent)}%`;
}
