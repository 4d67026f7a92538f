// Describes the configs of runs: by labels that tell them apart, and by the command that makes each run again.

import { shellWords } from '../base/shell.ts';
import { TIME_UNITS } from '../base/units.ts';
import { POLICY_KINDS, type PolicyKind } from '../results/axes.ts';
import { isDefault, type RunConfig } from '../results/config.ts';
import { isModelled, isNative, nativeSpecOf } from '../results/native.ts';
import type { Results, RunResult } from '../results/result.ts';
import { SETTING_NAMES, type SettingName, settingNamed } from '../results/settings.ts';
import { SIZE } from '../results/value-types.ts';

export interface LabelledRun extends RunResult {
  /** The policies, and whatever else sets this run apart from the others of its workload. A bound is marked. */
  readonly label: string;
}

/** Runs that differ only in their seed are samples of one config, so the seed is named only as a last resort. */
const SETTINGS_BUT_SEED = SETTING_NAMES.filter((name) => name !== 'seed');

export const policiesOf = (runs: readonly Pick<RunResult, 'config'>[], kind: PolicyKind): string[] => [
  ...new Set(runs.map(({ config }) => config[kind])),
];

export const variedKindsOf = (runs: readonly Pick<RunResult, 'config'>[]): PolicyKind[] =>
  POLICY_KINDS.filter((kind) => policiesOf(runs, kind).length > 1);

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

/** Gives each config a unique label, which begins with its policies of these kinds. */
function labelsNaming(kinds: readonly PolicyKind[], configs: readonly RunConfig[]): string[] {
  const policies = configs.map((config) => kinds.map((kind) => config[kind]).join(' + '));
  const labels = extendLabels(policies, configs, [...SETTINGS_BUT_SEED, 'seed']);
  return countDistinct(labels) < labels.length ? labels.map((label, index) => `${label} (${index + 1})`) : labels;
}

/**
 * Gives a short, unique label for each config, what all the configs share, and the kinds of policy that the labels
 * name. `kinds` are those that the workload exercises. If no policy varies, the first of them names the runs.
 */
export function describeConfigs(configs: readonly RunConfig[], kinds: readonly PolicyKind[] = ['allocator']) {
  const varied = variedKindsOf(configs.map((config) => ({ config })));
  const named = varied.length > 0 ? varied : [kinds[0]];
  const relevant = SETTINGS_BUT_SEED.filter(
    (name) => kinds.includes('scheduler') || !settingNamed(name).needsProcesses,
  );
  const sharedSettings = relevant
    .map((name) => describeSetting(configs, name))
    .flatMap((texts) => (countDistinct(texts) === 1 && texts[0]) || []);
  const sharedKinds = POLICY_KINDS.filter((kind) => kinds.includes(kind) && !named.includes(kind));
  return {
    labels: labelsNaming(named, configs),
    named,
    shared: [...sharedSettings, ...sharedKinds.map((kind) => `${configs[0][kind]} ${kind}`)],
  };
}

/**
 * Labels configs where no table or caption says what they share. Each label names every policy that varies or is not
 * the default, since any of those may be the cause of a failure or a regression.
 */
export function standaloneLabels(configs: readonly RunConfig[]): string[] {
  const models = configs.filter((config) => isModelled({ config }));
  const named = POLICY_KINDS.filter((kind) => models.some((config) => !isDefault(kind, config[kind])));
  const labels = labelsNaming(named.length > 0 ? named : POLICY_KINDS.slice(0, 1), models);
  let next = 0;
  return configs.map((config) =>
    isModelled({ config }) ? labels[next++] : `${config.allocator} (measured on the host)`,
  );
}

/** Whether the run's policy of this kind knows more than a real kernel could. */
export const isBound = ({ bounds, config }: RunResult, kind: PolicyKind): boolean =>
  bounds?.includes(config[kind]) === true;

/** Adds a mark to the label if the run's policy of any of these kinds is a bound. */
export const markedIfBound = (label: string, run: RunResult, kinds: readonly PolicyKind[]): string =>
  kinds.some((kind) => isBound(run, kind)) ? `${label} (bound)` : label;

/** Writes a workload's name so that the command does not take it for an option. */
const asArgument = (name: string): string => (name === 'stdin' ? '-' : name.replace(/^-/, './-'));

/** A result's `source` has one name, or several followed by `--together`, and then the options for reading. */
function sourceArguments({ workload, source = [workload] }: RunResult): string[] {
  const nameCount = Math.max(1, source.indexOf('--together'));
  return [...source.slice(0, nameCount).map(asArgument), ...source.slice(nameCount)];
}

function settingArguments(config: RunConfig, name: SettingName): string[] {
  const { flag, flagTakes, type, recorded, workloadMaySet } = settingNamed(name);
  // A config leaves out that there are no hogs, but the workload may ask for some.
  const value = config[name] ?? (name === 'hogs' ? 0 : undefined);
  const isImplied = recorded !== 'ifGiven' && !workloadMaySet && isDefault(name, value);
  if (value === undefined || isImplied) return [];
  return flagTakes === 'nothing' ? [`--${flag}`] : [`--${flag}`, type.toArgument(value)];
}

function hostLimitArguments({ timeoutNs, memoryBytes }: NonNullable<Results['hostLimits']>): string[] {
  const [unit, worth] = Object.entries(TIME_UNITS).findLast(([, ns]) => (timeoutNs ?? 0) % ns === 0) ?? ['ns', 1];
  return [
    ...(timeoutNs === undefined ? [] : ['--timeout', `${timeoutNs / worth}${unit.replace('µ', 'u')}`]),
    ...(memoryBytes === undefined ? [] : ['--host-memory', SIZE.toArgument(memoryBytes)]),
  ];
}

/** The command leaves nothing to the defaults of the machine or the workload, which could change. */
export function commandFor(run: RunResult, hostLimits: Results['hostLimits'] = {}): string {
  const limits = hostLimitArguments(hostLimits);
  if (isNative(run))
    return shellWords('kreplay', 'bench', ...sourceArguments(run), '--native', nativeSpecOf(run), ...limits);
  const policies = POLICY_KINDS.flatMap((kind) => [`--${kind}`, run.config[kind]]);
  const settings = SETTING_NAMES.flatMap((name) => settingArguments(run.config, name));
  return shellWords('kreplay', 'run', ...sourceArguments(run), ...policies, ...settings, ...limits);
}
