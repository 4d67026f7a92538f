// Gives the tokens of a program with its macros expanded, and with the ends of the lines that are not continued.
// Nothing is read ahead, since the parser says where a block and its macros end.

import { quote } from '../../base/input-error.ts';
import { MAX_EFL_EXPANSION_DEPTH } from '../../base/limits.ts';
import { errorAt, type Place } from '../place.ts';
import { BlockScopedMap } from './block-map.ts';
import type { ProgramText } from './includes.ts';
import { END_OF_FILE, NEWLINE, RESERVED_WORDS, Scanner, type Token } from './tokens.ts';

/** How to read a token where the usual rules do not hold. */
export interface Reading {
  /** These names are not taken for macros, as the `f` of a format is not. */
  readonly literal?: RegExp;
  readonly words?: boolean;
}

/** A line goes on after an operator, a comma, a colon, a left brace or a left parenthesis. */
const continuesLine = ({ kind, text }: Token): boolean => kind === 'symbol' && !/^[a-z)}]/.test(text);

export class MacroExpander {
  readonly macros = new BlockScopedMap<string>();
  /** This is the option `dots`. */
  dots = false;
  private readonly program: ProgramText;
  private line: Scanner | undefined;
  private readonly expansions: { readonly name: string; readonly scanner: Scanner }[] = [];
  private lastPlace: Place;
  private needsNewline = false;
  private hasJustBegun = false;

  constructor(program: ProgramText, file: string) {
    this.program = program;
    this.lastPlace = { file, line: 1, text: '' };
  }

  next(reading?: Reading): Token {
    this.hasJustBegun = false;
    for (;;) {
      const token = this.nextUnexpanded(reading?.words ?? false);
      const text = token.kind === 'name' || token.kind === 'word' ? this.macros.get(token.text) : undefined;
      if (text === undefined || reading?.literal?.test(token.text)) {
        if (token.kind === 'symbol' && token.text === NEWLINE && !this.needsNewline) continue;
        this.needsNewline = !continuesLine(token);
        return token;
      }
      this.hasJustBegun ||= token.macro === undefined;
      this.expand(token, text);
    }
  }

  /** Reads what follows the keyword `define`, which must be the last token that was given. */
  readDefinition(place: Place): void {
    const scanner = this.expansions.at(-1)?.scanner ?? this.line;
    const name = scanner?.next(false, false);
    if (name?.kind === 'symbol' && RESERVED_WORDS.has(name.text))
      throw errorAt(place, `${quote(name.text)} is a reserved word, so it cannot be the name of a macro`);
    if (!scanner || name?.kind !== 'name')
      throw errorAt(place, '"define" takes a name, and then the text that replaces it');
    this.macros.set(name.text, scanner.takeRest());
  }

  /** If the last token was the first of an outer block's macro, drops its text and hides it for the rest of this block. */
  hideMacroJustBegun(): boolean {
    if (!this.hasJustBegun || this.macros.isLocal(this.expansions[0].name)) return false;
    this.macros.set(this.expansions[0].name, undefined);
    this.expansions.length = 0;
    this.needsNewline = true;
    return true;
  }

  private expand({ text: name, place, macro }: Token, text: string): void {
    if (this.expansions.some((expansion) => expansion.name === name))
      throw errorAt(place, `the macro ${quote(name)} expands to itself`);
    if (this.expansions.length === MAX_EFL_EXPANSION_DEPTH)
      throw errorAt(place, `macros are nested deeper than the limit of ${MAX_EFL_EXPANSION_DEPTH}`);
    this.program.countText(text.length, place);
    this.expansions.push({ name, scanner: new Scanner(text, [{ place, end: text.length }], macro ?? name) });
  }

  private nextUnexpanded(words: boolean): Token {
    for (let top = this.expansions.at(-1); top; top = this.expansions.at(-1)) {
      const token = top.scanner.next(this.dots, words);
      if (token) return token;
      this.expansions.pop();
    }
    if (!this.line) {
      const line = this.program.nextLine();
      if (!line) return { kind: 'symbol', text: END_OF_FILE, place: this.lastPlace, macro: undefined };
      this.line = new Scanner(line.text, line.segments);
      if (line.kind === 'escape')
        return { kind: 'escape', text: this.line.takeRest(), place: this.line.place, macro: undefined };
    }
    const token = this.line.next(this.dots, words);
    if (token) return token;
    this.lastPlace = this.line.place;
    this.line = undefined;
    return { kind: 'symbol', text: NEWLINE, place: this.lastPlace, macro: undefined };
  }
}
