// The text of one call in a strace log: its arguments and its result.

import { SECOND } from '../../../../base/units.ts';

const RESULT = /^ = (0x[\da-f]+|-?\d+|\?)(?:<.*?>(?=\s|$))?(?: (E[A-Z\d_]+))?(.*?)(?: <(\d+\.\d+)>.*)?$/;
/** A string, what -y adds after a descriptor, or the label that --secontext adds after either. */
const ANNOTATION =
  /("(?:[^"\\]|\\.)*")|(?<=\d|AT_FDCWD)<(?!<)(?:[^<>-]|->?|<[^<>]*>)*>(?:\(deleted\))?|(?<=["\d>]) \[[a-z][\w:.,!-]{0,400}\]/g;
const LABEL = /["\d] \[[a-z]/;
const NUMBER = /^-?(?:0x[\da-f]+|\d+)/;
const ARGUMENT_NAME = /^[a-z_]\w*=/;
/** An error for which strace has no name. */
const NUMBERED_ERROR = /^ (?:E\?\?\? )?\(errno (\d+)\)/;

/** Splits at the commas that are outside all quotes and brackets. */
export function splitArguments(text: string): string[] {
  const parts: string[] = [];
  let [start, depth, quoted] = [0, 0, false];
  for (let at = 0; at < text.length; at++) {
    const sign = text[at];
    if (quoted) {
      if (sign === '\\') at++;
      else quoted = sign !== '"';
    } else if (sign === '"') quoted = true;
    else if (sign === '(' || sign === '[' || sign === '{') depth++;
    else if (sign === ')' || sign === ']' || sign === '}') depth--;
    else if (sign === ',' && depth === 0) {
      parts.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  parts.push(text.slice(start).trim());
  return parts;
}

/** Takes off the names that -N gives to arguments. Those of clone are always there, and tell its arguments apart. */
function withoutNames(name: string, text: string): string {
  if (!ARGUMENT_NAME.test(text) || name === 'clone' || name === 'clone2') return text;
  return splitArguments(text)
    .map((argument) => argument.replace(ARGUMENT_NAME, ''))
    .join(', ');
}

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', r: '\r', f: '\f', v: '\v' };

/** The bytes that stand between a string's quotes. */
export function unescapeBytes(text: string): Buffer {
  const bytes = Buffer.from(text)
    .toString('latin1')
    .replace(/\\(?:x([\da-f]{2})|([0-7]{1,3})|(.))/g, (_, hex, octal, sign) =>
      sign ? (ESCAPES[sign] ?? sign) : String.fromCharCode(Number.parseInt(hex ?? octal, hex ? 16 : 8)),
    );
  return Buffer.from(bytes, 'latin1');
}

/** What stands between a string's quotes, unescaped. */
export const unquote = (text: string): string => (text.includes('\\') ? unescapeBytes(text).toString() : text);

/** A call that has returned, or that never will. */
export class ParsedCall {
  private split: string[] | undefined = undefined;

  private constructor(
    readonly name: string,
    /** All the arguments, without what -y, -N and --secontext add. */
    readonly text: string,
    /** The value that it returned, which is NaN for `?`. */
    readonly value: number,
    readonly errno: string | undefined,
    /** What strace says after the result. */
    readonly remark: string,
    /** The time that -T shows, or else NaN. */
    readonly spentNs: number,
    /** The working directory, if -y shows it. */
    readonly cwd: string | undefined,
  ) {}

  /** Returns undefined if the text does not end with a result. */
  static parse(body: string): ParsedCall | undefined {
    const at = body.lastIndexOf(' = ');
    const call = body.slice(0, Math.max(0, at)).trimEnd();
    const result = call.endsWith(')') ? RESULT.exec(body.slice(at)) : null;
    if (!result) return undefined;
    const [, value, errno, remark, spent] = result;
    const open = call.indexOf('(');
    const [name, text] = [call.slice(0, open), call.slice(open + 1, -1)];
    const isAnnotated = text.includes('<') || (text.includes(' [') && LABEL.test(text));
    const plain = isAnnotated ? text.replace(ANNOTATION, '$1') : text;
    const cwd = plain === text ? undefined : /^(?:\w+=)?AT_FDCWD<(\/[^>]*)>/.exec(text)?.[1];
    const numbered = value === '-1' && !errno ? NUMBERED_ERROR.exec(remark) : null;
    return new ParsedCall(
      name,
      withoutNames(name, plain),
      Number(value),
      numbered ? `ERRNO_${numbered[1]}` : errno,
      remark.includes('<') ? remark.replace(ANNOTATION, '$1') : remark,
      Math.round(Number(spent) * SECOND),
      cwd && unquote(cwd),
    );
  }

  get args(): string[] {
    this.split ??= splitArguments(this.text);
    return this.split;
  }

  /** The arguments without their strings, whose contents could pass for flags or fields. */
  get withoutStrings(): string {
    return this.text.replace(/"(?:[^"\\]|\\.)*"/g, '');
  }

  get succeeded(): boolean {
    return this.errno === undefined && !Number.isNaN(this.value);
  }

  /** Whether a signal broke into it, and if so whether SA_RESTART would restart it. */
  get interrupted(): 'EINTR' | 'ERESTART' | undefined {
    if (this.errno === 'ERESTARTSYS') return 'ERESTART';
    const broken = this.errno === 'EINTR' || this.errno === 'ERESTARTNOHAND' || this.errno === 'ERESTART_RESTARTBLOCK';
    return broken && !this.name.endsWith('sigreturn') ? 'EINTR' : undefined;
  }

  /** The result as a step records it. */
  get outcome(): string {
    return this.errno ?? String(this.value);
  }

  /** The leading number of an argument; NaN if it has none. Program output may have landed after it. */
  number(index: number): number {
    const text = this.args[index] ?? '';
    // Most are descriptors of one digit.
    return text.length === 1 ? Number(text) : Number(NUMBER.exec(text)?.[0]);
  }

  /** An argument of the type int. Old versions of strace write a negative one as an unsigned number of 32 or 64 bits. */
  int(index: number): number {
    const value = this.number(index);
    if (!(value >= 2 ** 31)) return value;
    return Number(BigInt.asIntN(32, BigInt(NUMBER.exec(this.args[index])?.[0] ?? 0)));
  }

  /** An argument that is a descriptor; undefined for AT_FDCWD or a negative number. */
  descriptor(index: number): number | undefined {
    const fd = this.int(index);
    return fd >= 0 ? fd : undefined;
  }

  /** Whether an argument is an address, in place of the array or the structure that is there. */
  isHidden(index: number): boolean {
    return this.args[index]?.startsWith('0x') ?? false;
  }

  /** The first argument that is a string, unescaped. */
  string(): string {
    const [, text = ''] = /"((?:[^"\\]|\\.)*)"/.exec(this.text) ?? [];
    return unquote(text);
  }

  /** An argument that is a whole string, unescaped; undefined for an address, or a string that was cut short. */
  path(index: number): string | undefined {
    const text = this.args[index] ?? '';
    return text[0] === '"' && text.endsWith('"') ? unquote(text.slice(1, -1)) : undefined;
  }

  /** Whether a flag's name stands anywhere outside the strings. */
  has(flag: string): boolean {
    return this.text.includes(flag) && this.withoutStrings.includes(flag);
  }

  /** The sum of those of the named flags that it has. */
  flags(names: Readonly<Record<string, number>>): number {
    let flags = 0;
    for (const name in names) if (this.has(name)) flags |= names[name];
    return flags;
  }
}

/** Reads the first `{tv_sec=1, tv_nsec=5}` or `{1, 5}` in a text. `unitNs` is the unit of the second number. */
export function timespecNs(text: string | undefined, unitNs = 1): number | undefined {
  const [, seconds, part] = /\{(?:tv_sec=)?(\d+), (?:tv_[nu]sec=)?(\d+)\}/.exec(text ?? '') ?? [];
  return seconds === undefined ? undefined : Number(seconds) * SECOND + Number(part) * unitNs;
}
