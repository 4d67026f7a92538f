// How a command is declared, the options that several commands share, and the functions that read those.

import type { ArgumentsCamelCase, Argv, CommandModule, InferredOptionTypes, Options, PositionalOptions } from 'yargs';
import { InputError, quote } from '../base/input-error.ts';
import { booleanOf, canonicalWord } from '../base/words.ts';
import { ORIGINS } from '../results/result.ts';
import {
  DECIMAL_MARKS,
  type InputOptions,
  NUMBER_BASES,
  pickInputOptions,
  REFERENCE_UNITS,
} from '../workloads/read/options.ts';
import { type ReadOptions, readWorkloads } from '../workloads/read/read.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import { printProblem, showProgress } from './output.ts';

type OptionTable = Record<string, Options>;

interface Command<Flags extends OptionTable, Positionals extends OptionTable> {
  /** The command's name, followed by its positionals. */
  readonly command: string;
  readonly describe: string;
  /** A command with a usage line of its own reads its bare arguments itself. Others refuse any that is undeclared. */
  readonly usage?: string;
  readonly positionals?: Positionals;
  readonly options: Flags;
  /** Maps the arguments of each example to its description. */
  readonly examples: Record<string, string>;
  handler(
    args: ArgumentsCamelCase<InferredOptionTypes<Flags> & InferredOptionTypes<Positionals>>,
  ): void | Promise<void>;
}

type DefinedCommand = CommandModule & { readonly name: string; readonly switches: readonly string[] };

export function defineCommand<Flags extends OptionTable, Positionals extends OptionTable>(
  definition: Command<Flags, Positionals>,
): DefinedCommand {
  const { command, describe, usage, positionals = {}, options, examples, handler } = definition;
  const [name] = command.split(' ');
  const builder = (yargs: Argv): Argv => {
    for (const [key, positional] of Object.entries(positionals)) yargs.positional(key, positional as PositionalOptions);
    for (const [args, description] of Object.entries(examples)) yargs.example(`$0 ${name} ${args}`.trim(), description);
    return (usage ? yargs.usage(`$0 ${name} ${usage}`) : yargs.strict()).options(options);
  };
  const switches = Object.keys(options).filter((key) => options[key].type === 'boolean');
  return { name, switches, command, describe, builder, handler: handler as CommandModule['handler'] };
}

/** yargs takes a switch's every value but `true` for false, so this turns `--json=yes` into `--json=true` first. */
export function withSwitchesSpelledOut(words: readonly string[], commands: readonly DefinedCommand[]): string[] {
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  const [command] = words.slice(0, end).flatMap((word) => commands.filter(({ name }) => name === word));
  const switches = ['help', 'h', 'version', ...(command?.switches ?? [])].map(canonicalWord);
  return words.map((word, index) => {
    const [, flag, text] = /^(--?[\w-]+)=(.*)$/s.exec(word) ?? [];
    if (index >= end || !flag || !switches.includes(canonicalWord(flag))) return word;
    const value = booleanOf(text);
    if (value === undefined) throw new InputError(`${flag}: ${quote(text)} is not true, yes, on, false, no or off`);
    return `${flag}=${value}`;
  });
}

export const requiredText = (describe: string) => ({ type: 'string', demandOption: true, describe }) as const;

/** An option whose value is a comma-separated list. Giving it twice adds to the list. */
export function listOption(describe: string) {
  const coerce = (lists: string | string[]): string[] =>
    [lists].flat().flatMap((list) => list.split(',').map((item) => item.trim()));
  return { type: 'string', requiresArg: true, describe, coerce } satisfies Options;
}

/** An option with one value. If it is given twice, the last wins. */
export function textOption(describe: string) {
  const coerce = (value: string | string[]): string => [value].flat().at(-1) ?? '';
  return { type: 'string', requiresArg: true, describe, coerce } satisfies Options;
}

export const switchOption = (describe: string) => ({ type: 'boolean', describe }) as const;

export const readingOptions = {
  format: textOption('The trace format, where detection by content is not wanted'),
  origin: { ...textOption('How to label a CSV, pages or .rep file'), choices: ORIGINS },
  encoding: textOption('The code page of a file that is not Unicode, such as windows-1251 or shift_jis'),
  decimal: { ...textOption("What comes before the fraction in a CSV's numbers"), choices: DECIMAL_MARKS },
  column: textOption('The column of a table that holds the references: its number from 1, or its name'),
  base: { ...textOption("The base of a reference trace's numbers"), choices: NUMBER_BASES.map(String) },
  unit: { ...textOption("Whether a reference trace's numbers count bytes or pages"), choices: REFERENCE_UNITS },
  strict: switchOption('Refuse a file if a line would be left out, or its encoding guessed'),
} satisfies Record<keyof InputOptions, Options>;

export const jsonOption = switchOption('Print one JSON document in place of the tables');

/** Reads the workloads named after the command. If none is named, it reads standard input unless that is a terminal. */
export async function readNamedWorkloads(
  args: InferredOptionTypes<typeof readingOptions> & { _: (string | number)[] },
  extra: Pick<ReadOptions, 'variant' | 'onReferences'> = {},
): Promise<Workload[]> {
  const sources = args._.slice(1).map(String);
  if (sources.length === 0) {
    if (process.stdin.isTTY)
      throw new InputError('name a trace file or a shipped workload; `kreplay list workloads` shows those');
    sources.push('-');
  }
  const options = pickInputOptions({ ...args, base: args.base && Number(args.base) } as InputOptions);
  const workloads: Workload[] = [];
  showProgress('reading');
  for await (const workload of readWorkloads(sources, { ...options, ...extra })) {
    showProgress('');
    for (const warning of workload.warnings) printProblem('warning', warning);
    workloads.push(workload);
  }
  return workloads;
}
