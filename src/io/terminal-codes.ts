// What text picks up on its way through a terminal, a web page or a chat.

import { stripVTControlCharacters } from 'node:util';

const ESCAPE = 0x1b;
/** In UTF-8 that is taken as Latin-1: a no-break space, and the byte-order mark of a file that was appended. */
const [NO_BREAK_SPACE, STRAY_MARK] = ['\xc2\xa0', '\xef\xbb\xbf'];
/** From an escape, as far as ASCII goes. A window's title may have any text, and ends with a bell. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: terminal codes are made of them
const CODES = /\x1b\][^\x07\x1b\n]*\x07|\x1b[\x1b -~]*\r?/g;

/** A shell's prompt, with or without a command, or the fence of a Markdown block. */
export const PROMPT_OR_FENCE =
  /^(?:```|~~~|(?:\(\S+\) )?(?:\S*|PS .*|\[.*\]|\S+@\S+ \S+ )[$%>❯](?: |$)|\S+@\S+#(?: |$))/;

function stripCodes(run: string): string {
  // Bash ends a prompt with a code and a carriage return, so those begin the first line of the output.
  return run.endsWith('\x07') ? '' : stripVTControlCharacters(run).replace(/^\r$/, '');
}

/** Whole lines without their colour codes. They need not be UTF-8. */
export function stripColours(lines: Buffer): Buffer {
  return lines.includes(ESCAPE) ? Buffer.from(lines.toString('latin1').replace(CODES, stripCodes), 'latin1') : lines;
}

export const hasPastedSpaces = (lines: Buffer): boolean =>
  [NO_BREAK_SPACE, STRAY_MARK].some((odd) => lines.includes(odd, 0, 'latin1'));

export function normalizeSpaces(lines: Buffer): Buffer {
  return Buffer.from(lines.toString('latin1').replaceAll(NO_BREAK_SPACE, ' ').replaceAll(STRAY_MARK, ''), 'latin1');
}
