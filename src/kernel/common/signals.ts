import { lowestBit } from '../../machine/bits.ts';

/** 4.4BSD's 31 signals, in order of their numbers. */
// biome-ignore format: eight to a row
export const SIGNAL_NAMES = [
  'HUP', 'INT', 'QUIT', 'ILL', 'TRAP', 'ABRT', 'EMT', 'FPE',
  'KILL', 'BUS', 'SEGV', 'SYS', 'PIPE', 'ALRM', 'TERM', 'URG',
  'STOP', 'TSTP', 'CONT', 'CHLD', 'TTIN', 'TTOU', 'IO', 'XCPU',
  'XFSZ', 'VTALRM', 'PROF', 'WINCH', 'INFO', 'USR1', 'USR2',
] as const;
type SignalName = (typeof SIGNAL_NAMES)[number];

const SIGNAL_NUMBERS = SIGNAL_NAMES.map((name, index) => [name, index + 1]);
export const SIG: Record<SignalName, number> = Object.fromEntries(SIGNAL_NUMBERS);

/** A set of signals has bit n - 1 for signal n. */
export const sigmask = (signal: number): number => 1 << (signal - 1);
const setOf = (...names: SignalName[]): number => names.reduce((set, name) => set | sigmask(SIG[name]), 0);
export const lowestSignal = (set: number): number => lowestBit(set) + 1;

export const isSignal = (signal: number): boolean => signal >= 1 && signal <= SIGNAL_NAMES.length;

export const ALL_SIGNALS = 0x7fffffff;
export const UNCATCHABLE = setOf('KILL', 'STOP');
export const STOP_SIGNALS = setOf('STOP', 'TSTP', 'TTIN', 'TTOU');
export const DUMPS_CORE = setOf('QUIT', 'ILL', 'TRAP', 'ABRT', 'EMT', 'FPE', 'BUS', 'SEGV', 'SYS');
const IGNORED_BY_DEFAULT = setOf('URG', 'CONT', 'CHLD', 'IO', 'WINCH', 'INFO');

export const SIG_DFL = 0;
export const SIG_IGN = 1;

export const SA_ONSTACK = 0x01;
export const SA_RESTART = 0x02;
export const SA_RESETHAND = 0x04;
export const SA_NOCLDSTOP = 0x08;
export const SA_NODEFER = 0x10;
export const SA_NOCLDWAIT = 0x20;
export const ACTION_FLAGS = { SA_ONSTACK, SA_RESTART, SA_RESETHAND, SA_NOCLDSTOP, SA_NODEFER, SA_NOCLDWAIT };

export interface SignalAction {
  /** SIG_DFL, SIG_IGN, or the address of a handler. */
  readonly handler: number;
  /** The signals that are blocked while the handler runs, besides the signal itself. */
  readonly mask: number;
  readonly flags: number;
  /** The CPU time that the handler takes, for a program that has no operations of its own for the handler. */
  readonly handlerNs: number;
}

export const DEFAULT_ACTION: SignalAction = { handler: SIG_DFL, mask: 0, flags: 0, handlerNs: 0 };
/** The index is the signal's number, so the first entry is not used. */
export const DEFAULT_ACTIONS: readonly SignalAction[] = [DEFAULT_ACTION, ...SIGNAL_NAMES.map(() => DEFAULT_ACTION)];

/** An exec resets caught signals to their defaults. Ignored signals stay ignored. */
export const actionsAfterExec = (actions: readonly SignalAction[]): SignalAction[] =>
  actions.map(({ handler }) => (handler === SIG_IGN ? { ...DEFAULT_ACTION, handler } : DEFAULT_ACTION));

/** What delivering a signal does. Killing includes the writing of a core image, for the signals that ask for one. */
export type Disposition = 'catch' | 'ignore' | 'stop' | 'kill';

export function dispositionOf(signal: number, handler: number): Disposition {
  const bit = sigmask(signal);
  if (handler !== SIG_DFL) return handler === SIG_IGN ? 'ignore' : 'catch';
  if (bit & IGNORED_BY_DEFAULT) return 'ignore';
  return bit & STOP_SIGNALS ? 'stop' : 'kill';
}

/**
 * The flags of a handler that is installed without any, under each of the historical semantics. V7 resets
 * the action and blocks nothing; 4.2BSD keeps it and blocks the signal; 4.3BSD also restarts slow calls.
 */
export const SEMANTICS = { v7: SA_RESETHAND | SA_NODEFER, bsd42: 0, bsd43: SA_RESTART } as const;
export type Semantics = keyof typeof SEMANTICS;
