// Input and output: units, iolists and formats, and the range of a do loop, which an iolist can also have.

import { quote } from '../../base/input-error.ts';
import { MAX_EFL_STRING_BYTES } from '../../base/limits.ts';
import { parseFormat } from '../io/format.ts';
import { errorAt, type Place } from '../place.ts';
import type { DoRangeNode, ExpressionNode, FormatNode, IoItemNode } from '../syntax/tree.ts';
import type { DoRange, Expression, InputOutput, IoItem } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import { INTEGER, isBasic } from '../tree/layout.ts';
import { isComplex } from '../tree/types.ts';
import { checkList } from './calls.ts';
import { integerConstant } from './fold.ts';
import { aType, convert, isArithmetic } from './operators.ts';
import type { Scope } from './scope.ts';

export function requireChangeable(target: Expression, place: Place, scope: Scope): void {
  if (target.kind === 'variable' && scope.unit.doVariables.has(target))
    throw errorAt(place, `${quote(target.name)} counts a do loop, so it cannot be changed inside that loop`);
}

/** `checkBody` is called while the variable may not be changed. */
export function checkDoLoop<Body>(node: DoRangeNode, scope: Scope, checkBody: () => Body): [DoRange, Body] {
  const { place } = node.variable;
  const variable = scope.value(node.variable);
  if (variable.kind !== 'variable' || !isArithmetic(variable.type) || isComplex(variable.type))
    throw errorAt(place, 'a do loop must count in a simple variable that is an integer or a real');
  requireChangeable(variable, place, scope);
  const [from, to, step] = [node.from, node.to, node.step].map((limit) =>
    convert(limit ? scope.value(limit) : integerConstant(1), variable.type, place),
  );
  if (step.kind === 'constant' && step.value === 0) throw errorAt(place, 'the step of a do loop cannot be zero');
  scope.unit.doVariables.add(variable);
  const body = checkBody();
  scope.unit.doVariables.delete(variable);
  return [{ variable, from, to, step }, body];
}

const FLOATING = ['real', 'longReal', 'complex', 'longComplex'];

/** How each format is written, the numbers of arguments that it may have, and the types that it is limited to. */
const LETTERS = new Map<string, { form: string; counts: number[]; takes?: string[] }>([
  ['i', { form: 'i(w)', counts: [1, 2], takes: ['integer'] }],
  ['f', { form: 'f(w,d)', counts: [2], takes: FLOATING }],
  ['e', { form: 'e(w,d)', counts: [2], takes: FLOATING }],
  ['d', { form: 'd(w,d)', counts: [2], takes: FLOATING }],
  ['g', { form: 'g(w,d)', counts: [2] }],
  ['l', { form: 'l(w)', counts: [1], takes: ['logical'] }],
  ['c', { form: 'c(w)', counts: [0, 1] }],
  ['s', { form: 's(k)', counts: [0, 1] }],
  ['x', { form: 'x(k)', counts: [0, 1] }],
]);

const isSkip = (format: FormatNode): boolean =>
  format.kind === 'letter' && (format.letter === 's' || format.letter === 'x');

const dataOf = (items: readonly IoItem[]): Expression[] =>
  items.flatMap((item) => (item.kind === 'datum' ? [item.value] : dataOf(item.items)));

/** Gives the Fortran for a format, which is empty if it skips nothing. */
function checkFormat(node: FormatNode, data: readonly Expression[], isWriting: boolean, scope: Scope): string {
  if (node.kind === 'fortran') {
    const parsed = parseFormat(node.text);
    if (typeof parsed === 'string') throw errorAt(node.place, `the format ${quote(node.text)} is wrong: ${parsed}`);
    return node.text;
  }
  const { letter, args, place } = node;
  const known = LETTERS.get(letter);
  const forms = [...LETTERS.values()].map(({ form }) => form).join(', ');
  if (!known)
    throw errorAt(place, `unknown format ${quote(letter)}; choose from ${forms}, or a Fortran format in quotes`);
  if (!known.counts.includes(args.length)) throw errorAt(place, `this format is written ${known.form}`);
  const numbers = args.map((arg, index) =>
    scope.integer(arg, `a number in ${known.form}`, index || isSkip(node) ? 0 : 1, MAX_EFL_STRING_BYTES),
  );
  if (isSkip(node)) {
    const [count = 1] = numbers;
    return count === 0 ? '' : letter === 'x' ? `${count}x` : count > 3 ? `${count}(/)` : '/'.repeat(count);
  }
  if (data.length === 0) throw errorAt(place, `the format ${known.form} needs a value before its colon`);
  for (const { type } of data) {
    const element = type.kind === 'array' ? type.element : type;
    if (isBasic(element) && known.takes && !known.takes.includes(element.kind))
      throw errorAt(place, `the format ${known.form} cannot be used for ${aType(element)}`);
  }
  const scale = isWriting && 'edg'.includes(letter) ? '1p' : '';
  return `${scale}${letter === 'c' ? 'a' : letter}${numbers.join('.')}`;
}

function checkDatum(node: ExpressionNode, isWriting: boolean, scope: Scope): IoItem[] {
  return checkList([node], scope, (each) => scope.expression(each)).map((value) => {
    if (!isWriting && !isLocation(value))
      throw errorAt(node.place, 'only a variable, an element or a member can be read into');
    if (!isWriting) requireChangeable(value, node.place, scope);
    if (value.type.kind === 'array' && value.type.dimensions.at(-1)?.upper === undefined)
      throw errorAt(node.place, 'the size of this array is not known, so list its elements with do');
    return { kind: 'datum', value };
  });
}

/** `hasFormat` says that a list around these items has a format, which replaces those within it. */
function checkItems(
  nodes: readonly IoItemNode[],
  operation: InputOutput['operation'],
  scope: Scope,
  hasFormat = false,
): IoItem[] {
  const isWriting = operation.startsWith('write');
  return nodes.flatMap((node): IoItem[] => {
    if (node.kind === 'datum') return checkDatum(node.value, isWriting, scope);
    if (node.kind === 'group') return checkItems(node.items, operation, scope, hasFormat);
    if (node.kind === 'loop') {
      const [range, items] = checkDoLoop(node.range, scope, () => checkItems(node.items, operation, scope, hasFormat));
      return [{ kind: 'loop', range, items }];
    }
    if (operation.endsWith('bin')) throw errorAt(node.place, `${operation} moves binary data, so it takes no formats`);
    const items = checkItems(node.item ? [node.item] : [], operation, scope, hasFormat || !isSkip(node.format));
    if (hasFormat) return items;
    const format = checkFormat(node.format, dataOf(items), isWriting, scope);
    const reverts = node.format.kind === 'fortran' && (node.item?.kind === 'group' || node.item?.kind === 'loop');
    if (!isSkip(node.format)) return [{ kind: 'formatted', format, reverts, items }];
    return format ? [...items, { kind: 'formatted', format, items: [] }] : items;
  });
}

export function checkInputOutput(node: Extract<ExpressionNode, { kind: 'io' }>, scope: Scope): InputOutput {
  const { operation } = node;
  const { options } = scope.file;
  const isWriting = operation.startsWith('write');
  if (!node.unit && !isWriting && !operation.startsWith('read')) throw errorAt(node.place, `${operation} needs a unit`);
  const unit = node.unit
    ? scope.typed(node.unit, INTEGER, `the unit, which comes before the first comma of ${operation},`)
    : integerConstant(options.number(isWriting ? 'ftnout' : 'ftnin'));
  const items = checkItems(node.items, operation, scope);
  return { kind: 'io', type: INTEGER, operation, unit, items, defaults: options.defaultFormats(isWriting) };
}
