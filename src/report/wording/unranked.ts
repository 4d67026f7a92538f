// What can be concluded about a workload on which no policies compete: from runs that differ in their settings, or from
// a single run.

import { formatBytes } from '../../base/units.ts';
import { isRemote, variedKindsOf } from '../../results/describe.ts';
import { html, type Markup } from '../markup.ts';
import { formatMetric, sourceOf, withNoBreakUnits } from '../metric-text.ts';
import { bestFirst, type Entry } from '../model/entry.ts';
import { failuresOf, titledMeasures } from '../model/ranking.ts';
import { SIDE_MEASURES } from '../model/standings.ts';
import { tieBetween } from '../model/ties.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { figureText, meanOver, someOf } from './figures.ts';
import { metricLine } from './findings.ts';
import { NFS_IS_NO_RIVAL } from './nfs.ts';
import { mostFailures } from './reasons.ts';

/** A sentence about some runs, and the metric that a chart of them should show. */
interface SettingsFinding {
  readonly sentences: readonly Markup[];
  readonly metric?: string;
}

const settingsOf = (entries: readonly Entry[]) => someOf(entries.map(({ setting }) => setting));

function failedWork(entries: readonly Entry[]): Markup[] {
  const counts = mostFailures(entries);
  return counts ? [html`<b>Failed:</b> ${counts}, so the figures cover only part of the work.`] : [];
}

/** A setting, such as the meaning of signals, can shorten a run by killing its processes. */
const lostWorkOf = (entry: Entry): number => failuresOf(entry) + (entry.metrics['proc.killed'] ?? 0);

/**
 * Names the best and the worst setting on the first main measure that tells them apart, and on each other one where that
 * best setting is behind.
 */
export function settingsFinding(section: WorkloadSection): SettingsFinding {
  const { entries, kinds, variedKinds } = section;
  if (variedKinds.length > 0 || entries.length < 2) return { sentences: [] };
  const fewest = Math.min(...entries.map(lostWorkOf));
  const failing = entries.filter((entry) => lostWorkOf(entry) > fewest);
  const sound = entries.filter((entry) => !failing.includes(entry));
  const failures = failing.length > 0 && html`More requests fail, or processes end early, with ${settingsOf(failing)}.`;
  const counts = mostFailures(sound);
  const shared = counts !== '' && html`With ${settingsOf(sound)}, a run ${failures && 'still '}fails ${counts}.`;
  const withFailures = (...sentences: Markup[]): Markup[] =>
    [failures, shared, ...sentences].filter((each) => each !== false);
  const measures = kinds
    .flatMap((kind) => Object.entries(titledMeasures(kind, entries)))
    .filter(([metric]) => !SIDE_MEASURES.includes(metric) && sound.every(({ metrics }) => metric in metrics));
  const findings = measures.flatMap(([metric, title]) => {
    const [best, ...rest] = bestFirst(sound, metric);
    const tied = rest.filter((entry) => tieBetween(metric, [best], [entry]));
    const worst = rest.findLast((entry) => !tied.includes(entry));
    if (!worst) return [];
    const figure = (entry: Entry): string => {
      const over = meanOver(metric, [entry]);
      return figureText(metric, entry.metrics[metric]) + (over && `, mean of ${over}`);
    };
    const ties = tied.length > 0 && html` There is a tie with ${settingsOf(tied)}.`;
    const words = html`best with ${best.setting} (${figure(best)}), and worst with ${worst.setting} (${figure(worst)}).${ties}`;
    return { metric, leaders: [best, ...tied], line: metricLine(metric, title, words, section) };
  });
  if (findings.length > 0) {
    const [first] = findings;
    const against = findings.filter(({ leaders }) => !leaders.includes(first.leaders[0]));
    return { sentences: withFailures(...[first, ...against].map(({ line }) => line)), metric: first.metric };
  }
  if (measures.length === 0 || sound.length < 2) return { sentences: withFailures() };
  return { sentences: withFailures(html`On every main measure, there is a tie between ${settingsOf(sound)}.`) };
}

const WASTE = {
  'alloc.roundingBytes': 'is lost to rounding',
  'alloc.headerBytes': 'goes to headers',
  'alloc.freeBlockBytes': 'lies in free blocks',
};

/** For example: "bsd holds 2 MiB for a peak of 1.3 MiB requested. The largest waste, 500 KiB, is lost to rounding." */
export function wasteSentence({ config, metrics, seeds }: Entry): Markup | undefined {
  const [[name, phrase]] = Object.entries(WASTE).sort(([a], [b]) => metrics[b] - metrics[a]);
  if (!(metrics[name] > 0)) return undefined;
  const [held, asked, waste] = ['alloc.peakRequiredBytes', 'alloc.peakRequestedBytes', name].map((each) =>
    withNoBreakUnits(formatBytes(metrics[each])),
  );
  const mean = seeds.length > 1 && `, as means of ${seeds.length} seeds`;
  return html`<b>${config.allocator}</b> holds ${held} for a peak of ${asked} requested${mean}. The largest waste, ${waste}, ${phrase}.`;
}

/** With several kinds of policy, only this many measures of each are listed. */
const MEASURES_OF_EACH = 2;

/** Gives a line for each main measure, with its value, or its range from the best run to the worst. */
export function rangeLines(section: WorkloadSection): Markup[] {
  const { entries, comparison } = section;
  const kinds = comparison.runTables.map(({ kind }) => kind);
  const measures = kinds.flatMap((kind) =>
    Object.entries(titledMeasures(kind, entries))
      .filter(([metric]) => entries.some(({ metrics }) => metric in metrics))
      .slice(0, kinds.length > 1 ? MEASURES_OF_EACH : undefined),
  );
  const lines = measures.map(([metric, title]) => {
    const all = bestFirst(entries, metric);
    const [best, worst] = [all[0], all[all.length - 1]].map((entry) => {
      const over = meanOver(metric, [entry]);
      return { label: entry.label, text: formatMetric(metric, entry.metrics[metric]) + (over && ` (mean of ${over})`) };
    });
    const range =
      best.text === worst.text
        ? `${best.text}${all.length > 1 ? ' in every run' : ''}`
        : `from ${best.text} (${best.label}) to ${worst.text} (${worst.label})`;
    return metricLine(metric, title, `${range}${sourceOf(metric) === 'modelled' ? '' : ', measured'}.`, section);
  });
  return [...failedWork(entries), ...lines];
}

export function whyNoWinner({ variedKinds, mainMetrics, comparison: { finished, failed } }: WorkloadSection): string {
  if (variedKinds.includes('filestore') && finished.some(isRemote)) return NFS_IS_NO_RIVAL;
  if (variedKinds.length > 0)
    return mainMetrics.length > 0
      ? 'No two policies were run alike'
      : `This workload does not exercise the ${variedKinds.join(' or the ')}`;
  const didOthersFail = variedKindsOf([...finished, ...failed]).length > 0;
  return didOthersFail ? 'Only one policy finished' : 'One policy';
}
