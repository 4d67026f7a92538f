// The functions that need no declaration: the generic ones of the manual, and those of Fortran that programs also call.

import { errorAt, type Place } from '../place.ts';
import type { IntrinsicName } from '../tree/expressions.ts';
import { COMPLEX, describeType, INTEGER, LONG_COMPLEX, LONG_REAL, REAL } from '../tree/layout.ts';
import type { BasicType } from '../tree/types.ts';
import { isComplex } from '../tree/types.ts';
import { integerConstant, isLong, numberConstant } from './fold.ts';
import {
  aType,
  binary,
  commonType,
  complexOf,
  convert,
  copyOf,
  floatingType,
  isArithmetic,
  type Value,
} from './operators.ts';

export interface Intrinsic {
  readonly least: number;
  readonly most: number;
  /** These are the types that its arguments may have together. The first is used when it is itself an argument. */
  readonly takes: readonly BasicType[];
  /** A function of one type also takes arguments that can be widened to it. */
  readonly isSpecific?: boolean;
  readonly apply: (args: readonly Value[], place: Place) => Value;
}

const REALS = [REAL, LONG_REAL];
const COMPLEXES = [COMPLEX, LONG_COMPLEX];
const ORDERED = [...REALS, INTEGER];
const FLOATING = [...REALS, ...COMPLEXES];
const NUMBERS = [...ORDERED, ...COMPLEXES];
const CHARACTER: BasicType = { kind: 'character', length: 1 };

export const INTRINSICS = new Map<string, Intrinsic>();

const words = <Word extends string = string>(text: string) => text.split(' ') as Word[];
const partType = (type: BasicType): BasicType => (isComplex(type) ? floatingType(false, isLong(type)) : type);

function generic(names: string, takes: BasicType[], least = 1, most = least, result = (type: BasicType) => type): void {
  for (const name of words<IntrinsicName>(names)) {
    const apply = (args: readonly Value[]): Value => {
      const type = result(commonType(args.map((arg) => arg.type)));
      return { kind: 'intrinsic', type, name, args };
    };
    INTRINSICS.set(name, { least, most, takes, apply });
  }
}

generic('min max', ORDERED, 2, Number.POSITIVE_INFINITY);
generic('sign mod dim', ORDERED, 2);
generic('abs', NUMBERS, 1, 1, partType);
generic('sqrt exp log log10 sin cos', FLOATING);
generic('tan asin acos atan sinh cosh tanh aint anint', REALS);
generic('atan2', REALS, 2);
generic('nint', REALS, 1, 1, () => INTEGER);
generic('aimag', COMPLEXES, 1, 1, partType);
generic('conjg', COMPLEXES);
generic('char', [INTEGER], 1, 1, () => CHARACTER);

function define(names: string, takes: BasicType[], apply: Intrinsic['apply'], least = 1, most = least): void {
  for (const name of words(names)) INTRINSICS.set(name, { least, most, takes, apply });
}

// Fortran has no log10 of a complex number.
define('log10', FLOATING, (args, place) => {
  const { type } = args[0];
  if (!isComplex(type)) return { kind: 'intrinsic', type, name: 'log10', args };
  return binary(
    '/',
    { kind: 'intrinsic', type, name: 'log', args },
    numberConstant(type, [Math.LN10, 0], place),
    place,
  );
});
define('len', [CHARACTER], ([{ type }]) => integerConstant(type.kind === 'character' ? type.length : 0));
define('ichar', [CHARACTER], ([arg], place) => ({
  kind: 'intrinsic',
  type: INTEGER,
  name: 'ichar',
  args: [convert(arg, CHARACTER, place)],
}));
define('dprod', [REAL], ([a, b], place) => binary('*', convert(a, LONG_REAL, place), b, place), 2);

for (const [names, type] of [
  ['int ifix idint', INTEGER],
  ['float sngl', REAL],
  ['dble dfloat dreal', LONG_REAL],
  ['cmplx', COMPLEX],
  ['dcmplx', LONG_COMPLEX],
] as const) {
  const apply: Intrinsic['apply'] = ([first, second], place) =>
    second ? complexOf(type, first, second, place) : copyOf(convert(first, type, place));
  define(names, NUMBERS, apply, 1, isComplex(type) ? 2 : 1);
}

/** Each entry is `specific=generic`, or the generic name alone if the specific one is that after the prefix. */
function specific(type: BasicType, prefix: string, entries: string, result?: BasicType): void {
  for (const entry of words(entries)) {
    const [name, genericName] = entry.includes('=') ? entry.split('=') : [prefix + entry, entry];
    const family = INTRINSICS.get(genericName) as Intrinsic;
    const apply: Intrinsic['apply'] = (args, place) => {
      const value = family.apply(args, place);
      return result ? convert(value, result, place) : value;
    };
    INTRINSICS.set(name, { ...family, takes: [type], isSpecific: true, apply });
  }
}

specific(INTEGER, 'i', 'abs sign dim min0=min max0=max');
specific(INTEGER, '', 'amin0=min amax0=max', REAL);
specific(REAL, 'a', 'log log10 mod amin1=min amax1=max');
specific(REAL, '', 'min1=min max1=max', INTEGER);
specific(LONG_REAL, 'd', 'abs sign mod dim sqrt exp log log10 sin cos tan asin acos atan atan2 sinh cosh tanh');
specific(LONG_REAL, '', 'dint=aint dnint=anint idnint=nint dmin1=min dmax1=max');
specific(COMPLEX, 'c', 'abs sqrt exp log sin cos');
specific(LONG_COMPLEX, 'cd', 'abs sqrt exp log sin cos dimag=aimag dconjg=conjg');
specific(LONG_COMPLEX, 'z', 'abs sqrt exp log sin cos');

export const countArguments = (count: number): string => `${count} argument${count === 1 ? '' : 's'}`;

export function applyIntrinsic(name: string, intrinsic: Intrinsic, args: readonly Value[], place: Place): Value {
  const { least, most, takes, isSpecific } = intrinsic;
  if (args.length < least || args.length > most) {
    const bound = least === most ? '' : args.length < least ? 'at least ' : 'at most ';
    throw errorAt(
      place,
      `${name} takes ${bound}${countArguments(args.length < least ? least : most)}, not ${args.length}`,
    );
  }
  const types = args.map((arg) => arg.type);
  const type = types.find((each) => !isArithmetic(each)) ?? commonType(isSpecific ? [...types, ...takes] : types);
  if (!takes.some(({ kind }) => kind === type.kind)) {
    const choices = takes.map((each) => (each.kind === 'character' ? each.kind : describeType(each))).join(' or ');
    const advice = type.kind === 'integer' && takes.includes(REAL) ? '; convert it with real(...)' : '';
    throw errorAt(place, `${name} takes ${choices} arguments, not ${aType(type)}${advice}`);
  }
  return intrinsic.apply(
    args.map((arg) => convert(arg, type, place)),
    place,
  );
}
