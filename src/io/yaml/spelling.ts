// Accepts other spellings in YAML: `Page_Size` for `pageSize`, `"3"` for 3, `0,5` for 0.5 and `yes` for true.

import { z } from 'zod';
import { withDecimalPoint } from '../../base/units.ts';
import { booleanOf, canonicalWord } from '../../base/words.ts';

const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function normalizeText(text: string, schema: z.core.$ZodType): unknown {
  if (schema instanceof z.ZodBoolean) return booleanOf(text) ?? text;
  const digits = withDecimalPoint(text);
  const number = /^\d+(?:\.\d+)?$/.test(digits) ? Number(digits) : text;
  if (schema instanceof z.ZodNumber) return number;
  const isMeant = (choice: unknown): boolean =>
    typeof choice === 'number' ? choice === number : canonicalWord(choice) === canonicalWord(text);
  if (schema instanceof z.ZodEnum) return schema.options.find(isMeant) ?? text;
  return schema instanceof z.ZodLiteral ? ([...schema.values].find(isMeant) ?? text) : text;
}

/** If the corrected key is already present, the misspelt one is left as it is, and so fails validation. */
function normalizeFields(mapping: Record<string, unknown>, shape: z.ZodRawShape): object {
  const taken = new Set(Object.keys(mapping));
  const entries = Object.entries(mapping).map(([key, value]) => {
    const meant = Object.keys(shape).find((name) => canonicalWord(name) === canonicalWord(key));
    if (meant === undefined || (meant !== key && taken.has(meant))) return [key, value];
    taken.add(meant);
    return [meant, normalizeSpelling(value, shape[meant])];
  });
  return Object.fromEntries(entries);
}

/** Rewrites a value in its schema's spelling where that is unambiguous. Names that the user chose are kept. */
export function normalizeSpelling(value: unknown, schema: z.core.$ZodType): unknown {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodLazy)
    return normalizeSpelling(value, schema.unwrap());
  if (schema instanceof z.ZodPipe) return normalizeSpelling(value, schema.in);
  if (schema instanceof z.ZodUnion) return schema.options.reduce(normalizeSpelling, value);
  if (typeof value === 'string') return normalizeText(value, schema);
  if (schema instanceof z.ZodArray && Array.isArray(value))
    return value.map((item) => normalizeSpelling(item, schema.element));
  if (schema instanceof z.ZodObject && isMapping(value)) return normalizeFields(value, schema.shape);
  if (schema instanceof z.ZodRecord && isMapping(value))
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, normalizeSpelling(item, schema.valueType)]),
    );
  return value;
}
