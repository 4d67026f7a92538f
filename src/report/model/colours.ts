// Assigns a colour to each policy in a report.

import { groupBy } from '../../base/group-by.ts';
import { AXES, POLICY_KINDS, type PolicyKind } from '../../results/axes.ts';
import type { RunResult } from '../../results/result.ts';

export const GREY = '#8c8c8c';

/**
 * Okabe and Ito's colours, which colour-blind readers can tell apart, and then some of Paul Tol's. Black and yellow are
 * left out, so that all show on a light page and on a dark one. Charts with more runs than this also name or mark each.
 */
const OKABE_ITO = ['#0072b2', '#e69f00', '#009e73', '#d55e00', '#56b4e9', '#cc79a7'];
const PALETTE = [...OKABE_ITO, GREY, '#999933', '#aa4499', '#44bb99', '#997700', '#7766dd'];

export type Colours = (kind: PolicyKind, policy: string) => string;

/**
 * Pass all the runs, so that hiding some changes no colour. Each kind's default policy gets the first colour. Any other
 * policy gets the colour that is least used among the policies that share a workload with it.
 */
export function coloursOf(runs: readonly RunResult[]): Colours {
  const keyOf = (kind: PolicyKind, policy: string): string =>
    policy === AXES[kind].defaultPolicy ? 'default' : `${kind} ${policy}`;
  const keysByWorkload = groupBy(runs, ({ workload }) => workload).map(
    (workloadRuns) =>
      new Set(POLICY_KINDS.flatMap((kind) => workloadRuns.map(({ config }) => keyOf(kind, config[kind])))),
  );
  const paletteIndexes = new Map([['default', 0]]);
  for (const key of keysByWorkload.flatMap((keys) => [...keys]).filter((each) => each !== 'default')) {
    if (paletteIndexes.has(key)) continue;
    const neighbours = new Set(['default', ...keysByWorkload.flatMap((keys) => (keys.has(key) ? [...keys] : []))]);
    const taken = [...neighbours].map((other) => paletteIndexes.get(other));
    const uses = PALETTE.map((_, index) => taken.filter((each) => each === index).length);
    paletteIndexes.set(key, uses.indexOf(Math.min(...uses)));
  }
  return (kind, policy) => PALETTE[paletteIndexes.get(keyOf(kind, policy)) ?? PALETTE.indexOf(GREY)];
}
