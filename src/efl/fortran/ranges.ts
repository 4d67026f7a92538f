// The `do` of EFL, in a statement or an iolist. Fortran's own serves where the variable is an integer that the loop
// leaves alone. Otherwise the loop is spelled out as the manual defines it.

import type { DoRange, Expression } from '../tree/expressions.ts';
import { LOGICAL } from '../tree/layout.ts';
import type { BasicType } from '../tree/types.ts';
import { numberOf } from './constants.ts';
import type { Effects } from './effects.ts';
import { write } from './expressions.ts';
import type { FortranScope } from './scope.ts';
import type { Sequencer } from './sequence.ts';
import { limitsOf } from './walk.ts';

export const isCounted = ({ variable, step }: DoRange, body: Effects): boolean =>
  variable.type.kind === 'integer' && numberOf(step) !== 0 && !body.changes(variable);

/** The number of trips, or NaN if it is not known before the program runs. */
export function tripCount(range: DoRange): number {
  const [from = Number.NaN, to = Number.NaN, step = Number.NaN] = limitsOf(range).map(numberOf);
  return Math.max(0, Math.floor((to - from) / step) + 1);
}

export function writeControl(scope: FortranScope, variable: Expression, limits: readonly Expression[]): string {
  const texts = limits.map((limit) => write(scope, limit));
  return `${write(scope, variable)} = ${(texts[2] === '1' ? texts.slice(0, 2) : texts).join(', ')}`;
}

/** Emits what comes before the loop. Returns its first line, and the step that ends its body if Fortran takes none. */
export function beginRange(sequencer: Sequencer, range: DoRange, isNative: boolean): { head: string; step: string[] } {
  const { scope } = sequencer;
  const { variable } = range;
  const limits = sequencer.values(limitsOf(range));
  if (isNative) return { head: `do ${writeControl(scope, variable, limits)}`, step: [] };
  const type = variable.type as BasicType;
  const [from, ...rest] = limits as [Expression, Expression, Expression];
  const [last, step] = rest.map((value, index) => {
    if (value.kind === 'constant') return value;
    const kept = scope.addVariable(`${variable.name}_${index ? 'step' : 'last'}`, type);
    sequencer.store(kept, value);
    return kept;
  }) as [Expression, Expression];
  sequencer.store(variable, from);
  const compare = (operator: '<=' | '>=') =>
    write(scope, { kind: 'binary', type: LOGICAL, operator, left: variable, right: last });
  const known = numberOf(step);
  const test =
    known === undefined
      ? scope.file.intrinsic('merge', compare('>='), compare('<='), `${write(scope, step)} < 0`)
      : compare(known < 0 ? '>=' : '<=');
  const sum = write(scope, { kind: 'binary', type, operator: '+', left: variable, right: step });
  return { head: `do while (${test})`, step: [`${write(scope, variable)} = ${sum}`] };
}
