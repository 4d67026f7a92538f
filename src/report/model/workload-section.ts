// The model behind one workload's section of the report: its entries, its rankings, and what the reader has selected.

import { groupBy } from '../../base/group-by.ts';
import { AXES, mapKinds, POLICY_KINDS, type PolicyKind } from '../../results/axes.ts';
import { definitionOf } from '../../results/metrics.ts';
import type { Results, RunResult } from '../../results/result.ts';
import { type Comparison, compareByWorkload } from '../comparison.ts';
import { describeConfigs, isBound, markedIfBound, settingLabels } from '../configs.ts';
import { type Colours, coloursOf } from './colours.ts';
import { type Entry, keyWithout, meanMetricsOf } from './entry.ts';
import { type Ranking, rankingsOf } from './ranking.ts';
import type { View } from './view.ts';

export type Baseline = Readonly<Record<PolicyKind, string>>;

export const policiesOf = (runs: readonly RunResult[], kind: PolicyKind): string[] => [
  ...new Set(runs.map(({ config }) => config[kind])),
];

/** For each kind, prefers the reader's choice, the suite's, the default, and then any policy that is not a bound. */
export function baselineOf({ suite }: Results, runs: readonly RunResult[], view: View): Baseline {
  return mapKinds((kind) => {
    const policies = policiesOf(runs, kind);
    const realistic = runs.find((run) => !isBound(run, kind))?.config[kind];
    const preferences = [view.get(`baseline.${kind}`), suite?.baseline?.[kind], AXES[kind].defaultPolicy, realistic];
    return preferences.find((each) => each && policies.includes(each)) ?? policies[0];
  });
}

export class WorkloadSection {
  readonly entries: readonly Entry[];
  readonly baseline: Baseline;
  /** The kinds of policy that differ between the runs. */
  readonly variedKinds: readonly PolicyKind[];
  /** The kinds that the section is about: the varied ones, or else those that the workload exercises. */
  readonly kinds: readonly PolicyKind[];
  readonly rankings: readonly Ranking[];
  readonly settings: readonly string[];
  /** The selected setting, the selected metric, and the one or two entries that are shown side by side. */
  readonly setting: string;
  readonly metric: string;
  readonly pair: readonly Entry[];
  private readonly byConfig: Map<string, Entry>;

  /** `number` is the workload's position in the report, counted from 1. */
  constructor(
    readonly number: number,
    readonly comparison: Comparison,
    runs: readonly RunResult[],
    results: Results,
    readonly view: View,
    readonly colourOf: Colours,
  ) {
    const finished = runs.filter(({ error }) => !error);
    this.variedKinds = POLICY_KINDS.filter((kind) => policiesOf(finished, kind).length > 1);
    this.kinds = this.variedKinds.length > 0 ? this.variedKinds : comparison.runTables.map(({ kind }) => kind);
    this.baseline = baselineOf(results, finished, view);
    this.entries = this.entriesOf(finished, results.runs);
    this.byConfig = new Map(this.entries.map((entry) => [keyWithout(entry.config, 'seed'), entry]));
    this.rankings = this.variedKinds.flatMap((kind) => rankingsOf(this.entries, kind, this.baseline[kind]));
    // If no policy varies, the settings are compared with each other, so there is none to select.
    this.settings = this.variedKinds.length > 0 ? [...new Set(this.entries.map(({ setting }) => setting))] : [];
    this.setting =
      this.chosen('setting', this.settings) ?? this.rankings[0]?.policies[0].entries[0].setting ?? this.settings[0];
    this.metric = this.chosen('metric', this.metrics) ?? this.mainMetrics[0] ?? this.metrics[0];
    this.pair = this.choosePair();
  }

  get name(): string {
    return this.comparison.workload;
  }

  get entriesInSetting(): readonly Entry[] {
    return this.entries.filter(({ setting }) => this.settings.length === 0 || setting === this.setting);
  }

