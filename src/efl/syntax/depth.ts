// Refuses a syntax tree that is too deep for the later stages to recurse over.

import { MAX_EFL_DEPTH } from '../../base/limits.ts';
import { errorAt, type Place } from '../place.ts';

export const TOO_DEEP = `this is nested deeper than the limit of ${MAX_EFL_DEPTH} levels, where each operator of a chain and each "else if" is a level`;

/** The parser builds a chain such as `a+b+c` in a loop, so its own depth does not bound that of the tree. */
export function checkDepth(value: object, depth = 0): void {
  const place = (value as { place?: Place }).place;
  if (place && depth > MAX_EFL_DEPTH) throw errorAt(place, TOO_DEEP);
  for (const child of Object.values(value))
    if (typeof child === 'object' && child !== place) checkDepth(child, place ? depth + 1 : depth);
}
