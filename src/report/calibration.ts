// A calibrated workload beside the allocator paper: its two tables, and the claims that it was not fitted to.

import { formatBytes, formatCount, formatShare, KIB, MIB } from '../base/units.ts';
import type { RunConfig } from '../results/config.ts';
import type { Calibration, Metrics } from '../results/result.ts';
import type { Comparison, LabelledRun } from './comparison.ts';
import { type Grid, kilobytes } from './grid.ts';

export interface PaperComparison {
  /** Which run this is, and what a match does and does not show. */
  readonly note: string;
  readonly buckets: Grid;
  readonly types: Grid;
  readonly claims: Grid;
}

interface Claim {
  readonly subject: string;
  readonly paper: string;
  readonly low: number;
  readonly high: number;
  ours(metrics: Metrics): number | undefined;
  show(value: number): string;
  /** Why a figure would come out below, or above, what the paper says. */
  readonly below?: string;
  readonly above?: string;
}

const CLAIMS: readonly Claim[] = [
  {
    subject: 'Utilization',
    paper: '50% is good',
    low: 0.5,
    high: 1,
    ours: (metrics) => metrics['alloc.utilization'],
    show: formatShare,
    below: 'rounding, and pages that are never given back, take more than half',
  },
  {
    subject: 'Requests of 1 KiB or less',
    paper: '95 to 98%',
    low: 0.95,
    high: 0.98,
    ours: (metrics) => metrics['alloc.smallShare'],
    show: (share) => `${(100 * share).toFixed(2)}%`,
    below: "the description makes more large requests than the paper's kernel did",
    above: "the paper's own Figure 1 gives 99.99%; its range must rest on other counts",
  },
  {
    subject: 'Bookkeeping for each megabyte',
    paper: '4 KiB',
    low: 3.95 * KIB,
    high: 4.05 * KIB,
    ours: (metrics) => (metrics['alloc.bookkeepingBytes'] * MIB) / metrics['alloc.peakRequiredBytes'],
    show: formatBytes,
    below: 'the paper counts four bytes for each 1 KiB page; this allocator or page size needs less',
    above: 'the paper counts only four bytes a page; we count every table, the heads of the free lists too',
  },
  {
    subject: "Allocator's share of kernel time",
    paper: 'at most 4%',
    low: 0,
    high: 0.04,
    ours: (metrics) => metrics['alloc.kernelTimeShare'],
    show: formatShare,
    above: "the rest of the kernel's prices are assumed, and leave out work such as TCP's",
  },
];

function claimGrid(metrics: Metrics): Grid {
  const rows = CLAIMS.flatMap(({ subject, paper, low, high, ours, show, below, above }) => {
    const value = ours(metrics);
    if (value === undefined || Number.isNaN(value)) return [];
    return [
      [subject, paper, show(value), value < low ? `lower: ${below}` : value > high ? `higher: ${above}` : 'holds'],
    ];
  });
  return { head: ['Claim', 'Paper', 'Ours', 'Outcome'], rows };
}

/** A row for each key of either table, the paper's first, and for each column our value and then the paper's. */
function sideBySide<Row>(
  head: string,
  keyOf: (row: Row) => string,
  columns: Readonly<Record<string, (row: Row) => string>>,
  ours: readonly Row[],
  paper: readonly Row[],
): Grid {
  const cell = (rows: readonly Row[], key: string, show: (row: Row) => string): string =>
    rows.filter((row) => keyOf(row) === key).map(show)[0] ?? '-';
  return {
    head: [head, ...Object.keys(columns).flatMap((name) => [name, 'paper'])],
    rows: [...new Set([...paper, ...ours].map(keyOf))].map((key) => [
      key,
      ...Object.values(columns).flatMap((show) => [cell(ours, key, show), cell(paper, key, show)]),
    ]),
  };
}

/** What keeps a run from making the requests that were calibrated. */
function departures({ scale = 1, copies = 1, pageSize, tables }: RunConfig): string[] {
  return [
    ...(scale === 1 ? [] : [`a scale of ${scale}`]),
    ...(copies === 1 ? [] : [`${copies} copies`]),
    ...(pageSize === KIB ? [] : [`pages of ${formatBytes(pageSize)}`]),
    ...(tables === 'static' ? [] : [`${tables} tables`]),
  ];
}

function compare(
  { label, config, tables, metrics }: LabelledRun,
  { source, buckets, types }: Calibration,
): PaperComparison {
  const unlike = departures(config).join(' and ');
  const inUse = (row: { inUse: number }): string => formatCount(row.inUse);
  const requests = (row: { requests: number }): string => formatCount(row.requests);
  return {
    note: `The run "${label}" beside ${source}. The workload was calibrated on those tables, so a match shows that the calibration holds, not that the kernel is right. It was not fitted to the claims.${unlike && ` With ${unlike}, this run is not meant to match.`}`,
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
    claims: claimGrid(metrics),
  };
}

/** Takes the run that is most like the paper's machine. Undefined if the workload is not calibrated. */
export function compareWithPaper({ finished }: Comparison): PaperComparison | undefined {
  const likeness = ({ config }: LabelledRun): number =>
    [
      config.allocator === 'bsd',
      departures(config).length === 0,
      config.machine === 'vax',
      config.tables === 'static',
      config.scale === undefined,
      config.scheduler === 'bsd',
    ].reduce((score, holds) => 2 * score + Number(holds), 0);
  const [run] = finished.toSorted((a, b) => likeness(b) - likeness(a));
  return run?.calibration && compare(run, run.calibration);
}
