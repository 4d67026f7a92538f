// The input half of the line discipline. It follows 4.4BSD's ttyinput, and knows nothing of processes or of time.

import { SIG } from '../common/signals.ts';
import { InputQueue } from './input-queue.ts';
import { Printer } from './printer.ts';
import { BASIC_MODES, quoted, Termios, UNKNOWN, unquoted } from './termios.ts';

/** What the discipline needs of the terminal that it works for. */
export interface LineDriver {
  send(text: string): void;
  /** Sends a start or a stop character, which goes out even while output is stopped. */
  sendControl(character: string): void;
  flushOutput(): void;
  readonly isOutputStopped: boolean;
  setOutputStopped(stopped: boolean): void;
  /** The input queue has been flushed. */
  inputFlushed(): void;
  signalForeground(signal: number): void;
  /** The line that the status character prints. */
  status(): string;
}

const SIGNAL_KEYS = [
  ['intr', SIG.INT],
  ['quit', SIG.QUIT],
  ['susp', SIG.TSTP],
] as const;

const isBlank = (character: string): boolean => character === ' ' || character === '\t';
const isAlphanumeric = (character: string): boolean => /\w/.test(unquoted(character));

/** The length of a line's last word and the blanks after it. An alternate word is a run of one class and one more character. */
function lastWordLength(line: string, isAlternate: boolean): number {
  let start = line.length;
  while (start > 0 && isBlank(line[start - 1])) start--;
  if (start > 0) start--;
  const wordClass = start > 0 && isAlphanumeric(line[start - 1]);
  while (start > 0 && !isBlank(line[start - 1]) && (!isAlternate || isAlphanumeric(line[start - 1]) === wordClass))
    start--;
  return line.length - start;
}

/** The signal that a key sends to the foreground, if any. */
export const signalOfKey = (termios: Termios, key: string): number | undefined =>
  termios.has('ISIG') ? SIGNAL_KEYS.find(([name]) => termios.is(name, key))?.[1] : undefined;

export class LineDiscipline {
  readonly termios: Termios;
  readonly input: InputQueue;
  readonly printer: Printer;
  /** The next character has no special meaning. */
  private quoting = false;
  /** A stop character has asked the other end to pause. */
  private inputBlocked = false;

  constructor(
    private readonly driver: LineDriver,
    modes: number,
    inputLimit: number,
  ) {
    this.termios = new Termios(modes);
    this.input = new InputQueue(inputLimit);
    this.printer = new Printer(this.termios, (text) => driver.send(text));
  }

  get canonical(): boolean {
    return this.termios.has('ICANON');
  }

  /** Input that waits when ICANON is turned on is taken in again, as 4.4BSD does under PENDIN. */
  setModes(modes: number): void {
    const { input, canonical: wasCanonical } = this;
    this.termios.modes = modes;
    if (!this.termios.has('IXON')) this.driver.setOutputStopped(false);
    if (this.canonical === wasCanonical) return;
    const pending = input.flush();
    this.printer.noteWrite();
    if (wasCanonical) input.raw = pending;
    else for (const character of pending) this.receive(character);
  }

  flushInput(): void {
    this.input.flush();
    this.printer.noteWrite();
    this.quoting = false;
    this.driver.inputFlushed();
    this.controlInputFlow();
  }

  /** A break is ignored, or stands for the interrupt character or for a null. */
  receiveBreak(): void {
    const { termios } = this;
    const { intr } = termios.characters;
    if (!termios.has('IGNBRK')) this.receive(termios.has('BRKINT') && signalOfKey(termios, intr) ? intr : '\0');
  }

  /** Unknown characters that follow one another, and are not echoed, have only to be stored. */
  receiveAll(text: string): void {
    const { input, termios } = this;
    const isPlain = !termios.has('ECHO') && !termios.has('IXOFF');
    for (let at = 0; at < text.length; ) {
      const character = text[at++];
      this.receive(character);
      if (character !== UNKNOWN || !isPlain) continue;
      const [from, end] = [at, at + input.room];
      while (at < end && text[at] === UNKNOWN) at++;
      input.raw += text.slice(from, at);
    }
  }

  receive(received: string): void {
    const { termios, driver } = this;
    const code = received.charCodeAt(0);
    let character = termios.has('ISTRIP') && code <= 0xff ? String.fromCharCode(code & 0x7f) : received;
    if (this.quoting) character = quoted(character);
    this.quoting = false;
    if (termios.has('IXON') && (termios.is('start', character) || termios.is('stop', character))) {
      // If one character is both, it stops and starts by turns.
      if (termios.is('stop', character) && !(termios.is('start', character) && driver.isOutputStopped))
        driver.setOutputStopped(true);
      else this.restartOutput();
      return;
    }
    if (character === '\r' && termios.has('IGNCR')) return;
    if (termios.has('IXON') && termios.has('IXANY')) driver.setOutputStopped(false);
    if (this.extend(character) || this.signal(character)) return;
    if (character === '\r' && termios.has('ICRNL')) character = '\n';
    else if (character === '\n' && termios.has('INLCR')) character = '\r';
    if (this.canonical && this.edit(character)) return;
    this.store(character);
    this.controlInputFlow();
  }

