// Finds the procedure that each name stands for, and checks each call against it.

import { isNearMiss } from '../../base/input-error.ts';
import { countArguments, INTRINSICS } from '../check/intrinsics.ts';
import { errorAt } from '../place.ts';
import { describeType } from '../tree/layout.ts';
import type { Procedure } from '../tree/program.ts';
import type { Assembler } from './assembler.ts';
import type { CallSite, LibraryEntry, LinkedProcedure } from './executable.ts';
import { type ExecutionState, NO_ARGUMENT, type PassedArgument, Register } from './state.ts';

export class Linker {
  readonly sites: CallSite[] = [];
  private readonly procedures = new Map<string, LinkedProcedure>();
  private readonly library: ReadonlyMap<string, LibraryEntry>;
  private readonly passingRegisters: number[] = [];
  private byNumber: ReadonlyMap<number, LinkedProcedure> | undefined = undefined;

  constructor(
    private readonly code: Assembler,
    definitions: readonly Procedure[],
    library: readonly LibraryEntry[],
  ) {
    this.library = new Map(library.map((procedure) => [procedure.name, procedure]));
    for (const definition of definitions)
      this.procedures.set(definition.name, { name: definition.name, entry: code.newTarget(), definition });
  }

  /** The register that takes an argument from a caller to the procedure's entry. */
  passingRegister(index: number): number {
    this.passingRegisters[index] ??= this.code.newRegister();
    return this.passingRegisters[index];
  }

  find(name: string): LinkedProcedure {
    const { code, procedures, library } = this;
    const known = procedures.get(name);
    if (known) return known;
    const { place } = code;
    if (!library.has(name)) {
      const arrays = [...procedures.values()]
        .flatMap(({ definition }) => (definition ? [...definition.variables, ...definition.formals] : []))
        .filter((each) => each.kind === 'variable' && each.type.kind === 'array');
      const names = [...procedures.keys(), ...arrays.map((each) => each.name), ...library.keys(), ...INTRINSICS.keys()];
      const meant = names.find((other) => other && other !== name && isNearMiss(name, other));
      const advice = meant ? `; did you mean ${meant}?` : '';
      throw errorAt(place, `there is no procedure ${name} in the program or the library${advice}`);
    }
    code.moveTo(undefined);
    const entry = code.hostStep((state, pc) => {
      state.call = { name, args: this.argumentsOf(state) };
      return state.stopAt(pc, 'call');
    });
    code.moveTo(place);
    const procedure = { name, entry, definition: undefined };
    procedures.set(name, procedure);
    return procedure;
  }

  checkDirectCall(procedure: LinkedProcedure, site: CallSite): void {
    const complaint = this.complaintAbout(procedure, site);
    if (complaint) throw errorAt(this.code.place, complaint);
  }

  /** This runs with the program. It gives the cause of a fault, if the value of the formal `name` cannot be called. */
  checkIndirectCall(name: string, value: number, site: CallSite): string | undefined {
    this.byNumber ??= new Map([...this.procedures.values()].map((found) => [NO_ARGUMENT - found.entry.pc, found]));
    const procedure = this.byNumber.get(value);
    if (procedure) return this.complaintAbout(procedure, site);
    return `the argument ${name} ${value === NO_ARGUMENT ? 'was not passed' : 'is called, but is not a procedure'}`;
  }

  private complaintAbout(
    { name, definition }: LinkedProcedure,
    { resultType, argumentTypes }: CallSite,
  ): string | undefined {
    const declared = definition ? undefined : this.library.get(name);
    if (declared) {
      const { length } = argumentTypes;
      const { leastArguments: least, mostArguments: most } = declared;
      const limit = length < least ? least : most;
      const side = least === most ? '' : length < least ? 'at least ' : 'at most ';
      if (length < least || length > most)
        return `${name} takes ${side}${countArguments(limit)}, but is given ${length}`;
      if (resultType?.kind !== 'character' && resultType?.kind !== 'logical') return undefined;
      return `${name} returns a number, but here its type is ${describeType(resultType)}`;
    }
    const returned = definition?.result?.type;
    if (!resultType || returned?.kind === resultType.kind) return undefined;
    if (!returned) return `${name} is a subroutine, and returns no value`;
    return `${name} returns ${describeType(returned)}, but here its type is ${describeType(resultType)}`;
  }

  private argumentsOf({ registers }: ExecutionState): PassedArgument[] {
    return this.sites[registers[Register.Site]].argumentTypes.map((type, index) => {
      const value = registers[this.passingRegisters[index]];
      if (value < NO_ARGUMENT) return { kind: 'procedure', procedure: NO_ARGUMENT - value };
      return { kind: 'data', type: type ?? { kind: 'integer' }, address: value };
    });
  }
}
