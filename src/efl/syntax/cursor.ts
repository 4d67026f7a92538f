// The parser's position among the tokens, with the little that it must know of the blocks around that position.

import { type InputError, quote } from '../../base/input-error.ts';
import { MAX_EFL_DEPTH } from '../../base/limits.ts';
import { errorAt } from '../place.ts';
import { BlockScopedMap } from './block-map.ts';
import { TOO_DEEP } from './depth.ts';
import { decodeUtf8 } from './lines.ts';
import type { MacroExpander, Reading } from './macros.ts';
import { END_OF_FILE, isDotName, NEWLINE, needsDots, RESERVED_WORDS, type Token } from './tokens.ts';

/** The text of a symbol, by which the parser chooses. Any other token has none. */
export const symbolOf = (token: Token): string | undefined => (token.kind === 'symbol' ? token.text : undefined);

function describe(token: Token): string {
  if (token.kind === 'escape') return 'a line that begins with "%"';
  if (symbolOf(token) === NEWLINE) return 'the end of the line';
  if (symbolOf(token) === END_OF_FILE) return 'the end of the file';
  const isReserved = token.kind === 'symbol' && RESERVED_WORDS.has(token.text);
  const kind = token.kind === 'string' ? 'the string ' : isReserved ? 'the reserved word ' : '';
  return `${kind}${quote(decodeUtf8(token.text))}${token.macro ? `, from the macro ${quote(token.macro)}` : ''}`;
}

export class Cursor {
  readonly expander: MacroExpander;
  /** The names that stand for structures. */
  readonly structures = new BlockScopedMap<true>();
  /** The number of loops and selects around this position. */
  breakables = 0;
  private readonly ahead: Token[] = [];
  private previous: Token | undefined;
  private depth = 0;

  constructor(expander: MacroExpander) {
    this.expander = expander;
  }

  /** `reading` has no effect on a token that has been looked at already. */
  peek(reading?: Reading): Token {
    if (this.ahead.length === 0) this.ahead.push(this.expander.next(reading));
    return this.ahead[0];
  }

  peekSecond(): Token {
    while (this.ahead.length < 2) this.ahead.push(this.expander.next());
    return this.ahead[1];
  }

  next(): Token {
    this.previous = this.peek();
    this.ahead.shift();
    return this.previous;
  }

  at(...symbols: (string | undefined)[]): boolean {
    return symbols.includes(symbolOf(this.peek()));
  }

  /** Tells whether the last token that was taken is one of these. */
  after(...symbols: (string | undefined)[]): boolean {
    return this.previous !== undefined && symbols.includes(symbolOf(this.previous));
  }

  accept(symbol: string): boolean {
    if (!this.at(symbol)) return false;
    this.next();
    return true;
  }

  expect(symbol: string): Token {
    if (!this.at(symbol)) throw this.unexpected(quote(symbol));
    return this.next();
  }

  expectName(what: string): string {
    if (this.peek().kind !== 'name') throw this.unexpected(what);
    return this.next().text;
  }

  skipNewlines(): void {
    while (this.accept(NEWLINE));
  }

  skipSeparators(): void {
    while (this.accept(NEWLINE) || this.accept(';'));
  }

  /** Parses one or more items with commas between them. */
  list<Item>(parseItem: (cursor: Cursor) => Item, reading?: Reading): Item[] {
    const items = [];
    do {
      this.peek(reading);
      items.push(parseItem(this));
    } while (this.accept(','));
    return items;
  }

  /** Every cycle of calls in the parser goes through `descend` and `ascend`, which keeps it within the host's stack. */
  descend(): void {
    if (++this.depth > MAX_EFL_DEPTH) throw errorAt(this.peek().place, TOO_DEEP);
  }

  ascend<Node>(node: Node): Node {
    this.depth--;
    return node;
  }

  enterBlock(): void {
    this.structures.enterBlock();
    this.expander.macros.enterBlock();
  }

  leaveBlock(): void {
    this.structures.leaveBlock();
    this.expander.macros.leaveBlock();
  }

  unexpected(wanted: string): InputError {
    const token = this.peek();
    const isDotted = token.kind === 'name' && isDotName(token.text) && this.previous?.text.endsWith('.');
    if (isDotted) return this.needsDots(token.text);
    // The likely mistake in `value = 1` or `real long, lat` is a reserved word used as a name.
    const follows = this.after(...RESERVED_WORDS) ? ` after ${describe(this.previous as Token)}` : '';
    return errorAt(token.place, `expected ${wanted}${follows}, but found ${describe(token)}`);
  }

  needsDots(name: string): InputError {
    return errorAt(this.peek().place, needsDots(name));
  }
}
