// The one way to put a run into words, for labels, captions, saved files, errors and progress lines. Policies and
// settings are written as they are given to the command: `allocator slab, memory 2M`.

import { isPolicyKind, POLICY_KINDS, type PolicyKind, type PolicySpecs } from './axes.ts';
import { type ConfigKey, isDefault, machineNameOf, type ReplayOptions } from './config.ts';
import { isModelled, isNative } from './native.ts';
import type { RunResult } from './result.ts';
import { SETTING_NAMES, type SettingName, settingNamed } from './settings.ts';
import type { SizedResource } from './sizing.ts';
import { SIZE } from './value-types.ts';

/** What it takes to describe a run. */
export type DescribedRun = Pick<RunResult, 'config' | 'bounds'>;

export interface LabelledRun extends RunResult {
  /** The policies, and whatever else sets this run apart from the others of its workload. A bound is marked. */
  readonly label: string;
}

/** Runs that differ only in their seed are samples of one config, so the seed is named only as a last resort. */
const SETTINGS_BUT_SEED = SETTING_NAMES.filter((name) => name !== 'seed');

export const policiesOf = (runs: readonly DescribedRun[], kind: PolicyKind): string[] => [
  ...new Set(runs.map(({ config }) => config[kind])),
];

export const variedKindsOf = (runs: readonly DescribedRun[]): PolicyKind[] =>
  POLICY_KINDS.filter((kind) => policiesOf(runs, kind).length > 1);

/** The word that marks a policy of this kind as no rival of the others, and the reason. */
export const boundWords = (kind: PolicyKind) =>
  kind === 'filestore'
    ? { mark: 'volatile', reason: 'keeps nothing across a crash' }
    : { mark: 'bound', reason: 'knows more than a kernel could' };

/** Whether the run's policy of this kind is such a one. */
export const isBound = ({ bounds, config }: DescribedRun, kind: PolicyKind): boolean =>
  bounds?.includes(config[kind]) === true;

/** Whether the run's files are on an NFS server. That is another deployment, and no rival of any filestore. */
export const isRemote = ({ config }: { readonly config: { readonly filestore?: string } }): boolean =>
  config.filestore?.split(':')[0] === 'nfs';

/** Gives the runs whose policies of this kind can be ranked. */
export const rankedRuns = <Run extends DescribedRun>(runs: readonly Run[], kind: PolicyKind): readonly Run[] =>
  kind === 'filestore' ? runs.filter((run) => !isRemote(run)) : runs;

/** Describes one policy or setting. Gives an empty string where there is nothing to say. */
function describeChoice(options: ReplayOptions, key: ConfigKey): string {
  const value = options[key];
  if (value === undefined) return '';
  if (isPolicyKind(key)) return `${key} ${value}`;
  const { machine = '' } = options;
  return settingNamed(key).label(key === 'machine' ? machineNameOf(machine) : key === 'hogs' ? `${value}` : value);
}

/** Describes each policy and setting of some options, or of a config: `allocator slab, memory 2M`. */
export function describeOptions(options: ReplayOptions): string {
  const { allocator = '', machine } = options;
  // The settings of the emulated machine do not apply to a real allocator.
  const isReal = isNative({ config: { allocator, machine } });
  const keys: readonly ConfigKey[] = isReal ? ['allocator'] : [...POLICY_KINDS, ...SETTING_NAMES];
  return keys.flatMap((key) => describeChoice(options, key) || []).join(', ');
}

/** Describes a run on its own: `kernel-build: allocator slab, memory 2M`. */
export const describeRun = (workload: string, options: ReplayOptions): string =>
  [workload, describeOptions(options)].filter(Boolean).join(': ');

/** Names the policies of a trial as a label does: `bsd:cutoff=2K + clock`. */
export const describePolicies = ({ policies }: { policies: Partial<PolicySpecs> }): string =>
  POLICY_KINDS.flatMap((kind) => policies[kind] ?? []).join(' + ');

