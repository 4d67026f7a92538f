// The data that a report is rendered from. The page embeds it, so that the browser can render other views.

import type { Results } from '../../results/result.ts';
import type { Findings } from '../grid.ts';

export interface TrendPoint {
  /** An index into `ReportHistory.nights`. */
  readonly night: number;
  readonly value: number;
  readonly low?: number;
  readonly high?: number;
}

/** One metric of one config over the nights. A stretch of equal values has points only at its two ends. */
export interface TrendLine {
  /** The index of the config's first run in the results. */
  readonly run: number;
  readonly metric: string;
  readonly points: readonly TrendPoint[];
  readonly steps: readonly { readonly night: number; readonly verdict: string; readonly change: string }[];
  readonly drifts: boolean;
}

/** What the earlier nights of a suite add to its results. */
export interface ReportHistory {
  /** The nights' names, oldest first. There are at least two, and the last is the night of the results. */
  readonly nights: readonly string[];
  /** The name of the night that the results are compared with. */
  readonly lastNight: string;
  readonly sinceLastNight: Findings;
  readonly changePoints: Findings;
  readonly trends: readonly TrendLine[];
}

export interface ReportData {
  readonly results: Results;
  readonly history?: ReportHistory;
  /** Warnings about the report itself, such as a night that could not be read. */
  readonly warnings?: readonly string[];
}
