// Sorts the findings of a verdict into topics, and words each finding as a sentence and as a row of a table.

import { groupBy } from '../base/group-by.ts';
import { countOf } from '../base/units.ts';
import { subjectKey } from '../results/compare/groups.ts';
import { isModelled } from '../results/native.ts';
import {
  type BrokenLimit,
  type DatedWorsening,
  FAILS_GATE,
  type Failure,
  type Gap,
  type GapReason,
  type RunName,
  type Verdict,
  type Worsening,
} from '../results/verdict/verdict.ts';
import { CHANGE_HEAD, changeCells, deltaCells, type subjectNamer } from './differences.ts';
import type { TitledGrid } from './grid.ts';
import { formatMetric } from './metric-text.ts';

/** One row of a verdict's table, and the same as a sentence that leaves out the run's name. */
export interface Item {
  /** The workload and the label of the run's config. An item about the whole batch has none. */
  readonly run?: readonly [workload: string, label: string];
  readonly sentence: string;
  readonly cells: readonly string[];
  /** Whether it made the verdict fail, made it incomplete, or only warns. */
  readonly effect: 'failed' | 'incomplete' | 'warning';
}

export interface Topic extends TitledGrid {
  readonly id: string;
  /** Counts the items in words, as in `2 regressions`. */
  readonly summary: string;
  readonly items: readonly Item[];
}

/** Each has its words in the headline, and a sentence. */
const GAP_WORDS: Readonly<Record<GapReason, readonly [short: string, sentence: string]>> = {
  'no baseline': [
    'no baseline',
    'the suite names no baseline; add baseline: { results: FILE }, and --save-baseline once',
  ],
  'baseline missing': [
    'no baseline',
    'the baseline is missing; batch --save-baseline makes it, or --baseline names another',
  ],
  'baseline unreadable': ['the baseline cannot be read', 'the baseline cannot be read'],
  'baseline saved': ['saved as the baseline, and not compared', '--save-baseline takes the place of comparing'],
  'baseline not saved': [
    'not saved as the baseline',
    'a batch that fails is not saved as the baseline, so that file is as it was',
  ],
  'nothing in common': [
    'no run in common with the baseline',
    "no run has the workload's name and the config of one in the baseline",
  ],
  'same file': ['compared with itself', 'the old and the new results are the same file'],
  'verdict not stored': [
    'no verdict was stored',
    'these results were stored without a verdict; kreplay compare gives one',
  ],
  'run removed': ['not compared', 'it is in the baseline, and has no successor'],
  'run added': ['not compared', 'it is not in the baseline'],
  'still failing': ['not compared', 'it failed both times'],
  'failed before': ['not compared', 'it failed in the baseline'],
  'metrics removed': ['compared only in part', 'only the baseline has these metrics'],
  'metrics added': ['compared only in part', 'the baseline lacks these metrics'],
  'metric not compared': ['a gated metric was not compared', 'no run has this gated metric on both sides'],
  'limit not checked': ['a limit was not checked', 'no finished run that this limit applies to has its metric'],
};

export const dayOf = (date: string): string => new Date(date).toISOString().slice(0, 10);

export const isAboutRun = (gap: Gap): gap is Gap & RunName => gap.config !== undefined;

function limitValue({ metric, value, bound }: BrokenLimit): string {
  const text = formatMetric(metric, value);
  return value !== bound && text === formatMetric(metric, bound) ? String(value) : text;
}

/** Takes the first item of every group before the second of any. */
function inTurns(items: readonly Item[], keyOf: (item: Item) => string): Item[] {
  return groupBy(items, keyOf)
    .flatMap((group) => group.map((item, turn) => ({ item, turn })))
    .sort((a, b) => a.turn - b.turn)
    .map(({ item }) => item);
}

/** Orders the items so that no one config or policy can fill a table that is cut short. */
function topic(id: string, title: string, summary: string, head: string[], textColumns: number, all: Item[]): Topic {
  const ofBatch = all.filter(({ run }) => !run);
  if (ofBatch.length === all.length)
    return { id, title, summary, head, textColumns, items: all, rows: all.map(({ cells }) => cells) };
  const byConfig = inTurns(
    all.filter(({ run }) => run),
    ({ run }) => JSON.stringify(run),
  );
  const items = [...ofBatch, ...inTurns(byConfig, ({ run }) => run?.[1] ?? '')];
  const rows = items.map(({ run = ['-', '-'], cells }) => [...run, ...cells]);
  return { id, title, summary, head: ['Workload', 'Run', ...head], textColumns: 2 + textColumns, items, rows };
}

