// People type `Page_Size` for `pageSize`, `"3"` for 3, `0,5` for 0.5 and `yes` for true.

import { z } from 'zod';
import { withDecimalPoint } from '../../base/units.ts';

const TRUTHS = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }));

/** The same for all spellings of a word. */
export const folded = (word: unknown): string =>
  String(word)
    .toLowerCase()
    .replace(/[\s_-]/g, '');

const isTable = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function respeltText(text: string, schema: z.core.$ZodType): unknown {
  if (schema instanceof z.ZodBoolean) return TRUTHS.get(folded(text)) ?? text;
  const digits = withDecimalPoint(text);
  const number = /^\d+(?:\.\d+)?$/.test(digits) ? Number(digits) : text;
  if (schema instanceof z.ZodNumber) return number;
  const choices =
    schema instanceof z.ZodEnum ? schema.options : schema instanceof z.ZodLiteral ? [...schema.values] : [];
  return (
    choices.find((choice) => choice === number || (typeof choice !== 'number' && folded(choice) === folded(text))) ??
    text
  );
}

/** A key that would become one that is there already stays as it is, and so is refused. */
function respeltFields(table: Record<string, unknown>, shape: z.ZodRawShape): object {
  const taken = new Set(Object.keys(table));
  const entries = Object.entries(table).map(([key, value]) => {
    const meant = Object.keys(shape).find((name) => folded(name) === folded(key));
    if (meant === undefined || (meant !== key && taken.has(meant))) return [key, value];
    taken.add(meant);
    return [meant, respelt(value, shape[meant])];
  });
  return Object.fromEntries(entries);
}

/** A value as its schema spells it, as far as that is plain. The names that a user chose are left alone. */
export function respelt(value: unknown, schema: z.core.$ZodType): unknown {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodLazy)
    return respelt(value, schema.unwrap());
  if (schema instanceof z.ZodPipe) return respelt(value, schema.in);
  if (schema instanceof z.ZodUnion) return schema.options.reduce(respelt, value);
  if (typeof value === 'string') return respeltText(value, schema);
  if (schema instanceof z.ZodArray && Array.isArray(value)) return value.map((item) => respelt(item, schema.element));
  if (schema instanceof z.ZodObject && isTable(value)) return respeltFields(value, schema.shape);
  if (schema instanceof z.ZodRecord && isTable(value))
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, respelt(item, schema.valueType)]));
  return value;
}
