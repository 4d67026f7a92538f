import { printable } from '../report/terminal.ts';

export const EXIT_FAILED = 1;
export const EXIT_USAGE = 2;

/** Whether a line on standard error can be redrawn. NO_COLOR plays no part, since nothing is ever coloured. */
export const canRedraw = (): boolean => process.stderr.isTTY && process.env.TERM !== 'dumb';

/** Writes blocks of text to standard output, with a blank line between them. */
export function print(...blocks: string[]): void {
  process.stdout.write(`${blocks.join('\n\n')}\n`);
}

export function printJson(document: unknown): void {
  print(JSON.stringify(document));
}

/** Writes a line to standard error, for information that is not part of the command's result. */
export function printNote(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

export function printProblem(kind: 'warning' | 'error', message: string): void {
  printNote(`kreplay: ${kind}: ${message}`);
}

/** Shows a status line on a terminal. The next call replaces it, and an empty text clears it. */
export function showProgress(text: string): void {
  if (canRedraw()) process.stderr.write(`\r\x1b[K${printable(text).slice(0, (process.stderr.columns || 80) - 1)}`);
}
