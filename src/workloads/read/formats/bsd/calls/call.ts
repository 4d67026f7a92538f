// One call of a BSD log, whichever tool printed it. truss decodes paths and structures among the arguments. kdump prints
// their addresses there, and their contents in records of their own. Either may print any argument as a bare number.

import { SECOND } from '../../../../../base/units.ts';
import { type BsdSystem, type FlagsBySystem, MODE_NAMES } from './constants.ts';

/** The prefixes of the calls that are kept for old programs, or for those of 32 bits. */
const COMPATIBILITY = /^(?:compat\d*\.|compat_\d+_|freebsd\d+_|netbsd32_|old\.|pad_|sys_)+/;
/** NetBSD renames a call whenever its structures change: `__wait450` is the wait4 of NetBSD 5.0. */
const VERSIONED = /^_+(\w+?)(?:1[34]|[3-69]0|100|_sigtramp)$/;
const NUMBER = /^(?:<\w+[>=])?(-?)(0x[\da-f]{1,16}|\d{1,20})/;

/** How a call ended. It has a `value`, an `errno`, or neither if it never returns. */
export interface CallResult {
  readonly value?: number;
  /** NetBSD prints a second register, such as the other descriptor of a pipe. */
  readonly second?: number;
  /** This is `ERESTART` for a call that a signal broke into, and that is to be made again. */
  readonly errno?: string;
}

/** What the log shows of a call before its result. */
export interface CallText {
  readonly name: string;
  readonly args: readonly string[];
  /** kdump's NAMI and STRU records. */
  readonly paths?: readonly string[];
  readonly structs?: readonly string[];
}

/** Reads a number in C's notation, and ignores what follows it. It is signed, and has `bits` bits. */
export function bsdNumber(text = '', bits = 64): number {
  const [, sign, digits] = NUMBER.exec(text) ?? [];
  if (digits === undefined) return Number.NaN;
  const literal = /^0[0-7]+$/.test(digits) ? `0o${digits}` : digits;
  const size = Number(literal);
  if (size < 2 ** (bits === 32 ? 31 : 53)) return sign ? -size : size;
  return Number(BigInt.asIntN(bits, sign ? -BigInt(literal) : BigInt(literal)));
}

/** Both tools print a result in decimal and in hex. Either may have only 32 bits, and if those differ the line is damaged. */
export const isSameWord = (decimal: string, hex: string): boolean => bsdNumber(decimal, 32) === bsdNumber(hex, 32);

/** Splits at the commas outside all brackets and strings. truss does not escape a quote, so only one before a comma ends a string. */
export function splitBsdArguments(text: string): string[] {
  const parts: string[] = [];
  let [start, depth, quoted] = [0, 0, false];
  for (let at = 0; at < text.length; at++) {
    const sign = text[at];
    if (quoted) quoted = !(sign === '"' && /^(?:\.\.\.)?(?:$|,| ?[\]}>])/.test(text.slice(at + 1, at + 6)));
    else if (sign === '"') quoted = true;
    else if ('([{<'.includes(sign)) depth++;
    else if (')]}>'.includes(sign)) depth--;
    else if (sign === ',' && depth === 0) {
      parts.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  if (text !== '') parts.push(text.slice(start).trim());
  return parts;
}

/** Reads the first time such as `{ 1.500000000 }` or `{ 5 }`. */
export function bsdTimeNs(text = ''): number | undefined {
  const [, seconds] = /\{ ?(\d{1,9}(?:\.\d{6,9})?) ?\}/.exec(text) ?? [];
  return seconds === undefined ? undefined : Math.round(Number(seconds) * SECOND);
}

export class BsdCall {
  /** The name without its prefixes, its version or its leading underscores. */
  readonly name: string;
  readonly args: readonly string[];
  readonly value: number;
  readonly second: number | undefined;
  readonly errno: string | undefined;

  constructor(
    private readonly text: CallText,
    { value, second, errno }: CallResult,
    readonly system: BsdSystem,
    /** The id that the log gives the calling thread, if it shows one. */
    readonly tid: number | undefined,
  ) {
    const plain = text.name.replace(COMPATIBILITY, '');
    this.name = VERSIONED.exec(plain)?.[1] ?? plain.replace(/^_+/, '');
    [this.args, this.value, this.second, this.errno] = [text.args, value ?? Number.NaN, second, errno];
  }

  get succeeded(): boolean {
    return this.errno === undefined;
  }

  /** The result as a step records it. */
  get outcome(): string {
    return this.errno ?? String(this.value);
  }

  /** An argument of type int. The tools print all of its register, so -1 may appear as 0xffffffff. */
  int(index: number): number {
    return bsdNumber(this.args[index], 32);
  }

  long(index: number): number {
    return bsdNumber(this.args[index]);
  }

  /** Whether a pointer is null. A structure that the log has decoded is not. */
  isNull(index: number): boolean {
    return this.long(index) === 0 || this.args[index] === 'NULL';
  }

  /** kdump shows the padding before an offset, and its halves on 32 bits. This counts the words beyond C's `count`. */
  extraWords(count: number): number {
    return this.text.paths ? Math.max(0, this.args.length - count) : 0;
  }

  /** An offset, in a call that has `count` arguments in C. */
  offset(index: number, count: number): number {
    const extra = this.extraWords(count);
    if (extra === 0) return this.long(index);
    if (extra === 1 && this.system !== 'FreeBSD') return this.long(index + 1);
    const low = extra === 1 ? index : index + 1;
    return (this.int(low) >>> 0) + this.int(low + 1) * 2 ** 32;
  }

  /** The path at an argument, which is the `nth` that the call looks up. It is undefined if the log does not show it. */
  path(index: number, nth = 0): string | undefined {
    const text = this.args[index] ?? '';
    return text.length > 1 && text[0] === '"' && text.endsWith('"') ? text.slice(1, -1) : this.text.paths?.[nth];
  }

  /** The records that kdump shows of one kind of structure. */
  structs(name: string): string[] {
    return this.text.structs?.filter((each) => each.slice(0, each.indexOf('{')).includes(name)) ?? [];
  }

  /** The structure that an argument points to, if the log shows it. */
  struct(index: number, name: string, nth = 0): string | undefined {
    const text = this.args[index] ?? '';
    return text[0] === '{' ? text : this.isNull(index) ? undefined : this.structs(name)[nth];
  }

  /** The names of the flags in an argument. Its number is only decoded if the log has named none of them. */
  flags(index: number, set: FlagsBySystem): string[] {
    const bits = set[this.system];
    const named = this.args[index]?.match(/[A-Z][A-Z_]+/g)?.filter((name) => Object.hasOwn(bits, name)) ?? [];
    const value = this.int(index);
    return named.length > 0 ? named : Object.keys(bits).filter((name) => value & bits[name]);
  }

  /** The name of a constant. `names` has them by their numbers, for a log that prints only those. */
  constant(index: number, names: Readonly<Record<number, string>>): string {
    return /\b[A-Z][A-Z\d_]+/.exec(this.args[index] ?? '')?.[0] ?? names[this.int(index)] ?? '';
  }

  mode(index: number): number {
    const text = this.args[index] ?? '';
    const named = MODE_NAMES.reduce((mode, name, bit) => (text.includes(name) ? mode | (1 << bit) : mode), 0);
    return (this.int(index) || named) & 0o7777;
  }
}
