// A metric, and a value of it, in words.

import { formatBytes, formatCount, formatNs, formatShare } from '../base/units.ts';
import { definitionOf, HOST_METRICS, type MetricUnit } from '../results/metrics.ts';

const UNITS: Readonly<Record<MetricUnit, (value: number) => string>> = {
  count: formatCount,
  bytes: formatBytes,
  share: formatShare,
  ns: formatNs,
  us: (us) => formatNs(us * 1000),
  rate: (share) => `${Number((100 * share).toPrecision(3))}%`,
  words: (words) => words.toFixed(1),
  number: (value) => value.toFixed(value < 100 ? 2 : 0),
};

export const UNIT_NAMES: Readonly<Record<MetricUnit, string>> = {
  count: 'a count',
  bytes: 'bytes',
  share: 'a share',
  ns: 'nanoseconds',
  us: 'microseconds',
  rate: 'a share',
  words: 'words',
  number: 'a number',
};

export const sourceOf = (name: string): string => (name in HOST_METRICS ? 'measured on the host' : 'modelled');

/** A dash stands for a metric that the run does not have. The value may be a difference, and so below zero. */
export function formatMetric(name: string, value: number | undefined): string {
  if (value === undefined) return '-';
  return `${value < 0 ? '-' : ''}${UNITS[definitionOf(name)?.unit ?? 'number'](Math.abs(value))}`;
}

/** One line that says all that there is to know of a metric. */
export function hintFor(metric: string): string {
  const { meaning = '', better } = definitionOf(metric) ?? {};
  return [`${metric}: ${meaning}`, better && `${better} is better`, sourceOf(metric)].filter(Boolean).join('; ');
}
