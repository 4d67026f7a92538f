// Sets a run of a calibrated workload beside the tables and the claims of McKusick and Karels's allocator paper.
// A workload that was tuned to the paper cannot confirm the paper, so no claim gets a verdict.

import { formatBytes, formatCount, formatShare, KIB, MIB } from '../base/units.ts';
import type { RunConfig } from '../results/config.ts';
import type { Calibration, Metrics } from '../results/result.ts';
import type { Comparison } from './comparison.ts';
import { type Grid, kilobytes } from './grid.ts';
import type { LabelledRun } from './run-tables.ts';

export interface PaperComparison {
  /** Names the run, and says what a match does not show. */
  readonly note: string;
  readonly buckets: Grid;
  readonly types: Grid;
  readonly claims: Grid;
}

/** For each claim: the paper's figure, the run's, and whether the run's is an input or an outcome. */
function claimGrid(metrics: Metrics, { buckets }: Calibration): Grid {
  const percent = (share: number): string => `${(100 * share).toFixed(2)}%`;
  const requestsUpTo = (bytes: number): number =>
    buckets.reduce((sum, { size, requests }) => sum + (size <= bytes ? requests : 0), 0);
  const publishedSmallShare = requestsUpTo(KIB) / requestsUpTo(Number.POSITIVE_INFINITY);
  const row = (claim: string, paper: string, ours: number, format: (value: number) => string, basis: string) =>
    Number.isFinite(ours) ? [[claim, paper, format(ours), basis]] : [];
  const rows = [
    row(
      'Utilization',
      '50% is good',
      metrics['alloc.utilization'],
      formatShare,
      'follows from inputs: the sizes of the blocks are assumed',
    ),
    row(
      'Requests of 1 KiB or less',
      '95 to 98%',
      metrics['alloc.smallShare'],
      percent,
      `an input: set by the published tables${publishedSmallShare >= 0 ? `, which give ${percent(publishedSmallShare)}` : ''}`,
    ),
    row(
      'Bookkeeping for each megabyte',
      '4 KiB',
      (metrics['alloc.bookkeepingBytes'] * MIB) / metrics['alloc.peakRequiredBytes'],
      formatBytes,
      'an outcome of the allocator: we count every table, and the paper only four bytes a page',
    ),
    row(
      "Allocator's share of kernel time",
      'at most 4%',
      metrics['alloc.kernelTimeShare'],
      formatShare,
      "follows from inputs: the mix of work and the kernel's prices are assumed",
    ),
  ];
  return { head: ['Claim', 'Paper', 'Ours', 'Input or outcome'], rows: rows.flat() };
}

/** Joins two tables by key, in the paper's order. Each column becomes two: our value, and then the paper's. */
function sideBySide<Row>(
  head: string,
  keyOf: (row: Row) => string,
  columns: Readonly<Record<string, (row: Row) => string>>,
  ours: readonly Row[],
  paper: readonly Row[],
): Grid {
  const cell = (rows: readonly Row[], key: string, format: (row: Row) => string): string =>
    rows.filter((row) => keyOf(row) === key).map(format)[0] ?? '-';
  return {
    head: [head, ...Object.keys(columns).flatMap((name) => [name, 'paper'])],
    rows: [...new Set([...paper, ...ours].map(keyOf))].map((key) => [
      key,
      ...Object.values(columns).flatMap((format) => [cell(ours, key, format), cell(paper, key, format)]),
    ]),
  };
}

/** Lists the settings of a run that change its requests from the calibrated ones. */
function departures({ scale = 1, copies = 1, pageSize, tables }: RunConfig): string[] {
  return [
    ...(scale === 1 ? [] : [`a scale of ${scale}`]),
    ...(copies === 1 ? [] : [`${copies} copies`]),
    ...(pageSize === KIB ? [] : [`pages of ${formatBytes(pageSize)}`]),
    ...(tables === 'static' ? [] : [`${tables} tables`]),
  ];
}

function compareRun({ label, config, tables, metrics }: LabelledRun, calibration: Calibration): PaperComparison {
  const { source, buckets, types } = calibration;
  const differences = departures(config).join(' and ');
  const inUse = (row: { inUse: number }): string => formatCount(row.inUse);
  const requests = (row: { requests: number }): string => formatCount(row.requests);
  return {
    note: `The run "${label}" beside ${source}. The workload was tuned to those tables, so their counts are inputs, and a match confirms neither the kernel nor the paper.${differences && ` With ${differences}, this run is not meant to match.`}`,
    buckets: sideBySide(
      'Size, up to',
      ({ size }) => String(size),
      { 'In Use': inUse, Free: ({ free }) => formatCount(free), Requests: requests },
      tables.buckets ?? [],
      buckets,
    ),
    types: sideBySide(
      'Type',
      ({ type }) => type,
      {
        'In Use': inUse,
        'Mem Use': ({ memUseBytes }) => kilobytes(memUseBytes),
        'High Use': ({ highUseBytes }) => kilobytes(highUseBytes),
        Requests: requests,
      },
      tables.types ?? [],
      types,
    ),
    claims: claimGrid(metrics, calibration),
  };
}

/** Compares the run that is most like the paper's machine. Returns undefined if the workload is not calibrated. */
export function compareWithPaper({ finished }: Comparison): PaperComparison | undefined {
  // Each condition outweighs all the later ones together.
  const likeness = ({ config }: LabelledRun): number =>
    [
      config.allocator === 'bsd',
      departures(config).length === 0,
      config.machine === 'vax',
      config.tables === 'static',
      config.scale === undefined,
      config.scheduler === 'bsd',
    ].reduce((score, isMet) => 2 * score + Number(isMet), 0);
  const [run] = finished.toSorted((a, b) => likeness(b) - likeness(a));
  return run?.calibration && compareRun(run, run.calibration);
}
