// Expressions after checking. Each has its type, every conversion is a node, and constant operations have been folded.

import type { Place } from '../place.ts';
import type { ArithmeticKind, ArrayType, BasicType, Constant, Member, StructType, Type } from './types.ts';
import type { Variable } from './variables.ts';

/** What has an address. As a value, one of a basic type is loaded from there. */
export type Location =
  | Variable
  | {
      readonly kind: 'element';
      readonly type: ArrayType['element'];
      readonly array: Location;
      readonly subscripts: readonly Expression[];
    }
  | { readonly kind: 'member'; readonly type: Type; readonly of: Location; readonly member: Member }
  /** This is `at -> name`. */
  | { readonly kind: 'overlay'; readonly type: StructType; readonly at: Location };

export type ArithmeticOperator = '+' | '-' | '*' | '/' | '**';
export type LogicalOperator = '&' | '|' | '&&' | '||';
export type Relation = '<' | '<=' | '>' | '>=' | '==' | '~=';

/** A procedure of the program or of the library, by its name, or one that is a formal argument. */
export type ProcedureReference =
  | { readonly kind: 'procedure'; readonly name: string }
  | { readonly kind: 'procedureArgument'; readonly name: string; readonly index: number };

/** A location is passed by its address. Any other value is passed as a copy, which includes one in parentheses. */
export type ActualArgument = Expression | ProcedureReference;

/** The type is the one that the caller declared. A call that is a statement may have none. */
export interface Call<Result = BasicType> {
  readonly kind: 'call';
  readonly type: Result;
  readonly callee: ProcedureReference;
  readonly args: readonly ActualArgument[];
}

/** Each specific name, such as `dsqrt` or `amax0`, becomes a generic function with conversions around it. */
export type IntrinsicName =
  | ('min' | 'max' | 'abs' | 'sign' | 'mod' | 'dim' | 'aint' | 'anint' | 'nint' | 'aimag' | 'conjg' | 'ichar' | 'char')
  | ('sqrt' | 'exp' | 'log' | 'log10' | 'sin' | 'cos' | 'tan' | 'asin' | 'acos' | 'atan' | 'atan2')
  | ('sinh' | 'cosh' | 'tanh');

/** The variable, the limits and the step have one type. The limit and the step are evaluated once. */
export interface DoRange {
  readonly variable: Variable;
  readonly from: Expression;
  readonly to: Expression;
  readonly step: Expression;
}

/** What a read or a write transmits. Here an expression may be a whole array or structure. */
export type IoItem =
  | { readonly kind: 'datum'; readonly value: Expression }
  | { readonly kind: 'loop'; readonly range: DoRange; readonly items: readonly IoItem[] }
  /**
   * A Fortran format without its outer parentheses, such as `i5` for `i(5)`, for the data of these items. Every datum
   * of a formatted statement is in exactly one of these, or else is alone with the default format of its type.
   * - The formats of a statement follow one another on one record. Only `/` and reversion begin another, and a record
   *   is never folded. `s(k)` is k slashes, so `s(1)` goes to the next line. `x(k)` is `kx`, and `c` is `a`.
   * - An aggregate is its scalars in order, and a complex number is two reals, each with an edit descriptor.
   * - A format that ends while its items have data left is used again from its start, on the same record, as `*(...)`
   *   is. But one that `reverts` does as a whole Fortran format does: it begins a new record, and goes back to its last
   *   outermost group, or else to its start. That is a quoted format after braces, as in `do i = 1, n { v(i) }:"5i6"`.
   * - When its items have no data left, or it has no items, a format goes on to its next data descriptor, colon or end.
   *   The rest of it is dropped, and the next item of the statement follows.
   * - Each format begins with a scale factor of zero. `sp`, `ss`, `s`, `bn` and `bz` last to the end of the statement.
   * - In a write, `e(w,d)` is `1pew.d`. In a read it is `ew.d`, and the `defaults` of a read have no `1p` either, since
   *   that would divide a number that has no exponent by ten. A quoted format is taken as it stands.
   */
  | {
      readonly kind: 'formatted';
      readonly format: string;
      readonly reverts?: boolean;
      readonly items: readonly IoItem[];
    };

/** The Fortran format of each type of datum that has none of its own. Characters take `a`. */
export type DefaultFormats = Readonly<Record<ArithmeticKind | 'logical', string>>;

/** Its value is zero, negative at the end of a file, and positive after an error. */
export interface InputOutput {
  readonly kind: 'io';
  readonly type: BasicType;
  readonly operation: 'read' | 'write' | 'readbin' | 'writebin' | 'endfile' | 'rewind' | 'backspace';
  /** Where the source gives none, it is the constant of the option `ftnin` or `ftnout`. */
  readonly unit: Expression;
  readonly items: readonly IoItem[];
  readonly defaults: DefaultFormats;
}

/** Operands are evaluated from left to right. An assignment finds its target's address first. */
export type Expression =
  | Constant
  | Location
  | Call
  | InputOutput
  | { readonly kind: 'negate' | 'not' | 'parentheses'; readonly type: BasicType; readonly operand: Expression }
  /** This goes from one arithmetic type to another, or from one length of string to another. */
  | { readonly kind: 'convert'; readonly type: BasicType; readonly operand: Expression }
  | { readonly kind: 'complex'; readonly type: BasicType; readonly re: Expression; readonly im: Expression }
  /** Both operands have one type, except that an exponent may stay an integer, and strings may differ in length. */
  | {
      readonly kind: 'binary';
      readonly type: BasicType;
      readonly operator: ArithmeticOperator | LogicalOperator | Relation;
      readonly left: Expression;
      readonly right: Expression;
    }
  /** The value has the target's type. In `a += b` and `++a`, it has a `previous` node for the old value of `a`. */
  | { readonly kind: 'assign'; readonly type: BasicType; readonly target: Location; readonly value: Expression }
  | { readonly kind: 'previous'; readonly type: BasicType }
  | {
      readonly kind: 'intrinsic';
      readonly type: BasicType;
      readonly name: IntrinsicName;
      readonly args: readonly Expression[];
    };

/** An expression with the line that it stands on. */
export interface Placed {
  readonly place: Place;
  readonly value: Expression;
}

export const isLocation = (node: { readonly kind: string }): node is Location =>
  node.kind === 'variable' || node.kind === 'element' || node.kind === 'member' || node.kind === 'overlay';
