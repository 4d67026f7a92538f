// What the procedures of one translation share: global names, types, common areas and units.

import { isLocation } from '../tree/expressions.ts';
import type { EflProgram, Procedure } from '../tree/program.ts';
import type { Member, Type } from '../tree/types.ts';
import type { Area, Variable } from '../tree/variables.ts';
import { Comments } from './comments.ts';
import type { IntrinsicCaller } from './constants.ts';
import { EffectAnalysis } from './effects.ts';
import { cached, FortranNames } from './names.ts';
import type { SupportName } from './support.ts';
import { elementOf, hasPadding, Types } from './types.ts';
import { Units } from './units.ts';
import { type Node, nodesIn, variableOf } from './walk.ts';

/** The procedure's variables that lie in each area. */
export function variablesByArea({ variables, result }: Procedure): Map<Area, Variable[]> {
  const areas = new Map<Area, Variable[]>();
  for (const variable of result ? [result, ...variables] : variables)
    if (variable.storage.kind === 'static') cached(areas, variable.storage.area, () => []).push(variable);
  return areas;
}

/** A location with those that it is a part of. */
function allOf(node: Node): Node[] {
  const outer =
    node.kind === 'element' ? node.array : node.kind === 'member' ? node.of : node.kind === 'overlay' && node.at;
  return outer ? [node, ...allOf(outer)] : [node];
}

/** Whether the two types have the same elements, by their layout. */
function isAlike(a: Type, b: Type): boolean {
  const [x, y] = [elementOf(a), elementOf(b)];
  if (x === y) return true;
  if (x.kind !== 'struct' || y.kind !== 'struct') return JSON.stringify(x) === JSON.stringify(y);
  const isFlat = ({ type }: Member) => elementOf(type).kind !== 'struct';
  return x.members.every(isFlat) && y.members.every(isFlat) && JSON.stringify(x.members) === JSON.stringify(y.members);
}

export class FortranFile {
  readonly procedures: ReadonlyMap<string, Procedure>;
  /** The areas that become common blocks. */
  readonly sharedAreas = new Set<Area>();
  readonly comments: Comments;
  readonly effects: EffectAnalysis;
  readonly types: Types;
  readonly units: Units;
  readonly usedIntrinsics = new Set<string>();
  readonly usedSupport = new Set<SupportName>();
  readonly globals: FortranNames;
  private readonly globalNames = new Map<string | Area, string>();

  /** No name of the user's may be one of the `reserved`. */
  constructor(
    readonly program: EflProgram,
    readonly reserved: ReadonlySet<string>,
  ) {
    this.procedures = new Map(program.procedures.map((procedure) => [procedure.name, procedure]));
    this.comments = new Comments(program.comments);
    this.globals = new FortranNames(reserved);
    const areas = program.procedures.flatMap((procedure) => [...variablesByArea(procedure)]);
    const seen = new Set<Area>();
    for (const [area] of areas) (area.isCommon || seen.has(area) ? this.sharedAreas : seen).add(area);
    this.effects = new EffectAnalysis(this.procedures, this.sharedAreas);

    const nodes = program.procedures.flatMap(({ body }) => nodesIn(body));
    const sharesPadding = ([area, variables]: [Area, Variable[]]) =>
      (this.sharedAreas.has(area) || variables.length > 1) && variables.some(({ type }) => hasPadding(type));
    this.types = new Types(
      this.globals,
      areas.some(sharesPadding) || nodes.some((node) => allOf(node).some((part) => this.reinterprets(part))),
    );
    this.units = new Units(program, nodes);

    // Procedures have the first claim on their names, since other files may refer to them.
    const references = nodes.map((node) => (node.kind === 'call' ? node.callee : node));
    for (const { name } of program.procedures) if (name) this.procedureName(name);
    for (const reference of references) if (reference.kind === 'procedure') this.procedureName(reference.name);
  }

  /** Whether the node looks at memory as another type, in a way that padding would show. */
  private reinterprets(node: Node): boolean {
    if (node.kind === 'overlay') return hasPadding(node.type) || hasPadding(variableOf(node).type);
    if (node.kind !== 'call') return false;
    return this.effects.calleesOf(node.callee).some((callee) =>
      callee?.formals.some((formal, index) => {
        const actual = node.args[index];
        if (formal.kind !== 'variable' || !actual || !('type' in actual)) return false;
        const isSame = isAlike(formal.type, actual.type) && isLocation(actual);
        const isPadded = (type: Type) => type.kind !== 'character' && hasPadding(type);
        return !isSame && (isPadded(formal.type) || isPadded(actual.type));
      }),
    );
  }

  readonly intrinsic: IntrinsicCaller = (name, ...args) => {
    this.usedIntrinsics.add(name);
    return `${name}(${args.join(', ')})`;
  };

  procedureName(name: string): string {
    return cached(this.globalNames, name, () => this.globals.claim(name || 'main'));
  }

  /** Blank common has the empty name. */
  commonName(area: Area): string {
    return cached(this.globalNames, area, () => (/^[a-z]/.test(area.name) ? this.globals.claim(area.name) : ''));
  }
}
