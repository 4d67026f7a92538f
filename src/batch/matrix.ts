// Lists of values multiply: there is one run for each combination.

import { InputError, quote } from '../base/input-error.ts';
import { MAX_RUNS, tooMany } from '../base/limits.ts';
import { isRealAllocator } from '../native/spec.ts';
import { builtInNames, namesInAll } from '../replay/axes.ts';
import type { PolicyKind } from '../results/axes.ts';

/** A list of values for some of an object's fields. */
export type Lists<T> = { readonly [Field in keyof T]?: readonly T[Field][] };

export const countCombinations = (lists: object): number =>
  Object.values(lists).reduce((product, values) => product * (values ? new Set(values).size : 1), 1);

/** Gives one object for each combination of the lists' distinct values. The last field varies fastest. */
export function combinations<T extends object>(lists: Lists<T>): Partial<T>[] {
  if (countCombinations(lists) > MAX_RUNS) throw new InputError(tooMany(MAX_RUNS, 'runs'));
  let all: Partial<T>[] = [{}];
  for (const [field, values] of Object.entries<readonly unknown[] | undefined>(lists)) {
    if (values) all = all.flatMap((each) => [...new Set(values)].map((value) => ({ ...each, [field]: value })));
  }
  return all;
}

function rejectRealAllocator(spec: string): void {
  const [name] = spec.split(':');
  if (isRealAllocator(name) && !builtInNames('allocator').includes(name))
    throw new InputError(`${quote(name)} is not a model; give a real allocator with --native, or a suite's native`);
}

/**
 * Splits `bsd,slab:keep=0` into policy specs, and expands `all` into every built-in name. A part with no name of its
 * own, such as `align=16`, is one more parameter of the spec before it.
 */
export function parsePolicyList(kind: PolicyKind, text: string): string[] {
  const specs = text.split(/,(?![^,:]*=)/).map((spec) => spec.trim());
  if (specs.includes('')) throw new InputError(`the list "${text}" has an empty item`);
  if (kind === 'allocator') specs.forEach(rejectRealAllocator);
  return specs.flatMap((spec) => (spec === 'all' ? namesInAll(kind) : [spec]));
}
