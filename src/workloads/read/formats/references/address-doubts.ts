// Finds the other ways in which a file of letters and addresses could be meant.

import type { InputOptions } from '../../options.ts';
import type { AddressGrammar } from './address-lines.ts';
import { type NumberEvidence, WHOLE_NUMBER, weighNumbers } from './number-evidence.ts';
import { tableAdvice } from './table-advice.ts';
import { shareOf } from './table-layout.ts';
import { topLinesOf } from './top-lines.ts';

/** Dinero's labels above 2 are rare in a trace, and none is above 5. */
const MAX_ESCAPE_SHARE = 0.25;
/** A program seldom makes this many fetches and writes without a read. */
const LINES_WITH_A_READ = 50;

const fieldsOf = (line: string): string[] =>
  line
    .trimStart()
    .toLowerCase()
    .split(/[\s,:;]+/, 3);

/** Weighs the addresses of those lines that have one beside a kind of access. */
export function weighAddresses(lines: readonly string[], { reads, writes, letters }: AddressGrammar): NumberEvidence {
  const kinds = new Set([...reads, ...writes]);
  const addresses = lines.map((line) => {
    const [first, second = ''] = fieldsOf(line);
    return kinds.has(first) ? second : letters && kinds.has(second) ? first : '';
  });
  return weighNumbers(addresses.filter((word) => WHOLE_NUMBER.test(word)));
}

/** A layout that is hex by custom is read so, unless the numbers speak against that and it would change the result. */
const isHexInDoubt = ({ base, doesBaseMatter }: NumberEvidence): boolean =>
  base === 'decimal' || (base === 'likely decimal' && doesBaseMatter);

/** Asks for the base or the unit, if the numbers do not look like the hex addresses that the format usually has. */
export function lettersDoubt(
  lines: readonly string[],
  grammar: AddressGrammar,
  { base, unit }: InputOptions,
): string | undefined {
  const evidence = weighAddresses(lines, grammar);
  if (unit === 'page' || base === 16 || (base === undefined && evidence.base === 'hex')) return undefined;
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
  if (!hasNoCustom && !isHexInDoubt(evidence)) return undefined;
  const isSure = evidence.base === 'decimal' && (unit === 'byte' || evidence.isAligned);
  if (evidence.base === 'open' || isSure) return undefined;
  if (evidence.base === 'decimal')
    return `${seems} its numbers are decimal; --unit byte reads them as addresses, and --unit page as page numbers`;
  return `${seems} its numbers have no letters, which would be unlikely in hex; ${flags}`;
}

/** A size is small, or decimal, or a power of two. */
const isNoSize = (word = ''): boolean =>
  WHOLE_NUMBER.test(word) && /\D/.test(word) && word.length > 2 && !/^(?:0x)?0*(?:[\da-f]{1,2}|[1248]0*)$/i.test(word);

/** Asks whether the number in the place of the size is the address, after a process id, a size or the like. */
export function sizeDoubt(lines: readonly string[], { name, hasLabels }: AddressGrammar): string | undefined {
  const rows = lines.filter((line) => !line.startsWith('#')).map(fieldsOf);
  const suspects = rows.filter(([first, , third]) => isNoSize(third) && !(hasLabels && /^\d/.test(first)));
  if (2 * suspects.length <= rows.length) return undefined;
  const isTable = lines.some(
    (line) => /^\s*(?:\S+\s+\S+\s+\S|[^,;]+[,;][^,;]+[,;])/.test(line) && !line.startsWith('#'),
  );
  const asTable = isTable ? ', and --column 3 --base 16 --unit byte as the address' : '';
  return `this seems to be the format ${name}, but its third field, such as ${suspects[0][2]}, looks like an address; --format ${name} takes it as a size${asTable}`;
}

/** Tells whether a line could be part of a reference string. */
const isSmallNumbers = (words: readonly string[]): boolean =>
  words.length > 2 && words.every((word) => /^\d{1,3}$/.test(word));

/** Tells whether a row has a third field that says read where its label says write, or the reverse. */
const contradictsLabel = ([label, , third = '']: readonly string[]): boolean =>
  (label === '1' ? /^(?:[rl]|read|load)$/i : /^(?:[ws]|write|store)$/i).test(third);

/** Tells whether a row has more than a label, an address, one further number and a comment that begins with `#`. */
const hasFurtherFields = ([, , third = '#', fourth = '#']: readonly string[]): boolean =>
  !third.startsWith('#') && !(WHOLE_NUMBER.test(third) && fourth.startsWith('#'));

/** Returns the sign, if there is one, that the first numbers of these lines are not Dinero's labels. */
function signOfTable(rows: readonly string[][], { base, unit }: InputOptions): string | undefined {
  const labels = new Set(rows.map(([label]) => Number(label)));
  if (rows.length === 1 && isSmallNumbers(rows[0])) return 'it is one line of small numbers';
  // An escape record often has no use for its address, as in `4 0`.
  const escapeShare = shareOf(rows, ([label, address]) => Number(label) > 2 && address !== '0');
  if (Math.max(...labels) > 5 || escapeShare > MAX_ESCAPE_SHARE) return 'its first column is not just 0, 1 and 2';
  if (rows.length >= LINES_WITH_A_READ && labels.has(1) && labels.has(2) && !labels.has(0))
    return 'its first column has no 0 for a read';
  if (rows.some(contradictsLabel)) return 'its further fields tell reads from writes, and disagree with the first';
  if (base !== undefined || unit === 'page') return undefined;
  const evidence = weighNumbers(rows.map(([, address]) => address));
  if (isHexInDoubt(evidence)) return 'its second column has no letters, which would be unlikely in hex';
  // Dinero ignores the rest of a line, so further fields count against it only beside numbers that any table could have.
  const isLong = shareOf(rows, ([, address]) => address.length > 4) > 0.5;
  const areAddresses = evidence.base === 'hex' || evidence.isPadded || (evidence.base === 'open' && isLong);
  return !areAddresses && shareOf(rows, hasFurtherFields) > 0.5 ? 'most of its lines have further fields' : undefined;
}

/** Asks whether a file whose lines begin with small numbers is Dinero's, or a table of process ids or the like. */
export function labelsDoubt(text: string, options: InputOptions): string | undefined {
  const lines = topLinesOf(text).map((line) => line.trimStart().split(/[ \t]+/));
  const rows = lines.filter(([label, address = '']) => /^\d+$/.test(label) && WHOLE_NUMBER.test(address));
  const sign = rows.length > 0 && signOfTable(rows, options);
  if (!sign) return undefined;
  const asString = rows.every(isSmallNumbers) ? ' --format pages reads every number as a page,' : '';
  const asTable = tableAdvice(text) ?? '--format columns --column 2 reads only the second column';
  return `this could be Dinero's format, but ${sign}; --format dinero --base 16 (or 10) reads a kind of access and an address,${asString} or ${asTable}`;
}