/** Gives the changes since the last night that the baseline does not show as well. */
function worseSinceLastNight({ recent, regressions, ungated }: Verdict): DatedWorsening[] {
  const keyOf = (each: Worsening): string => subjectKey(each) + each.metric;
  const known = new Set([...regressions, ...ungated].map(keyOf));
  return recent?.worse.filter((each) => !known.has(keyOf(each))) ?? [];
}

/** A gap about a run is counted under its words, and one about the whole batch is just named. */
function gapSummary(gaps: readonly Gap[]): string {
  const counted = (group: Gap[]): string => {
    const runs = new Set(group.filter(isAboutRun).map((gap) => subjectKey(gap) + gap.config.seed)).size;
    return `${runs > 0 ? `${countOf(runs, 'run')} ` : ''}${GAP_WORDS[group[0].reason][0]}`;
  };
  return groupBy(gaps, ({ reason }) => GAP_WORDS[reason][0])
    .map(counted)
    .join(', ');
}

/** Leaves out what the run's name says already. */
function failureText({ workload, config, message, policyKind }: Failure, label: string): string {
  const cause = message.startsWith(`${workload}: `) ? message.slice(workload.length + ': '.length) : message;
  return policyKind && label !== config[policyKind] && isModelled({ config })
    ? `the ${policyKind} ${config[policyKind]} failed: ${cause}`
    : cause;
}

/** Gives the topics that have findings, with those that decide the verdict first. */
export function topicsOf(verdict: Verdict, runs: readonly RunName[], name: ReturnType<typeof subjectNamer>): Topic[] {
  const { regressions, failures, brokenLimits, notCompared, ungated, uncertain, recent } = verdict;
  const hasSeeds = new Set([...runs, ...notCompared.filter(isAboutRun)].map(({ config }) => config.seed)).size > 1;
  const ofRun = (run: RunName, text: string): string => (hasSeeds ? `${text} (seed ${run.config.seed})` : text);

  const changes = (id: string, title: string, summary: string, all: readonly (Worsening | DatedWorsening)[]) => {
    const isDated = all.some((each) => 'since' in each);
    const items = all.map((each): Item => {
      const [before, after, change] = deltaCells(each.metric, each);
      const since = 'since' in each ? [dayOf(each.since)] : [];
      return {
        run: name(each),
        sentence: `${each.metric} went from ${before} to ${after} (${[change, ...since].join(' since ')})`,
        cells: [...since, ...changeCells(each)],
        effect: all === regressions ? 'failed' : 'warning',
      };
    });
    return topic(id, title, summary, [...(isDated ? ['Since'] : []), ...CHANGE_HEAD], isDated ? 2 : 1, items);
  };
  const failureItems = failures.map((each): Item => {
    const sentence = ofRun(each, failureText(each, name(each)[1]));
    return { run: name(each), sentence, cells: [sentence], effect: 'failed' };
  });
  const limitItems = brokenLimits.map((each): Item => {
    const cells = [ofRun(each, each.limit), limitValue(each)];
    return { run: name(each), sentence: `${cells[0]} does not hold; it is ${cells[1]}`, cells, effect: 'failed' };
  });
  const gapItems = notCompared.map((gap): Item => {
    const text = [GAP_WORDS[gap.reason][1], gap.detail].filter(Boolean).join(': ');
    const sentence = isAboutRun(gap) ? ofRun(gap, text) : text;
    const isFatal = verdict.gate ? FAILS_GATE[gap.reason] : verdict.exitStatus === 2 && gap === notCompared[0];
    return {
      run: isAboutRun(gap) ? name(gap) : undefined,
      sentence,
      cells: [sentence],
      effect: isFatal ? 'failed' : 'incomplete',
    };
  });
  const figures = ({ length }: readonly unknown[]): string => countOf(length, 'figure');
  const [nightly, drift] = [worseSinceLastNight(verdict), recent?.drift ?? []];
  return [
    changes('regressions', 'Worse', countOf(regressions.length, 'regression'), regressions),
    topic('failures', 'Failures', countOf(failures.length, 'failed run'), ['Error'], 1, failureItems),
    topic('limits', 'Broken limits', countOf(brokenLimits.length, 'broken limit'), ['Limit', 'Value'], 1, limitItems),
    topic('not-compared', 'Not compared', gapSummary(notCompared), ['Why'], 1, gapItems),
    changes(
      'last-night',
      'Worse than the last good night',
      `${figures(nightly)} worse than on the last good night`,
      nightly,
    ),
    changes('drift', 'Drift', `${figures(drift)} drifting for the worse`, drift),
    changes('ungated', 'Worse, but not gated', `${figures(ungated)} worse, but not gated`, ungated),
    changes('uncertain', 'Worse, but within the noise', `${figures(uncertain)} worse, but within the noise`, uncertain),
  ].filter(({ items }) => items.length > 0);
}
