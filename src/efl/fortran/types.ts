// Declares the types of EFL in Fortran. A structure is a derived type with `sequence`, so it may be in common.

import { elementCount, lengthOf, roundUp, sizeOf } from '../tree/layout.ts';
import type { ArrayType, BasicType, Bound, Member, StructType, Type } from '../tree/types.ts';
import type { FortranLine } from './lines.ts';
import { cached, FortranNames } from './names.ts';

const KEYWORDS = {
  integer: 'integer',
  real: 'real',
  longReal: 'double precision',
  complex: 'complex',
  longComplex: 'double complex',
  logical: 'logical',
};

export const elementOf = (type: Type): BasicType | StructType => (type.kind === 'array' ? type.element : type);

/** Keeps each answer, since structures that hold each other twice over would double the work at every level. */
export function remembered<Answer>(work: (type: Type) => Answer): (type: Type) => Answer {
  const answers = new WeakMap<Type, Answer>();
  return (type) => cached(answers, type, () => work(type));
}

/** The alignment that gfortran gives the type. */
export const naturalAlignment: (type: Type) => number = remembered((type) => {
  const element = elementOf(type);
  if (element.kind === 'struct')
    return element.members.reduce((most, { type }) => Math.max(most, naturalAlignment(type)), 1);
  return element.kind === 'character' ? 1 : element.kind.startsWith('long') ? 8 : 4;
});

/** Whether the machine may leave unused bytes inside the type where gfortran leaves none. */
export const hasPadding: (type: Type) => boolean = remembered((type) => {
  const element = elementOf(type);
  if (element.kind === 'character') return element.length !== sizeOf(element);
  if (element.kind !== 'struct') return false;
  return element.members.some((member) => hasPadding(member.type) || elementOf(member.type).kind === 'complex');
});

export function dimensionsOf({ dimensions }: ArrayType, bound: (bound: Bound) => string = String): string {
  const ranges = dimensions.map(
    ({ lower, upper }) => (lower === 1 ? '' : `${bound(lower)}:`) + (upper === undefined ? '*' : bound(upper)),
  );
  return `(${ranges.join(', ')})`;
}

export class Types {
  readonly definitions: FortranLine[] = [];
  private readonly names = new Map<StructType, string>();
  private readonly namesByShape = new Map<string, string>();
  private readonly memberNames = new Map<Member, string>();

  /** With `keepsPadding`, every part of a variable lies at the same offset as on the machine. */
  constructor(
    private readonly globals: FortranNames,
    readonly keepsPadding: boolean,
  ) {}

  /** Whether each element is declared longer than it is, so that a reference to one needs a substring. */
  hasPaddedStrings(type: Type): boolean {
    return this.keepsPadding && type.kind === 'array' && type.element.kind === 'character' && hasPadding(type);
  }

  /** The size in Fortran, where padding is kept. */
  sizeOf(type: Type): number {
    if (type.kind === 'array') return elementCount(type) * lengthOf(type.element);
    return type.kind === 'character' ? type.length : lengthOf(type);
  }

  /** The type as it begins a declaration. A structure with no name is named after `owner`. */
  specifier(type: Type, owner: string): string {
    const element = elementOf(type);
    if (element.kind === 'struct') return `type(${cached(this.names, element, () => this.define(element, owner))})`;
    if (element.kind !== 'character') return KEYWORDS[element.kind];
    return `character(${this.hasPaddedStrings(type) ? lengthOf(element) : element.length})`;
  }

  memberName(member: Member): string {
    return this.memberNames.get(member) ?? member.name;
  }

  private define(struct: StructType, owner: string): string {
    const names = new FortranNames();
    const lines = ['sequence'];
    let end = 0;
    const padTo = (offset: number, type: Type) => {
      if (this.keepsPadding && roundUp(end, naturalAlignment(type)) < offset)
        lines.push(`integer(1) :: ${names.claim('pad_bytes')}(${offset - end})`);
    };
    for (const member of struct.members) {
      const { type, offset } = member;
      const name = names.claim(member.name);
      this.memberNames.set(member, name);
      padTo(offset, type);
      lines.push(`${this.specifier(type, name)} :: ${name}${type.kind === 'array' ? dimensionsOf(type) : ''}`);
      end = offset + this.sizeOf(type);
    }
    padTo(lengthOf(struct), struct);
    return cached(this.namesByShape, [struct.name, ...lines].join('\n'), () => {
      const name = this.globals.claim(`${struct.name ?? owner}_type`);
      this.definitions.push(`type ${name}`, lines, `end type ${name}`);
      return name;
    });
  }
}
