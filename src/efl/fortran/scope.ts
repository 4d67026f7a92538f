// The names, the temporaries and the lines of the program unit that is being written.

import type { Place } from '../place.ts';
import type { Expression, ProcedureReference } from '../tree/expressions.ts';
import type { Procedure } from '../tree/program.ts';
import type { BasicType, Type } from '../tree/types.ts';
import type { Variable } from '../tree/variables.ts';
import type { FortranLine } from './lines.ts';
import { cached, FortranNames } from './names.ts';
import type { FortranFile } from './source-file.ts';
import type { SupportName } from './support.ts';
import { nodesIn } from './walk.ts';

export class FortranScope {
  /** The line that is being translated. */
  place: Place;
  /** The names that the translation adds, each with the type that declares it. */
  readonly added = new Map<string, string>();
  /** The other procedures that this one names, with the types of those that it calls as functions. */
  readonly externals = new Map<string, BasicType | undefined>();
  readonly isRecursive: boolean;
  readonly names: FortranNames;
  usesPointers = false;
  private readonly variableNames = new Map<Variable | number, string>();
  private readonly functionTypes = new Map<string, BasicType>();
  private readonly temporaries = new Map<string, Variable[]>();
  private readonly addedVariables = new Set<Expression>();
  private readonly busy: Variable[] = [];
  private lines: FortranLine[] = [];

  constructor(
    readonly file: FortranFile,
    readonly procedure: Procedure,
  ) {
    this.place = procedure.place;
    const nodes = nodesIn(procedure.body);
    for (const node of nodes)
      if (node.kind === 'call' && node.type) this.functionTypes.set(node.callee.name, node.type);
    const references = nodes.map((node) => (node.kind === 'call' ? node.callee : node));
    const named = references.flatMap((node) => (node.kind === 'procedure' ? node.name : []));
    this.isRecursive = named.includes(procedure.name);
    const globals = [procedure.name, ...named].map((name) => file.procedureName(name));
    this.names = new FortranNames([...file.reserved, ...globals]);
    for (const [index, formal] of procedure.formals.entries())
      this.variableNames.set(formal.kind === 'variable' ? formal : index, this.names.claim(formal.name));
    for (const variable of procedure.variables) this.nameOf(variable);
  }

  nameOf(named: Variable | ProcedureReference): string {
    if (named.kind === 'procedure') return this.file.procedureName(named.name);
    return cached(this.variableNames, named.kind === 'variable' ? named : named.index, () =>
      this.names.claim(named.name),
    );
  }

  rename(variable: Variable, name: string): void {
    this.variableNames.set(variable, name);
  }

  /** Gives the procedure's name, and has it declared. */
  external(reference: ProcedureReference, type?: BasicType): string {
    const name = this.nameOf(reference);
    if (reference.kind !== 'procedure' || reference.name !== this.procedure.name)
      this.externals.set(name, this.externals.get(name) ?? type);
    return name;
  }

  /** The type of a procedure that this one calls as a function anywhere. */
  functionType({ name }: ProcedureReference): BasicType | undefined {
    return this.functionTypes.get(name);
  }

  support(name: SupportName): string {
    this.file.usedSupport.add(name);
    return name;
  }

  /** A variable of its own that is written as this text, and that is not declared. */
  standIn(text: string, type: Type): Variable {
    const area = { name: text, isCommon: false, bytes: 0, initialValues: [] };
    const storage = { kind: 'static', area, offset: 0 } as const;
    const variable: Variable = { kind: 'variable', name: text, type, storage, place: this.place };
    this.rename(variable, text);
    return variable;
  }

  /** Declares a name, which should have an underscore. */
  declare(wanted: string, specifier: string): string {
    const name = this.names.claim(wanted);
    this.added.set(name, specifier);
    return name;
  }

  addVariable(wanted: string, type: Type, specifier = this.file.types.specifier(type, wanted)): Variable {
    const variable = this.standIn(this.declare(wanted, specifier), type);
    this.addedVariables.add(variable);
    return variable;
  }

  isAdded(node: Expression): boolean {
    return this.addedVariables.has(node);
  }

  /** A variable that is free again at the end of the innermost `releasing`. */
  temporary(type: Type, specifier = this.file.types.specifier(type, 'overlay'), stem = 'tmp'): Variable {
    const pool = cached(this.temporaries, `${stem} ${specifier}`, () => []);
    let variable = pool.find((candidate) => !this.busy.includes(candidate));
    if (!variable) {
      const count = [...this.added.keys()].filter((name) => name.startsWith(`${stem}_`)).length;
      variable = this.addVariable(`${stem}_${count + 1}`, type, specifier);
      pool.push(variable);
    }
    this.busy.push(variable);
    return variable;
  }

  releasing<Result>(work: () => Result): Result {
    const { length } = this.busy;
    const result = work();
    this.busy.length = length;
    return result;
  }

  emit(...lines: FortranLine[]): void {
    this.emitAll(lines);
  }

  emitAll(lines: readonly FortranLine[]): void {
    for (const line of lines) this.lines.push(line);
  }

  /** Returns the lines that the work emits, for the caller to place. */
  capture(work: () => unknown): FortranLine[] {
    const outer = this.lines;
    const lines: FortranLine[] = [];
    this.lines = lines;
    work();
    this.lines = outer;
    return lines;
  }
}
