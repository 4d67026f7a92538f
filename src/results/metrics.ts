import { formatBytes, formatCount, formatNs, formatShare } from '../units.ts';

const UNITS = {
  count: formatCount,
  bytes: formatBytes,
  share: formatShare,
  ns: formatNs,
  us: (us: number) => formatNs(us * 1000),
  words: (words: number) => words.toFixed(1),
};

export interface MetricDefinition {
  readonly label: string;
  readonly unit: keyof typeof UNITS;
  /** The good direction; none for a figure that describes the workload. */
  readonly better?: 'higher' | 'lower';
  readonly meaning: string;
}

/** A call that leaves the arena alone and touches no more words than this has not searched or refilled anything. */
export const FAST_PATH_WORDS = 32;

const define = (label: string, unit: MetricDefinition['unit'], meaning: string, better?: MetricDefinition['better']) =>
  ({ label, unit, meaning, better }) satisfies MetricDefinition;

/** Every metric that a run can have. All are modelled. */
export const METRICS = {
  'alloc.requests': define('Requests', 'count', 'calls to malloc, met or not'),
  'alloc.frees': define('Frees', 'count', 'calls to free'),
  'alloc.failures': define('Failures', 'count', 'requests that could not be met', 'lower'),
  'alloc.requestedBytes': define('Requested in all', 'bytes', 'the sum of all requests'),
  'alloc.peakRequestedBytes': define('Peak requested', 'bytes', 'the most requested bytes that were live at once'),
  'alloc.peakRequiredBytes': define(
    'Peak required',
    'bytes',
    'the most that the allocator held, in whole pages',
    'lower',
  ),
  'alloc.finalRequiredBytes': define('Final required', 'bytes', 'the pages that it held at the end', 'lower'),
  'alloc.utilization': define('Utilization', 'share', 'peak requested over peak required', 'higher'),
  'alloc.meanUtilization': define(
    'Mean util.',
    'share',
    'requested over required, each summed over all calls',
    'higher',
  ),
  'alloc.roundingBytes': define(
    'Rounding',
    'bytes',
    'bytes in live blocks beyond those asked for, at peak requested',
    'lower',
  ),
  'alloc.headerBytes': define(
    'Headers',
    'bytes',
    'block headers and structures inside the pages, at peak requested',
    'lower',
  ),
  'alloc.freeBlockBytes': define(
    'Free blocks',
    'bytes',
    'the rest of peak required: held, but not in use at peak requested',
    'lower',
  ),
  'alloc.bookkeepingBytes': define(
    'Bookkeeping',
    'bytes',
    'tables outside the pages, for the part of the arena that was used',
    'lower',
  ),
  'alloc.meanCostNs': define(
    'Mean cost',
    'ns',
    "a call's counted work at the machine's prices, over mallocs and frees",
    'lower',
  ),
  'alloc.p99CostNs': define('99th pct.', 'ns', 'the cost that 99% of calls stay within', 'lower'),
  'alloc.maxCostNs': define('Worst', 'ns', 'the cost of the dearest call', 'lower'),
  'alloc.meanWords': define('Words', 'words', 'words read and written in the mean call, before any pricing', 'lower'),
  'alloc.fastPathShare': define(
    'Fast path',
    'share',
    `calls that moved no page and touched at most ${FAST_PATH_WORDS} words`,
    'higher',
  ),
  'alloc.idleWorkUs': define('Idle work', 'us', 'housekeeping done in idle time, which no call pays for', 'lower'),
  'trace.unmatchedFrees': define('Unmatched frees', 'count', 'frees of an unknown block, which were skipped'),
  'trace.impliedFrees': define(
    'Implied frees',
    'count',
    'frees that were not recorded, shown by a new block at a live address',
  ),
  'run.elapsedUs': define('Elapsed', 'us', 'virtual time from start to end', 'lower'),
};

export type MetricName = keyof typeof METRICS;

/** A dash stands for a metric that the run does not have. */
export function formatMetric(name: MetricName, value: number | undefined): string {
  return value === undefined ? '-' : UNITS[METRICS[name].unit](value);
}
