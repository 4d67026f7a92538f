// Formats metrics and their values for a reader.

import { formatBytes, formatCount, formatNs, formatShare } from '../base/units.ts';
import { definitionOf, directionOf, HOST_METRICS, type MetricUnit } from '../results/metrics.ts';
import { clauses } from './markup.ts';

/** `name` is how the glossary describes the unit. */
export const UNITS: Readonly<Record<MetricUnit, { name: string; format(value: number): string }>> = {
  count: { name: 'a count', format: formatCount },
  bytes: { name: 'bytes', format: formatBytes },
  share: { name: 'a share', format: formatShare },
  ns: { name: 'nanoseconds', format: formatNs },
  us: { name: 'microseconds', format: (us) => formatNs(us * 1000) },
  rate: { name: 'a share', format: (share) => `${Number((100 * share).toPrecision(3))}%` },
  words: { name: 'words', format: (words) => words.toFixed(1) },
  number: { name: 'a number', format: (value) => value.toFixed(value < 100 ? 2 : 0) },
};

export const sourceOf = (name: string): string => (name in HOST_METRICS ? 'measured on the host' : 'modelled');

/** Returns a dash if the run lacks the metric. The value may be a difference between runs, and so negative. */
export function formatMetric(name: string, value: number | undefined): string {
  if (value === undefined) return '-';
  return `${value < 0 ? '-' : ''}${UNITS[definitionOf(name)?.unit ?? 'number'].format(Math.abs(value))}`;
}

export const formatTime = (us: number): string => UNITS.us.format(us);

export const directionNote = (metric: string): string => `${directionOf(metric) > 0 ? 'Higher' : 'Lower'} is better.`;

/** Returns a tooltip with a metric's meaning, its good direction and its source. */
export function hintFor(metric: string): string {
  const { meaning = '', better } = definitionOf(metric) ?? {};
  return clauses(`${metric}: ${meaning}`, better && `${better} is better`, sourceOf(metric));
}

/** Joins each number to its unit with a no-break space. */
export const withNoBreakUnits = (text: string): string =>
  text.replace(/(?<=\d) (?=(?:[nµm]?s|min|h|[KMG]?i?B)\b)/g, '\u00a0');
