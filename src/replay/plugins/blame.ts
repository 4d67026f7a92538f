// What to tell a user whose own policy has brought a run down.

import { InputError } from '../../base/input-error.ts';
import { POLICY_KINDS, type PolicyKind } from '../../results/result.ts';
import { type Choices, messageOf, moduleLabelOf, modulesOf, placeOfThrow, policyIn } from '../modules.ts';
import { examine } from './kind.ts';
import { withArticle } from './shape.ts';

function wrongKind(kind: PolicyKind, item = ''): string | undefined {
  const label = moduleLabelOf(item);
  try {
    const actual = label && examine(label, item).kind;
    if (!actual || actual === kind) return undefined;
    return `${policyIn(label).exportedAt}: this is ${withArticle(actual)}, but was given as the ${kind}`;
  } catch (error) {
    if (error instanceof InputError) return undefined; // the run's own error says more
    throw error;
  }
}

/** The error to throw for `thrown`: itself, unless some of `runs` have a user's module. */
export function blame(thrown: unknown, runs: readonly Choices[]): unknown {
  const labels = [...new Set(runs.flatMap(modulesOf).map(({ label }) => label))];
  if (labels.length === 0) return thrown;
  const mistaken = runs.flatMap((run) => POLICY_KINDS.map((kind) => wrongKind(kind, run[kind]))).find(Boolean);
  if (mistaken) return new InputError(mistaken);
  if (thrown instanceof InputError) return thrown;
  const place = placeOfThrow(thrown);
  const message = place
    ? `${place}: ${messageOf(thrown)}`
    : `the run failed under ${labels.join(' and ')}: ${messageOf(thrown)}; kreplay verify may find the cause`;
  return new InputError(message, { cause: thrown });
}
