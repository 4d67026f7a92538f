// Finds the other ways in which a file of letters and addresses could be meant.

import type { InputOptions } from '../../options.ts';
import type { AddressGrammar } from './address-lines.ts';
import { type NumberEvidence, WHOLE_NUMBER, weighNumbers } from './number-evidence.ts';
import { tableAdvice } from './table-advice.ts';
import { shareOf } from './table-layout.ts';
import { topLinesOf } from './top-lines.ts';

/** Dinero's labels above 2 are rare in a trace, and none is above 5. */
const MAX_ESCAPE_SHARE = 0.25;
/** No program makes this many references, with writes among them, and no read. */
const LINES_WITH_A_READ = 50;

/** Weighs the addresses of those lines that have one beside a kind of access. */
export function weighAddresses(lines: readonly string[], { reads, writes, letters }: AddressGrammar): NumberEvidence {
  const kinds = new Set([...reads, ...writes]);
  const addresses = lines.map((line) => {
    const [first, second = ''] = line
      .trimStart()
      .toLowerCase()
      .split(/[\s,:;]+/, 2);
    return kinds.has(first) ? second : letters && kinds.has(second) ? first : '';
  });
  return weighNumbers(addresses.filter((word) => WHOLE_NUMBER.test(word)));
}

/** Asks for the base or the unit, if the numbers do not look like the hex addresses that the format usually has. */
export function lettersDoubt(
  lines: readonly string[],
  grammar: AddressGrammar,
  { base, unit }: InputOptions,
): string | undefined {
  const evidence = weighAddresses(lines, grammar);
  if (unit === 'page' || (base === undefined && evidence.base === 'hex')) return undefined;
  const seems = `this seems to be the format ${grammar.name}, but`;
  const flags =
    '--base 16 --unit byte reads hex addresses, --base 10 --unit byte decimal addresses, and --unit page page numbers';
  if (unit === undefined && evidence.isInFirstPage && evidence.base !== 'hex')
    return `${seems} as addresses its numbers would all be in one page; ${flags}`;
  if (base !== undefined) return undefined;
  // Traces with R or W first are written in both bases. The other layouts are hex by custom.
  const hasNoCustom = !grammar.hasLabels && shareOf(lines, (line) => /^\s*[rw]/i.test(line)) > 0.5;
  if (hasNoCustom && evidence.base === 'open' && !evidence.isPadded && evidence.doesBaseMatter)
    return `${seems} its numbers could be hex or decimal; ${flags}`;
  const isSure = evidence.base === 'decimal' && (unit === 'byte' || evidence.isAligned);
  if (evidence.base === 'open' || isSure) return undefined;
  if (evidence.base === 'decimal')
    return `${seems} its numbers are decimal; --unit byte reads them as addresses, and --unit page as page numbers`;
  return `${seems} its numbers have no letters, which would be unlikely in hex; ${flags}`;
}

/** Tells whether a line could be part of a reference string. */
const isSmallNumbers = (words: readonly string[]): boolean =>
  words.length > 2 && words.every((word) => /^\d{1,3}$/.test(word));

/** Returns the sign, if there is one, that the first numbers of these lines are not Dinero's labels. */
function signOfTable(rows: readonly string[][], options: InputOptions): string | undefined {
  const labels = rows.map(([label]) => Number(label));
  if (rows.length === 1 && isSmallNumbers(rows[0])) return 'it is one line of small numbers';
  if (labels.some((label) => label > 5) || shareOf(labels, (label) => label > 2) > MAX_ESCAPE_SHARE)
    return 'its first column is not just 0, 1 and 2';
  if (labels.length >= LINES_WITH_A_READ && labels.includes(1) && !labels.includes(0))
    return 'its first column has no 0 for a read';
  if (
    shareOf(
      rows,
      ([, , third = '#', fourth = '#']) =>
        !third.startsWith('#') && !(WHOLE_NUMBER.test(third) && fourth.startsWith('#')),
    ) > 0.5
  )
    return 'most of its lines have further fields';
  const { base } = weighNumbers(rows.map(([, address]) => address));
  if (options.base === undefined && (base === 'decimal' || base === 'likely decimal'))
    return 'its second column has no letters, which would be unlikely in hex';
  return undefined;
}

/** Asks whether a file whose lines begin with small numbers is Dinero's, or a table of process ids or the like. */
export function labelsDoubt(text: string, options: InputOptions): string | undefined {
  const lines = topLinesOf(text).map((line) => line.trimStart().split(/[ \t]+/));
  const rows = lines.filter(([label, address = '']) => /^\d+$/.test(label) && WHOLE_NUMBER.test(address));
  const sign = rows.length > 0 && signOfTable(rows, options);
  if (!sign) return undefined;
  const asString = rows.every(isSmallNumbers) ? ' --format pages reads every number as a page,' : '';
  const asTable = tableAdvice(text) ?? '--format columns --column N reads one column of a table';
  return `this could be Dinero's format, but ${sign}; --format dinero --base 16 (or 10) reads a kind of access and an address,${asString} or ${asTable}`;
}
