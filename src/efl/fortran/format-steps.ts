// Takes a format apart into what it does for each datum. The comment on `IoItem` has the rules that it follows.

import { MAX_EFL_TRANSLATED_EDITS } from '../../base/limits.ts';
import { errorAt, type Place } from '../place.ts';

/** What a format does for one datum. `after` is done even if no datum follows. */
export interface FormatStep {
  readonly before: readonly string[];
  /** A descriptor of a real number begins with its scale factor, as in `0pf8.2`. */
  readonly descriptor: string;
  readonly after: string[];
}

/** A format does its `lead`, and then the steps of `first`, and then those of `again` for as long as there are data. */
export interface FormatSteps {
  readonly lead: readonly string[];
  readonly first: readonly FormatStep[];
  readonly again: readonly FormatStep[];
}

const TOKEN = /^[\s,]*(?:((?:'[^']*')+|(?:"[^"]*")+)|(\d+)\s*h|([^'",h]*?(?=\d+\s*h|['",]|$)))/i;
const EDIT = /([-+]?\d+p)|(\d*)(\(|\/|x|[eg]\d+\.\d+e\d+(?![\d.])|[iozfedgla][\d.]*)|t[lr]?\d+|b[nz]|s[sp]?|[:)]/g;

/** The edits of a format with its groups and counts written out, and the index from which it reverts. */
function unroll(format: string, place: Place): { edits: string[]; reversion: number } {
  const edits: string[] = [];
  const groups: { start: number; count: number }[] = [];
  let reversion = 0;
  const append = (part: readonly string[], count: number) => {
    if (edits.length + part.length * count > MAX_EFL_TRANSLATED_EDITS)
      throw errorAt(
        place,
        `a format that repeats to more than ${MAX_EFL_TRANSLATED_EDITS} descriptors cannot be translated`,
      );
    for (let index = 0; index < part.length * count; index++) edits.push(part[index % part.length] as string);
  };
  for (let rest = format; rest.trim(); ) {
    const [token = '', text, hollerith, plain = ''] = TOKEN.exec(rest) ?? [];
    if (!token) throw errorAt(place, `the format "${format}" cannot be translated`);
    const end = token.length + Number(hollerith ?? 0);
    if (text || hollerith) edits.push(text ?? `"${rest.slice(token.length, end).replaceAll('"', '""')}"`);
    rest = rest.slice(end);
    for (const [whole, , count, edit] of plain.replace(/\s/g, '').toLowerCase().matchAll(EDIT)) {
      const group = whole === ')' ? groups.pop() : undefined;
      if (group) {
        append(edits.slice(group.start), group.count - 1);
        reversion = group.start;
      } else if (edit === '(') groups.push({ start: edits.length, count: Number(count || 1) });
      else if (edit === 'x') edits.push(`${count || 1}x`);
      else append([edit ?? whole], Number(count || 1));
    }
  }
  return { edits, reversion };
}

export function stepsOf(format: string, reverts: boolean | undefined, place: Place): FormatSteps {
  const { edits, reversion } = unroll(format, place);
  let scale = '0p';
  let pending: string[] | undefined;
  const pass = (edits: readonly string[], lead: string[]): FormatStep[] => {
    const steps: FormatStep[] = [];
    for (const edit of edits) {
      if (/^[-+]?\d+p$/.test(edit)) scale = edit;
      else if (edit === ':') pending ??= [];
      else if (!/^[iozfedgla]/.test(edit)) (pending ?? steps.at(-1)?.after ?? lead).push(edit);
      else {
        steps.push({ before: pending ?? [], descriptor: /^[fedg]/.test(edit) ? scale + edit : edit, after: [] });
        pending = undefined;
      }
    }
    return steps;
  };
  const lead: string[] = [];
  const first = pass(edits, lead);
  return { lead, first, again: pass(reverts ? [':', '/', ...edits.slice(reversion)] : [':', ...edits], []) };
}

export const editsOf = ({ before, descriptor, after }: FormatStep): string[] => [...before, descriptor, ...after];

export const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);
