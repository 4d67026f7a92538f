import { printable } from '../report/terminal.ts';

export const EXIT_FAILED = 1;
export const EXIT_USAGE = 2;

/** Whether a line of progress can be drawn over. Nothing is ever coloured, so NO_COLOR has nothing to turn off. */
export const canRedraw = (): boolean => process.stderr.isTTY && process.env.TERM !== 'dumb';

/** Writes blocks of text to standard output, with a blank line between them. */
export function print(...blocks: string[]): void {
  process.stdout.write(`${blocks.join('\n\n')}\n`);
}

export function printJson(document: unknown): void {
  print(JSON.stringify(document));
}

/** Writes a line that is no part of a command's result to standard error. */
export function printAside(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

export function printProblem(kind: 'warning' | 'error', message: string): void {
  printAside(`kreplay: ${kind}: ${message}`);
}

/** Shows on a terminal what is being done, on a line that the next call replaces; `''` clears it. */
export function showProgress(text: string): void {
  if (canRedraw()) process.stderr.write(`\r\x1b[K${printable(text).slice(0, (process.stderr.columns || 80) - 1)}`);
}
