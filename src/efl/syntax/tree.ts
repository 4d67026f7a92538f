// The syntax tree of an EFL file. Macros and includes are gone, names are in lower case, and nothing has been looked up.
// It is at most MAX_EFL_DEPTH deep, where each link of a chain such as `a+b+c` or `else if` counts, so a pass may recurse.

import type { Comment, Place } from '../place.ts';
import type { ArithmeticOperator, InputOutput, LogicalOperator, Relation } from '../tree/expressions.ts';

export type BinaryOperator = ArithmeticOperator | LogicalOperator | Relation;

export type ExpressionNode = { readonly place: Place } & (
  | { readonly kind: 'name'; readonly name: string }
  /** A number has no sign. It has not been rounded to its type, nor checked against its range. */
  | { readonly kind: 'number'; readonly type: 'integer' | 'real' | 'longReal'; readonly value: number }
  | { readonly kind: 'logical'; readonly value: boolean }
  /** The value has one character for each byte of the source. It may be empty. */
  | { readonly kind: 'string'; readonly value: string }
  /** This is an array's element or a procedure's invocation. */
  | { readonly kind: 'apply'; readonly of: ExpressionNode; readonly args: readonly ExpressionNode[] }
  | { readonly kind: 'member'; readonly of: ExpressionNode; readonly name: string }
  /** This is `at -> structure`. */
  | { readonly kind: 'overlay'; readonly at: ExpressionNode; readonly structure: string }
  /** With one item it is an expression in parentheses. With more, it is a complex constant or a list of initial values. */
  | { readonly kind: 'list'; readonly items: readonly ExpressionNode[] }
  /** This is `count $ value`. */
  | { readonly kind: 'repetition'; readonly count: ExpressionNode; readonly value: ExpressionNode }
  | { readonly kind: 'unary'; readonly operator: '+' | '-' | '~' | '++' | '--'; readonly operand: ExpressionNode }
  | {
      readonly kind: 'binary';
      readonly operator: BinaryOperator;
      readonly left: ExpressionNode;
      readonly right: ExpressionNode;
    }
  /** The operator is `+` for `+=`, and undefined for `=`. */
  | {
      readonly kind: 'assign';
      readonly operator: ArithmeticOperator | LogicalOperator | undefined;
      readonly target: ExpressionNode;
      readonly value: ExpressionNode;
    }
  | { readonly kind: 'coercion'; readonly attributes: readonly Attribute[]; readonly args: readonly ExpressionNode[] }
  /** A structure's name comes as an attribute. */
  | { readonly kind: 'size'; readonly operator: 'sizeof' | 'lengthof'; readonly of: ExpressionNode }
  | { readonly kind: 'typeSize'; readonly operator: 'sizeof' | 'lengthof'; readonly attributes: readonly Attribute[] }
  | {
      readonly kind: 'io';
      readonly operation: InputOutput['operation'];
      readonly unit: ExpressionNode | undefined;
      readonly items: readonly IoItemNode[];
    }
);

export interface DoRangeNode {
  readonly variable: ExpressionNode;
  readonly from: ExpressionNode;
  readonly to: ExpressionNode;
  readonly step: ExpressionNode | undefined;
}

/** This is a string, or a name such as `f` with its arguments, neither of which has been checked. */
export type FormatNode = { readonly place: Place } & (
  | { readonly kind: 'fortran'; readonly text: string }
  | { readonly kind: 'letter'; readonly letter: string; readonly args: readonly ExpressionNode[] }
);

export type IoItemNode = { readonly place: Place } & (
  | { readonly kind: 'datum'; readonly value: ExpressionNode }
  | { readonly kind: 'group'; readonly items: readonly IoItemNode[] }
  | { readonly kind: 'loop'; readonly range: DoRangeNode; readonly items: readonly IoItemNode[] }
  | { readonly kind: 'formatted'; readonly item: IoItemNode | undefined; readonly format: FormatNode }
);

/** The upper bound is undefined for an asterisk. */
export interface DimensionNode {
  readonly lower: ExpressionNode | undefined;
  readonly upper: ExpressionNode | undefined;
}

/** `double precision` comes as `long` and `real`, and `dimension(...)` as `array`. A bare `dimension` gives nothing. */
export type Attribute = { readonly place: Place } & (
  | { readonly kind: 'integer' | 'real' | 'complex' | 'logical' | 'long' | 'short' | 'external' }
  /** The manual reserves these words, and gives them no meaning. */
  | { readonly kind: 'automatic' | 'static' | 'internal' | 'value' }
  | { readonly kind: 'character'; readonly length: ExpressionNode }
  /** `field(n)` has no `least`. */
  | { readonly kind: 'field'; readonly least: ExpressionNode | undefined; readonly most: ExpressionNode }
  | { readonly kind: 'array'; readonly dimensions: readonly DimensionNode[] }
  /** The blank common area has the empty name. */
  | { readonly kind: 'common'; readonly name: string }
  | { readonly kind: 'struct'; readonly name: string | undefined; readonly members: readonly DeclarationNode[] }
  /** This names a structure that was declared in this block or in one around it. */
  | { readonly kind: 'structName'; readonly name: string }
);

