// Emits the code of operators and conversions, whose operands have been evaluated.

import type { ArithmeticOperator, Relation } from '../tree/expressions.ts';
import type { BasicType } from '../tree/types.ts';
import { isComplex } from '../tree/types.ts';
import { bytesOf, isSingle, noteValue } from './access.ts';
import type { Assembler, Operand } from './assembler.ts';
import type { CompiledValue, Context } from './context.ts';
import { Cost } from './costs.ts';

/** Names the result of real arithmetic, in the precision of the type. */
export const rounded = (code: Assembler, type: BasicType, expression: string): string =>
  code.float(isSingle(type) ? `Math.fround(${expression})` : expression);

/** Calls a function of complex.ts. Both parts are taken from its shared pair before the program can stop. */
export function callComplex(code: Assembler, type: BasicType, name: string, args: readonly Operand[]): CompiledValue {
  const register = code.newRegister();
  const call = `complex.${name}(${args.join(', ')}, ${isSingle(type)}); r[${register}] = complex.pair[1]; `;
  return [code.float('complex.pair[0]', call), code.float(`r[${register}]`)];
}

export function checkDivisor(code: Assembler, divisor: Operand): void {
  if (typeof divisor !== 'number' || divisor === 0) code.faultIf(`${divisor} === 0`, () => 'integer division by zero');
}

function integerOperation(code: Assembler, operator: ArithmeticOperator, a: Operand, b: Operand): Operand {
  code.count(operator === '/' ? Cost.Divide : operator === '**' ? Cost.WholePower : 1);
  if (operator === '*') return code.integer(`Math.imul(${a}, ${b})`);
  if (operator === '/') checkDivisor(code, b);
  if (operator !== '**') return code.integer(`(${a} ${operator} ${b}) | 0`);
  code.faultIf(`${a} === 0 && ${b} < 0`, () => 'zero is raised to a negative power');
  return code.integer(`numbers.integerPower(${a}, ${b})`);
}

function power(code: Assembler, type: BasicType, a: CompiledValue, b: CompiledValue, isWhole: boolean): CompiledValue {
  code.count((isWhole ? Cost.WholePower : Cost.Elementary) * (isComplex(type) ? Cost.ComplexFactor : 1));
  if (isComplex(type)) return callComplex(code, type, isWhole ? 'wholePower' : 'power', [...a, ...b]);
  if (isWhole) return [code.float(`numbers.wholePower(${a[0]}, ${b[0]}, ${isSingle(type)})`)];
  return [rounded(code, type, `numbers.realPower(${a[0]}, ${b[0]})`)];
}

/** The right operand has the type of the result too, unless it is an exponent. */
export function calculate(
  code: Assembler,
  operator: ArithmeticOperator,
  type: BasicType,
  a: CompiledValue,
  b: CompiledValue,
  rightType = type,
): CompiledValue {
  if (type.kind === 'integer') return [integerOperation(code, operator, a[0], b[0])];
  if (operator === '**') return power(code, type, a, b, rightType.kind === 'integer');
  if (isComplex(type) && (operator === '*' || operator === '/')) {
    code.count(operator === '*' ? Cost.ComplexMultiply : Cost.Divide * Cost.ComplexFactor);
    return callComplex(code, type, operator === '*' ? 'multiply' : 'divide', [...a, ...b]);
  }
  code.count(operator === '/' ? Cost.Divide : a.length);
  return a.map((part, index) => rounded(code, type, `${part} ${operator} ${b[index]}`));
}

const RELATIONS = { '<': '<', '<=': '<=', '>': '>', '>=': '>=', '==': '===', '~=': '!==' };

export function compare(
  context: Context,
  relation: Relation,
  types: readonly BasicType[],
  a: CompiledValue,
  b: CompiledValue,
): CompiledValue {
  const { code } = context;
  const operator = RELATIONS[relation];
  let test = a.map((part, index) => `${part} ${operator} ${b[index]}`).join(relation === '==' ? ' && ' : ' || ');
  if (types[0].kind === 'character') {
    noteValue(context, types[0], a[0], false);
    noteValue(context, types[1], b[0], false);
    test = `strings.compareStrings(bytes, ${a[0]}, ${bytesOf(types[0])}, ${b[0]}, ${bytesOf(types[1])}) ${operator} 0`;
  }
  code.count(a.length);
  return [code.integer(`${test} ? 1 : 0`)];
}

export function negate(code: Assembler, type: BasicType, value: CompiledValue): CompiledValue {
  code.count(value.length);
  return value.map((part) => (type.kind === 'integer' ? code.integer(`(0 - ${part}) | 0`) : code.float(`-${part}`)));
}

export function convertNumber(code: Assembler, from: BasicType, to: BasicType, value: CompiledValue): CompiledValue {
  if (from.kind === to.kind) return value;
  code.count(1);
  if (to.kind === 'integer') return [code.integer(`numbers.toInteger(${value[0]})`)];
  const parts = isComplex(to) ? [value[0], value[1] ?? 0] : [value[0]];
  return isSingle(to) && !isSingle(from) ? parts.map((part) => rounded(code, to, `${part}`)) : parts;
}
