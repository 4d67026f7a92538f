import { groupBy } from '../../base/group-by.ts';
import { AXES, POLICY_KINDS, type PolicyKind } from '../../results/axes.ts';
import type { RunResult } from '../../results/result.ts';

export const GREY = '#8c8c8c';

/**
 * Okabe and Ito's colours, which colour-blind readers can tell apart, and then some of Paul Tol's. Black and yellow are
 * left out, so that all show on a light page and on a dark one. Charts with more runs than this also name or mark each.
 */
const PALETTE = [
  '#0072b2',
  '#e69f00',
  '#009e73',
  '#d55e00',
  '#56b4e9',
  '#cc79a7',
  GREY,
  '#999933',
  '#aa4499',
  '#44bb99',
  '#997700',
  '#7766dd',
];

export type Colours = (kind: PolicyKind, policy: string) => string;

/**
 * One colour for each policy of all these runs, so that no filter changes it. Each kind's default has the first. Any other takes the
 * one least used by the policies that it meets in some workload.
 */
export function coloursOf(runs: readonly RunResult[]): Colours {
  const keyOf = (kind: PolicyKind, policy: string): string =>
    policy === AXES[kind].defaultPolicy ? 'default' : `${kind} ${policy}`;
  const fields = groupBy(runs, ({ workload }) => workload).map(
    (own) => new Set(POLICY_KINDS.flatMap((kind) => own.map(({ config }) => keyOf(kind, config[kind])))),
  );
  const places = new Map([['default', 0]]);
  for (const key of fields.flatMap((field) => [...field]).filter((each) => each !== 'default')) {
    if (places.has(key)) continue;
    const met = new Set(['default', ...fields.flatMap((field) => (field.has(key) ? [...field] : []))]);
    const uses = PALETTE.map((_, place) => [...met].filter((other) => places.get(other) === place).length);
    places.set(key, uses.indexOf(Math.min(...uses)));
  }
  return (kind, policy) => PALETTE[places.get(keyOf(kind, policy)) ?? PALETTE.indexOf(GREY)];
}
