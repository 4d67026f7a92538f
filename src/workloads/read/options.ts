// The options that say how a file is read.

import { InputError, quote } from '../../base/input-error.ts';
import { ORIGINS, type Origin } from '../../results/result.ts';

export const DECIMAL_MARKS = ['point', 'comma'] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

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
  /** Rejects a file in which a line would be left out, or an encoding guessed. */
  readonly strict?: boolean;
}

/** Copies only the input options from an object, in a fixed order. */
export function pickInputOptions({ format, origin, encoding, decimal, strict }: InputOptions): InputOptions {
  const picked = { format, origin, encoding, decimal, strict: strict || undefined };
  return picked satisfies Record<keyof InputOptions, unknown>;
}

export function checkInputOptions({ origin, decimal }: InputOptions): void {
  const check = (word: string | undefined, words: readonly string[], what: string): void => {
    if (word !== undefined && !words.includes(word))
      throw new InputError(`${what} is ${quote(String(word))}, not ${words.join(' or ')}`);
  };
  check(origin, ORIGINS, 'the origin');
  check(decimal, DECIMAL_MARKS, 'the decimal mark');
}

/** Turns the options into command-line arguments. */
export function inputOptionsAsFlags(options: InputOptions): string[] {
  return Object.entries(pickInputOptions(options)).flatMap(([name, value]) => {
    if (value === undefined) return [];
    return value === true ? [`--${name}`] : [`--${name}`, value];
  });
}
