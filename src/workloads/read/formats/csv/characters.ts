// The characters of a terminal, as a CSV holds them: with the escapes of C, since cells are trimmed and are text.

import type { CsvRow } from './row.ts';

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', b: '\b', e: '\x1b', '\\': '\\' };
const NAMES = new Map(Object.entries(ESCAPES).map(([name, character]) => [character, name]));

/** Returns one character for each byte. */
export function readCharacters(row: CsvRow, column: string): string {
  return Buffer.from(row.text(column))
    .toString('latin1')
    .replace(/\\(?:x([\da-fA-F]{2})|(.?))/gs, (_, hex, name) =>
      hex
        ? String.fromCharCode(Number.parseInt(hex, 16))
        : (ESCAPES[name] ??
          row.rejectCell(column, 'not text whose only escapes are \\n \\r \\t \\b \\e \\\\ and \\xHH')),
    );
}

export const charactersText = (characters: string): string =>
  characters.replace(
    /[^ -~]|\\|^ | $/g,
    (character) => `\\${NAMES.get(character) ?? `x${character.charCodeAt(0).toString(16).padStart(2, '0')}`}`,
  );
