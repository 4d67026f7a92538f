// The types of EFL, and how much memory each takes.

export type ArithmeticKind = 'integer' | 'real' | 'longReal' | 'complex' | 'longComplex';

/** A field is an integer with a `range`. It takes a whole word, and is an integer in every expression. */
export type BasicType =
  | { readonly kind: ArithmeticKind | 'logical'; readonly range?: { readonly least: number; readonly most: number } }
  | { readonly kind: 'character'; readonly length: number };

export interface Member {
  readonly name: string;
  readonly type: Type;
  readonly offset: number;
}

export interface StructType {
  readonly kind: 'struct';
  readonly name: string | undefined;
  readonly members: readonly Member[];
  /** The end of its last member, without the padding that follows it in an array. */
  readonly bytes: number;
  readonly alignment: number;
}

/** A bound of an array that is a formal argument may be one of its procedure's `adjustableBounds`. */
export type Bound = number | { readonly adjustable: number };

/** Only the last upper bound of a formal argument may be unknown. */
export interface ArrayDimension {
  readonly lower: Bound;
  readonly upper: Bound | undefined;
}

/** The first subscript varies fastest. */
export interface ArrayType {
  readonly kind: 'array';
  readonly element: BasicType | StructType;
  readonly dimensions: readonly ArrayDimension[];
}

export type Type = BasicType | StructType | ArrayType;

/** A complex value is a pair. A string has one character for each byte, and is as long as its type. */
export interface Constant {
  readonly kind: 'constant';
  readonly type: BasicType;
  readonly value: number | boolean | string | readonly [re: number, im: number];
}

export const isComplex = ({ kind }: Type): boolean => kind === 'complex' || kind === 'longComplex';
