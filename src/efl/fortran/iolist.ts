// Turns an iolist of EFL into that of one Fortran statement, where one statement can keep its order of evaluation.

import type { Expression, IoItem, Location } from '../tree/expressions.ts';
import { isLocation } from '../tree/expressions.ts';
import { INTEGER } from '../tree/layout.ts';
import type { Bound } from '../tree/types.ts';
import { integer } from './constants.ts';
import { Effects } from './effects.ts';
import { write } from './expressions.ts';
import { isCounted, writeControl } from './ranges.ts';
import type { FortranScope } from './scope.ts';
import type { Sequencer } from './sequence.ts';
import { hasPadding } from './types.ts';
import { limitsOf } from './walk.ts';

/** The members of a structure, or loops over the elements of an array. */
export function partsOf(scope: FortranScope, whole: Location): IoItem[] {
  const { type } = whole;
  const datum = (value: Location): IoItem => ({ kind: 'datum', value });
  if (type.kind === 'struct')
    return type.members.map((member) => datum({ kind: 'member', type: member.type, of: whole, member }));
  if (type.kind !== 'array') return [datum(whole)];
  const ranges = type.dimensions.map(({ lower, upper }, index) => {
    const limit = (bound: Bound | undefined, inquiry: string) =>
      typeof bound === 'number'
        ? integer(bound)
        : scope.standIn(scope.file.intrinsic(inquiry, write(scope, whole), `${index + 1}`), INTEGER);
    const [from, to] = [limit(lower, 'lbound'), limit(upper, 'ubound')];
    return { variable: scope.temporary(INTEGER), from, to, step: integer(1) };
  });
  const subscripts = ranges.map(({ variable }) => variable);
  const element = datum({ kind: 'element', type: type.element, array: whole, subscripts });
  return [ranges.reduce((inner: IoItem, range) => ({ kind: 'loop', range, items: [inner] }), element)];
}

const withoutFormats = (items: readonly IoItem[]): IoItem[] =>
  items.flatMap((item) => (item.kind === 'formatted' ? withoutFormats(item.items) : item));

const isAggregate = ({ type }: Expression) => type.kind === 'array' || type.kind === 'struct';

export class IoList {
  private readonly items: IoItem[];
  /** For each item, the effects of the later items that must be evaluated before the statement. */
  private readonly hoistedLater: Effects[] = [];
  private readonly isInline: boolean[];

  constructor(
    private readonly sequencer: Sequencer,
    items: readonly IoItem[],
    private readonly isInput: boolean,
  ) {
    this.items = withoutFormats(items);
    this.isInline = this.items.map((item) => this.canBeInline(item));
    let later = new Effects();
    for (const [index, item] of [...this.items.entries()].reverse()) {
      this.hoistedLater[index] = later;
      // An earlier item that is saved moves ahead of the statement too.
      if (!this.isInline[index] || this.effectsOf([item]).conflictsWith(later))
        later = this.effectsOf([item]).add(later);
    }
  }

  private effectsOf(items: readonly IoItem[]): Effects {
    return this.sequencer.scope.file.effects.ofItems(items, this.isInput);
  }

  /** Fortran forbids input and output by a function in an iolist. */
  private canBeInline(item: IoItem): boolean {
    if (this.effectsOf([item]).writes.has('files')) return false;
    if (item.kind === 'datum') return this.sequencer.isPlain(item.value) && !this.isPaddedWithEffects(item.value);
    if (!item.items.every((inner) => this.canBeInline(inner))) return false;
    if (item.kind === 'formatted') return true;
    const limits = limitsOf(item.range);
    const isPure = this.sequencer.scope.file.effects.ofAll(limits).writes.size === 0;
    return (
      isPure &&
      limits.every((limit) => this.sequencer.isPlain(limit)) &&
      isCounted(item.range, this.effectsOf(item.items))
    );
  }

  /** Such a datum is written as its parts, which would repeat the effects of its subscripts. */
  private isPaddedWithEffects(value: Expression): boolean {
    return this.isPadded(value) && this.sequencer.scope.file.effects.of(value).writes.size > 0;
  }

  private isPadded(value: Expression): value is Location {
    return isAggregate(value) && this.sequencer.scope.file.types.keepsPadding && hasPadding(value.type);
  }

  get fitsOneStatement(): boolean {
    return this.items.every((item, index) => {
      if (item.kind !== 'datum' && !this.isInline[index]) return false;
      const canBeSaved = item.kind === 'datum' && !this.isInput && !isAggregate(item.value);
      return canBeSaved || !this.effectsOf([item]).conflictsWith(this.hoistedLater[index] as Effects);
    });
  }

  /** Emits what must come before the statement, and returns its list. */
  write(): string[] {
    const { sequencer } = this;
    return this.items.flatMap((item, index) => {
      if (item.kind !== 'datum') return this.inline(item);
      const [later, isHoisted] = [this.hoistedLater[index] as Effects, !this.isInline[index]];
      const value =
        isLocation(item.value) && (this.isInput || isAggregate(item.value))
          ? sequencer.location(item.value, later, isHoisted)
          : sequencer.before(item.value, later, isHoisted);
      return this.inline({ kind: 'datum', value });
    });
  }

  private inline(item: IoItem): string[] {
    const { scope } = this.sequencer;
    if (item.kind === 'datum') {
      const { value } = item;
      return this.isPadded(value) ? partsOf(scope, value).flatMap((part) => this.inline(part)) : [write(scope, value)];
    }
    const inner = item.items.flatMap((part) => this.inline(part));
    if (item.kind === 'formatted' || inner.length === 0) return inner;
    // gfortran takes `a == b` after the first item for the start of the loop's control.
    const items = inner.map((text) => (/^\w+ ==/.test(text) ? `(${text})` : text));
    return [`(${items.join(', ')}, ${writeControl(scope, item.range.variable, limitsOf(item.range))})`];
  }
}
