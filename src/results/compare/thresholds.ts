// How far a figure may move before it counts as changed.

import { closest } from 'fastest-levenshtein';
import { InputError, isNearMiss, quote } from '../../base/input-error.ts';
import { parseBytes, parseDuration, withDecimalPoint } from '../../base/units.ts';
import { definitionOf, HOST_METRICS, METRICS } from '../metrics.ts';

/** By pattern, as a user writes them: `{ 'alloc.*': '2%', 'vm.faults': '10' }`. */
export type ThresholdTexts = Readonly<Record<string, string>>;

/** The move that a metric may make from a value, in the metric's unit. */
export type Tolerance = (metric: string, from: number) => number;

/** One process differs from the next by more than the rounds within either do. */
const HOST_SHARE = 0.1;
const NAMES = Object.keys({ ...METRICS, ...HOST_METRICS });
const GROUPS = [...new Set(NAMES.map((name) => name.replace(/\..*/, '.*')))];

/** The metrics that a name or a pattern stands for, in which `*` is any text. None is an error. */
export function metricsMatching(pattern: string): string[] {
  const shape = new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`);
  const names = NAMES.filter((name) => shape.test(name));
  if (names.length > 0) return names;
  const meant =
    NAMES.find((name) => name.endsWith(`.${pattern}`)) ??
    GROUPS.find((group) => group === `${pattern}.*`) ??
    closest(pattern, [...NAMES, ...GROUPS]);
  const isNear = meant.includes(pattern) || isNearMiss(pattern, meant);
  const advice = isNear ? `did you mean ${quote(meant)}?` : 'kreplay list metrics shows them';
  throw new InputError(`unknown metric ${quote(pattern)}; ${advice}`);
}

function limitOf(metric: string, text: string): (from: number) => number {
  const [, digits, suffix] = /^((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\S*)$/.exec(withDecimalPoint(text)) ?? [];
  if (suffix === '%') return (from) => (Math.abs(from) * Number(digits)) / 100;
  const unit = definitionOf(metric)?.unit;
  const what = `the threshold of ${metric}`;
  let amount: number;
  if (suffix === '') amount = Number(digits);
  else if (suffix && unit === 'bytes') amount = parseBytes(text, what);
  else if (suffix && (unit === 'ns' || unit === 'us')) amount = parseDuration(text, what) / (unit === 'us' ? 1000 : 1);
  else throw new InputError(`${what}: ${quote(text)} is neither a share, such as 2%, nor an amount in its unit`);
  return () => amount;
}

/** A whole name comes before any pattern, and a pattern that spells out more before one that spells out less. */
const specificity = (pattern: string): number =>
  pattern.includes('*') ? pattern.replaceAll('*', '').length : Number.MAX_SAFE_INTEGER;

/**
 * Checks thresholds and puts them to use. The most specific pattern wins, and the later of equals. A modelled metric
 * with none may not move at all. A host figure may move by 10%, which only a pattern beginning with `host` can lower.
 */
export function toleranceOf(thresholds: ThresholdTexts): Tolerance {
  const limits = new Map<string, (from: number) => number>();
  const held = new Set<string>();
  for (const [pattern, text] of Object.entries(thresholds).sort(([a], [b]) => specificity(a) - specificity(b)))
    for (const metric of metricsMatching(pattern)) {
      limits.set(metric, limitOf(metric, text));
      if (pattern.startsWith('host')) held.add(metric);
    }
  return (metric, from) => {
    const least = metric.startsWith('host.') && !held.has(metric) ? HOST_SHARE * Math.abs(from) : 0;
    return Math.max(least, limits.get(metric)?.(from) ?? 0);
  };
}

/** Reads and checks items of the form `METRIC=2%`. A bare amount is for every metric. */
export function parseThresholds(items: readonly string[]): ThresholdTexts {
  const entries = items.map((item) => {
    const [, pattern = '*', text] = /^(?:([^=]*)=)?(.*)$/s.exec(item) ?? [];
    if (!item.includes('=') && !/^[\d.]/.test(item))
      throw new InputError(`--threshold: ${quote(item)} is not METRIC=AMOUNT, such as vm.faults=2%`);
    return [pattern.trim(), text];
  });
  const thresholds = Object.fromEntries(entries);
  toleranceOf(thresholds);
  return thresholds;
}
