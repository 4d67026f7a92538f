// Labels for the configs of a set of runs.

import { POLICY_KINDS, type PolicyKind } from '../results/axes.ts';
import type { RunConfig } from '../results/config.ts';
import type { RunResult } from '../results/result.ts';
import { SETTING_NAMES, type SettingName, settingNamed } from '../results/settings.ts';

/** Runs that differ only in their seed are samples of one config, so the seed is named only as a last resort. */
const SETTINGS_BUT_SEED = SETTING_NAMES.filter((name) => name !== 'seed');

export const framesOf = ({ frames, memoryBytes, pageSize }: RunConfig): number =>
  frames ?? Math.floor(memoryBytes / pageSize);

const countDistinct = (texts: readonly string[]): number => new Set(texts).size;

/** Describes one setting of each config, with an empty string where there is nothing to say. */
const describeSetting = (configs: readonly RunConfig[], name: SettingName): string[] =>
  configs.map((config) => (config[name] === undefined ? '' : settingNamed(name).label(config[name])));

/** Appends to the labels each of the named settings that tells more of the configs apart. */
function extendLabels(initial: string[], configs: readonly RunConfig[], names: readonly SettingName[]): string[] {
  return names.reduce((labels, name) => {
    const longer = describeSetting(configs, name).map((text, index) =>
      [labels[index], text].filter(Boolean).join(', '),
    );
    return countDistinct(longer) > countDistinct(labels) ? longer : labels;
  }, initial);
}

/** Describes what sets each config apart from the others, leaving out its policies and its seed. */
export function settingLabels(configs: readonly RunConfig[]): string[] {
  const empty = configs.map(() => '');
  return extendLabels(empty, configs, SETTINGS_BUT_SEED).map((label) => label || 'the usual');
}

/**
 * Gives a short, unique label for each config, what all the configs share, and the kinds of policy that the labels
 * name. `kinds` are those that the workload exercises. If no policy varies, the first of them names the runs.
 */
export function describeConfigs(
  configs: readonly RunConfig[],
  kinds: readonly PolicyKind[] = ['allocator'],
): { labels: string[]; shared: string[]; named: PolicyKind[] } {
  const varied = POLICY_KINDS.filter((kind) => countDistinct(configs.map((config) => config[kind])) > 1);
  const named = varied.length > 0 ? varied : [kinds[0]];
  const policies = configs.map((config) => named.map((kind) => config[kind]).join(' + '));
  const labels = extendLabels(policies, configs, [...SETTINGS_BUT_SEED, 'seed']);

  const relevant = SETTINGS_BUT_SEED.filter(
    (name) => kinds.includes('scheduler') || !settingNamed(name).needsProcesses,
  );
  const sharedSettings = relevant
    .map((name) => describeSetting(configs, name))
    .flatMap((texts) => (countDistinct(texts) === 1 && texts[0]) || []);
  const sharedKinds = POLICY_KINDS.filter((kind) => kinds.includes(kind) && !named.includes(kind));
  return {
    labels: countDistinct(labels) < labels.length ? labels.map((label, index) => `${label} (${index + 1})`) : labels,
    named,
    shared: [...sharedSettings, ...sharedKinds.map((kind) => `${configs[0][kind]} ${kind}`)],
  };
}

/** Whether the run's policy of this kind knows more than a real kernel could. */
export const isBound = ({ bounds, config }: RunResult, kind: PolicyKind): boolean =>
  bounds?.includes(config[kind]) === true;

/** Adds a mark to the label if the run's policy of any of these kinds is a bound. */
export const markedIfBound = (label: string, run: RunResult, kinds: readonly PolicyKind[]): string =>
  kinds.some((kind) => isBound(run, kind)) ? `${label} (bound)` : label;
