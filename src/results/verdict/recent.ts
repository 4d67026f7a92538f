// Compares a batch with its suite's earlier nights, for the warnings beside its verdict.

import { compareResults } from '../compare/compare.ts';
import { groupRuns, type RunGroup } from '../compare/groups.ts';
import { alignWithSuccessors } from '../compare/successors.ts';
import { type History, type Night, timeOf } from '../history/history.ts';
import { worseningOf } from './judge.ts';
import type { DatedWorsening, RecentChanges } from './verdict.ts';

/** Batches this close together count as one night, so that running a batch again does not hide its regressions. */
const SAME_NIGHT_MS = 12 * 3600 * 1000;

/** Puts first the nights before tonight, then tonight's batches that had other inputs, and then its earlier tries. */
function byPreference(earlier: readonly Night[], tonight: Night): Night[] {
  const rank = (night: Night): number =>
    timeOf(tonight) - timeOf(night) >= SAME_NIGHT_MS ? 0 : night.suite?.digest === tonight.suite?.digest ? 2 : 1;
  return earlier.toSorted((a, b) => rank(a) - rank(b) || timeOf(b) - timeOf(a));
}

const finishedSeeds = (group: RunGroup | undefined): number[] =>
  group?.runs.flatMap(({ config, error }) => (error ? [] : config.seed)) ?? [];

/** Holds each config to the first of the nights on which the most of tonight's seeds finished. */
function sinceLastGood(nights: readonly Night[], tonight: Night) {
  const candidates = nights.map((night) => ({
    date: night.provenance.date,
    groups: groupRuns(alignWithSuccessors(night.runs, tonight.runs)),
  }));
  const lastGood = new Map<string, { date: string; group: RunGroup }>();
  for (const [key, current] of groupRuns(tonight.runs)) {
    const wanted = finishedSeeds(current);
    let most = -1;
    for (const { date, groups } of candidates) {
      const group = groups.get(key);
      const seeds = finishedSeeds(group);
      const shared = seeds.filter((seed) => wanted.includes(seed)).length;
      if (!group || seeds.length === 0 || shared <= most) continue;
      lastGood.set(key, { date, group });
      most = shared;
    }
  }
  const runs = [...lastGood.values()].flatMap(({ group }) => group.runs);
  const { compared, changes, notes } = compareResults({ format: tonight.format, runs }, tonight);
  const worse = changes
    .filter(({ verdict }) => verdict === 'worse')
    .map((change) => ({ ...worseningOf(change), since: lastGood.get(change.subject.key)?.date as string }));
  const hasNewPrices = notes.some(({ kind }) => kind === 'prices changed');
  return { figures: compared.figures, ...(hasNewPrices && { hasNewPrices }), worse };
}

/** Gives the drift for the worse in tonight's configs, unless a step for the better has followed it. */
function currentDrift({ trends }: History, tonight: Night): DatedWorsening[] {
  const current = groupRuns(tonight.runs);
  return trends
    .filter(({ subject }) => current.has(subject.key))
    .flatMap(({ subject, metric, points, steps, drifts }) =>
      drifts
        .filter(
          ({ verdict, to }) => verdict === 'worse' && !steps.some((step) => step.to > to && step.verdict === 'better'),
        )
        .map(({ from, to: _, ...delta }) => ({
          ...worseningOf({ subject, metric, ...delta }),
          since: points[from].date,
        })),
    );
}

/** `earlier` has at least one night, and `history` is that of those nights and tonight. */
export function recentChangesOf(earlier: readonly Night[], tonight: Night, history: History): RecentChanges {
  const nights = byPreference(earlier, tonight);
  return {
    lastNight: nights[0].provenance.date,
    ...sinceLastGood(nights, tonight),
    drift: currentDrift(history, tonight),
  };
}
