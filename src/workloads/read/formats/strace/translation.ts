// What the tables of Linux's calls are made of.

import { amend, type Sighting } from '../../../order/sighting.ts';
import type { Returned } from './syntax.ts';

export type Translation = (call: Returned) => Sighting | undefined;

/** The entries of a table for several names. */
export function each(names: string, translate: Translation): [string, Translation][] {
  return names.split(/\s+/).map((name) => [name, translate]);
}

/** A result that the kernel can compute; anything else leaves the call to the world outside. */
export function checked(call: Returned, step: Sighting, ...errors: string[]): Sighting | undefined {
  return call.succeeded || errors.includes(call.errno ?? '') ? amend(step, { result: call.outcome }) : undefined;
}
