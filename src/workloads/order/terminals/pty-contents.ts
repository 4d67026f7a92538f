// Follows what a log leaves unknown about the queues of a pseudo-terminal. It computes no count: that is for the kernel.

import { signalOfKey } from '../../../kernel/tty/discipline.ts';
import { DOUBT } from '../../trace/doubts.ts';
import type { TracedCall } from '../traced-call.ts';
import { newTermios, type PtyEvent } from './traced-pty.ts';

/** Linux drops what is typed beyond this length of a line. */
const LINUX_LINE_LIMIT = 4095;

export class PtyContents {
  /** A BSD log has changed the modes, to what it does not show. */
  hidesModes = false;
  isPacketMode = false;
  /** Why the kernel may not have the output that Linux had. This lasts until the master has read all of it. */
  outputDoubts = this.lastingDoubts;
  /** The same for input, until none is left. */
  private inputDoubts = 0;
  /** The log lacks some keys, which may have ended lines or erased them. This lasts until the input is flushed. */
  private lacksKeys = false;
  private readonly termios = newTermios(this.isBsd);
  /** The keys that no read has taken yet. */
  private typed = '';
  private hasOutput = false;
  private isStopped = false;
  /** A program has written since the unfinished line began. */
  private isLineOverwritten = false;

  constructor(
    private readonly hasUnseenUsers: boolean,
    private readonly isBsd: boolean,
  ) {}

  get canonical(): boolean {
    return this.termios.has('ICANON');
  }

  get hasInput(): boolean {
    return this.canonical ? this.endOfLine() > 0 : this.typed.length > 0;
  }

  /** Notes a write to the slave, of which the log shows `text`. */
  print(text: string, size: number): void {
    this.hasOutput = true;
    this.isLineOverwritten = this.typed.length > 0;
    if (text.length < size && this.termios.has('OPOST')) this.outputDoubts |= DOUBT.CUT_TEXT;
  }

  /** Notes a write to the master. Returns whether it has a key that sends a signal. */
  type(text: string, size: number): boolean {
    const { termios } = this;
    let signals = false;
    for (const key of text) {
      if (signalOfKey(termios, key)) {
        signals = true;
        if (!termios.has('NOFLSH')) this.flush(true, true);
      } else if (termios.has('IXON') && (termios.is('stop', key) || termios.is('start', key))) {
        this.isStopped = termios.is('stop', key);
        this.outputDoubts |= DOUBT.LINUX;
      } else {
        this.noteDifferences(key);
        this.typed += key;
      }
      this.hasOutput ||= termios.has('ECHO');
    }
    if (text.length < size) {
      this.lacksKeys = true;
      this.outputDoubts |= DOUBT.CUT_TEXT;
    }
    return signals;
  }

  /** Notes a read of the slave that got `bytes` of `size`. Returns the doubts about it. */
  read(bytes: number, size: number): number {
    const hasEnough = this.canonical ? this.hasInput : this.typed.length >= bytes;
    const unknown = this.lastingDoubts | (this.lacksKeys ? DOUBT.CUT_TEXT : 0);
    const doubts = unknown | this.inputDoubts | (hasEnough ? 0 : DOUBT.RACE);
    this.typed = this.typed.slice(this.canonical && bytes < size ? this.endOfLine() : bytes);
    if (!this.typed) {
      this.inputDoubts = 0;
      this.isLineOverwritten = false;
    }
    return doubts;
  }

