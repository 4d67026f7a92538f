// Recommends the best all-rounder among the policies of each kind, and finds where it loses.

import { groupBy } from '../../base/group-by.ts';
import { POLICY_KINDS, type PolicyKind } from '../../results/axes.ts';
import { policiesOf, rankedRuns } from '../../results/describe.ts';
import {
  type AllRounderCandidate,
  candidatesOf,
  isEntrant,
  leadOver,
  tiesWithFirst,
  uncheckedPriceBetween,
} from './all-rounder.ts';
import { lossesBySetting, type SettingLoss } from './losses.ts';
import { type Specialist, specialistsOf } from './specialists.ts';
import { type Measure, standingOf, standingsOf, type WorkloadStandings } from './standings.ts';
import type { Tie } from './ties.ts';
import type { WorkloadSection } from './workload-section.ts';

export { type AllRounderCandidate, standingOf };

export const RECOMMENDATION_RULE =
  'The all-rounder fails on the fewest workloads, and is then the least far behind the best, as a geometric mean over the workloads and their main measures, in which no gap counts for more than tenfold (twofold for wake-ups). Two policies are compared on the workloads that both ran.';

/** A policy that is this many times worse than the best on a main measure is no clear all-rounder. */
export const FAR_BEHIND = 2;

export interface Loss extends Measure, SettingLoss {
  readonly workload: WorkloadStandings;
}

export interface Recommendation {
  readonly kind: PolicyKind;
  /**
   * `unbeaten` loses on no main measure in any setting, `allRounder` loses a little, and `compromise` loses much or fails
   * somewhere. With `allTie` the choice does not matter, and with `none` no two real policies were compared.
   */
  readonly verdict: 'unbeaten' | 'allRounder' | 'compromise' | 'allTie' | 'none';
  /** The all-rounder, and then those that tie with it. */
  readonly recommended: readonly string[];
  /** Why they tie, where their means are not level. */
  readonly ties: readonly Tie[];
  /** The best of those that do not tie, the lead over it, and an assumed price on which that may rest unchecked. */
  readonly next?: { readonly policy: string; readonly lead: number; readonly uncheckedPrice?: string };
  /** What to choose instead, if only one main measure matters. */
  readonly specialists: readonly Specialist[];
  /** The policies that ran on enough of the workloads and are no bounds, best first. */
  readonly candidates: readonly AllRounderCandidate[];
  /** Every policy of the kind: the candidates in their order, then the others, and the bounds last. */
  readonly policies: readonly string[];
  /** Every workload that tells them apart. Each has a standing for each of `policies`, in that order. */
  readonly workloads: readonly WorkloadStandings[];
  /** The workloads on which the all-rounder met a rival. */
  readonly basis: readonly WorkloadStandings[];
  /** Whether the results have only one workload, which then needs no name. */
  readonly isLoneWorkload: boolean;
  /** The all-rounder's largest loss on each measure, over all workloads and settings: main measures first, largest first. */
  readonly losses: readonly Loss[];
}

function lossesOn(workload: WorkloadStandings, policy: string, toBounds = false): Loss[] {
  const rivals = workload.policies.flatMap(({ state, entries }) =>
    (state === 'bound') !== toBounds || entries.length === 0 ? [] : [entries],
  );
  const { entries } = standingOf(workload, policy);
  return workload.measures.flatMap((measure) =>
    lossesBySetting(measure.metric, entries, rivals).map((loss) => ({ ...measure, ...loss, workload })),
  );
}

/** Gives a policy's largest loss on each measure: main measures first, and the largest first. */
export function lossesOf(workloads: readonly WorkloadStandings[], policy: string): Loss[] {
  const keyOf = ({ workload, metric, entry }: Loss): string => `${workload.section.name} ${metric} ${entry.label}`;
  const all = workloads
    .flatMap((workload) => lossesOn(workload, policy))
    .sort((a, b) => Number(b.isMain) - Number(a.isMain) || b.factor - a.factor || (keyOf(a) < keyOf(b) ? -1 : 1));
  return groupBy(all, ({ metric }) => metric).map(([largest]) => largest);
}

