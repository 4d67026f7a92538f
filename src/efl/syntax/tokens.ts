// Divides the text of a line or of a macro into tokens.

import { quote } from '../../base/input-error.ts';
import { errorAt, type Place } from '../place.ts';
import { decodeUtf8, type LineSegment } from './lines.ts';

export interface Token {
  /** A symbol is a reserved word, an operator, punctuation, `NEWLINE` or `END_OF_FILE`. A word is part of an option. */
  readonly kind: 'name' | 'symbol' | 'integer' | 'float' | 'string' | 'escape' | 'word';
  /** This is in lower case, except in a string or an escape line. A symbol with two spellings has the manual's. */
  readonly text: string;
  readonly place: Place;
  /** The macro on this line whose text the token comes from. */
  readonly macro: string | undefined;
}

export const NEWLINE = '\n';
export const END_OF_FILE = '';

export const RESERVED_WORDS: ReadonlySet<string> = new Set(
  `array automatic break call case character common complex continue debug default define dimension do double
  doubleprecision else end equivalence exit external false field for function go goto if implicit include initial integer
  internal lengthof logical long next option precision procedure read readbin real repeat return select short sizeof
  static struct subroutine true until value while write writebin`.split(/\s+/),
);

const DOT_NAMES = { lt: '<', le: '<=', gt: '>', ge: '>=', eq: '==', ne: '~=', and: '&', or: '|', not: '~' };
const DOT_SPELLINGS = { ...DOT_NAMES, andand: '&&', oror: '||', cand: '&&', cor: '||' };
const SPELLINGS: ReadonlyMap<string, string> = new Map([
  ...Object.entries({ '[': '{', ']': '}', '!': '~', '!=': '~=', '^': '**', '^=': '**=' }),
  ...Object.entries({ ...DOT_SPELLINGS, true: 'true', false: 'false' }).map(
    ([name, symbol]) => [`.${name}.`, symbol] as const,
  ),
]);

export const isDotName = (name: string): boolean => Object.hasOwn(DOT_SPELLINGS, name);
export const needsDots = (name: string): string => `".${name}." is an operator only after "option dots=on"`;

const BLANKS = /[ \t\f]*/y;
const NAME = /[a-z][a-z0-9]*/iy;
const WORD = /[a-z0-9.+-]+/iy;
const STRING = /"[^"]*"|'[^']*'/y;
const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:[de][-+]?\d+)?/iy;
const DOT_OPERATOR = new RegExp(`\\.(?:${Object.keys(DOT_SPELLINGS).join('|')})\\.`, 'iy');
const INTEGER_BEFORE_DOT_OPERATOR = new RegExp(`\\d+(?=${DOT_OPERATOR.source})`, 'iy');
const SYMBOL = /\.(?:true|false)\.|->|\+\+|--|(?:\*\*|&&|\|\||[-+*/^&|<>=~!])=?|[(){}[\],;:.$]/iy;

export class Scanner {
  private readonly text: string;
  private readonly segments: readonly LineSegment[];
  private readonly macro: string | undefined;
  private offset = 0;
  private segment = 0;

  constructor(text: string, segments: readonly LineSegment[], macro?: string) {
    this.text = text;
    this.segments = segments;
    this.macro = macro;
  }

  get place(): Place {
    while (this.segment < this.segments.length - 1 && this.offset >= this.segments[this.segment].end) this.segment++;
    return this.segments[this.segment].place;
  }

  /** With `dots`, `.lt.` is an operator. With `words`, a run such as `f22.6` is one token. */
  next(dots: boolean, words: boolean): Token | undefined {
    this.take(BLANKS);
    if (this.offset === this.text.length) return undefined;
    const { place, macro } = this;
    const string = this.take(STRING);
    if (string) return { kind: 'string', text: string.slice(1, -1), place, macro };
    const word = this.take(words ? WORD : NAME)?.toLowerCase();
    if (word) return { kind: words ? 'word' : RESERVED_WORDS.has(word) ? 'symbol' : 'name', text: word, place, macro };
    const number = (dots && this.take(INTEGER_BEFORE_DOT_OPERATOR)) || this.take(NUMBER);
    if (number) return { kind: /\D/.test(number) ? 'float' : 'integer', text: number.toLowerCase(), place, macro };
    const symbol = ((dots && this.take(DOT_OPERATOR)) || this.take(SYMBOL))?.toLowerCase();
    if (symbol) return { kind: 'symbol', text: SPELLINGS.get(symbol) ?? symbol, place, macro };
    throw errorAt(place, this.describeBadCharacter() + (macro ? `, in the macro ${quote(macro)}` : ''));
  }

  takeRest(): string {
    const rest = this.text.slice(this.offset);
    this.offset = this.text.length;
    return rest;
  }

  private take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.offset;
    if (!pattern.test(this.text)) return undefined;
    const start = this.offset;
    this.offset = pattern.lastIndex;
    return this.text.slice(start, this.offset);
  }

  private describeBadCharacter(): string {
    const [character] = decodeUtf8(this.text.slice(this.offset, this.offset + 4));
    if (character === '"' || character === "'") return 'this string is not closed on its line';
    if (character === '%') return '"%" may only be the first character of a line; the remainder is mod(a, b)';
    const code = (character.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, '0');
    const shown = /[!-~]/.test(character) ? quote(character) : `U+${code}`;
    return `the character ${shown} may only be in a string or a comment`;
  }
}
