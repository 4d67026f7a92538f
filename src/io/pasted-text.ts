// Cleans up text that has been copied from a terminal, a web page or a chat.

import { stripVTControlCharacters } from 'node:util';

const ESCAPE = 0x1b;
/** These are UTF-8 sequences, spelled as Latin-1. A byte-order mark is in mid-text where files have been joined. */
const [NO_BREAK_SPACE, BYTE_ORDER_MARK] = ['\xc2\xa0', '\xef\xbb\xbf'];
/** Matches a window title, which may hold any text and ends with a bell, or an escape and all the ASCII after it. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: terminal codes are made of them
const ESCAPE_SEQUENCES = /\x1b\][^\x07\x1b\n]*\x07|\x1b[\x1b -~]*\r?/g;

/** Matches a shell prompt, with or without a command, or the fence of a Markdown code block. */
export const PROMPT_OR_FENCE =
  /^(?:```|~~~|(?:\(\S+\) )?(?:\S*|PS .*|\[.*\]|\S+@\S+ \S+ )[$%>❯](?: |$)|\S+@\S+#(?: |$))/;

function stripCodes(run: string): string {
  // Bash ends a prompt with an escape sequence and a carriage return, so the first line of output begins with them.
  return run.endsWith('\x07') ? '' : stripVTControlCharacters(run).replace(/^\r$/, '');
}

/** Removes colours and other escape sequences from whole lines, which need not be UTF-8. */
export function stripColours(lines: Buffer): Buffer {
  return lines.includes(ESCAPE)
    ? Buffer.from(lines.toString('latin1').replace(ESCAPE_SEQUENCES, stripCodes), 'latin1')
    : lines;
}

export const hasPastedSpaces = (lines: Buffer): boolean =>
  [NO_BREAK_SPACE, BYTE_ORDER_MARK].some((odd) => lines.includes(odd, 0, 'latin1'));

/** Turns no-break spaces into ordinary ones, and removes byte-order marks. */
export function normalizeSpaces(lines: Buffer): Buffer {
  const text = lines.toString('latin1');
  return Buffer.from(text.replaceAll(NO_BREAK_SPACE, ' ').replaceAll(BYTE_ORDER_MARK, ''), 'latin1');
}