export interface Declarator {
  readonly place: Place;
  readonly name: string;
  readonly dimensions: readonly DimensionNode[] | undefined;
  readonly initial: ExpressionNode | undefined;
}

export type DeclarationNode = { readonly place: Place } & (
  | { readonly kind: 'variables'; readonly attributes: readonly Attribute[]; readonly variables: readonly Declarator[] }
  /** This is `attributes { declarations }`. */
  | { readonly kind: 'group'; readonly attributes: readonly Attribute[]; readonly members: readonly DeclarationNode[] }
  | { readonly kind: 'initial'; readonly target: ExpressionNode; readonly value: ExpressionNode }
  /** Fortran's `equivalence (a, b), (c, d)` comes as two of these. */
  | { readonly kind: 'equivalence'; readonly items: readonly ExpressionNode[] }
  /** The string has every letter of the ranges. */
  | { readonly kind: 'implicit'; readonly letters: string; readonly attributes: readonly Attribute[] }
);

/** A value that is not in quotes comes as its text in lower case, such as `f22.6`, unless it is an integer. */
export interface OptionNode {
  readonly kind: 'option';
  readonly place: Place;
  readonly name: string;
  readonly value: string | number | undefined;
}

/** A numeric label's name is its number, without leading zeros. */
export type LabelNode = { readonly place: Place } & (
  | { readonly kind: 'named'; readonly name: string }
  /** After `goto` it has one value. */
  | { readonly kind: 'case'; readonly values: readonly ExpressionNode[] }
  | { readonly kind: 'default' }
);

/** Declarations may stand anywhere among the statements. */
export type BlockItem = StatementNode | DeclarationNode | OptionNode;

export type StatementNode = { readonly place: Place } & (
  | { readonly kind: 'null' }
  /** `call f` comes as `f()`. */
  | { readonly kind: 'expression'; readonly value: ExpressionNode }
  | { readonly kind: 'block'; readonly items: readonly BlockItem[] }
  /** A label marks the next statement, even on a later line, so two cases in a row share one. It may be null. */
  | { readonly kind: 'labelled'; readonly label: LabelNode; readonly statement: StatementNode }
  | {
      readonly kind: 'if';
      readonly test: ExpressionNode;
      readonly consequent: StatementNode;
      readonly alternate: StatementNode | undefined;
    }
  /** This is also `switch`. */
  | { readonly kind: 'select'; readonly value: ExpressionNode; readonly items: readonly BlockItem[] }
  | { readonly kind: 'while'; readonly test: ExpressionNode; readonly body: StatementNode }
  | {
      readonly kind: 'for';
      readonly first: StatementNode;
      readonly test: ExpressionNode | undefined;
      readonly step: StatementNode;
      readonly body: StatementNode;
    }
  | { readonly kind: 'repeat'; readonly body: StatementNode; readonly until: ExpressionNode | undefined }
  | { readonly kind: 'do'; readonly range: DoRangeNode; readonly body: StatementNode }
  /** The count is 1 where none is given. */
  | {
      readonly kind: 'break' | 'next';
      readonly count: number;
      readonly keyword: 'while' | 'for' | 'repeat' | 'do' | 'select' | undefined;
    }
  | { readonly kind: 'goto'; readonly label: LabelNode }
  | { readonly kind: 'computedGoto'; readonly labels: readonly LabelNode[]; readonly index: ExpressionNode }
  | { readonly kind: 'return'; readonly value: ExpressionNode | undefined }
  /** This is `stop` or a call of `exit`. A bare `exit` in a loop comes as `break`, as in the original compiler. */
  | { readonly kind: 'stop'; readonly status: ExpressionNode | undefined }
  /** The manual reserves `debug`. The original compiler drops the statement after it unless the option `debug` is on. */
  | { readonly kind: 'debug'; readonly statement: StatementNode }
  | { readonly kind: 'escape'; readonly text: string }
);

export interface ProcedureNode {
  readonly kind: 'procedure';
  readonly place: Place;
  readonly keyword: 'procedure' | 'function' | 'subroutine';
  readonly attributes: readonly Attribute[];
  /** The main procedure has the empty name. */
  readonly name: string;
  readonly formals: readonly string[];
  readonly items: readonly BlockItem[];
  readonly end: Place;
}

export interface FileNode {
  readonly file: string;
  readonly comments: readonly Comment[];
  readonly items: readonly (
    | ProcedureNode
    | DeclarationNode
    | OptionNode
    | Extract<StatementNode, { kind: 'escape' }>
  )[];
}
