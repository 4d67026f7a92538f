// The output half of the line discipline: translation, echo, and taking erased characters off the screen.

import { type Termios, unquoted } from './termios.ts';

const TAB_COLUMNS = 8;
const RUBOUT = '\b \b';
const EOT = '\x04';

const isControl = (character: string): boolean => character < ' ' || character === '\x7f';
const toNextTab = (column: number): number => TAB_COLUMNS - (column % TAB_COLUMNS);

export class Printer {
  column = 0;
  /** FLUSHO: output is thrown away. */
  discarding = false;
  /** How many characters of the unfinished line were echoed since a program last wrote, and the column of the first. */
  private echoed = 0;
  private firstColumn = 0;
  /** A printing terminal is between the `\` and the `/` that enclose erased characters. */
  private erasing = false;

  constructor(
    private readonly termios: Termios,
    private readonly send: (text: string) => void,
  ) {}

  /** Translates characters and sends them, like ttyoutput. */
  print(text: string): void {
    const { termios } = this;
    if (this.discarding) return;
    for (const character of text) {
      let sent = character;
      if (termios.has('OPOST')) {
        if (character === '\t' && termios.has('OXTABS')) sent = ' '.repeat(toNextTab(this.column));
        else if (character === '\n' && termios.has('ONLCR')) sent = '\r\n';
        else if (character === EOT && termios.has('ONOEOT')) sent = '';
      }
      for (const each of sent) this.column = this.columnAfter(each);
      this.send(sent);
    }
  }

  /** A program has written, so the echo of the unfinished line is no longer the last thing on the screen. */
  noteWrite(): void {
    this.echoed = 0;
  }

  echo(character: string): void {
    const { termios } = this;
    this.discarding = false;
    if (termios.has('ECHO')) this.print(this.visible(character));
    else if (character === '\n' && termios.has('ECHONL') && termios.has('ICANON')) this.print(character);
  }

  /** Echoes a character that has joined the line. */
  echoInput(character: string, endsLine: boolean): void {
    if (this.erasing) this.print('/');
    this.erasing = false;
    if (this.echoed++ === 0) this.firstColumn = this.column;
    if (endsLine) this.echoed = 0;
    this.echo(character);
  }

  /** Whether the whole of a line is on the screen as it was echoed. */
  shows(line: string): boolean {
    return this.echoed === line.length;
  }

  /** Shows that a character has been erased, like ttyrub. `line` is what is left before it. */
  rub(character: string, line: string): void {
    const { termios } = this;
    if (!termios.has('ECHO')) return;
    this.discarding = false;
    if (termios.has('ECHOE')) {
      if (this.echoed === 0 || (character === '\t' && this.echoed <= line.length)) {
        this.retype(line);
        return;
      }
      if (character === '\t') this.print('\b'.repeat(toNextTab(this.columnAtEndOf(line))));
      else if (!isControl(unquoted(character))) this.print(RUBOUT);
      else if (termios.has('ECHOCTL')) this.print(RUBOUT.repeat(2));
    } else if (termios.has('ECHOPRT')) {
      if (!this.erasing) this.print('\\');
      this.erasing = true;
      this.echo(character);
    } else this.echo(termios.characters.erase);
    this.echoed = Math.max(0, this.echoed - 1);
  }

  /** Prints the unfinished line again on a line of its own. */
  retype(line: string): void {
    const { termios } = this;
    if (termios.is('reprint', termios.characters.reprint)) this.echo(termios.characters.reprint);
    this.print('\n');
    this.firstColumn = this.column;
    for (const character of line) this.echo(character);
    this.echoed = line.length;
    this.erasing = false;
  }

  /** With ECHOCTL, a control character is echoed as `^C`. So is a tab or a newline, but only if it is quoted. */
  private visible(typed: string): string {
    const character = unquoted(typed);
    const isCaret = this.termios.has('ECHOCTL') && isControl(character) && typed !== '\t' && typed !== '\n';
    return isCaret ? `^${String.fromCharCode(character.charCodeAt(0) ^ 0x40)}` : character;
  }

  private columnAtEndOf(line: string): number {
    let column = this.firstColumn;
    for (const typed of line) for (const character of this.visible(typed)) column = this.columnAfter(character, column);
    return column;
  }

  private columnAfter(character: string, column = this.column): number {
    if (character === '\r' || character === '\n') return 0;
    if (character === '\b') return Math.max(0, column - 1);
    if (character === '\t') return column + toNextTab(column);
    return isControl(character) ? column : column + 1;
  }
}
