// What the commands write: results on standard output, and notes, problems and progress on standard error.

import { assumptionSentences } from '../base/assumptions.ts';
import type { RunOutcome } from '../batch/outcome.ts';
import { printable } from '../report/terminal.ts';
import { mapKinds } from '../results/axes.ts';
import type { ReplayOptions } from '../results/config.ts';
import { describeOptions } from '../results/describe.ts';
import { isNative } from '../results/native.ts';
import type { Workload } from '../workloads/trace/workload.ts';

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

/** A line of the message that is indented, such as the line of a program that it quotes, stays a line. */
export function printProblem(kind: 'warning' | 'error', message: string): void {
  for (const line of `kreplay: ${kind}: ${message}`.split(/\n(?= {4})/)) printNote(line);
}

/** Says what a file's reader took as given, for a command whose own output has no place for that. */
export function printAssumptions({ name, format, assumptions }: Workload): void {
  for (const sentence of assumptionSentences(assumptions)) printNote(`${name} (${format}): ${sentence}`);
}

/** Shows a status line on a terminal. The next call replaces it, and an empty text clears it. */
export function showProgress(text: string): void {
  if (canRedraw()) process.stderr.write(`\r\x1b[K${printable(text).slice(0, (process.stderr.columns || 80) - 1)}`);
}

/** Prints a run's warnings that are not in `printed`, and adds them to it. An error names the policies and `given`. */
export function printProblemsOf(outcome: RunOutcome, printed: Set<string>, given: ReplayOptions = {}): void {
  for (const warning of 'result' in outcome ? outcome.result.warnings : [outcome.leftOut]) {
    if (!printed.has(warning)) printProblem('warning', warning);
    printed.add(warning);
  }
  if ('result' in outcome && outcome.result.error) {
    const { config, error } = outcome.result;
    const options = isNative(outcome.result) ? config : { ...given, ...mapKinds((kind) => config[kind]) };
    printProblem('error', `${error.message} (${describeOptions(options)})`);
  }
}
