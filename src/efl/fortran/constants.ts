// Constants as Fortran writes them, and the operations on constants that gfortran would refuse to compile.

import { isUtf8 } from 'node:buffer';
import type { Expression } from '../tree/expressions.ts';
import { INTEGER } from '../tree/layout.ts';
import type { Constant } from '../tree/types.ts';
import { allNodes, operandsOf } from './walk.ts';

/** Notes that the translation calls one of Fortran's intrinsic functions, and gives the call. */
export type IntrinsicCaller = (name: string, ...args: string[]) => string;

export const integer = (value: number): Constant => ({ kind: 'constant', type: INTEGER, value });

/** The value of an expression that is a number. */
export const numberOf = (node: Expression): number | undefined =>
  node.kind === 'constant' && typeof node.value === 'number' ? node.value : undefined;

/** The fewest digits that give the same number again. Fortran has no literal for infinities, NaNs and denormals. */
function realLiteral(value: number, isLong: boolean, intrinsic: IntrinsicCaller): string {
  const size = Math.abs(value);
  if (!Number.isFinite(value) || (size > 0 && size < 2 ** (isLong ? -1022 : -126))) {
    if (isLong) return intrinsic('transfer', `${new BigInt64Array(Float64Array.of(value).buffer)[0]}_8`, '1d0');
    return intrinsic('transfer', `${new Int32Array(Float32Array.of(value).buffer)[0]}`, '1.0');
  }
  let shortest = size;
  for (let digits = 9; digits > 0 && !isLong; digits--)
    if (Math.fround(Number(size.toPrecision(digits))) === Math.fround(size))
      shortest = Number(size.toPrecision(digits));
  const [digits = '', exponent] = (shortest >= 1e9 ? shortest.toExponential() : `${shortest}`).split(/e\+?/);
  const sign = value < 0 || Object.is(value, -0) ? '-' : '';
  if (isLong) return `${sign}${digits}d${exponent ?? 0}`;
  return `${sign}${digits}${digits.includes('.') ? '' : '.0'}${exponent ? `e${exponent}` : ''}`;
}

export const quoted = (text: string): string =>
  text.includes("'") && !text.includes('"') ? `"${text}"` : `'${text.replaceAll("'", "''")}'`;

/** Control characters, and bytes that are not UTF-8, are written by their codes. */
export function stringLiteral(text: string, intrinsic: IntrinsicCaller): string {
  const pieces = text.split(isUtf8(Buffer.from(text, 'latin1')) ? /([^ -~\x80-\xff])/ : /([^ -~])/);
  const parts = pieces.flatMap((piece, index) =>
    index % 2 ? intrinsic('char', `${piece.charCodeAt(0)}`) : piece ? quoted(piece) : [],
  );
  return parts.length > 1 ? `(${parts.join(' // ')})` : (parts[0] ?? "''");
}

export function literal({ type, value }: Constant, intrinsic: IntrinsicCaller): string {
  if (typeof value === 'boolean') return value ? '.true.' : '.false.';
  if (typeof value === 'string') return stringLiteral(value, intrinsic);
  if (type.kind === 'integer') return value === -(2 ** 31) ? '(-2147483647 - 1)' : `${value}`;
  if (typeof value === 'number') return realLiteral(value, type.kind === 'longReal', intrinsic);
  const isLong = type.kind === 'longComplex';
  const parts = value.map((part) => realLiteral(part, isLong, intrinsic));
  return parts.join().includes('(') ? intrinsic('cmplx', ...parts, isLong ? '8' : '4') : `(${parts.join(', ')})`;
}

const OPERATIONS: Record<string, (a: number, b: number, ...rest: number[]) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '**': (a, b) => (a < 0 ? Number.NaN : a ** b),
  negate: (a) => -a,
  convert: (a) => a,
  parentheses: (a) => a,
  mod: (a, b) => a % b,
  atan2: (a, b) => (a || b ? Math.atan2(a, b) : Number.NaN),
};

/** The rough value of an expression of constants, or NaN where that is not known. */
function estimate(node: Expression): number {
  if (node.kind === 'constant') return numberOf(node) ?? Number.NaN;
  const name = node.kind === 'binary' ? node.operator : node.kind === 'intrinsic' ? node.name : node.kind;
  const operation = OPERATIONS[name] ?? (Math as unknown as typeof OPERATIONS)[name];
  const value = operation?.(...((operandsOf(node) as Expression[]).map(estimate) as [number, number])) ?? Number.NaN;
  return node.type.kind === 'integer' ? Math.trunc(value) : node.type.kind === 'real' ? Math.fround(value) : value;
}

const FOLDED = new Set(['constant', 'negate', 'not', 'parentheses', 'convert', 'complex', 'binary', 'intrinsic']);

export const isFolded = (node: Expression): boolean => allNodes(node).every(({ kind }) => FOLDED.has(kind));

/** gfortran works out an operation on constants as it compiles, and takes an overflow, an underflow or a bad argument as an error. */
export function mayBeRefused(node: Expression): boolean {
  if (node.kind === 'parentheses' || node.type.kind === 'logical' || !isFolded(node)) return false;
  if (node.kind === 'complex') return !Number.isFinite(estimate(node.re) + estimate(node.im));
  const size = Math.abs(estimate(node));
  return !(size < (node.type.kind === 'integer' ? 2 ** 30 : 1e37) && (node.type.kind === 'integer' || size > 1e-37));
}
