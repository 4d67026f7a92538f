// Linux's calls on pseudo-terminals. They are only translated once a log has opened one, since keeping the text of every
// write would slow all other logs down. order/terminals/ finds which descriptors are pseudo-terminals.

import { MAX_TERMINAL_TEXT_BYTES } from '../../../../base/limits.ts';
import { MS } from '../../../../base/units.ts';
import { DISABLED, modesNamed, SPECIAL_CHARACTERS, TERMINAL_MODES } from '../../../../kernel/tty/termios.ts';
import { amend, type TracedCall } from '../../../order/traced-call.ts';
import { type ParsedCall, unescapeBytes } from './syntax.ts';

const MULTIPLEXER = /^\/dev\/(?:pts\/)?ptmx$/;
/** The modes by Linux's names. */
const MODES: Readonly<Record<string, number>> = { ...TERMINAL_MODES, XTABS: modesNamed('OXTABS') };
/** Linux has no delayed suspension and no status character, and does not act on its discard character. */
const NOT_IN_LINUX = ['dsusp', 'discard', 'status'];
const SETTERS = { TCSETS: 'now', TCSETSW: 'drain', TCSETSF: 'flush' } as const;
const QUEUES = { TCIFLUSH: 'input', TCOFLUSH: 'output', TCIOFLUSH: 'both' } as const;
const FLOW = { TCOOFF: 'ooff', TCOON: 'oon', TCIOFF: 'ioff', TCION: 'ion' } as const;
const STRING = /"((?:[^"\\]|\\.)*)"(\.\.\.)?/g;

const wordFor = <Word>(words: Readonly<Record<string, Word>>, name: string): Word | undefined => words[name];

function modesIn(termios: string): number | undefined {
  if (!termios.includes('c_lflag=')) return undefined;
  return (termios.match(/\b[A-Z]+\b/g) ?? []).reduce((modes, name) => modes | (MODES[name] ?? 0), 0);
}

/** strace only shows the special characters, VMIN and VTIME with `-v` or `-e abbrev=!ioctl`. */
function charactersIn(termios: string): Partial<TracedCall> {
  const code = (name: string): number => Number(new RegExp(`\\[V${name.toUpperCase()}\\]=(\\w+)`).exec(termios)?.[1]);
  if (Number.isNaN(code('min'))) return {};
  const character = (name: string) => (NOT_IN_LINUX.includes(name) ? DISABLED : String.fromCharCode(code(name) || 0));
  return { text: SPECIAL_CHARACTERS.map(character).join(''), count: code('min'), durationNs: code('time') * 100 * MS };
}

function windowIn(text: string): number[] | undefined {
  const values = [...text.matchAll(/ws_\w+=(\d+)/g)].map(([, value]) => Number(value));
  return values.length === 4 ? values : undefined;
}

/** Translates an ioctl that succeeded. */
function request(call: ParsedCall): TracedCall | undefined {
  const [, names = '', value = ''] = call.args;
  // strace lists all the requests that share a number, and the terminal's comes last.
  const name = names.slice(names.lastIndexOf(' ') + 1).replace(/2$/, '');
  const number = /^\[(\d+)\]$/.exec(value)?.[1];
  const [modes, values] = [modesIn(value), windowIn(value)];
  if (name in SETTERS && modes !== undefined)
    return { op: 'tcsetattr', what: wordFor(SETTERS, name), flags: modes, ...charactersIn(value) };
  if (name === 'TCGETS' && modes !== undefined) return { op: 'tcgetattr', result: String(modes) };
  if (name === 'TIOCSWINSZ' && values) return { op: 'setwinsize', values };
  if (name === 'TIOCGWINSZ' && values) return { op: 'getwinsize', result: values.join(' ') };
  if (name === 'TIOCSPGRP' && number) return { op: 'tcsetpgrp', target: Number(number) };
  if (name === 'TIOCGPGRP' && number) return { op: 'tcgetpgrp', result: number };
  if (name === 'TIOCGPTN' && number) return { op: 'grantpt', path: `/dev/pts/${number}` };
  if (name === 'TCFLSH' && value in QUEUES) return { op: 'tcflush', what: wordFor(QUEUES, value) };
  if (name === 'TCXONC' && value in FLOW) return { op: 'tcflow', what: wordFor(FLOW, value) };
  if (name === 'TCSBRK' && value !== '0') return { op: 'tcdrain' };
  if (name === 'TIOCEXCL' || name === 'TIOCNXCL')
    return { op: 'tcexclusive', what: name === 'TIOCEXCL' ? 'on' : 'off' };
  if (name === 'TIOCPKT' && number) return { op: 'tcpacket', what: number === '0' ? 'off' : 'on' };
  if (name === 'TIOCSTI' && value[0] === '"') return { op: 'tcinput', text: textOf(call, 1) };
  if (name === 'TIOCNOTTY') return { op: 'clearctty' };
  return name === 'TIOCSCTTY' ? { op: 'setctty' } : undefined;
}

/** The bytes of a write, as far as the log shows them from the start. */
function textOf(call: ParsedCall, size = call.value): string {
  let text = '';
  for (const [, part, isCut] of call.text.matchAll(STRING)) {
    text += unescapeBytes(part).toString('latin1');
    if (isCut) break;
  }
  return text.slice(0, Math.min(size, MAX_TERMINAL_TEXT_BYTES));
}

export class TerminalTranslator {
  private hasPty = false;

  /** Adds to a call's translation what a terminal would need of it. */
  refine(call: ParsedCall, step: TracedCall): TracedCall {
    if (step.op === 'open' && step.newFds && MULTIPLEXER.test(step.path ?? '')) {
      this.hasPty = true;
      return amend(step, { opensMaster: true });
    }
    if (!this.hasPty || !call.succeeded) return step;
    if (step.op === 'write') return amend(step, { terminalText: textOf(call) });
    if (step.op === 'open' && call.name === 'ioctl') return amend(step, { peerOfFd: call.number(0) });
    if (step.op === 'open') return call.has('O_NOCTTY') ? step : amend(step, { mayTakeTerminal: true });
    const translated = call.name === 'ioctl' ? request(call) : undefined;
    return translated ? { result: '0', ...translated, fd: call.number(0), isTerminalRequest: true } : step;
  }
}