  /** Lets output go on, whether it was being held or discarded. */
  restartOutput(): void {
    this.printer.discarding = false;
    this.driver.setOutputStopped(false);
  }

  /** Takes characters for a read. The delayed suspension character ends it early, and then `suspends` is set. */
  take(wanted: number): { text: string; suspends: boolean } {
    const { termios, input, canonical } = this;
    const { dsusp } = termios.characters;
    const isLive = termios.has('ISIG') && termios.has('IEXTEN') && termios.is('dsusp', dsusp);
    const at = isLive ? input.peek(canonical).indexOf(dsusp) : -1;
    const suspends = at >= 0 && at < wanted;
    const text = input.take(suspends ? at + 1 : wanted, canonical);
    this.controlInputFlow();
    return { text: unquoted(suspends ? text.slice(0, -1) : text), suspends };
  }

  // Each of the next three returns whether the character was one of its own.

  private extend(character: string): boolean {
    const { termios, printer } = this;
    if (!termios.has('IEXTEN')) return false;
    if (termios.is('lnext', character)) {
      if (termios.has('ECHO') && termios.has('ECHOE')) printer.print('^\b');
      else printer.echo(character);
      this.quoting = true;
    } else if (!termios.is('discard', character)) return false;
    else if (printer.discarding) printer.discarding = false;
    else {
      this.driver.flushOutput();
      printer.echo(character);
      if (this.input.raw) printer.retype(this.input.raw);
      printer.discarding = true;
    }
    return true;
  }

  private signal(character: string): boolean {
    const { termios, driver } = this;
    const signal = signalOfKey(termios, character);
    if (!signal) return false;
    // The signal goes first, so that a writer whom the flush would wake is interrupted instead.
    driver.signalForeground(signal);
    if (!termios.has('NOFLSH')) {
      this.flushInput();
      if (signal !== SIG.TSTP && termios.modes & ~BASIC_MODES) driver.flushOutput();
    }
    this.printer.echo(character);
    return true;
  }

  private edit(character: string): boolean {
    const { termios, input, printer, driver } = this;
    const { raw } = input;
    if (termios.is('erase', character)) this.erase(Math.min(1, raw.length));
    else if (termios.is('kill', character)) this.kill(character);
    else if (!termios.has('IEXTEN')) return false;
    else if (termios.is('werase', character)) this.erase(lastWordLength(raw, termios.has('ALTWERASE')));
    else if (termios.is('reprint', character)) printer.retype(raw);
    else if (termios.is('status', character)) {
      if (termios.has('ISIG')) driver.signalForeground(SIG.INFO);
      if (termios.has('NOKERNINFO')) return true;
      printer.print(driver.status());
      printer.noteWrite();
    } else return false;
    return true;
  }

  private erase(count: number): void {
    for (let left = count; left > 0; left--) this.printer.rub(this.input.unput(), this.input.raw);
  }

  private kill(character: string): void {
    const { termios, input, printer } = this;
    if (termios.has('ECHOKE') && !termios.has('ECHOPRT') && printer.shows(input.raw)) this.erase(input.raw.length);
    else {
      printer.echo(character);
      if (termios.has('ECHOK') || termios.has('ECHOKE')) printer.echo('\n');
      input.raw = '';
    }
    printer.noteWrite();
  }

  /** The last character of a line gets through even when there is no room, so that the line can be read. */
  private store(character: string): void {
    const { termios, input, printer } = this;
    const mayEnd = this.canonical;
    const isEof = mayEnd && termios.is('eof', character);
    const endsLine =
      isEof || (mayEnd && (character === '\n' || termios.is('eol', character) || termios.is('eol2', character)));
    if (input.room === 0 && !endsLine) {
      if (termios.has('IMAXBEL')) printer.print('\x07');
      return;
    }
    if (!isEof) input.raw += character;
    if (endsLine) input.finishLine();
    const { column } = printer;
    printer.echoInput(character, endsLine);
    // The cursor goes back over the `^D`.
    if (isEof) printer.print('\b'.repeat(Math.max(0, Math.min(2, printer.column - column))));
  }

  /** With IXOFF, the other end is stopped when the queue is half full, and started again below a fifth. */
  private controlInputFlow(): void {
    const { termios, input, inputBlocked } = this;
    const blocks = inputBlocked
      ? input.length >= input.limit / 5
      : termios.has('IXOFF') && input.length >= input.limit / 2 && input.ready(this.canonical);
    if (blocks !== inputBlocked) this.driver.sendControl(termios.characters[blocks ? 'stop' : 'start']);
    this.inputBlocked = blocks;
  }
}
