import { formatMetric, METRICS } from '../results/metrics.ts';
import type { BucketRow, TypeRow } from '../results/result.ts';
import { KIB } from '../units.ts';
import { type Comparison, rankingColumns } from './comparison.ts';

/** A table of text, for the terminal or the page. The first column names the row. */
export interface Grid {
  readonly head: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

export function rankingGrid(comparison: Comparison): Grid {
  const columns = rankingColumns(comparison);
  return {
    head: ['Allocator', ...columns.map((name) => METRICS[name].label)],
    rows: comparison.ranked.map(({ label, metrics }) => [
      label,
      ...columns.map((name) => formatMetric(name, metrics[name])),
    ]),
  };
}

/** "Memory statistics by bucket size", as in Figure 1 of the paper. */
export function bucketGrid(buckets: readonly BucketRow[]): Grid {
  return {
    head: ['Size', 'In Use', 'Free', 'Requests'],
    rows: buckets.map(({ size, minSize, inUse, free, requests }) =>
      [minSize === size ? size : `${minSize}-${size}`, inUse, free, requests].map(String),
    ),
  };
}

/** "Memory statistics by type". Like vmstat, it rounds up to whole kilobytes. */
export function typeGrid(types: readonly TypeRow[]): Grid {
  const kilobytes = (bytes?: number): string => (bytes === undefined ? 'none' : `${Math.ceil(bytes / KIB)}K`);
  const limited = types.some(({ limitBytes, failures }) => limitBytes !== undefined || failures > 0);
  return {
    head: ['Type', 'In Use', 'Mem Use', 'High Use', 'Requests', ...(limited ? ['Limit', 'Failures'] : [])],
    rows: types.map((row) => [
      row.type,
      String(row.inUse),
      kilobytes(row.memUseBytes),
      kilobytes(row.highUseBytes),
      String(row.requests),
      ...(limited ? [kilobytes(row.limitBytes), String(row.failures)] : []),
    ]),
  };
}
