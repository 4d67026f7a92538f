// Variables, and the memory that holds them. All of it is static, since EFL has no recursion.

import type { Place } from '../place.ts';
import type { Constant, Type } from './types.ts';

/** `count` elements in a row begin with this value, which already has their type. */
export interface InitialValue {
  readonly offset: number;
  readonly value: Constant;
  readonly count: number;
}

/** A piece of memory: a common area, one variable, or the variables that `equivalence` ties together. */
export interface Area {
  readonly name: string;
  readonly isCommon: boolean;
  readonly bytes: number;
  /** The rest begins as zeros. */
  readonly initialValues: readonly InitialValue[];
}

export type Storage =
  | { readonly kind: 'static'; readonly area: Area; readonly offset: number }
  /** An argument is passed by its address. */
  | { readonly kind: 'argument'; readonly index: number };

/** Two variables of one procedure can have the same name, if they are declared in different blocks. */
export interface Variable {
  readonly kind: 'variable';
  readonly name: string;
  readonly type: Type;
  readonly storage: Storage;
  readonly place: Place;
}
