// What a user may say about how a file is to be read.

import { InputError, quote } from '../../base/input-error.ts';
import { ORIGINS, type Origin } from '../../results/result.ts';

export const DECIMAL_MARKS = ['point', 'comma'] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

/** Each is also an option of the commands, and a key of a suite's workloads. */
export interface InputOptions {
  /** The name of a trace format, where detection by content is not wanted. */
  readonly format?: string;
  /** Whether the trace was recorded, where the file cannot tell. */
  readonly origin?: Origin;
  /** The code page of a file that is not Unicode, such as `windows-1251`. */
  readonly encoding?: string;
  /** What comes before the fraction in a CSV's numbers, where the file cannot tell. */
  readonly decimal?: DecimalMark;
  /** Refuse a file in which a line would be left out, or an encoding guessed. */
  readonly strict?: boolean;
}

/** Just these of an object's fields, in a fixed order. */
export function pickInputOptions({ format, origin, encoding, decimal, strict }: InputOptions): InputOptions {
  return { format, origin, encoding, decimal, strict: strict || undefined } satisfies Record<
    keyof InputOptions,
    unknown
  >;
}

export function checkInputOptions({ origin, decimal }: InputOptions): void {
  const check = (word: string | undefined, words: readonly string[], what: string): void => {
    if (word !== undefined && !words.includes(word))
      throw new InputError(`${what} is ${quote(String(word))}, not ${words.join(' or ')}`);
  };
  check(origin, ORIGINS, 'the origin');
  check(decimal, DECIMAL_MARKS, 'the decimal mark');
}

/** As a command line says it. */
export function inputOptionsAsFlags(reading: InputOptions): string[] {
  return Object.entries(pickInputOptions(reading)).flatMap(([name, value]) => {
    if (value === undefined) return [];
    return value === true ? [`--${name}`] : [`--${name}`, value];
  });
}