/** Gives an amount of a resource for use in a sentence: `4 CPUs`, `96 frames` or `1472K of memory`. */
export const describeSize = (resource: SizedResource, size: number): string =>
  resource === 'memory' ? `${SIZE.toArgument(size)} of memory` : describeChoice({ [resource]: size }, resource);

/** Names the run's policies of these kinds, then any settings, and marks a bound: `bsd + opt, 64 frames (bound)`. */
export function runLabel(run: DescribedRun, kinds: readonly PolicyKind[], settings = ''): string {
  const text = [kinds.map((kind) => run.config[kind]).join(' + '), settings].filter(Boolean).join(', ');
  const marks = new Set(kinds.flatMap((kind) => (isBound(run, kind) ? boundWords(kind).mark : [])));
  return marks.size > 0 ? `${text} (${[...marks].join(', ')})` : text;
}

const countDistinct = (texts: readonly string[]): number => new Set(texts).size;

/** Describes, for each run, those of the named settings that tell more runs apart than its policies of `kinds` do. */
function tellingSettings(runs: readonly DescribedRun[], kinds: readonly PolicyKind[], names: readonly SettingName[]) {
  const countLabels = (texts: string[]): number =>
    countDistinct(runs.map((run, index) => runLabel(run, kinds, texts[index])));
  return names.reduce(
    (texts, name) => {
      const added = runs.map(({ config }) => describeChoice(config, name));
      if (countDistinct(added) === 1) return texts;
      const longer = texts.map((text, index) => [text, added[index]].filter(Boolean).join(', '));
      return countLabels(longer) > countLabels(texts) ? longer : texts;
    },
    runs.map(() => ''),
  );
}

function uniqueLabels(runs: readonly DescribedRun[], kinds: readonly PolicyKind[]): string[] {
  const settings = tellingSettings(runs, kinds, [...SETTINGS_BUT_SEED, 'seed']);
  const labels = runs.map((run, index) => runLabel(run, kinds, settings[index]));
  return countDistinct(labels) < labels.length ? labels.map((label, index) => `${label} (${index + 1})`) : labels;
}

/** Chooses the kinds of policy that labels name. */
function namedKindsOf(runs: readonly DescribedRun[], exercised?: readonly PolicyKind[]): PolicyKind[] {
  const telling = exercised
    ? variedKindsOf(runs)
    : POLICY_KINDS.filter((kind) => runs.some(({ config }) => !isDefault(kind, config[kind])));
  return telling.length > 0 ? telling : [exercised?.[0] ?? POLICY_KINDS[0]];
}

function sharedChoices(runs: readonly DescribedRun[], exercised: readonly PolicyKind[], named: readonly PolicyKind[]) {
  const keys = [
    ...SETTINGS_BUT_SEED.filter((name) => exercised.includes('scheduler') || !settingNamed(name).needsProcesses),
    ...POLICY_KINDS.filter((kind) => exercised.includes(kind) && !named.includes(kind)),
  ];
  return keys
    .map((key) => runs.map(({ config }) => describeChoice(config, key)))
    .flatMap((texts) => (countDistinct(texts) === 1 && texts[0]) || []);
}

/**
 * Describes runs of one workload that are shown together. Where a caption will say what they share, pass the kinds of
 * policy that the workload exercises: the labels then name only the policies that vary, or else the first of those
 * kinds. Otherwise they also name each policy that is not the default, since it may be the cause of a failure or a
 * regression.
 */
export function describeRuns(runs: readonly DescribedRun[], exercised?: readonly PolicyKind[]) {
  const models = runs.filter(isModelled);
  const named = namedKindsOf(models, exercised);
  const labels = uniqueLabels(models, named);
  let next = 0;
  return {
    /** A short label for each run, which no other has. */
    labels: runs.map((run) => (isModelled(run) ? labels[next++] : `${run.config.allocator} (measured on the host)`)),
    /** What sets each run apart from the others, leaving out its policies and its seed. */
    settings: tellingSettings(runs, [], SETTINGS_BUT_SEED).map((text) => text || 'the usual'),
    /** The kinds of policy that the labels name. */
    named,
    /** The settings and the other policies that all the runs have in common. */
    shared: sharedChoices(models, exercised ?? [], named),
  };
}
