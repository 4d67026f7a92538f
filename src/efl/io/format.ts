// The parser of Fortran 77 formats, with the `z` and `o` descriptors as well.

import { MAX_EFL_FORMAT_DEPTH, MAX_EFL_RECORD_BYTES } from '../../base/limits.ts';

export interface DataEdit {
  readonly kind: 'data';
  readonly letter: 'i' | 'o' | 'z' | 'f' | 'e' | 'd' | 'g' | 'l' | 'a';
  readonly repeat: number;
  /** Only `a` may have none. */
  readonly width: number | undefined;
  /** The digits after the point, or the least number of digits of an integer. */
  readonly digits: number | undefined;
  readonly exponentDigits: number | undefined;
}

/** A group is an `open`, its edits and a `close`, which has the index of the `open`. */
export type Edit =
  | DataEdit
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'move' | 'tab' | 'slash' | 'scale' | 'open'; readonly count: number }
  | { readonly kind: 'close'; readonly open: number }
  | { readonly kind: 'colon' | 'sp' | 'ss' | 'bn' | 'bz' };

export interface FortranFormat {
  readonly edits: readonly Edit[];
  /** The index of the last outermost group, or else zero. */
  readonly reversion: number;
  readonly hasDataEdit: boolean;
}

class FormatError extends Error {}

class FormatParser {
  private readonly text: string;
  private index = 0;

  constructor(text: string) {
    this.text = text;
  }

  parse(): FortranFormat {
    const edits: Edit[] = [];
    const groups: number[] = [];
    let reversion = 0;
    while (this.peek()) {
      if (this.accept(',')) {
        if (/^[,)]?$/.test(this.peek()) || (edits.at(-1)?.kind ?? 'open') === 'open')
          throw new FormatError('a comma must stand between two descriptors');
      } else if (this.accept(')')) {
        const open = groups.pop();
        if (open === undefined) throw new FormatError('a right parenthesis has no left one');
        if (open === edits.length - 1) throw new FormatError('a group is empty');
        edits.push({ kind: 'close', open });
        reversion = open;
      } else {
        const edit = this.edit();
        if (edit.kind === 'open' && groups.push(edits.length) > MAX_EFL_FORMAT_DEPTH)
          throw new FormatError(`groups are nested deeper than the limit of ${MAX_EFL_FORMAT_DEPTH}`);
        edits.push(edit);
      }
    }
    if (groups.length > 0) throw new FormatError('a right parenthesis is missing');
    return { edits, reversion, hasDataEdit: edits.some(({ kind }) => kind === 'data') };
  }

  private edit(): Edit {
    const sign = this.accept('-') ? -1 : this.accept('+') ? 1 : undefined;
    const count = this.number();
    if (this.accept('p')) {
      if (count === undefined) throw new FormatError('"p" needs a scale factor before it');
      return { kind: 'scale', count: count * (sign ?? 1) };
    }
    if (sign) throw new FormatError('only a scale factor may have a sign');
    if (count === 0) throw new FormatError('a count must be positive');
    const letter = this.peek();
    if (!letter) throw new FormatError('a number has no descriptor after it');
    this.index++;
    if (letter === '(' || letter === '/') return { kind: letter === '(' ? 'open' : 'slash', count: count ?? 1 };
    if (letter === 'x') return { kind: 'move', count: count ?? 1 };
    if (letter === 'h') return this.hollerith(count);
    if ('iozfedgla'.includes(letter)) return this.dataEdit(letter as DataEdit['letter'], count ?? 1);
    const edit = this.unrepeatableEdit(letter);
    if (count !== undefined) throw new FormatError(`${JSON.stringify(letter)} takes no count before it`);
    return edit;
  }

  private unrepeatableEdit(letter: string): Edit {
    if (letter === ':') return { kind: 'colon' };
    if (letter === '"' || letter === "'") return this.quoted(letter);
    if (letter === 'b' && this.accept('n')) return { kind: 'bn' };
    if (letter === 'b' && this.accept('z')) return { kind: 'bz' };
    if (letter === 's') {
      if (this.accept('p')) return { kind: 'sp' };
      this.accept('s');
      return { kind: 'ss' };
    }
    if (letter !== 't') throw new FormatError(`${JSON.stringify(letter)} is no edit descriptor`);
    if (this.accept('l')) return { kind: 'move', count: -this.positive('"tl" needs a positive distance') };
    if (this.accept('r')) return { kind: 'move', count: this.positive('"tr" needs a positive distance') };
    return { kind: 'tab', count: this.positive('"t" needs a positive column') };
  }

  private dataEdit(letter: DataEdit['letter'], repeat: number): DataEdit {
    const hasWidth = letter !== 'a' || /\d/.test(this.peek());
    const width = hasWidth ? this.positive(`"${letter}" needs a positive width`) : undefined;
    const isReal = 'fedg'.includes(letter);
    const hasPoint = !'la'.includes(letter) && this.accept('.');
    const digits = hasPoint ? this.number() : undefined;
    if ((isReal || hasPoint) && digits === undefined)
      throw new FormatError(`"${letter}${width}" needs a point and a number of digits`);
    if (!isReal && (digits ?? 0) > (width ?? 0))
      throw new FormatError(`"${letter}${width}.${digits}" has more digits than its width`);
    const hasExponent = 'eg'.includes(letter) && this.accept('e');
    const exponentDigits = hasExponent ? this.positive('an exponent needs a positive number of digits') : undefined;
    return { kind: 'data', letter, repeat, width, digits, exponentDigits };
  }

  private hollerith(length: number | undefined): Edit {
    if (length === undefined) throw new FormatError('"h" needs a length before it');
    const text = this.text.slice(this.index, this.index + length);
    if (text.length < length) throw new FormatError(`"${length}h" has too few characters after it`);
    this.index += length;
    return { kind: 'text', text };
  }

  private quoted(quote: string): Edit {
    const pieces: string[] = [];
    do {
      const end = this.text.indexOf(quote, this.index);
      if (end < 0) throw new FormatError('a string has no closing quote');
      pieces.push(this.text.slice(this.index, end));
      this.index = end + 2;
    } while (this.text[this.index - 1] === quote);
    this.index--;
    return { kind: 'text', text: pieces.join(quote) };
  }

  private positive(complaint: string): number {
    const value = this.number();
    if (!value) throw new FormatError(complaint);
    return value;
  }

  private number(): number | undefined {
    let value: number | undefined;
    while (/\d/.test(this.peek())) value = (value ?? 0) * 10 + Number(this.text[this.index++]);
    if ((value ?? 0) > MAX_EFL_RECORD_BYTES)
      throw new FormatError(`a number is above the limit of ${MAX_EFL_RECORD_BYTES}`);
    return value;
  }

  /** Blanks mean nothing outside text, and neither does case. */
  private peek(): string {
    while (this.text[this.index] === ' ' || this.text[this.index] === '\t') this.index++;
    return this.text.charAt(this.index).toLowerCase();
  }

  private accept(character: string): boolean {
    if (this.peek() !== character) return false;
    this.index++;
    return true;
  }
}

/** Parses a format that has no outer parentheses. For a wrong one, it returns the cause as a string. */
export function parseFormat(text: string): FortranFormat | string {
  try {
    return new FormatParser(text).parse();
  } catch (error) {
    if (error instanceof FormatError) return error.message;
    throw error;
  }
}
