import { InputError } from '../base/input-error.ts';
import { MAX_RUNS, tooMany } from '../base/limits.ts';

/** A list of values for some of an object's fields. */
export type Axes<T> = { readonly [Field in keyof T]?: readonly T[Field][] };

export const sizeOf = (axes: object): number =>
  Object.values(axes).reduce((product, values) => product * (values ? new Set(values).size : 1), 1);

/** One object for each combination of the lists' values; the last field varies fastest. */
export function combinations<T extends object>(base: T, axes: Axes<T>): T[] {
  if (sizeOf(axes) > MAX_RUNS) throw new InputError(tooMany(MAX_RUNS, 'runs'));
  let all = [base];
  for (const [field, values] of Object.entries<readonly unknown[] | undefined>(axes)) {
    if (values) all = all.flatMap((each) => [...new Set(values)].map((value) => ({ ...each, [field]: value })));
  }
  return all;
}

/**
 * Splits `bsd,slab:keep=0` into its items, and `all` into every name. A part such as `align=16`, with no
 * name of its own, is one more parameter of the item before it.
 */
export function policyList(text: string, all: readonly { readonly name: string }[]): string[] {
  const items = text.split(/,(?![^,:]*=)/).map((item) => item.trim());
  if (items.includes('')) throw new InputError(`the list "${text}" has an empty item`);
  return items.flatMap((item) => (item === 'all' ? all.map(({ name }) => name) : [item]));
}