/** Gives the losses of real policies to bounds on the main measures, the largest first. */
export const lossesToBounds = (workloads: readonly WorkloadStandings[]): Loss[] =>
  workloads
    .flatMap((each) =>
      each.policies.flatMap(({ policy, state }) => (state === 'bound' ? [] : lossesOn(each, policy, true))),
    )
    .filter(({ isMain }) => isMain)
    .sort((a, b) => b.factor - a.factor || 0);

function verdictOf(found: Omit<Recommendation, 'verdict'>): Recommendation['verdict'] {
  const { recommended, candidates, workloads } = found;
  if (recommended.length === 0) return 'none';
  const worst = recommended.map((policy) =>
    workloads.some((each) => standingOf(each, policy).state === 'failed')
      ? Number.POSITIVE_INFINITY
      : (lossesOf(workloads, policy).find(({ isMain }) => isMain)?.factor ?? 1),
  );
  if (Math.min(...worst) >= FAR_BEHIND) return 'compromise';
  if (Math.max(...worst) > 1) return 'allRounder';
  return recommended.length === candidates.length ? 'allTie' : 'unbeaten';
}

function recommendationOf(sections: readonly WorkloadSection[], kind: PolicyKind): Recommendation | undefined {
  const varied = sections.filter(({ runs }) => policiesOf(rankedRuns(runs, kind), kind).length > 1);
  const names = [...new Set(varied.flatMap(({ runs }) => policiesOf(rankedRuns(runs, kind), kind)))].sort();
  const unsorted = varied.flatMap((section) => standingsOf(section, kind, names) ?? []);
  if (unsorted.length === 0) return undefined;
  const order = candidatesOf(names, unsorted).map(({ policy }) => policy);
  const coverage = (policy: string): number => unsorted.filter((each) => isEntrant(each, policy)).length;
  const others = names.filter((name) => !order.includes(name)).sort((a, b) => coverage(b) - coverage(a));
  const policies = [...order, ...others];
  const workloads = unsorted.map((each) => ({ ...each, policies: policies.map((policy) => standingOf(each, policy)) }));
  const candidates = candidatesOf(names, workloads);
  const [first] = candidates;
  const basis = first?.ranOn ?? [];
  const ties = candidates.map((each) => tiesWithFirst(first, each));
  const recommended = candidates.flatMap(({ policy }, index) => (ties[index] ? policy : []));
  const next = candidates.find((_, index) => !ties[index]);
  const found = {
    ...{ kind, recommended, candidates, policies, workloads, basis },
    isLoneWorkload: sections.length === 1,
    ties: ties.flatMap((each) => each ?? []),
    next: next && {
      policy: next.policy,
      lead: next.failedOn.length > first.failedOn.length ? Number.POSITIVE_INFINITY : leadOver(first, next),
      uncheckedPrice: uncheckedPriceBetween(first, next),
    },
    specialists: specialistsOf(candidates, recommended),
    losses: first ? lossesOf(workloads, first.policy) : [],
  };
  return { ...found, verdict: verdictOf(found) };
}

/** Gives a recommendation for each kind of policy that varies on a workload which exercises it. */
export const recommendationsOf = (sections: readonly WorkloadSection[]): Recommendation[] =>
  POLICY_KINDS.flatMap((kind) => recommendationOf(sections, kind) ?? []);

/** Gives the sections that the recommendations do not sum up. A choice among policies says nothing of a sweep of CPUs. */
export function sectionsLeftOver(
  sections: readonly WorkloadSection[],
  recommendations: readonly Recommendation[],
): WorkloadSection[] {
  const covered = new Set(
    recommendations.flatMap(({ workloads }) =>
      workloads.flatMap(({ section, measures }) => (measures.length > 0 ? section : [])),
    ),
  );
  return sections.filter((section) => !covered.has(section) || section.speedUps.length > 0);
}
