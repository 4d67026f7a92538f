// Gives each static variable its area and offset, once the whole file has been read.

import { quote } from '../../base/input-error.ts';
import { MAX_EFL_INITIAL_VALUES, tooMany } from '../../base/limits.ts';
import { errorAt, type Place } from '../place.ts';
import { alignmentOf, lengthOf, roundUp, sizeOf, WORD_BYTES } from '../tree/layout.ts';
import type { Type } from '../tree/types.ts';
import type { Area, InitialValue, Variable } from '../tree/variables.ts';

export type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

/** A point within a variable. */
export interface Position {
  readonly variable: Variable;
  readonly offset: number;
}

type Initializer = InitialValue & { readonly variable: Variable; readonly place: Place };

/** Variables whose offsets from each other are fixed. In a common area these are offsets from its start. */
interface Group {
  readonly common: string | undefined;
  readonly offsets: Map<Variable, number>;
}

const UNPLACED: Area = { name: '', isCommon: false, bytes: 0, initialValues: [] };

function commonAlignment(type: Type): number {
  const { kind } = type.kind === 'array' ? type.element : type;
  return kind === 'complex' ? WORD_BYTES : alignmentOf(type);
}

export class StoragePlan {
  private readonly groups = new Map<Variable, Group>();
  private readonly commons = new Map<string, Group>();
  private readonly shared = new Set<Variable>();
  private readonly ties: { first: Position; second: Position; place: Place }[] = [];
  private readonly initializers: Initializer[] = [];
  private constantCount = 0;

  /** A variable of level zero is shared by the procedures, so its area will be a common one. */
  create(name: string, type: Type, place: Place, isShared: boolean): Variable {
    const variable: Variable = {
      kind: 'variable',
      name,
      type,
      place,
      storage: { kind: 'static', area: UNPLACED, offset: 0 },
    };
    this.groups.set(variable, { common: undefined, offsets: new Map([[variable, 0]]) });
    if (isShared) this.shared.add(variable);
    return variable;
  }

  /** Lays out one procedure's view of a common area. */
  placeInCommon(name: string, variables: readonly Variable[]): void {
    const group = this.commons.get(name) ?? { common: name, offsets: new Map() };
    this.commons.set(name, group);
    let end = 0;
    for (const variable of variables) {
      const offset = roundUp(end, commonAlignment(variable.type));
      end = offset + lengthOf(variable.type);
      group.offsets.set(variable, offset);
      this.groups.set(variable, group);
    }
  }

  tie(first: Position, second: Position, place: Place): void {
    this.ties.push({ first, second, place });
  }

  initialize(initializer: Initializer): void {
    this.countConstants(initializer.place);
    this.initializers.push(initializer);
  }

  /** The limit counts each initial value, each use of a list of them, and each copy that `$` makes in another list. */
  countConstants(place: Place, count = 1): void {
    this.constantCount += count;
    if (this.constantCount > MAX_EFL_INITIAL_VALUES)
      throw errorAt(place, tooMany(MAX_EFL_INITIAL_VALUES, 'initial values and repeated constants'));
  }

  finish(): Area[] {
    for (const { first, second, place } of this.ties) this.join(first, second, place);
    const initializers = new Map<Group, Initializer[]>([...this.groups.values()].map((group) => [group, []]));
    for (const each of this.initializers) initializers.get(this.groupOf(each.variable))?.push(each);
    const commonNames = new Set(this.commons.keys());
    return [...initializers].map(([group, values]) => this.areaOf(group, values, commonNames));
  }

  private groupOf(variable: Variable): Group {
    return this.groups.get(variable) as Group;
  }

  private offsetOf({ variable, offset }: Position): number {
    return (this.groupOf(variable).offsets.get(variable) as number) + offset;
  }

  private join(first: Position, second: Position, place: Place): void {
    const weight = ({ variable }: Position) => {
      const { common, offsets } = this.groupOf(variable);
      return common === undefined ? offsets.size : Number.POSITIVE_INFINITY;
    };
    const [fixed, moved] = weight(first) >= weight(second) ? [first, second] : [second, first];
    const [into, from] = [this.groupOf(fixed.variable), this.groupOf(moved.variable)];
    const shift = this.offsetOf(fixed) - this.offsetOf(moved);
    const names = `${quote(first.variable.name)} and ${quote(second.variable.name)}`;
    if (into === from && shift === 0) return;
    if (into === from) throw errorAt(place, `${names} already lie at another distance from each other`);
    if (from.common !== undefined) throw errorAt(place, `${names} are in different common areas`);
    for (const [variable, offset] of from.offsets) {
      if (into.common !== undefined && offset + shift < 0)
        throw errorAt(place, `${quote(variable.name)} would begin before the start of its common area`);
      into.offsets.set(variable, offset + shift);
      this.groups.set(variable, into);
    }
  }

  private areaOf({ common, offsets }: Group, initializers: Initializer[], commonNames: Set<string>): Area {
    const variables = [...offsets.keys()];
    const isShared = common === undefined && variables.some((variable) => this.shared.has(variable));
    let name = common ?? variables[0].name;
    for (let suffix = 1; isShared && commonNames.has(name); suffix++) name = `${variables[0].name}${suffix}`;
    if (isShared) commonNames.add(name);

    const start = common === undefined ? alignedStart(offsets) : 0;
    const located = initializers.map((each) => ({ ...each, offset: this.offsetOf(each) - start }));
    const area = { name, isCommon: isShared || common !== undefined, bytes: 0, initialValues: disjoint(located) };
    for (const [variable, offset] of offsets) {
      (variable as Mutable<Variable>).storage = { kind: 'static', area, offset: offset - start };
      area.bytes = Math.max(area.bytes, offset - start + sizeOf(variable.type));
    }
    return area;
  }
}

/** The area begins at its first variable, or a word earlier if that aligns a variable that needs it. */
function alignedStart(offsets: Group['offsets']): number {
  const start = [...offsets.values()].reduce((least, offset) => Math.min(least, offset));
  const wide = [...offsets].find(([{ type }]) => commonAlignment(type) > WORD_BYTES);
  return wide ? start - ((wide[1] - start) % (2 * WORD_BYTES)) : start;
}

/** The same value may be given twice, as it is when two procedures include the declaration of a common area. */
function disjoint(initializers: Initializer[]): InitialValue[] {
  const values: InitialValue[] = [];
  let end = 0;
  for (const { offset, value, count, variable, place } of initializers.sort((a, b) => a.offset - b.offset)) {
    if (offset < end && JSON.stringify(values.at(-1)) === JSON.stringify({ offset, value, count })) continue;
    if (offset < end) throw errorAt(place, `this part of ${quote(variable.name)} is given two initial values`);
    values.push({ offset, value, count });
    end = offset + count * lengthOf(value.type);
  }
  return values;
}
