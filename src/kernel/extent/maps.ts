// The extent maps that workloads make, and what is counted of them.

import { getOrCreate } from '../common/get-or-create.ts';
import type { Extent } from './extent.ts';

/** How a region is placed. With `flags`, each request chooses by its EX_FAST. */
export const EXTENT_FITS = ['flags', 'first', 'best'] as const;
export type ExtentFit = (typeof EXTENT_FITS)[number];

export interface WorkloadMap {
  readonly extent: Extent;
  /** The regions that the workload has numbered, since it cannot know where they will be placed. */
  readonly regions: Map<number, { readonly start: bigint; readonly size: bigint }>;
  /** The calls in progress on it, which may be asleep. */
  users: number;
}

export class ExtentCounts {
  requests = 0;
  failures = 0;
  /** The failures at which the map had enough free space in all. */
  fragmentedFailures = 0;
  waitNs = 0;
  searchedGaps = 0;
  peakGaps = 0;
  peakUsedShare = 0;
  /** The share of the free space that lay outside the largest gap, summed over the requests. */
  fragmentationSum = 0;
}

export class ExtentMaps {
  readonly counts = new ExtentCounts();
  private readonly byNamespace = new Map<object, Map<string, WorkloadMap>>();

  constructor(readonly fit: ExtentFit = 'flags') {}

  /** The maps of a namespace, by name. */
  of(namespace: object): Map<string, WorkloadMap> {
    return getOrCreate(this.byNamespace, namespace, () => new Map());
  }

  /** A map outlives the process that made it, as a driver's does. */
  shutDown(): void {
    for (const maps of this.byNamespace.values()) for (const { extent } of maps.values()) extent.destroy();
    this.byNamespace.clear();
  }
}
