// How much memory each type takes, and where the parts of an aggregate lie in it.

import type { ArrayType, BasicType, Member, StructType, Type } from './types.ts';

export const INTEGER: BasicType = { kind: 'integer' };
export const REAL: BasicType = { kind: 'real' };
export const LONG_REAL: BasicType = { kind: 'longReal' };
export const COMPLEX: BasicType = { kind: 'complex' };
export const LONG_COMPLEX: BasicType = { kind: 'longComplex' };
export const LOGICAL: BasicType = { kind: 'logical' };

export const WORD_BYTES = 4;

const BYTES = { integer: 4, real: 4, logical: 4, longReal: 8, complex: 8, longComplex: 16 };

export const roundUp = (size: number, alignment: number): number => Math.ceil(size / alignment) * alignment;

export const isBasic = (type: Type): type is BasicType => type.kind !== 'array' && type.kind !== 'struct';

/** The number of elements, which is NaN if a bound is adjustable or unknown. */
export function elementCount({ dimensions }: ArrayType): number {
  let count = 1;
  for (const { lower, upper } of dimensions)
    count *= typeof lower === 'number' && typeof upper === 'number' ? upper - lower + 1 : Number.NaN;
  return count;
}

/** The size in bytes. A string takes whole words, as in the original, and its characters are the first `length` bytes. */
export function sizeOf(type: Type): number {
  if (type.kind === 'array') return elementCount(type) * lengthOf(type.element);
  if (type.kind === 'struct') return type.bytes;
  return type.kind === 'character' ? roundUp(type.length, WORD_BYTES) : BYTES[type.kind];
}

/** An area begins at a multiple of 8. In a common area, a complex variable is aligned only to a word. */
export function alignmentOf(type: Type): number {
  if (type.kind === 'array') return alignmentOf(type.element);
  if (type.kind === 'struct') return type.alignment;
  return type.kind === 'character' ? WORD_BYTES : Math.min(BYTES[type.kind], 8);
}

/** The distance in bytes from one element of this type to the next in an array. */
export const lengthOf = (type: Type): number => roundUp(sizeOf(type), alignmentOf(type));

/** Lays the members out in order, each at the next multiple of its alignment after the padding of the one before. */
export function structOf(name: string | undefined, parts: readonly Omit<Member, 'offset'>[]): StructType {
  let bytes = 0;
  let free = 0;
  let alignment = WORD_BYTES;
  const members = parts.map((part) => {
    const offset = roundUp(free, alignmentOf(part.type));
    free = offset + lengthOf(part.type);
    bytes = offset + sizeOf(part.type);
    alignment = Math.max(alignment, alignmentOf(part.type));
    return { name: part.name, type: part.type, offset };
  });
  return { kind: 'struct', name, members, bytes, alignment };
}

export interface Scalar {
  readonly type: BasicType;
  readonly offset: number;
}

/** The scalars of a type in the order of input, output and initial values. Its bounds must be constants. */
export function* scalarsOf(type: Type, offset = 0): Generator<Scalar> {
  if (type.kind === 'struct') for (const member of type.members) yield* scalarsOf(member.type, offset + member.offset);
  else if (type.kind !== 'array') yield { type, offset };
  else {
    const length = lengthOf(type.element);
    for (let index = 0, count = elementCount(type); index < count; index++)
      yield* scalarsOf(type.element, offset + index * length);
  }
}

const scalarCounts = new WeakMap<StructType, number>();

export function scalarCount(type: Type): number {
  if (type.kind === 'array') return elementCount(type) * scalarCount(type.element);
  if (type.kind !== 'struct') return 1;
  const count = scalarCounts.get(type) ?? type.members.reduce((sum, member) => sum + scalarCount(member.type), 0);
  scalarCounts.set(type, count);
  return count;
}

const NAMES = { longReal: 'long real', longComplex: 'long complex' };

/** Names a type for a message, as `long real`, `character(8)`, `struct point` or `array of integer`. */
export function describeType(type: Type): string {
  if (type.kind === 'array') return `array of ${describeType(type.element)}`;
  if (type.kind === 'struct') return type.name ? `struct ${type.name}` : 'struct';
  if (type.kind === 'character') return `character(${type.length})`;
  return type.kind === 'longReal' || type.kind === 'longComplex' ? NAMES[type.kind] : type.kind;
}
