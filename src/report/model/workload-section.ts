// The model behind one workload's section of the report: its entries, its rankings, and what the reader has selected.

import { groupBy } from '../../base/group-by.ts';
import { AXES, mapKinds, type PolicyKind, type PolicySpecs } from '../../results/axes.ts';
import { directionOf } from '../../results/metrics.ts';
import { isModelled } from '../../results/native.ts';
import type { Results, RunResult } from '../../results/result.ts';
import { type Comparison, compareByWorkload } from '../comparison.ts';
import { isBound, policiesOf, variedKindsOf } from '../configs.ts';
import { type Colours, coloursOf, type Entry, entriesOf, keyWithout } from './entry.ts';
import { type Ranking, rankingsOf } from './ranking.ts';
import { speedUpsOf } from './speed-up.ts';
import { sweepsOf } from './sweeps.ts';
import type { View } from './view.ts';

export const measuresOf = (kind: PolicyKind): string[] => Object.keys(AXES[kind].measures);

/** For each kind, prefers the reader's choice, the suite's, the default, and then any policy that is not a bound. */
export function baselineOf({ suite }: Results, runs: readonly RunResult[], view: View): PolicySpecs {
  return mapKinds((kind) => {
    const policies = policiesOf(runs, kind);
    const realistic = runs.find((run) => !isBound(run, kind))?.config[kind];
    const preferences = [view.get(`baseline.${kind}`), suite?.baseline?.[kind], AXES[kind].defaultPolicy, realistic];
    return preferences.find((each) => each && policies.includes(each)) ?? policies[0];
  });
}

/** Unless the reader has picked two entries, takes the winner on the main metric and its reference. */
function choosePair(entries: Entry[], inSetting: Entry[], rankings: Ranking[], picked: (Entry | undefined)[]): Entry[] {
  const ranking = rankings.find(({ reference }) => reference) ?? rankings[0];
  const [first, second] = [ranking?.winners[0], ranking?.reference ?? ranking?.policies[1]].map((policy) =>
    policy?.entries.find((entry) => inSetting.includes(entry)),
  );
  const a = picked[0] ?? first ?? inSetting[0];
  const b = [picked[1], second, first, ...inSetting, ...entries].find((entry) => entry && entry !== a);
  return [a, b].filter((entry) => entry !== undefined);
}

/** `number` is the workload's position in the report, counted from 1. */
function workloadSection(number: number, runs: RunResult[], results: Results, view: View, colourOf: Colours) {
  const key = (choice: string): string => `${choice}.${number}`;
  const chosen = (choice: string, allowed: readonly string[]) => allowed.find((each) => each === view.get(key(choice)));

  const [comparison] = compareByWorkload(runs);
  const finished = runs.filter(({ error }) => !error);
  const variedKinds = variedKindsOf(finished);
  const isVaried = variedKinds.length > 0;
  const kinds = isVaried ? variedKinds : comparison.runTables.map(({ kind }) => kind);
  const baseline = baselineOf(results, finished, view);
  const entries = entriesOf(finished, kinds, results, colourOf);
  const byConfig = new Map(entries.map((entry) => [keyWithout(entry.config, 'seed'), entry]));
  const rankings = variedKinds.flatMap((kind) => rankingsOf(entries, kind, baseline[kind]));
  const sweeps = sweepsOf(entries);
  const speedUps = speedUpsOf(sweeps);

  // If no policy varies, the settings are compared with each other, so there is none to select.
  const settings = isVaried ? [...new Set(entries.map(({ setting }) => setting))] : [];
  const setting =
    chosen('setting', settings) ??
    rankings[0]?.policies[0].entries.at(speedUps.length > 0 ? -1 : 0)?.setting ??
    settings[0];
  const entriesInSetting = entries.filter((entry) => !isVaried || entry.setting === setting);
  const metrics = [...new Set(entries.flatMap((entry) => Object.keys(entry.metrics)))].filter(directionOf);
  const mainMetrics = kinds.flatMap(measuresOf).filter((name) => metrics.includes(name));
  const picked = ['a', 'b'].map((choice) => entries.find(({ id }) => String(id + 1) === view.get(key(choice))));
  // Where only settings vary, a sweep of CPUs is best explained by the run at which its gain stops.
  if (!isVaried) picked[0] ??= (speedUps[0]?.knee ?? speedUps[0]?.most)?.entry;
  return {
    number,
    name: comparison.workload,
    comparison,
    /** The runs that no filter hides, failed or not. */
    runs,
    view,
    colourOf,
    baseline,
    rankings,
    sweeps,
    speedUps,
    entries,
    settings,
    setting,
    entriesInSetting,
    /** The kinds of policy that differ between the runs. */
    variedKinds,
    /** The kinds that the section is about: the varied ones, or else those that the workload exercises. */
    kinds,
    /** The metrics that the runs have and that have a good direction. */
    metrics,
    mainMetrics,
    metric: chosen('metric', metrics) ?? mainMetrics[0] ?? metrics[0],
    /** The one or two entries that are shown side by side. */
    pair: choosePair(entries, entriesInSetting, rankings, picked),
    /** Returns the key under which the view keeps one of this section's choices. */
    key,
    /** Returns the reader's choice if it is one of `allowed`. A link may carry a choice that these results lack. */
    chosen,
    /** Returns the entry with the baseline's policies in the same setting. */
    baselineFor: ({ config }: Entry) =>
      isVaried ? byConfig.get(keyWithout({ ...config, ...baseline }, 'seed')) : undefined,
  };
}

export type WorkloadSection = Readonly<ReturnType<typeof workloadSection>>;

/** What a table or a chart needs to know of the section that it is in. */
export type SectionPlace = Pick<WorkloadSection, 'number' | 'name' | 'view' | 'key' | 'chosen'> & {
  readonly comparison: Pick<Comparison, 'workload' | 'origin' | 'finished' | 'failed'>;
};

/** Returns a section for each workload that has a modelled run which no filter hides. */
export function workloadSectionsOf(results: Results, view: View): WorkloadSection[] {
  const colours = coloursOf(results.runs.filter(isModelled));
  return groupBy(results.runs, ({ workload }) => workload).flatMap((group, index) => {
    const all = group.filter(isModelled);
    // Hiding a policy does not hide a workload that ran under that policy alone.
    const variedKinds = variedKindsOf(all);
    const runs = all.filter(
      ({ workload, config }) =>
        !view.includes('hide.workload', workload) &&
        !variedKinds.some((kind) => view.includes(`hide.${kind}`, config[kind])),
    );
    return runs.length > 0 ? workloadSection(index + 1, runs, results, view, colours) : [];
  });
}
