// The types of value that a run setting can have, and how each is read and written.

import { InputError, quote } from '../base/input-error.ts';
import { formatBytes, formatCount, KIB, parseBytes } from '../base/units.ts';

export interface ValueType<Value> {
  /** Names the JSON type in an error, as in "expected a number". */
  readonly expected: string;
  /** The form that a suite gives the value. Without one, the suite's string or number is read with `parse`. */
  readonly yaml?: 'word' | 'integer' | 'number' | 'sizesByName';
  /** Tests a value from a stored result or a queue's message. */
  is(value: unknown): value is Value;
  /** Reads the text of a command-line argument. `flag` begins the error message. */
  parse(text: string, flag: string): Value;
  /** Writes the text that `parse` reads back exactly. */
  toArgument(value: Value): string;
  /** Writes the value for a chart, where it may be rounded. The default is `toArgument`. */
  display?(value: Value): string;
}

export function parseWholeNumber(text: string, flag: string, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  const range = most === Number.MAX_SAFE_INTEGER ? `from ${least}` : `from ${least} to ${most}`;
  throw new InputError(`${flag}: ${quote(text)} is not a whole number ${range}`);
}

const isNumber = (value: unknown): value is number => typeof value === 'number';
const NUMBER = { expected: 'a number', is: isNumber, toArgument: String };

export const wholeNumberFrom = (least: number): ValueType<number> => ({
  ...NUMBER,
  yaml: 'integer',
  parse: (text, flag) => parseWholeNumber(text, flag, least),
  display: formatCount,
});

/** Text that is not a number becomes NaN, which the setting's own check refuses with its range. */
export const FACTOR: ValueType<number> = {
  ...NUMBER,
  yaml: 'number',
  parse: (text) => (text ? Number(text) : Number.NaN),
};

export const SIZE: ValueType<number> = {
  ...NUMBER,
  parse: parseBytes,
  toArgument(bytes) {
    const power = [3, 2, 1].find((each) => bytes > 0 && bytes % KIB ** each === 0);
    return power ? `${bytes / KIB ** power}${'KMG'[power - 1]}` : String(bytes);
  },
  display: formatBytes,
};

export const TEXT: ValueType<string> = {
  expected: 'a string',
  is: (value) => typeof value === 'string',
  parse: String,
  toArgument: String,
};

/** A name from a fixed set, which a suite may write in any letter case. */
export const WORD: ValueType<string> = { ...TEXT, yaml: 'word' };

export const BOOLEAN: ValueType<boolean> = {
  expected: 'true or false',
  is: (value) => typeof value === 'boolean',
  parse: (text) => text === 'true',
  toArgument: String,
};

/** A size for each type of kernel memory, written as `mbuf=64K,temp=1M`. */
export const SIZES_BY_TYPE: ValueType<Readonly<Record<string, number>>> = {
  expected: 'an object of numbers',
  yaml: 'sizesByName',
  is: (value): value is Record<string, number> =>
    typeof value === 'object' && value !== null && !Array.isArray(value) && Object.values(value).every(isNumber),
  parse(text, flag) {
    const entries = text.split(',').map((item) => {
      const [, type, size] = /^(.+)=([^=]*)$/.exec(item.trim()) ?? [];
      if (!type) throw new InputError(`${flag}: ${quote(item)} is not TYPE=SIZE, such as mbuf=64K`);
      return [type, parseBytes(size, flag)];
    });
    return Object.fromEntries(entries);
  },
  toArgument: (sizes) =>
    Object.entries(sizes)
      .map(([type, bytes]) => `${type}=${SIZE.toArgument(bytes)}`)
      .join(','),
};
