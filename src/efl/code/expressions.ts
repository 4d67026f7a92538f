// Emits the code of an expression, from left to right.

import type { Expression, LogicalOperator, Relation } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import type { Constant } from '../tree/types.ts';
import { addressOf, basicType, bytesOf, literal, load, move, store, storeTemporary } from './access.ts';
import { calculate, compare, convertNumber, negate } from './arithmetic.ts';
import type { Operand } from './assembler.ts';
import { emitCall } from './calls.ts';
import type { CompiledValue, Context } from './context.ts';
import { intrinsic } from './intrinsics.ts';
import { emitIo } from './transfers.ts';

type Node<Kind> = Extract<Expression, { readonly kind: Kind }>;

export function constantValue({ code, data }: Context, { value }: Constant): CompiledValue {
  if (typeof value === 'string') return [data.addressOfString(value, code.place)];
  return typeof value === 'object' ? value.map(literal) : [literal(Number(value))];
}

export class ExpressionCompiler {
  /** The address that the innermost assignment stores at. */
  private target: Operand = 0;

  constructor(private readonly context: Context) {}

  evaluate(node: Expression): CompiledValue {
    const { context } = this;
    const { code } = context;
    const type = basicType(node);
    if (isLocation(node)) return load(context, type, addressOf(context, node, bytesOf(type)));
    switch (node.kind) {
      case 'constant':
        return constantValue(context, node);
      case 'parentheses':
        return this.evaluate(node.operand);
      case 'negate':
        return negate(code, type, this.evaluate(node.operand));
      case 'not': {
        const [operand] = this.evaluate(node.operand);
        code.count(1);
        return [code.integer(`${operand} ^ 1`)];
      }
      case 'convert': {
        const value = this.evaluate(node.operand);
        const from = basicType(node.operand);
        if (type.kind !== 'character') return convertNumber(code, from, type, value);
        return type.length <= bytesOf(from) ? value : [storeTemporary(context, type, value, from)];
      }
      case 'complex':
        return [this.evaluate(node.re)[0], this.evaluate(node.im)[0]];
      case 'binary':
        return this.binary(node);
      case 'assign':
        return this.assign(node);
      case 'previous':
        return load(context, type, this.target);
      case 'intrinsic': {
        const args = node.args.map((arg) => this.evaluate(arg));
        return intrinsic(context, node.name, type, args);
      }
      case 'call':
        return emitCall(context, node);
      case 'io':
        return emitIo(context, node, true);
    }
  }

  private binary({ operator, type, left, right }: Node<'binary'>): CompiledValue {
    const { context } = this;
    const a = this.evaluate(left);
    if (operator === '&&' || operator === '||') return this.shortCircuit(operator, a[0], right);
    const b = this.evaluate(right);
    if (operator === '&' || operator === '|') {
      context.code.count(1);
      return [context.code.integer(`${a[0]} ${operator} ${b[0]}`)];
    }
    if (isRelation(operator)) return compare(context, operator, [basicType(left), basicType(right)], a, b);
    return calculate(context.code, operator, type, a, b, basicType(right));
  }

  private shortCircuit(operator: LogicalOperator, left: Operand, right: Expression): CompiledValue {
    const { code } = this.context;
    const register = code.newRegister();
    const done = code.newTarget();
    code.emit(`r[${register}] = ${left};`);
    code.jumpIf(`${left} === ${operator === '&&' ? 0 : 1}`, done);
    code.emit(`r[${register}] = ${this.evaluate(right)[0]};`);
    code.begin(done);
    return [code.integer(`r[${register}] | 0`)];
  }

  private assign({ type, target, value }: Node<'assign'>): CompiledValue {
    const { context } = this;
    const address = addressOf(context, target, bytesOf(type));
    const isString = type.kind === 'character';
    if (isLocation(value) && !isString && type.kind !== 'integer') return move(context, type, address, value);
    // Storing a string pads or cuts it, so it needs no conversion first.
    const source = isString && value.kind === 'convert' ? value.operand : value;
    const outer = this.target;
    this.target = address;
    const result = this.evaluate(source);
    this.target = outer;
    store(context, type, address, result, basicType(source));
    return isString ? [address] : result;
  }
}

const isRelation = (operator: string): operator is Relation => /[<>=]/.test(operator);
