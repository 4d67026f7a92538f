// The model behind one workload's section of the report: its entries, its rankings, and what the reader has selected.

import { groupBy } from '../../base/group-by.ts';
import { AXES, type PolicyKind } from '../../results/axes.ts';
import { variedKindsOf } from '../../results/describe.ts';
import { directionOf } from '../../results/metrics.ts';
import { isModelled } from '../../results/native.ts';
import type { Results, RunResult } from '../../results/result.ts';
import { type Comparison, compareRuns } from '../comparison.ts';
import { type Entry, entriesOf, keyWithout } from './entry.ts';
import { type Ranking, rankingsOf, titledMeasures } from './ranking.ts';
import { baselineOf, type Selection, selectionOf } from './selection.ts';
import { speedUpsOf } from './speed-up.ts';
import { sweepsOf } from './sweeps.ts';
import type { View } from './view.ts';
import { parseZoom } from './zoom.ts';

/** Those of a filestore depend on whether the runs used files, and whether they crashed. An allocator's may be those of extent maps. */
export const measuresOf = (kind: PolicyKind, entries: readonly Entry[]): string[] =>
  Object.keys(kind === 'filestore' || kind === 'allocator' ? titledMeasures(kind, entries) : AXES[kind].measures);

/** An entry's number in the view is that of its first run in the results, so it is the same under any filter. */
export const numberOf = ({ id }: Entry): string => String(id + 1);

/** Unless the reader has picked two entries, takes the winner on the main metric and its reference. */
function choosePair(entries: Entry[], inSetting: Entry[], rankings: Ranking[], picked: (Entry | undefined)[]): Entry[] {
  const ranking = rankings.find(({ reference }) => reference) ?? rankings[0];
  const [first, second] = [ranking?.winners[0], ranking?.reference ?? ranking?.policies[1]].map((policy) =>
    policy?.entries.find((entry) => inSetting.includes(entry)),
  );
  const others = [...inSetting, ...entries];
  const a = picked[0] ?? [first, second, ...others].find((entry) => entry && entry !== picked[1]);
  const b = [picked[1], second, first, ...others].find((entry) => entry && entry !== a);
  return [a, b].filter((entry) => entry !== undefined);
}

/** The first release's links have sizes as in `4 KiB pages`, which is now `page size 4K`. */
const inTodaysWords = (setting: string | null): string | undefined =>
  setting?.replace(
    /(\d+) (?:([KMG])i)?B (pages|memory|swap|read-ahead)/g,
    (_, count, unit = '', what) => `${what === 'pages' ? 'page size' : what} ${count}${unit}`,
  );

/** `number` is the workload's position in the report, counted from 1. */
function workloadSection(number: number, runs: RunResult[], results: Results, view: View, selection: Selection) {
  const { key, chosen } = view.ofSection(number);
  const { colourOf } = selection;
  // If the filters leave one pager of several, the section is still about pagers.
  const all = results.runs.filter((run) => run.workload === runs[0].workload && isModelled(run));
  const filteredKinds = variedKindsOf(all).filter((kind) => !variedKindsOf(runs).includes(kind));
  const comparison = compareRuns(runs, filteredKinds);
  const finished = runs.filter(({ error }) => !error);
  const variedKinds = variedKindsOf(finished);
  const isVaried = variedKinds.length > 0;
  const kinds = isVaried
    ? variedKinds
    : [...new Set([...filteredKinds, ...comparison.runTables.map(({ kind }) => kind)])];
  const baseline = baselineOf(finished, selection.baseline, results.suite?.baseline);
  const entries = entriesOf(finished, kinds, results, colourOf);
  const byConfig = new Map(entries.map((entry) => [keyWithout(entry.config, 'seed'), entry]));
  const rankings = variedKinds.flatMap((kind) => rankingsOf(entries, kind, baseline[kind]));
  const sweeps = sweepsOf(entries);
  const speedUps = speedUpsOf(sweeps);

  // If no policy varies, the settings are compared with each other, so there is none to select.
  const settings = isVaried ? [...new Set(entries.map(({ setting }) => setting))] : [];
  const picked = ['a', 'b'].map((choice) => entries.find((entry) => numberOf(entry) === view.get(key(choice))));
  const wanted = [inTodaysWords(view.get(key('setting'))), picked[0]?.setting];
  const setting =
    wanted.find((each) => each !== undefined && settings.includes(each)) ??
    rankings[0]?.policies[0].entries.at(speedUps.length > 0 ? -1 : 0)?.setting ??
    settings[0];
  const entriesInSetting = entries.filter((entry) => !isVaried || entry.setting === setting);
  const metrics = [...new Set(entries.flatMap((entry) => Object.keys(entry.metrics)))].filter(directionOf);
  const mainMetrics = kinds.flatMap((kind) => measuresOf(kind, entries)).filter((name) => metrics.includes(name));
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
    /** Whether a policy of the page's baseline did not finish this workload, so that another stands in for it. */
    hasOwnBaseline: variedKinds.some((kind) => baseline[kind] !== selection.baseline[kind]),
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
    /** The stretch of time that the pair's chart shows. */
    zoom: parseZoom(view.get(key('zoom'))),
    key,
    chosen,
    /** Returns the entry with the baseline's policies in the same setting. */
    baselineFor: ({ config }: Entry) =>
      isVaried ? byConfig.get(keyWithout({ ...config, ...baseline }, 'seed')) : undefined,
  };
}

export type WorkloadSection = Readonly<ReturnType<typeof workloadSection>>;

/** What a table or a chart needs to know of the section that it is in. */
export type SectionPlace = Pick<WorkloadSection, 'number' | 'name' | 'view' | 'key' | 'chosen'> & {
  readonly comparison: Pick<Comparison, 'workload' | 'origin' | 'finished' | 'failed'> &
    Partial<Pick<Comparison, 'runTables'>>;
};

/** Returns a section for each workload that has a modelled run which no filter hides. */
export function workloadSectionsOf(
  results: Results,
  view: View,
  selection = selectionOf(results, view),
): WorkloadSection[] {
  return groupBy(results.runs, ({ workload }) => workload).flatMap((group, index) => {
    const runs = group.filter((run) => isModelled(run) && selection.isShown(run));
    return runs.length > 0 ? workloadSection(index + 1, runs, results, view, selection) : [];
  });
}
