// Lays statements out as free-form source. All text here has one character for each byte.

/** A nested list is indented. A label stands in the margin, and a verbatim line is not touched. */
export type FortranLine =
  | string
  | FortranLine[]
  | { readonly label: number; readonly note: string }
  | { readonly comment: string }
  | { readonly verbatim: string };

const COLUMNS = 132;
const PREFERRED_COLUMNS = 118;
const DEEPEST_INDENT = 60;

/** Finds a blank outside any string at which to break, or else gives zero. `quote` is open where the text begins. */
function lastBlank(text: string, quote: string): number {
  let [blank, afterComma] = [0, 0];
  for (let index = 0; index < text.length; index++) {
    const character = text.charAt(index);
    if (quote) quote = character === quote ? '' : quote;
    else if (character === "'" || character === '"') quote = character;
    else if (character === ' ') blank = index;
    if (blank === index && text[index - 1] === ',') afterComma = index;
  }
  return afterComma > text.length / 2 ? afterComma : blank > text.length / 4 ? blank : 0;
}

function openQuoteAfter(text: string, quote: string): string {
  for (const [character] of text.matchAll(/['"]/g)) quote = quote === character ? '' : quote || character;
  return quote;
}

/** An ampersand on both sides of a break joins the lines with nothing between, even inside a string. */
function continued(statement: string, indent: string, marksColumn1: boolean): string[] {
  const lines: string[] = [];
  let [margin, rest, quote] = [indent, statement, ''];
  while (margin.length + rest.length > (lines.length > 0 ? PREFERRED_COLUMNS : COLUMNS - 12)) {
    let end = PREFERRED_COLUMNS - margin.length;
    const blank = lastBlank(rest.slice(0, end), quote);
    // A break must part neither a doubled quote nor the bytes of one character.
    for (let tries = 0; tries < 3 && /['"\x80-\xbf]/.test(rest.charAt(end)); tries++) end--;
    const piece = rest.slice(0, blank ? blank + 1 : end);
    lines.push(`${margin}${piece}&`);
    quote = openQuoteAfter(piece, quote);
    rest = rest.slice(piece.length);
    if (marksColumn1) margin = blank ? `&${indent}   ` : '&';
    else margin = blank ? `${indent}    ` : `${indent}    &`;
  }
  return [...lines, margin + rest];
}

export function layOut(lines: readonly FortranLine[], marksColumn1 = false, depth = 0): string[] {
  const indent = ' '.repeat(Math.min(2 * depth, DEEPEST_INDENT));
  return lines.flatMap((line) => {
    if (Array.isArray(line)) return layOut(line, marksColumn1, depth + 1);
    if (typeof line === 'string') return line ? continued(line, indent, marksColumn1) : '';
    if ('comment' in line) return `${indent.slice(0, Math.max(0, COLUMNS - 2 - line.comment.length))}! ${line.comment}`;
    if ('verbatim' in line) return line.verbatim;
    return `${`${line.label} `.padEnd(indent.length)}continue${line.note && ` ! ${line.note.slice(0, 56)}`}`;
  });
}

/** The bytes of a text in UTF-8, one to a character. */
const asBytes = (text: string): string => Buffer.from(text).toString('latin1');

export function comment(text: string): FortranLine[] {
  const pieces = text.replace(/\p{Cc}/gu, ' ').match(/\S.{0,99}(?=\s|$)|\S{1,100}/gu) ?? [];
  return pieces.map((piece) => ({ comment: asBytes(piece) }));
}

/** One statement under a test takes a single line. */
export function guarded(test: string, body: FortranLine[]): FortranLine[] {
  const [only] = body;
  const isShort = body.length === 1 && typeof only === 'string' && !only.startsWith('if (');
  return isShort && test.length + only.length < 90 ? [`if (${test}) ${only}`] : [`if (${test}) then`, body, 'end if'];
}
