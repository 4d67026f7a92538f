// Tables of plain text, which both the terminal and the page can show.

import { formatCount, KIB } from '../base/units.ts';
import { METRICS } from '../results/metrics.ts';
import type { BucketRow, TypeRow } from '../results/result.ts';
import type { Comparison } from './comparison.ts';
import { disagreementsOf } from './fidelity.ts';
import { capitalized } from './markup.ts';
import { formatMetric } from './metric-text.ts';
import type { RunTable } from './run-tables.ts';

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
  /** A table without rows is not shown. */
  readonly tables: readonly TitledGrid[];
}

export function runTableGrid({ kind, runs, columns }: Omit<RunTable, 'order'>): Grid {
  const namesPolicy = runs.every(({ label, config }) => label.includes(config[kind]));
  return {
    head: [namesPolicy ? capitalized(kind) : 'Run', ...columns.map((name) => METRICS[name].label)],
    rows: runs.map(({ label, metrics }) => [label, ...columns.map((name) => formatMetric(name, metrics[name]))]),
  };
}

export function disagreementGrid(comparison: Comparison): Grid {
  const everyRun = (runs: string[]): string => (runs.length === comparison.finished.length ? 'all' : runs.join('; '));
  return {
    head: ['Line', 'Process', 'Call', 'Recorded', 'Computed', 'Runs'],
    rows: disagreementsOf(comparison.finished).map((row) => [
      `${row.file}:${row.line}`,
      String(row.pid),
      row.call,
      row.recorded,
      row.computed,
      everyRun(row.runs),
    ]),
  };
}

/** The differences that were excused, by call and reason, in the run that agreed least. */
export function excuseGrid({ fidelity }: Comparison): Grid {
  return {
    head: ['Call', 'Times', 'Reason', 'First at', 'Recorded', 'Computed'],
    rows: (fidelity?.worst.tables.excuses ?? []).map(({ call, count, reason, file, line, recorded, computed }) => [
      call,
      formatCount(count),
      reason,
      `${file}:${line}`,
      recorded,
      computed,
    ]),
  };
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
