// What a page is made from.

import type { Results } from '../../results/result.ts';
import type { Findings } from '../grid.ts';

export interface TrendPoint {
  /** A place in the names of the nights. */
  readonly night: number;
  readonly value: number;
  readonly low?: number;
  readonly high?: number;
}

/** One figure of one config. Where it stayed the same, only the first and last nights have a point. */
export interface TrendLine {
  /** The place, in the results, of the config's first run. */
  readonly run: number;
  readonly metric: string;
  readonly points: readonly TrendPoint[];
  readonly steps: readonly { readonly night: number; readonly verdict: string; readonly change: string }[];
  readonly drifts: boolean;
}

/** What the earlier nights of a suite add to its results. */
export interface ReportHistory {
  /** Oldest first. The last is that of the results, and there are at least two. */
  readonly nights: readonly string[];
  readonly lastNight: string;
  readonly sinceLastNight: Findings;
  readonly changePoints: Findings;
  readonly trends: readonly TrendLine[];
}

export interface ReportData {
  readonly results: Results;
  readonly history?: ReportHistory;
  /** About the report itself, such as a night that could not be read. */
  readonly warnings?: readonly string[];
}
