// The settings of a terminal: its modes and its special characters. A character is a string of length one, up to \xff.

/** The flags of termios's four words, in one word. Stored workloads know the first three by their values. */
// biome-ignore format: local modes, then those of input, output and the line
export const TERMINAL_MODES = {
  ICANON: 1, ISIG: 2, TOSTOP: 4, IEXTEN: 8, ECHO: 0x10, ECHOE: 0x20, ECHOK: 0x40, ECHOKE: 0x80, ECHONL: 0x100,
  ECHOCTL: 0x200, ECHOPRT: 0x400, NOFLSH: 0x800, ALTWERASE: 0x1000, NOKERNINFO: 0x2000,
  ICRNL: 0x4000, INLCR: 0x8000, IGNCR: 0x1_0000, ISTRIP: 0x2_0000, IXON: 0x4_0000, IXANY: 0x8_0000, IXOFF: 0x10_0000,
  IMAXBEL: 0x20_0000, IGNBRK: 0x40_0000, BRKINT: 0x80_0000,
  OPOST: 0x100_0000, ONLCR: 0x200_0000, OXTABS: 0x400_0000, ONOEOT: 0x800_0000,
  CLOCAL: 0x1000_0000, HUPCL: 0x2000_0000,
};
export type TerminalMode = keyof typeof TERMINAL_MODES;

export const modesNamed = (...names: TerminalMode[]): number =>
  names.reduce((modes, name) => modes | TERMINAL_MODES[name], 0);

/** A line begins with few modes, since a workload that only gives the sizes of its text expects no echo. */
export const LINE_MODES = modesNamed('ICANON', 'ISIG');
/** With no modes but these, a signal's key leaves the output alone, as workloads that know only these expect. */
export const BASIC_MODES = modesNamed('ICANON', 'ISIG', 'TOSTOP');
/** A pseudo-terminal begins with the modes of 4.4BSD's ttydefaults.h. */
export const PTY_MODES =
  modesNamed('ICANON', 'ISIG', 'IEXTEN', 'ECHO', 'ECHOE', 'ECHOKE', 'ECHOCTL', 'OPOST', 'ONLCR', 'OXTABS', 'HUPCL') |
  modesNamed('BRKINT', 'ISTRIP', 'ICRNL', 'IMAXBEL', 'IXON', 'IXANY');

/** A special character with this value is turned off. */
export const DISABLED = '\0';
// biome-ignore format: in the order of c_cc
export const DEFAULT_CHARACTERS = {
  eof: '\x04', eol: DISABLED, eol2: DISABLED, erase: '\x7f', werase: '\x17', kill: '\x15', reprint: '\x12',
  intr: '\x03', quit: '\x1c', susp: '\x1a', dsusp: '\x19', start: '\x11', stop: '\x13', lnext: '\x16',
  discard: '\x0f', status: '\x14',
};
export type SpecialCharacter = keyof typeof DEFAULT_CHARACTERS;
export const SPECIAL_CHARACTERS = Object.keys(DEFAULT_CHARACTERS) as SpecialCharacter[];

/** Stands for a character that a workload counts but does not give. It prints in one column, and is never special. */
export const UNKNOWN = '\u0100';

/** A character that follows `lnext` is queued with this bit, like 4.4BSD's TTY_QUOTE, and so is never special. */
const QUOTE = 0x200;
export const quoted = (character: string): string => String.fromCharCode(character.charCodeAt(0) | QUOTE);
export const unquoted = (text: string): string =>
  text.replace(/[\u0200-\u0300]/g, (character) => String.fromCharCode(character.charCodeAt(0) & ~QUOTE));

export class Termios {
  readonly characters = { ...DEFAULT_CHARACTERS };
  /** VMIN and VTIME, which say when a read returns without ICANON. */
  minimum = 1;
  timeNs = 0;

  constructor(public modes: number) {}

  has(mode: TerminalMode): boolean {
    return (this.modes & TERMINAL_MODES[mode]) !== 0;
  }

  is(name: SpecialCharacter, character: string): boolean {
    return character === this.characters[name] && character !== DISABLED;
  }

  /** Whether ^S and ^Q stop and start output, so that the far end of a remote login can act on them itself. */
  get hasUsualFlowControl(): boolean {
    return this.has('IXON') && this.is('stop', DEFAULT_CHARACTERS.stop) && this.is('start', DEFAULT_CHARACTERS.start);
  }

  /** Sets as many special characters as the text has, in the order of `SPECIAL_CHARACTERS`. */
  setCharacters(text: string): void {
    for (const [index, name] of SPECIAL_CHARACTERS.slice(0, text.length).entries()) this.characters[name] = text[index];
  }
}
