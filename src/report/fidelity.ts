// Says how much of a recording the kernel was checked against, and how that came out.

import { countOf, formatCount, formatShare } from '../base/units.ts';
import type { DisagreementRow } from '../results/result.ts';
import type { LabelledRun } from './run-tables.ts';

export interface FidelitySummary {
  /** The run that agreed least. All the figures are from this one. */
  readonly worst: LabelledRun;
  /** A few words for a badge, and the sentences in full. */
  readonly headline: string;
  readonly sentences: readonly string[];
}

/** Returns undefined if the workload has no recorded results. */
export function summariseFidelity(runs: readonly LabelledRun[]): FidelitySummary | undefined {
  const agreementOf = ({ metrics }: LabelledRun): number => metrics['fidelity.agreement'] ?? 1;
  const [worst] = runs
    .filter(({ metrics }) => 'fidelity.unmodelled' in metrics)
    .sort((a, b) => agreementOf(a) - agreementOf(b));
  if (!worst) return undefined;
  const figure = (name: string): number => worst.metrics[`fidelity.${name}`] ?? 0;
  const disagreed = Math.round(figure('checked') * (1 - agreementOf(worst)));
  const which = runs.length === 1 ? '' : disagreed === 0 ? ' in any run' : ' in the worst run';
  const outcome = `${disagreed === 0 ? 'none' : formatCount(disagreed)} disagreed`;
  const checks = `Of ${countOf(figure('checked'), 'checked call')}, ${outcome}${which}.`;
  if (!('fidelity.calls' in worst.metrics)) {
    const note =
      'An earlier release stored this result, and did not tell derived checks from those that the log seeded.';
    return { worst, headline: `derived share unknown, ${outcome}`, sentences: [note, checks] };
  }
  const share = formatShare(figure('derivedShare'));
  const others = ['seeded', 'excused', 'unchecked', 'unmodelled'].map((name) => `${formatCount(figure(name))} ${name}`);
  return {
    worst,
    headline: `${share} of calls derived, ${outcome}`,
    sentences: [
      `The kernel derived the results of ${share} of the log's ${countOf(figure('calls'), 'call')} from the workload's own earlier calls.`,
      `The others: ${others.join(', ')}. ${checks}`,
    ],
  };
}

/** Each line on which some run disagreed with the recording, once, with the runs that did. */
export function disagreementsOf(runs: readonly LabelledRun[]): (DisagreementRow & { readonly runs: string[] })[] {
  const byPlace = new Map<string, DisagreementRow & { readonly runs: string[] }>();
  for (const { label, tables } of runs) {
    for (const row of tables.disagreements ?? []) {
      const key = `${row.file}:${row.line}:${row.computed}`;
      byPlace.set(key, { ...row, runs: [...(byPlace.get(key)?.runs ?? []), label] });
    }
  }
  return [...byPlace.values()].sort((a, b) => a.file.localeCompare(b.file, 'en') || a.line - b.line);
}
