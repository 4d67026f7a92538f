// Writes an expression that Fortran can express as it is. sequence.ts has already taken out what it cannot.

import type { ActualArgument, Expression, Location } from '../tree/expressions.ts';
import type { BasicType } from '../tree/types.ts';
import { literal } from './constants.ts';
import type { FortranScope } from './scope.ts';
import type { AnyCall } from './walk.ts';

/** Fortran's levels of precedence, from the loosest. */
const [OR, AND, NOT, RELATION, SUM, PRODUCT, POWER, PRIMARY] = [1, 2, 3, 4, 5, 6, 7, 8] as const;

const OPERATORS: Record<string, readonly [text: string, level: number]> = {
  '|': [' .or. ', OR],
  '||': [' .or. ', OR],
  '&': [' .and. ', AND],
  '&&': [' .and. ', AND],
  '~=': [' /= ', RELATION],
  '+': [' + ', SUM],
  '-': [' - ', SUM],
  '*': ['*', PRODUCT],
  '/': ['/', PRODUCT],
  '**': ['**', POWER],
};

type Binary = Expression & { kind: 'binary' };
type Written = readonly [text: string, level: number];

/** Leaves out a conversion that an assignment or a mixed operation makes by itself. */
export const unconverted = (node: Expression): Expression => (node.kind === 'convert' ? node.operand : node);

const WIDENINGS = new Set(['integer real', 'integer longReal', 'real longReal', 'integer complex', 'real complex']);

const isWidening = (node: Expression): boolean =>
  node.kind === 'convert' && WIDENINGS.has(`${node.operand.type.kind} ${node.type.kind}`);

function binary(scope: FortranScope, { operator, left, right }: Binary): Written {
  const [text, level] = OPERATORS[operator] ?? [` ${operator} `, RELATION];
  if (level !== POWER && isWidening(right)) right = unconverted(right);
  else if (left.type.kind === right.type.kind && isWidening(left)) left = unconverted(left);
  const [leftLevel, rightLevel] = level === POWER ? [PRIMARY, POWER] : [level === RELATION ? SUM : level, level + 1];
  return [write(scope, left, leftLevel) + text + write(scope, right, rightLevel), level];
}

function conversion(scope: FortranScope, { kind }: BasicType, parts: readonly Expression[]): string {
  const args = parts.map((part) => write(scope, part));
  if (kind === 'longComplex') return scope.file.intrinsic('cmplx', ...args, 'kind=8');
  if (kind === 'real' && parts[0]?.type.kind === 'longComplex') args.push('4');
  const name = kind === 'integer' ? 'int' : kind === 'longReal' ? 'dble' : kind === 'complex' ? 'cmplx' : 'real';
  return scope.file.intrinsic(name, ...args);
}

function designator(scope: FortranScope, location: Location): string {
  if (location.kind === 'variable') return scope.nameOf(location);
  if (location.kind === 'member') return `${write(scope, location.of)}%${scope.file.types.memberName(location.member)}`;
  if (location.kind === 'overlay') throw new Error('an overlay was not given a pointer');
  const { array, subscripts, type } = location;
  const substring =
    type.kind === 'character' && scope.file.types.hasPaddedStrings(array.type) ? `(:${type.length})` : '';
  return `${write(scope, array)}(${subscripts.map((subscript) => write(scope, subscript)).join(', ')})${substring}`;
}

function argument(scope: FortranScope, node: ActualArgument): string {
  if (node.kind === 'procedure')
    return scope.external(node, scope.file.procedures.get(node.name)?.result?.type as BasicType);
  return node.kind === 'procedureArgument' ? scope.external(node) : write(scope, node);
}

export const writeCall = (scope: FortranScope, { callee, type, args }: AnyCall): string =>
  `${scope.external(callee, type)}(${args.map((node) => argument(scope, node)).join(', ')})`;

function written(scope: FortranScope, node: Expression): Written {
  switch (node.kind) {
    case 'constant': {
      const text = literal(node, scope.file.intrinsic);
      return [text, text.startsWith('-') ? SUM : PRIMARY];
    }
    case 'binary':
      return binary(scope, node);
    case 'negate':
      return [`-${write(scope, node.operand, PRODUCT)}`, SUM];
    case 'not':
      return [`.not. ${write(scope, node.operand, PRIMARY)}`, NOT];
    case 'parentheses':
      return [`(${write(scope, node.operand)})`, PRIMARY];
    case 'convert':
      return [conversion(scope, node.type, [node.operand]), PRIMARY];
    case 'complex':
      return [conversion(scope, node.type, [node.re, node.im]), PRIMARY];
    case 'call':
      return [writeCall(scope, node), PRIMARY];
    case 'intrinsic': {
      const args = node.args.map((operand) => write(scope, operand));
      const { intrinsic } = scope.file;
      if (node.name === 'log10' && node.type.kind.endsWith('omplex'))
        return [
          `${intrinsic('log', ...args)}/${intrinsic('log', node.type.kind === 'complex' ? '10.0' : '10d0')}`,
          PRODUCT,
        ];
      if ((node.name === 'min' || node.name === 'max') && args.length === 1) return [`(${args[0]})`, PRIMARY];
      return [intrinsic(node.name, ...args), PRIMARY];
    }
    case 'assign':
    case 'io':
    case 'previous':
      throw new Error(`an expression of kind ${node.kind} was not made a statement`);
    default:
      return [designator(scope, node), PRIMARY];
  }
}

/** Puts the expression in parentheses if it binds more loosely than `leastLevel`. */
export function write(scope: FortranScope, node: Expression, leastLevel = 0): string {
  const [text, level] = written(scope, node);
  return level < leastLevel ? `(${text})` : text;
}

const OPPOSITES = { '<': '>=', '<=': '>', '>': '<=', '>=': '<', '==': '~=', '~=': '==' } as const;

export const bare = (node: Expression): Expression => (node.kind === 'parentheses' ? bare(node.operand) : node);

/** An ordering of reals is not reversed, since a NaN fails both ways. */
export function negated(test: Expression): Expression {
  const node = bare(test);
  if (node.kind === 'not') return bare(node.operand);
  if (node.kind === 'binary' && node.operator in OPPOSITES) {
    const operator = OPPOSITES[node.operator as keyof typeof OPPOSITES];
    if (node.left.type.kind === 'integer' || operator === '==' || operator === '~=') return { ...node, operator };
  }
  return { kind: 'not', type: node.type as BasicType, operand: node };
}
