import { SIG, SIGNAL_NAMES, sigmask } from '../../kernel/common/signals.ts';

/** Linux's signals 1 to 31, as numbered on x86 and Arm. */
// biome-ignore format: eight to a row
const LINUX_NAMES = [
  'HUP', 'INT', 'QUIT', 'ILL', 'TRAP', 'ABRT', 'BUS', 'FPE',
  'KILL', 'USR1', 'SEGV', 'USR2', 'PIPE', 'ALRM', 'TERM', 'STKFLT',
  'CHLD', 'CONT', 'STOP', 'TSTP', 'TTIN', 'TTOU', 'URG', 'XCPU',
  'XFSZ', 'VTALRM', 'PROF', 'WINCH', 'IO', 'PWR', 'SYS',
];
const ALIASES: Readonly<Record<string, string>> = {
  IOT: 'ABRT',
  CLD: 'CHLD',
  POLL: 'IO',
  UNUSED: 'SYS',
  RTMIN: 'RT_0',
  // MIPS, SPARC and Alpha have these in place of the two signals that BSD lacks.
  EMT: 'STKFLT',
  INFO: 'PWR',
  LOST: 'PWR',
};
const FIRST_REAL_TIME = 32;
/** A signal that BSD lacks is known by this plus its Linux number. */
const FOREIGN = 100;

export const isForeign = (signal: number): boolean => signal > FOREIGN;

/** Linux's number for a signal that BSD lacks. */
export const foreignNumber = (signal: number): number => signal - FOREIGN;

/** Linux has no SIGEMT, so that stands in wherever the kernel has to deliver a signal that BSD lacks. */
export const standIn = (signal: number): number => (isForeign(signal) ? SIG.EMT : signal);

export function signalOfNumber(linux: number): number {
  const index = (SIGNAL_NAMES as readonly string[]).indexOf(LINUX_NAMES[linux - 1]);
  return index >= 0 ? index + 1 : linux && FOREIGN + linux;
}

/** From `SIGINT`, `INT`, `SIGRT_2`, `SIG_0` or a number; NaN if it is none of those. */
export function signalOfName(text: string): number {
  const bare = text.replace(/^SIG_?/, '');
  const name = Object.hasOwn(ALIASES, bare) ? ALIASES[bare] : bare;
  if (/^(?:\d+|0x[\da-f]+)$/.test(name)) return signalOfNumber(Number(name));
  if (/^RT_\d+$/.test(name)) return signalOfNumber(FIRST_REAL_TIME + Number(name.slice(3)));
  return LINUX_NAMES.includes(name) ? signalOfNumber(LINUX_NAMES.indexOf(name) + 1) : Number.NaN;
}

export function maskOf(signals: readonly number[]): number {
  return signals.reduce((mask, signal) => (signal > 0 && !isForeign(signal) ? mask | sigmask(signal) : mask), 0);
}

/** The signals that both systems have, in the order of Linux's numbers, and as a set. */
export const LINUX_ORDER = LINUX_NAMES.map(signalOfName).filter((signal) => !isForeign(signal));
export const SHARED_SIGNALS = maskOf(LINUX_ORDER);
