// The bytes of a write, as far as a BSD log shows them from the start, with one character for each.

const C_STYLE: Readonly<Record<string, string>> = {
  n: '\n',
  r: '\r',
  t: '\t',
  b: '\b',
  a: '\x07',
  v: '\v',
  f: '\f',
  s: ' ',
  '\\': '\\',
  '"': '"',
};
const ESCAPE = /\\(?:([0-7]{3}|0)|(M?)\^([@-_?])|M-([!-~])|([nrtbavfs\\"]))/g;
const HEX_LINE = /^\s+(?:0x)?[\da-f]{3,8} {1,2}((?:[\da-f]{2,4} )+)/;

/** Undoes the C style of vis(3), in which both tools print text. */
const unvis = (text: string): string =>
  text.replace(ESCAPE, (_, octal, meta, control, printable, name) => {
    if (name) return C_STYLE[name];
    if (octal) return String.fromCharCode(Number.parseInt(octal, 8) & 0xff);
    if (printable) return String.fromCharCode(printable.charCodeAt(0) | 0x80);
    return String.fromCharCode((control.charCodeAt(0) ^ 0x40) | (meta ? 0x80 : 0));
  });

/** Reads the string in the line of a plain write. */
export const trussData = (body: string): string => unvis(/^write\(\d+,"(.*)"(?:\.\.\.)?,\w+\)/.exec(body)?.[1] ?? '');

/** Reads the lines under a GIO record. They are text folded to the screen's width, or on FreeBSD may be a dump in hex. */
export function kdumpData(lines: readonly string[]): string {
  if (!lines[0]?.trimStart().startsWith('"')) {
    const digits = lines.map((line) => HEX_LINE.exec(line)?.[1].replaceAll(' ', '') ?? '');
    return Buffer.from(digits.join(''), 'hex').toString('latin1');
  }
  const unfolded = lines.map((line, at) => {
    const text = line.replace(at === 0 ? /^\s*"/ : /^(?:\t| {7})/, '');
    if (at === lines.length - 1) return text.replace(/"$/, '');
    // A backslash that is not part of an escape marks a fold.
    return text.replace(ESCAPE, '_').endsWith('\\') ? text.slice(0, -1) : `${text}\n`;
  });
  return unvis(unfolded.join(''));
}
