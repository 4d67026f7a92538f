// A program after checking, which is all that the compiler and the translator to Fortran are given.

import type { Comment, Place } from '../place.ts';
import type { Call, DoRange, Expression, Placed, ProcedureReference } from './expressions.ts';
import type { BasicType, Constant } from './types.ts';
import type { Area, Variable } from './variables.ts';

/** The target of a branch. Labels are told apart by identity, as two blocks can use the same name. */
export interface Label {
  readonly name: string;
}

/** A loop or a select, which `break` and `next` name by identity. */
export interface Exit {
  readonly keyword: 'while' | 'for' | 'repeat' | 'do' | 'select';
}

/** Control does not fall from one case into the next. The default has no values. */
export interface Case {
  readonly label: Label;
  readonly values: readonly Constant[] | undefined;
  readonly body: readonly Statement[];
}

type Body = readonly Statement[];

/** Blocks have been flattened, since their names are resolved. A goto may enter any nested statement. */
export type Statement = { readonly place: Place } & (
  | { readonly kind: 'expression'; readonly value: Expression }
  | { readonly kind: 'call'; readonly call: Call<BasicType | undefined> }
  | { readonly kind: 'if'; readonly test: Expression; readonly consequent: Body; readonly alternate: Body }
  | { readonly kind: 'select'; readonly exit: Exit; readonly value: Expression; readonly cases: readonly Case[] }
  /** This is every loop but `do`. A `for` has its first statement before it. `next` goes on at `step`, and then `until`. */
  | {
      readonly kind: 'loop';
      readonly exit: Exit;
      readonly test: Expression | undefined;
      readonly body: Body;
      readonly step: Body;
      readonly until: Placed | undefined;
    }
  | { readonly kind: 'do'; readonly exit: Exit; readonly range: DoRange; readonly body: Body }
  | { readonly kind: 'break' | 'next'; readonly exit: Exit }
  | { readonly kind: 'label' | 'goto'; readonly label: Label }
  | { readonly kind: 'computedGoto'; readonly labels: readonly Label[]; readonly index: Expression }
  /** In a function, `return(x)` comes after an assignment of `x` to the procedure's `result`. */
  | { readonly kind: 'return' }
  | { readonly kind: 'stop'; readonly status: Expression | undefined }
  /** A line of Fortran, from a line that begins with a percent sign. */
  | { readonly kind: 'escape'; readonly text: string }
);

export interface Procedure {
  /** The main procedure has the empty name. */
  readonly name: string;
  readonly place: Place;
  readonly formals: readonly (Variable | ProcedureReference)[];
  /** The bounds of its formal arrays that are not constants. They are evaluated when it is entered. */
  readonly adjustableBounds: readonly Expression[];
  /** Only a function has this variable, which holds its value. */
  readonly result: Variable | undefined;
  /** Every variable that it declares or uses, in any block, apart from its formals and its result. */
  readonly variables: readonly Variable[];
  readonly body: Body;
  /** The options that were in force where it began, by their names in the manual. */
  readonly options: Readonly<Record<string, string | number>>;
}

export interface EflProgram {
  readonly file: string;
  readonly comments: readonly Comment[];
  /** A file need not have a main procedure, nor all that it calls, to be translated. */
  readonly procedures: readonly Procedure[];
  readonly areas: readonly Area[];
  /** The lines of Fortran that stand outside procedures, each with the index of the procedure that follows it. */
  readonly escapes: readonly { readonly before: number; readonly text: string }[];
  /** Each names its file and line. */
  readonly warnings: readonly string[];
}
