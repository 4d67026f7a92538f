// The options that say how a file is read.

import { InputError, quote } from '../../base/input-error.ts';
import { ORIGINS, type Origin } from '../../results/result.ts';

export const DECIMAL_MARKS = ['point', 'comma'] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];
export const NUMBER_BASES = [10, 16] as const;
export type NumberBase = (typeof NUMBER_BASES)[number];
export const REFERENCE_UNITS = ['byte', 'page'] as const;
export type ReferenceUnit = (typeof REFERENCE_UNITS)[number];

/** The options that only some formats of references take. */
const REFERENCE_OPTIONS = ['column', 'base', 'unit'] as const;
export type ReferenceOption = (typeof REFERENCE_OPTIONS)[number];

/** Each of these is also a command-line option, and a key of a suite's workloads. */
export interface InputOptions {
  /** The name of a trace format. Without it, the format is detected from the contents. */
  readonly format?: string;
  /** Whether the trace was recorded or is synthetic, for a format that does not say. */
  readonly origin?: Origin;
  /** The code page of a file that is not Unicode, such as `windows-1251`. */
  readonly encoding?: string;
  /** The decimal mark of a CSV's numbers, for a file in which it is ambiguous. */
  readonly decimal?: DecimalMark;
  /** The column of a table that holds the references: its number from 1, or its name. It implies the format `columns`. */
  readonly column?: number | string;
  /** The base of a reference trace's numbers. One that begins with `0x` is in hex regardless. */
  readonly base?: NumberBase;
  /** Whether a reference trace's numbers are addresses of bytes, or numbers of pages. */
  readonly unit?: ReferenceUnit;
  /** Rejects a file in which a line would be left out, or an encoding guessed. */
  readonly strict?: boolean;
}

/** Copies only the input options from an object, in a fixed order. */
export function pickInputOptions(options: InputOptions): InputOptions {
  const { format, origin, encoding, decimal, column, base, unit, strict } = options;
  const picked = { format, origin, encoding, decimal, column, base, unit, strict: strict || undefined };
  return picked satisfies Record<keyof InputOptions, unknown>;
}

/** Returns the number of the column that the option gives, or undefined if it gives a name. */
export const columnNumber = (column: number | string): number | undefined =>
  /^[-+]?[\d.]*$/.test(String(column).trim()) ? Number(column) : undefined;

export function checkInputOptions({ origin, decimal, column, base, unit }: InputOptions): void {
  const check = <Value>(value: Value | undefined, values: readonly Value[], what: string): void => {
    if (value !== undefined && !values.includes(value))
      throw new InputError(`${what} is ${quote(String(value))}, not ${values.join(' or ')}`);
  };
  check(origin, ORIGINS, 'the origin');
  check(decimal, DECIMAL_MARKS, 'the decimal mark');
  if (typeof base === 'string') throw new InputError(`the base is the text ${quote(base)}, not the number 10 or 16`);
  check(base, NUMBER_BASES, 'the base');
  check(unit, REFERENCE_UNITS, 'the unit');
  const number = columnNumber(column ?? 1) ?? 1;
  if (!Number.isInteger(number) || number < 1)
    throw new InputError(`the column is ${quote(String(column))}, not a number from 1 or a name`);
}

/** Returns the format that the options name or imply, or undefined if it is to be detected. */
export const formatNamedBy = ({ format, column }: InputOptions): string | undefined =>
  format ?? (column === undefined ? undefined : 'columns');

/** Refuses an option that the format of the file `name` would ignore. */
export function rejectUnusedOptions(
  name: string,
  format: { readonly name: string; readonly takes?: readonly ReferenceOption[] },
  options: InputOptions,
): void {
  const unused = REFERENCE_OPTIONS.find((option) => options[option] !== undefined && !format.takes?.includes(option));
  if (unused)
    throw new InputError(
      `${name}: --${unused} does not apply to the format ${format.name}; leave it out, or read the file as a table with --format columns --column N`,
    );
}

/** Turns the options into command-line arguments. */
export function inputOptionsAsFlags(options: InputOptions): string[] {
  return Object.entries(pickInputOptions(options)).flatMap(([name, value]) => {
    if (value === undefined) return [];
    return value === true ? [`--${name}`] : [`--${name}`, String(value)];
  });
}