  /** `racesWithKeys` says that the call overlapped a write to the master. */
  change({ node, kind, isHidden }: PtyEvent, racesWithKeys: boolean): void {
    const { op, what, flags = 0, text = '' } = node.call ?? ({} as Partial<TracedCall>);
    const { termios, canonical: wasCanonical } = this;
    if (isHidden) this.outputDoubts |= DOUBT.HIDDEN_CHANGE;
    if (kind === 'end') return;
    if (op === 'tcflush') this.flush(what !== 'output', what !== 'input');
    if (op === 'tcinput') this.type(text, text.length);
    if (op === 'tcpacket') this.isPacketMode = what === 'on';
    if (this.isBsd && (op === 'tcsetattr' || op === 'tcflush')) this.hidesModes = true;
    // The systems differ in which changes packet mode reports.
    this.outputDoubts |= this.lastingDoubts | (this.isPacketMode ? DOUBT.LINUX : 0);
    if (op === 'tcflow') {
      this.isStopped = what === 'ooff' || (this.isStopped && what !== 'oon');
      this.outputDoubts |= DOUBT.LINUX;
    }
    if (op !== 'tcsetattr') return;
    if (what === 'flush') this.flush(true, false);
    termios.modes = flags;
    termios.setCharacters(text);
    if (racesWithKeys) this.doubtBoth(DOUBT.RACE);
    // Linux leaves typed-ahead input as it is, where 4.4BSD takes it in again.
    if (this.typed && this.canonical !== wasCanonical) this.doubtBoth(DOUBT.LINUX);
  }

  noteOutputEmpty(): void {
    this.hasOutput = false;
    this.outputDoubts =
      this.lastingDoubts |
      (this.isStopped || this.isPacketMode ? DOUBT.LINUX : 0) |
      (this.lacksKeys ? DOUBT.CUT_TEXT : 0);
  }

  private get lastingDoubts(): number {
    return (this.hasUnseenUsers ? DOUBT.OUTSIDE : 0) | (this.hidesModes ? DOUBT.HIDDEN_MODES : 0);
  }

  /** Linux echoes no end-of-file character, never retypes a line to erase in it, and ends its words at punctuation. */
  private noteDifferences(key: string): void {
    const { termios, typed } = this;
    if (!this.canonical) {
      // Without ICANON, Linux does not act on the quoting character, and echoes a newline as `^J`.
      if (termios.has('IEXTEN') && termios.is('lnext', key)) this.doubtBoth(DOUBT.LINUX);
      if (termios.has('ECHO') && key === '\n') this.outputDoubts |= DOUBT.LINUX;
      return;
    }
    if (typed.length >= LINUX_LINE_LIMIT) this.doubtBoth(DOUBT.LINUX);
    const erases = this.erases(key);
    // Linux echoes a quoted tab as it is.
    if (key === '\t' && termios.is('lnext', typed.slice(-1))) this.outputDoubts |= DOUBT.LINUX;
    if (erases && typed.includes(`${termios.characters.lnext}\t`)) this.outputDoubts |= DOUBT.LINUX;
    if (termios.is('eof', key) || (erases && this.isLineOverwritten)) this.outputDoubts |= DOUBT.LINUX;
    // Linux may erase all the bytes of a character of UTF-8 at once.
    if (
      (termios.is('werase', key) && [...typed].some((each) => !/[\w\s]/.test(each) && !this.erases(each))) ||
      (erases && /[\x80-\xff]/.test(typed))
    )
      this.doubtBoth(DOUBT.LINUX);
  }

  private erases(key: string): boolean {
    return this.termios.is('erase', key) || this.termios.is('werase', key) || this.termios.is('kill', key);
  }

  /** Linux does not flush the output that has already reached the master's side. */
  private flush(input: boolean, output: boolean): void {
    if (output && this.hasOutput) this.outputDoubts |= DOUBT.LINUX;
    if (!input) return;
    this.typed = '';
    this.inputDoubts = 0;
    this.lacksKeys = false;
    this.isLineOverwritten = false;
  }

  private doubtBoth(doubts: number): void {
    this.inputDoubts |= doubts;
    this.outputDoubts |= doubts;
  }

  /** The number of keys up to the end of the first line, or zero if none is finished. */
  private endOfLine(): number {
    const { termios, typed } = this;
    for (let at = 0; at < typed.length; at++) {
      const key = typed[at] === '\r' && termios.has('ICRNL') ? '\n' : typed[at];
      if (termios.has('IEXTEN') && termios.is('lnext', key)) at++;
      else if (key === '\n' || termios.is('eof', key) || termios.is('eol', key) || termios.is('eol2', key))
        return at + 1;
    }
    return 0;
  }
}
