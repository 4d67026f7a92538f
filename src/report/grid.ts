// Tables of plain text, which both the terminal and the page can show.

import { KIB } from '../base/units.ts';
import type { BucketRow, TypeRow } from '../results/result.ts';

/** The first column names the row. */
export interface Grid {
  readonly head: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

export interface TitledGrid extends Grid {
  readonly title: string;
  /** This many columns on the left hold text, and the rest hold numbers. */
  readonly textColumns: number;
}

/** What a comparison or a history found. */
export interface Findings {
  readonly headline: string;
  /** Sentences that follow the headline. */
  readonly notes?: readonly string[];
  /** A table without rows is not shown. */
  readonly tables: readonly TitledGrid[];
}

/** "Memory statistics by bucket size", as in Figure 1 of McKusick and Karels's allocator paper. */
export function bucketGrid(buckets: readonly BucketRow[]): Grid {
  return {
    head: ['Size', 'In Use', 'Free', 'Requests'],
    rows: buckets.map(({ size, minSize, inUse, free, requests }) =>
      [minSize === size ? size : `${minSize}-${size}`, inUse, free, requests].map(String),
    ),
  };
}

/** Like vmstat, this rounds up to whole kilobytes. */
export const kilobytes = (bytes?: number): string => (bytes === undefined ? 'none' : `${Math.ceil(bytes / KIB)}K`);

/** "Memory statistics by type", the other table of that figure. */
export function typeGrid(types: readonly TypeRow[]): Grid {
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
