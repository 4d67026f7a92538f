// Places the variables of an area where the machine has them, with `common` and `equivalence`.

import { elementCount, lengthOf } from '../tree/layout.ts';
import type { ArrayType, Type } from '../tree/types.ts';
import type { Area, Variable } from '../tree/variables.ts';
import type { FortranScope } from './scope.ts';
import { naturalAlignment } from './types.ts';

export const offsetOf = ({ storage }: Variable): number => (storage.kind === 'static' ? storage.offset : 0);

/** gfortran cannot put such a variable in common or equivalence it, so it becomes a pointer. */
export const isMisaligned = (variable: Variable): boolean => offsetOf(variable) % naturalAlignment(variable.type) !== 0;

/** Emits the statement that points `pointer` at `target`, whatever their types. */
export function bindPointer(scope: FortranScope, pointer: string, target: string, shape = ''): void {
  const { intrinsic } = scope.file;
  scope.usesPointers = true;
  scope.emit(`call c_f_pointer(${intrinsic('transfer', intrinsic('loc', target), 'c_null_ptr')}, ${pointer}${shape})`);
}

/** The subscripts of the element that has this index in memory. */
export function subscriptsAt({ dimensions }: ArrayType, index: number): number[] {
  return dimensions.map(({ lower, upper }) => {
    const extent = Number(upper) - Number(lower) + 1;
    const subscript = Number(lower) + (index % extent);
    index = Math.floor(index / extent);
    return subscript;
  });
}

/** The variable, or its element, that begins at this offset of the area. */
function partAt(scope: FortranScope, variable: Variable, offset: number): string | undefined {
  const { type } = variable;
  const distance = offset - offsetOf(variable);
  if (distance === 0) return scope.nameOf(variable);
  if (type.kind !== 'array') return undefined;
  const index = distance / lengthOf(type.element);
  if (!Number.isInteger(index) || index >= elementCount(type)) return undefined;
  return `${scope.nameOf(variable)}(${subscriptsAt(type, index).join(', ')})`;
}

export class AreaWriter {
  readonly lines: string[] = [];
  private readonly variables: Variable[];
  private readonly isShared: boolean;

  constructor(
    private readonly scope: FortranScope,
    private readonly area: Area,
    variables: readonly Variable[],
  ) {
    this.variables = [...variables].sort(
      (a, b) => offsetOf(a) - offsetOf(b) || this.sizeOf(b.type) - this.sizeOf(a.type),
    );
    this.isShared = scope.file.sharedAreas.has(area);
  }

  private sizeOf(type: Type): number {
    return this.scope.file.types.sizeOf(type);
  }

  private declareBytes(stem: string, bounds: string): string {
    const name = this.scope.names.claim(`${this.area.name.replace(/^[^a-z].*|\W/g, '') || 'blank'}_${stem}`);
    this.lines.push(`integer(1) :: ${name}(${bounds})`);
    return name;
  }

  private common(members: readonly string[]): void {
    this.lines.push(`common /${this.scope.file.commonName(this.area)}/ ${members.join(', ')}`);
  }

  /** Lists the variables in order, and ties each that overlaps to an earlier one. Returns whether that was possible. */
  placeByName(): boolean {
    const { scope, variables } = this;
    if (variables.some(isMisaligned)) return false;
    const members: (Variable | number)[] = [];
    const ties: string[] = [];
    let end = 0;
    for (const [index, variable] of variables.entries()) {
      const offset = offsetOf(variable);
      if (this.isShared ? offset >= end : index === 0) {
        if (end < offset) members.push(offset - end);
        members.push(variable);
        end = offset + this.sizeOf(variable.type);
        continue;
      }
      const part = variables
        .slice(0, index)
        .reduce<string | undefined>((found, earlier) => found ?? partAt(scope, earlier, offset), undefined);
      if (!part) return false;
      ties.push(`equivalence (${part}, ${scope.nameOf(variable)})`);
    }
    if (this.isShared) {
      if (end < this.area.bytes) members.push(this.area.bytes - end);
      this.common(
        members.map((member) =>
          typeof member === 'number' ? this.declareBytes('pad', `${member}`) : scope.nameOf(member),
        ),
      );
    }
    for (const tie of ties) this.lines.push(tie);
    return true;
  }

  /** Declares the area as bytes, and ties each variable to the byte at its offset. Returns the name of the bytes. */
  placeByOffset(): string {
    const { scope } = this;
    const bytes = this.declareBytes('bytes', `0:${this.area.bytes - 1}`);
    if (this.isShared) this.common([bytes]);
    for (const variable of this.variables) {
      const [name, at, { type }] = [scope.nameOf(variable), `${bytes}(${offsetOf(variable)})`, variable];
      if (!isMisaligned(variable)) this.lines.push(`equivalence (${at}, ${name})`);
      else if (type.kind !== 'array') bindPointer(scope, name, at);
      else {
        const extents = type.dimensions.map(({ lower, upper }) => Number(upper) - Number(lower) + 1);
        bindPointer(scope, name, at, `, [${extents.join(', ')}]`);
        scope.emit(`${name}(${type.dimensions.map(({ lower }) => `${lower}:`).join(', ')}) => ${name}`);
      }
    }
    return bytes;
  }
}
