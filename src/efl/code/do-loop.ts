// Emits a `do` loop, for a statement or for an iolist.

import type { DoRange } from '../tree/expressions.ts';
import { addressOf, basicType, bytesOf, load, store } from './access.ts';
import { calculate } from './arithmetic.ts';
import type { Operand } from './assembler.ts';
import type { Context } from './context.ts';
import type { Target } from './state.ts';

/** `emitBody` is given the targets of `break` and `next`. */
export function emitDoLoop(context: Context, range: DoRange, emitBody: (exit: Target, next: Target) => void): void {
  const { code } = context;
  const { place } = code;
  const type = basicType(range.variable);
  const [[from], [to], [step]] = [range.from, range.to, range.step].map((bound) => context.evaluate(bound));
  const locate = () => addressOf(context, range.variable, bytesOf(type));
  const isAscending = typeof step === 'number' && step > 0;
  const isInRange = (x: Operand) => (isAscending ? `${x} <= ${to}` : `${step} > 0 ? ${x} <= ${to} : ${x} >= ${to}`);
  const [exit, next] = [code.newTarget(), code.newTarget()];
  if (!isAscending) code.faultIf(`${step} === 0`, () => 'the step of this do loop is zero');
  store(context, type, locate(), [from]);
  code.jumpIf(`!(${isInRange(from)})`, exit);
  const top = code.begin();
  code.depth++;
  emitBody(exit, next);
  code.moveTo(place);
  code.begin(next);
  if (!isAscending) code.faultIf(`${step} === 0`, () => 'a goto has entered this do loop before it ever began');
  const address = locate();
  const previous = load(context, type, address);
  const sum = calculate(code, '+', type, previous, [step]);
  store(context, type, address, sum);
  // An integer is tested before it wraps, so that a loop up to the largest integer ends.
  code.jumpIf(isInRange(type.kind === 'integer' ? `${previous[0]} + ${step}` : sum[0]), top);
  code.depth--;
  code.begin(exit);
}
