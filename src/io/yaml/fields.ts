// The building blocks that the schemas of suites and descriptions share.

import { z } from 'zod';
import { quote, suggestion } from '../../base/input-error.ts';
import { parseBytes, parseDuration } from '../../base/units.ts';

/** A string or a number that `parse` reads. Its error becomes the issue. */
export function quantity<Value>(parse: (text: string, what: string) => Value) {
  return z.union([z.string(), z.number()], 'expected a number with its unit').transform((value, context) => {
    try {
      return parse(String(value), '');
    } catch (error) {
      context.addIssue((error as Error).message.slice(': '.length));
      return z.NEVER;
    }
  });
}

/** These read `4K` as bytes, and `10ms` as nanoseconds. */
export const size = quantity(parseBytes);
export const duration = quantity(parseDuration);

/** Makes the schema of an object that rejects an unknown key, and suggests the one that was probably meant. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `unknown key ${quote(issue.keys[0])}; ${suggestion(issue.keys[0], Object.keys(shape))}`
        : undefined,
  });
}
