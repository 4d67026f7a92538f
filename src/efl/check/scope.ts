// What is known at a point in a file: the names of each block around it, its procedure, and the file's other procedures.

import { isNearMiss, quote } from '../../base/input-error.ts';
import { errorAt, messageAt, type Place } from '../place.ts';
import type { DimensionNode, ExpressionNode, ProcedureNode } from '../syntax/tree.ts';
import type { ActualArgument, Expression, ProcedureReference } from '../tree/expressions.ts';
import { isBasic } from '../tree/layout.ts';
import type { BasicType, Constant, StructType } from '../tree/types.ts';
import type { Variable } from '../tree/variables.ts';
import { aType, type Value } from './operators.ts';
import type { Options } from './options.ts';
import type { PrimitiveName } from './primitives.ts';
import type { StoragePlan } from './storage.ts';

/** The attributes that a name has been given, perhaps in several statements. */
export interface DeclaredAttributes {
  /** This is real or complex, without its precision, for a long type. */
  readonly base?: BasicType | StructType;
  readonly precision?: 'long' | 'short';
  /** These are all the lists of dimensions that were given, which must agree. */
  readonly shapes?: readonly (readonly DimensionNode[])[];
  readonly common?: string;
  readonly isExternal?: boolean;
}

/** A name in a block. Its first use decides whether it is a variable or a procedure, and ends its declaration. */
export interface ScopeEntry {
  readonly name: string;
  readonly scope: Scope;
  readonly formalIndex?: number;
  place: Place;
  attributes: DeclaredAttributes;
  meaning?: Variable | ProcedureReference;
  usedAt?: Place;
}

/** The type that each first letter implies. */
export type ImplicitTypes = Map<string, BasicType | StructType>;

export interface Signature {
  readonly node: ProcedureNode;
  readonly result: BasicType | undefined;
}

export interface CheckedCall {
  readonly name: string;
  readonly args: readonly ActualArgument[];
  readonly place: Place;
}

export interface FileContext {
  readonly options: Options;
  readonly storage: StoragePlan;
  readonly signatures: Map<string, Signature>;
  readonly calls: CheckedCall[];
  /** The intrinsic functions that are passed as arguments, by the name of the procedure that stands for each. */
  readonly passedIntrinsics: Map<string, { readonly name: string; readonly place: Place }>;
  /** Where each of the manual's primitives is first used, unless the file defines it. */
  readonly primitives: Map<PrimitiveName, Place>;
  readonly warnings: Set<string>;
  /** The variables whose bounds are being worked out. */
  readonly resolving: Set<ScopeEntry>;
  readonly checkExpression: (node: ExpressionNode, scope: Scope) => Expression;
}

/** A procedure, or level zero of the file. */
export class ProgramUnit {
  readonly variables = new Set<Variable>();
  readonly commons = new Map<string, ScopeEntry[]>();
  readonly adjustableBounds: Value[] = [];
  /** The variables of the do loops around the statement that is being checked. */
  readonly doVariables = new Set<Expression>();
  readonly name: string | undefined;
  readonly implicitTypes: ImplicitTypes;

  constructor(name: string | undefined, implicitTypes: ImplicitTypes) {
    this.name = name;
    this.implicitTypes = new Map(implicitTypes);
  }
}

const MAX_WARNINGS = 100;

/** Very short names are all alike, and very long ones are slow to compare. */
const isComparable = ({ length }: string): boolean => length > 1 && length <= 40;

/** Gives the end of a message that suggests a spelling, or nothing. */
export function spellingAdvice(name: string, choices: Iterable<string>): string {
  for (const choice of name.length > 2 && isComparable(name) ? choices : [])
    if (choice !== name && isComparable(choice) && isNearMiss(name, choice)) return `; did you mean ${quote(choice)}?`;
  return '';
}

export class Scope {
  readonly entries = new Map<string, ScopeEntry>();
  readonly structs = new Map<string, StructType>();
  /** Initial values and equivalences wait for the end of the block, since their variables may get more attributes. */
  readonly deferred: (() => void)[] = [];
  readonly file: FileContext;
  readonly unit: ProgramUnit;
  readonly parent: Scope | undefined;
  private readonly outermost: Scope;

  constructor(file: FileContext, unit: ProgramUnit, parent?: Scope) {
    this.file = file;
    this.unit = unit;
    this.parent = parent;
    this.outermost = parent?.unit === unit ? parent.outermost : this;
  }

  inner(): Scope {
    return new Scope(this.file, this.unit, this);
  }

  find(name: string): ScopeEntry | undefined {
    return this.entries.get(name) ?? this.parent?.find(name);
  }

  findStruct(name: string, place: Place): StructType {
    for (const { structs } of this.chain()) if (structs.has(name)) return structs.get(name) as StructType;
    const names = [...this.chain()].flatMap(({ structs }) => [...structs.keys()]);
    throw errorAt(place, `there is no structure named ${quote(name)}${spellingAdvice(name, names)}`);
  }

  *names(): Generator<string> {
    for (const { entries } of this.chain()) yield* entries.keys();
  }

  add(name: string, place: Place, formalIndex?: number): ScopeEntry {
    const entry = { name, scope: this, formalIndex, place, attributes: {} };
    this.entries.set(name, entry);
    return entry;
  }

  /** A name that was never declared belongs to the outermost block of its procedure. */
  findOrAdd(name: string, place: Place): ScopeEntry {
    return this.find(name) ?? this.outermost.add(name, place);
  }

  /** The cause is a function, since a file can have more warnings than are worth working out. */
  warn(place: Place, cause: () => string): void {
    if (this.file.warnings.size < MAX_WARNINGS) this.file.warnings.add(messageAt(place, cause()));
  }

  /** This may be a whole array or structure. */
  expression(node: ExpressionNode): Expression {
    return this.file.checkExpression(node, this);
  }

  value(node: ExpressionNode): Value {
    const value = this.expression(node);
    if (isBasic(value.type)) return value as Value;
    const [whole, part] = value.type.kind === 'array' ? ['array', 'elements'] : ['structure', 'members'];
    const name = 'name' in node ? quote(node.name) : 'this';
    throw errorAt(node.place, `${name} is a whole ${whole}, and only one of its ${part} can be used here`);
  }

  /** `what` names the value for a message, such as "a subscript". */
  typed(node: ExpressionNode, type: BasicType, what: string): Value {
    const value = this.value(node);
    if (value.type.kind === type.kind) return value;
    const advice = type.kind === 'logical' && node.kind === 'assign' ? '; did you mean == instead of =?' : '';
    throw errorAt(node.place, `${what} must be ${aType(type)}, not ${aType(value.type)}${advice}`);
  }

  constant(node: ExpressionNode, what: string): Constant {
    const value = this.value(node);
    if (value.kind === 'constant') return value;
    throw errorAt(node.place, `${what} must be a constant`);
  }

  integer(
    node: ExpressionNode,
    what: string,
    least = Number.NEGATIVE_INFINITY,
    most = Number.POSITIVE_INFINITY,
  ): number {
    const { type, value } = this.constant(node, what);
    if (type.kind !== 'integer') throw errorAt(node.place, `${what} must be an integer, not ${aType(type)}`);
    if (Number(value) < least) throw errorAt(node.place, `${what} must be at least ${least}, not ${value}`);
    if (Number(value) > most) throw errorAt(node.place, `${what} must be at most ${most}, not ${value}`);
    return Number(value);
  }

  private *chain(): Generator<Scope> {
    for (let scope: Scope | undefined = this; scope; scope = scope.parent) yield scope;
  }
}
