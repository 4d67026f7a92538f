// Thresholds say how far a metric may move before it counts as changed.

import { closest } from 'fastest-levenshtein';
import { InputError, isNearMiss, quote } from '../../base/input-error.ts';
import { KIB, parseBytes, parseDuration, withDecimalPoint } from '../../base/units.ts';
import { definitionOf, HOST_METRICS, METRICS } from '../metrics.ts';

/** Thresholds as a user writes them: `{ 'alloc.*': '2%', 'vm.faults': '10' }`. */
export type ThresholdTexts = Readonly<Record<string, string>>;

/** Returns how far a metric may move from the value `from`, in the metric's unit. */
export type Tolerance = (metric: string, from: number) => number;

/** Host figures vary more between two commands than their own intervals show, so they may move this far from `from`. */
function hostTolerance(metric: string, from: number): number {
  // Resident memory is steadier than time, but moves by whole pages.
  return definitionOf(metric)?.unit === 'bytes' ? Math.max(0.03 * from, 16 * KIB) : 0.1 * Math.abs(from);
}

const NAMES = Object.keys({ ...METRICS, ...HOST_METRICS });
const GROUPS = [...new Set(NAMES.map((name) => name.replace(/\..*/, '.*')))];

/** Returns the metrics that match a pattern, in which `*` stands for any text. Throws if none does. */
export function metricsMatching(pattern: string): string[] {
  const regex = new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`);
  const names = NAMES.filter((name) => regex.test(name));
  if (names.length > 0) return names;
  const suggestion =
    NAMES.find((name) => name.endsWith(`.${pattern}`)) ??
    GROUPS.find((group) => group === `${pattern}.*`) ??
    closest(pattern, [...NAMES, ...GROUPS]);
  const isNear = suggestion.includes(pattern) || isNearMiss(pattern, suggestion);
  const advice = isNear ? `did you mean ${quote(suggestion)}?` : 'kreplay list metrics shows them';
  throw new InputError(`unknown metric ${quote(pattern)}; ${advice}`);
}

/** Reads a percentage, or an amount in a metric's unit, such as `8K` or `2ms`. `what` names it in the error. */
export function parseAmount(metric: string, text: string, what: string): { amount: number; isPercent?: boolean } {
  const [, digits, suffix] = /^((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\S*)$/.exec(withDecimalPoint(text)) ?? [];
  const unit = definitionOf(metric)?.unit;
  if (suffix === '' || suffix === '%') return { amount: Number(digits), isPercent: suffix === '%' };
  if (suffix && unit === 'bytes') return { amount: parseBytes(text, what) };
  if (suffix && (unit === 'ns' || unit === 'us'))
    return { amount: parseDuration(text, what) / (unit === 'us' ? 1000 : 1) };
  throw new InputError(`${what}: ${quote(text)} is neither a share, such as 2%, nor an amount in its unit`);
}

function limitOf(metric: string, text: string): (from: number) => number {
  const { amount, isPercent } = parseAmount(metric, text, `the threshold of ${metric}`);
  return isPercent ? (from) => (Math.abs(from) * amount) / 100 : () => amount;
}

/** A full name is more specific than any pattern. Among patterns, the one with more literal characters is. */
const specificity = (pattern: string): number =>
  pattern.includes('*') ? pattern.replaceAll('*', '').length : Number.MAX_SAFE_INTEGER;

/**
 * Validates thresholds and compiles them. The most specific pattern wins, and the later of two equals. A modelled
 * metric without a threshold may not move at all. A host figure has a least tolerance, unless a pattern that begins
 * with `host` is set.
 */
export function toleranceOf(thresholds: ThresholdTexts): Tolerance {
  const limits = new Map<string, (from: number) => number>();
  const hostOverrides = new Set<string>();
  for (const [pattern, text] of Object.entries(thresholds).sort(([a], [b]) => specificity(a) - specificity(b)))
    for (const metric of metricsMatching(pattern)) {
      limits.set(metric, limitOf(metric, text));
      if (pattern.startsWith('host')) hostOverrides.add(metric);
    }
  return (metric, from) => {
    const minimum = metric.startsWith('host.') && !hostOverrides.has(metric) ? hostTolerance(metric, from) : 0;
    return Math.max(minimum, limits.get(metric)?.(from) ?? 0);
  };
}

/** Parses and validates items of the form `METRIC=2%`. A bare amount applies to every metric. */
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