  /** The metrics that the runs have and that have a good direction. */
  get metrics(): string[] {
    return [...new Set(this.entries.flatMap(({ metrics }) => Object.keys(metrics)))].filter(
      (name) => definitionOf(name)?.better,
    );
  }

  get mainMetrics(): string[] {
    const { metrics } = this;
    return this.kinds.flatMap((kind) => Object.keys(AXES[kind].measures)).filter((name) => metrics.includes(name));
  }

  /** The heat maps show the reader's metric, or else the main metric of each varied kind. */
  get heatMapMetrics(): string[] {
    const mains = this.variedKinds.map((kind) => Object.keys(AXES[kind].measures)[0]);
    return this.chosen('metric', this.metrics) ? [this.metric] : [...new Set([this.metric, ...mains])];
  }

  /** Returns the key under which the view keeps one of this section's choices. */
  key(choice: string): string {
    return `${choice}.${this.number}`;
  }

  /** Returns the entry with the baseline's policies in the same setting. */
  baselineFor({ config }: Entry): Entry | undefined {
    return this.variedKinds.length > 0
      ? this.byConfig.get(keyWithout({ ...config, ...this.baseline }, 'seed'))
      : undefined;
  }

  /** Returns the reader's choice if it is one of `allowed`. A link may carry a choice that these results lack. */
  chosen(choice: string, allowed: readonly string[]): string | undefined {
    return allowed.find((each) => each === this.view.get(this.key(choice)));
  }

  private entriesOf(runs: readonly RunResult[], all: readonly RunResult[]): Entry[] {
    const groups = groupBy(runs, ({ config }) => keyWithout(config, 'seed'));
    if (groups.length === 0) return [];
    const configs = groups.map(([{ config }]) => config);
    const { labels, named } = describeConfigs(configs, this.kinds.length > 0 ? this.kinds : undefined);
    const settings = settingLabels(configs);

    return groups.map((seeds, index) => {
      const [run] = seeds;
      // A run takes the colour of its first policy that is not a default.
      const kind = named.find((each) => run.config[each] !== AXES[each].defaultPolicy) ?? named[0];
      const label = markedIfBound(labels[index], run, named);
      const colour = this.colourOf(kind, run.config[kind]);
      return {
        ...run,
        id: all.indexOf(run),
        seeds,
        label,
        colour,
        setting: settings[index],
        metrics: meanMetricsOf(seeds),
      };
    });
  }

  /** Unless the reader has picked two entries, takes the winner on the main metric and its reference. */
  private choosePair(): Entry[] {
    const { entries, entriesInSetting, rankings } = this;
    const ranking = rankings.find(({ reference }) => reference) ?? rankings[0];
    const [first, second] = [ranking?.winners[0], ranking?.reference ?? ranking?.policies[1]].map((policy) =>
      policy?.entries.find((entry) => entriesInSetting.includes(entry)),
    );
    const picked = (choice: string): Entry | undefined =>
      entries.find(({ id }) => String(id + 1) === this.view.get(this.key(choice)));
    const a = picked('a') ?? first ?? entriesInSetting[0];
    const b = [picked('b'), second, first, ...entriesInSetting, ...entries].find((entry) => entry && entry !== a);
    return [a, b].filter((entry) => entry !== undefined);
  }
}

/** Returns a section for each workload that has a run which no filter hides. */
export function workloadSectionsOf(results: Results, view: View): WorkloadSection[] {
  const colours = coloursOf(results.runs);
  return groupBy(results.runs, ({ workload }) => workload).flatMap((all, index) => {
    // Hiding a policy does not hide a workload that ran under that policy alone.
    const variedKinds = POLICY_KINDS.filter((kind) => policiesOf(all, kind).length > 1);
    const runs = all.filter(
      ({ workload, config }) =>
        !view.has('hide.workload', workload) && !variedKinds.some((kind) => view.has(`hide.${kind}`, config[kind])),
    );
    return runs.length > 0
      ? [new WorkloadSection(index + 1, compareByWorkload(runs)[0], runs, results, view, colours)]
      : [];
  });
}
