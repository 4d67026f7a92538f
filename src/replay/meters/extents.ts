import type { ExtentCounts } from '../../kernel/extent/maps.ts';
import type { MetricName } from '../../results/metrics.ts';

/** The metrics of the extent maps that a workload made, if it asked for any region. */
export function extentMetrics(counts: ExtentCounts): Partial<Record<MetricName, number>> {
  if (counts.requests === 0) return {};
  return {
    'extent.requests': counts.requests,
    'extent.failures': counts.failures,
    'extent.fragmentedFailures': counts.fragmentedFailures,
    'extent.fragmentation': counts.fragmentationSum / counts.requests,
    'extent.searchedGaps': counts.searchedGaps / counts.requests,
    'extent.peakGaps': counts.peakGaps,
    'extent.peakUsedShare': counts.peakUsedShare,
    'extent.waitUs': counts.waitNs / 1000,
  };
}
