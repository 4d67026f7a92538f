// Words for the configs of a set of runs.

import { countOf, formatBytes } from '../base/units.ts';
import { POLICY_KINDS, type PolicyKind, type RunConfig, type RunResult } from '../results/result.ts';

export const framesOf = ({ frames, memoryBytes, pageSize }: RunConfig): number =>
  frames ?? Math.floor(memoryBytes / pageSize);

const FACETS: readonly ((config: RunConfig) => string)[] = [
  ({ machine }) => machine,
  ({ pageSize }) => `${formatBytes(pageSize)} pages`,
  ({ memoryBytes }) => `${formatBytes(memoryBytes)} memory`,
  ({ frames }) => (frames === undefined ? '' : countOf(frames, 'frame')),
  ({ swapBytes }) => (swapBytes === undefined ? '' : `${formatBytes(swapBytes)} swap`),
  ({ copies }) => (copies === undefined ? '' : `${copies} at once`),
  ({ scale }) => (scale === undefined ? '' : `load × ${scale}`),
  ({ cpuScale = 1 }) => (cpuScale === 1 ? '' : `CPU times × ${cpuScale}`),
  ({ maxProcs }) => (maxProcs ? `at most ${maxProcs} processes` : ''),
  ({ diagnostic }) => (diagnostic ? 'DIAGNOSTIC' : ''),
  ({ mallocDebug }) => (mallocDebug ? `MALLOC_DEBUG ${mallocDebug}` : ''),
  ({ typeLimits = {} }) =>
    Object.entries(typeLimits)
      .map(([type, limit]) => `${type} limited to ${formatBytes(limit)}`)
      .join(', '),
];

/** These only matter to a workload with processes. */
const PROCESS_FACETS: typeof FACETS = [({ tables }) => `${tables} tables`, ({ signals }) => `${signals} signals`];

const distinct = (texts: readonly string[]): number => new Set(texts).size;

/** Adds to the labels each facet that tells more of them apart. */
function distinguished(first: string[], configs: readonly RunConfig[], facets: typeof FACETS): string[] {
  return facets.reduce((labels, facet) => {
    const longer = labels.map((label, index) => [label, facet(configs[index])].filter(Boolean).join(', '));
    return distinct(longer) > distinct(labels) ? longer : labels;
  }, first);
}

/** What sets each config apart, other than its policies and its seed. */
export function settingLabels(configs: readonly RunConfig[]): string[] {
  return distinguished(
    configs.map(() => ''),
    configs,
    [...FACETS, ...PROCESS_FACETS],
  ).map((label) => label || 'the usual');
}

/**
 * A short label for each config that tells it from the others, and a description of what they all share.
 * `kinds` are the policies that the workload exercises. If no policy varies, the first of them names the runs.
 */
export function describeConfigs(
  configs: readonly RunConfig[],
  kinds: readonly PolicyKind[] = ['allocator'],
): { labels: string[]; shared: string[]; named: PolicyKind[] } {
  const named = POLICY_KINDS.filter((policy) => distinct(configs.map((config) => config[policy])) > 1);
  if (named.length === 0) named.push(kinds[0]);
  const unnamed = POLICY_KINDS.filter((policy) => kinds.includes(policy) && !named.includes(policy));
  const facets = [...FACETS, ...(kinds.includes('scheduler') ? PROCESS_FACETS : [])];

  const labels = distinguished(
    configs.map((config) => named.map((policy) => config[policy]).join(' + ')),
    configs,
    [...FACETS, ...PROCESS_FACETS, ({ seed }) => `seed ${seed}`],
  );
  const shared = facets.filter((facet) => distinct(configs.map(facet)) === 1).map((facet) => facet(configs[0]));
  return {
    labels: distinct(labels) < labels.length ? labels.map((label, index) => `${label} (${index + 1})`) : labels,
    named,
    shared: [...shared.filter(Boolean), ...unnamed.map((policy) => `${configs[0][policy]} ${policy}`)],
  };
}

export const isBound = ({ bounds, config }: RunResult, kind: PolicyKind): boolean =>
  bounds?.includes(config[kind]) === true;

/** A label, with a mark if the run's policy of any of these kinds is a bound. */
export const markedIfBound = (label: string, run: RunResult, kinds: readonly PolicyKind[]): string =>
  kinds.some((kind) => isBound(run, kind)) ? `${label} (bound)` : label;
