// Emits the code of the functions that the language knows, whose arguments have been evaluated.

import type { IntrinsicName } from '../tree/expressions.ts';
import type { BasicType } from '../tree/types.ts';
import { isComplex } from '../tree/types.ts';
import { noteValue } from './access.ts';
import { callComplex, checkDivisor, rounded } from './arithmetic.ts';
import type { Assembler, Operand } from './assembler.ts';
import type { CompiledValue, Context } from './context.ts';
import { Cost } from './costs.ts';

const ONE_CHARACTER: BasicType = { kind: 'character', length: 1 };

/** Names a number of the type, wrapped or rounded to fit. */
const fitted = (code: Assembler, type: BasicType, expression: string): string =>
  type.kind === 'integer' ? code.integer(`(${expression}) | 0`) : rounded(code, type, expression);

function elementary(code: Assembler, name: IntrinsicName, type: BasicType, args: readonly Operand[]): CompiledValue {
  code.count((name === 'sqrt' ? Cost.SquareRoot : Cost.Elementary) * (isComplex(type) ? Cost.ComplexFactor : 1));
  return isComplex(type) ? callComplex(code, type, name, args) : [rounded(code, type, `Math.${name}(${args})`)];
}

/** `type` is that of the result. */
export function intrinsic(
  context: Context,
  name: IntrinsicName,
  type: BasicType,
  args: readonly CompiledValue[],
): CompiledValue {
  const { code, data } = context;
  const [[a, im], [b] = []] = args;
  const simple = (expression: string, operations = 1): CompiledValue => {
    code.count(operations);
    return [fitted(code, type, expression)];
  };
  switch (name) {
    case 'min':
    case 'max':
      return args.reduce(([x], [y]) => simple(`Math.${name}(${x}, ${y})`));
    case 'abs':
      return im === undefined ? simple(`Math.abs(${a})`) : simple(`numbers.magnitude(${a}, ${im})`, Cost.Elementary);
    case 'sign':
      return simple(`numbers.copySign(${a}, ${b})`);
    case 'mod':
      if (type.kind === 'integer') checkDivisor(code, b);
      return simple(`${a} % ${b}`, Cost.Divide);
    case 'dim':
      return simple(`${a} > ${b} ? ${a} - ${b} : 0`);
    case 'aint':
      return simple(`Math.trunc(${a})`);
    case 'anint':
    case 'nint':
      return simple(`numbers.nearestWhole(${a})`);
    case 'aimag':
      return [im];
    case 'conjg':
      return [a, ...simple(`-${im}`)];
    case 'ichar':
      noteValue(context, ONE_CHARACTER, a, false);
      return [code.integer(`bytes[${a}]`)];
    case 'char': {
      const address = data.allocate(1, code.place);
      noteValue(context, ONE_CHARACTER, address, true);
      code.emit(`bytes[${address}] = ${a};`);
      return [address];
    }
    default:
      return elementary(code, name, type, args.flat());
  }
}
