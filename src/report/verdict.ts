// Words a verdict, once for the terminal, the Markdown, the JUnit file and the page.

import { groupBy } from '../base/group-by.ts';
import { countOf, formatCount } from '../base/units.ts';
import { subjectKey } from '../results/compare/groups.ts';
import type { RunResult } from '../results/result.ts';
import { FAILS_GATE, type Verdict } from '../results/verdict/verdict.ts';
import { subjectNamer } from './differences.ts';
import type { Findings } from './grid.ts';
import { capitalized, listed } from './markup.ts';
import { dayOf, type Item, isAboutRun, type Topic, topicsOf } from './verdict-topics.ts';

export const minuteOf = (date: string): string => `${new Date(date).toISOString().slice(0, 16).replace('T', ' ')} UTC`;

/** Says what was compared with what, and under which rules. */
function basisOf(verdict: Verdict): string[] {
  const { baseline, compared, thresholds, gateOn, changedTraces, recent, notCompared, exitStatus, gate } = verdict;
  const made = [baseline?.date && minuteOf(baseline.date), baseline?.code && `kreplay ${baseline.code.slice(0, 8)}`];
  const source = `${baseline?.path}${made.some(Boolean) ? ` (${made.filter(Boolean).join(', ')})` : ''}`;
  const allowed = Object.entries(thresholds).map(([pattern, amount]) => `${pattern}=${amount}`);
  const list = (names: readonly string[]): string => listed(names).join('');
  const wouldFailGate = exitStatus === 0 && notCompared.some(({ reason }) => FAILS_GATE[reason]);
  const isStored = !notCompared.some(({ reason }) => reason === 'verdict not stored');
  return [
    compared.figures > 0
      ? `Compared ${countOf(compared.figures, 'figure')} of ${countOf(compared.configs, 'config')} with ${source}, with ${allowed.length > 0 ? `the thresholds ${list(allowed)}` : 'no thresholds'}.`
      : baseline && `No figure was compared with ${source}.`,
    gateOn && `Only ${list(gateOn)} can regress.`,
    changedTraces.length > 0 && `The trace has changed for ${list(changedTraces)}.`,
    ...(verdict.changedCpus ?? []).map(
      ({ workload, before, after }) =>
        `The count of CPUs differs for ${workload}: its default is now ${after}, and the baseline ran on ${before}. A run with cpus set to ${before} compares like with like.`,
    ),
    verdict.changedPrices &&
      `The machine's prices have changed for ${list(verdict.changedPrices)}, by an edit of its file or an upgrade of kreplay. That moves costs and times under any policy. A baseline that is saved again compares like with like.`,
    verdict.changedOverhead &&
      `The tracer's overhead was taken out on one side only for ${list(verdict.changedOverhead)}, which can halve the times there or more. A run that keeps the overhead compares like with like.`,
    ...(verdict.changedConditions ?? []).map((clause) => `${capitalized(clause)}.`),
    compared.limits > 0 && `Checked ${countOf(compared.limits, 'figure')} against limits.`,
    recent &&
      `Since the last night, ${dayOf(recent.lastNight)}, ${formatCount(recent.worse.length)} of ${countOf(recent.figures, 'figure')} got worse${recent.hasNewPrices ? ", and the machine's prices changed" : ''}.`,
    isStored &&
      `Exit status ${exitStatus}${gate ? ', under --gate' : wouldFailGate ? '; --gate would make it 1' : ''}.`,
  ].filter((sentence) => typeof sentence === 'string');
}

export interface VerdictFindings extends Findings {
  readonly state: Verdict['state'];
  readonly tables: readonly Topic[];
  /** The names of the configs that were judged. */
  readonly runs: readonly NonNullable<Item['run']>[];
}

export const isWarning = ({ items }: Topic): boolean => items[0].effect === 'warning';

/** `runs` are those that the verdict is on. */
export function describeVerdict(verdict: Verdict, runs: readonly RunResult[]): VerdictFindings {
  const name = subjectNamer([...runs, ...verdict.notCompared.filter(isAboutRun)]);
  const tables = topicsOf(verdict, runs, name);
  const summaries = (topics: Topic[]): string => topics.map(({ summary }) => summary).join(', ');
  const causes = summaries(tables.filter((each) => !isWarning(each))) || 'no regressions against the baseline';
  const warnings = summaries(tables.filter(isWarning));
  return {
    state: verdict.state,
    headline: `${capitalized(verdict.state)}: ${causes}${warnings && `. Warning: ${warnings}`}`,
    notes: basisOf(verdict),
    tables,
    runs: groupBy(runs, subjectKey).map(([run]) => name(run)),
  };
}
