// Joins the formats of an iolist into one format for Fortran.

import { MAX_EFL_TRANSLATED_EDITS } from '../../base/limits.ts';
import { errorAt, type Place } from '../place.ts';
import type { DefaultFormats, IoItem } from '../tree/expressions.ts';
import { elementCount } from '../tree/layout.ts';
import type { Type } from '../tree/types.ts';
import { editsOf, type FormatStep, type FormatSteps, isSame, stepsOf } from './format-steps.ts';
import { tripCount } from './ranges.ts';
import { remembered } from './types.ts';
import { allItems } from './walk.ts';

/** The number of descriptors that a datum takes, or NaN if it is not known. */
const countOfType: (type: Type) => number = remembered((type) => {
  if (type.kind === 'array') return elementCount(type) * countOfType(type.element);
  if (type.kind === 'struct') return type.members.reduce((sum, member) => sum + countOfType(member.type), 0);
  return type.kind === 'complex' || type.kind === 'longComplex' ? 2 : 1;
});

export function countOf(items: readonly IoItem[]): number {
  const of = (item: IoItem) =>
    item.kind === 'datum'
      ? countOfType(item.value.type)
      : countOf(item.items) * (item.kind === 'loop' ? tripCount(item.range) : 1);
  return items.reduce((sum, item) => sum + of(item), 0);
}

/** An unknown count becomes Fortran's unlimited one, with a colon to stop it when the data end. */
function repeated(count: number, edits: readonly string[]): string[] {
  const [head] = edits;
  if (count === 0 || head === undefined) return [];
  if (count === 1) return [...edits];
  if (Number.isNaN(count)) return [`*(${DESCRIPTOR.test(head) || head === ':' ? '' : ':, '}${joined(edits)})`];
  if (edits.length === 1 && /^[iozla]/.test(head)) return [`${count}${head}`];
  return [`${count}(${joined(edits)})`];
}

const DESCRIPTOR = /^(?:[iozla]|[-+]?\d+p[fedg])/;

/** Writes a run of one edit, or of a few, with a count. */
function joined(edits: readonly string[]): string {
  const parts: string[] = [];
  for (let start = 0; start < edits.length; ) {
    const runOf = (period: number) => {
      let end = start + period;
      while (end < edits.length && edits[end] === edits[end - period]) end++;
      return Math.floor((end - start) / period);
    };
    const period = [1, 2, 3, 4, 5, 6].find((length) => runOf(length) > 1) ?? 1;
    const count = runOf(period);
    parts.push(...repeated(count, edits.slice(start, start + period)));
    start += count * period;
  }
  return parts.join(', ');
}

const isUnlimited = (edit: string | undefined) => edit?.startsWith('*(') ?? false;

export class FormatJoiner {
  /** This becomes false if one format cannot say what the items do. */
  private isPossible = true;
  private structures = 0;

  constructor(
    private readonly defaults: DefaultFormats,
    private readonly place: Place,
  ) {}

  /** The format without its outer parentheses, if there is one. */
  join(items: readonly IoItem[]): string | undefined {
    const [only] = items;
    const isAlone = items.length === 1 && only?.kind === 'formatted' && !hasFormats(only.items);
    if (isAlone && only.reverts) return only.format;
    const edits = this.ofItems(items);
    if (!this.isPossible || edits.slice(0, -1).some(isUnlimited)) return undefined;
    return tidyScales(joined(edits));
  }

  private ofItems(items: readonly IoItem[]): string[] {
    return items.flatMap((item) => {
      if (item.kind === 'datum') return this.ofType(item.value.type);
      if (item.kind === 'loop') return this.ofLoop(item);
      if (hasFormats(item.items)) this.isPossible = false;
      return this.ofFormat(stepsOf(item.format, item.reverts, this.place), countOf(item.items));
    });
  }

  private ofLoop({ range, items }: IoItem & { kind: 'loop' }): string[] {
    const edits = this.ofItems(items);
    const trips = tripCount(range);
    if (!edits.some(isUnlimited)) {
      if (Number.isNaN(trips) && countOf(items) === 0) this.isPossible = false;
      return repeated(trips, edits);
    }
    // An inner loop of unknown length can share the outer one's group only if every datum takes the same edits.
    if (edits.length > 1 || !/^\*\([^,]*\)$/.test(edits[0] as string)) this.isPossible = false;
    return edits;
  }

  private ofType(type: Type): string[] {
    if (type.kind === 'array') return repeated(elementCount(type), this.ofType(type.element));
    if (type.kind === 'struct' && ++this.structures > MAX_EFL_TRANSLATED_EDITS)
      throw errorAt(
        this.place,
        `an iolist with more than ${MAX_EFL_TRANSLATED_EDITS} nested structures cannot be translated`,
      );
    if (type.kind === 'struct') return type.members.flatMap((member) => this.ofType(member.type));
    if (type.kind === 'character') return ['a'];
    return this.ofFormat(stepsOf(this.defaults[type.kind], false, this.place), countOfType(type));
  }

  private ofFormat({ lead, first, again }: FormatSteps, count: number): string[] {
    if (count !== 0 && again.length === 0 && !(count <= first.length)) this.isPossible = false;
    const once = isSame(first, again) ? [] : first;
    if (Number.isNaN(count)) {
      const stoppable = (step: FormatStep) => (step.before.length > 0 ? [':', ...editsOf(step)] : editsOf(step));
      return [...lead, ...once.flatMap(stoppable), ...repeated(count, again.flatMap(stoppable))];
    }
    const rest = Math.max(0, count - once.length);
    return [
      ...lead,
      ...once.slice(0, count).flatMap(editsOf),
      ...repeated(Math.floor(rest / (again.length || 1)), again.flatMap(editsOf)),
      ...again.slice(0, rest % again.length).flatMap(editsOf),
    ];
  }
}

export const hasFormats = (items: readonly IoItem[]): boolean =>
  allItems(items).some(({ kind }) => kind === 'formatted');

/** Leaves out the scale factors if all are zero, and then the parentheses that only held one to its descriptor. */
export function tidyScales(format: string): string {
  const pieces = format.split(/('[^']*'|"[^"]*")/);
  if (pieces.some((piece, index) => index % 2 === 0 && /[1-9]0*p/.test(piece))) return format;
  const tidy = (piece: string) => piece.replaceAll('0p', '').replace(/(\d)\(([fedg][\d.e]+)\)/g, '$1$2');
  return pieces.map((piece, index) => (index % 2 ? piece : tidy(piece))).join('');
}
