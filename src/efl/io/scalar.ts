// One datum in memory, as an edit descriptor sees it.

import type { BasicType } from '../tree/types.ts';
import type { DataEdit } from './format.ts';
import { IoFailure, STATUS } from './status.ts';

/** Each part of a complex number is a scalar of its own. */
export interface IoScalar {
  readonly kind: 'integer' | 'real' | 'logical' | 'character';
  readonly memory: Uint8Array;
  readonly index: number;
  readonly size: number;
}

/** What the descriptors `kP`, `sp`, `ss`, `bn` and `bz` set. */
export interface EditModes {
  scale: number;
  showsPlus: boolean;
  blanksAreZeros: boolean;
}

const SIZES = { integer: 4, logical: 4, real: 4, longReal: 8, complex: 8, longComplex: 16 };

export const storedSize = (type: BasicType): number => (type.kind === 'character' ? type.length : SIZES[type.kind]);

export function scalarsAt(type: BasicType, memory: Uint8Array, index: number): IoScalar[] {
  const size = storedSize(type);
  if (type.kind !== 'complex' && type.kind !== 'longComplex')
    return [{ kind: type.kind === 'longReal' ? 'real' : type.kind, memory, index, size }];
  return [0, size / 2].map((offset) => ({ kind: 'real', memory, index: index + offset, size: size / 2 }));
}

const word = new Uint8Array(8);
const view = new DataView(word.buffer);

export function loadNumber({ kind, memory, index, size }: IoScalar): number {
  for (let i = 0; i < size; i++) word[i] = memory[index + i];
  if (kind !== 'real') return view.getInt32(0, true);
  return size === 4 ? view.getFloat32(0, true) : view.getFloat64(0, true);
}

export function storeNumber({ kind, memory, index, size }: IoScalar, value: number): void {
  if (kind !== 'real') view.setInt32(0, value, true);
  else if (size === 4) view.setFloat32(0, value, true);
  else view.setFloat64(0, value, true);
  for (let i = 0; i < size; i++) memory[index + i] = word[i];
}

const LETTERS = { integer: 'igaozl', real: 'fedgaoz', logical: 'lgaoz', character: 'agoz' };
const GENERAL = { integer: 'i', real: 'g', logical: 'l', character: 'a' } as const;

/** Says whether a descriptor can take such a datum. `a`, `o` and `z` take the bytes of any. */
export const canEdit = (letter: DataEdit['letter'], kind: IoScalar['kind']): boolean => LETTERS[kind].includes(letter);

/** The descriptor's letter, where `g` stands for that of the datum's type. */
export function letterFor({ letter }: DataEdit, { kind }: IoScalar): DataEdit['letter'] {
  if (!canEdit(letter, kind))
    throw new IoFailure(STATUS.badFormat, `the format has "${letter}" for a datum of type ${kind}`);
  return letter === 'g' ? GENERAL[kind] : letter;
}
