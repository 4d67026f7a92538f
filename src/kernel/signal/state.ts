import type { References } from '../../machine/mmu.ts';
import { type Action, ALL_SIGNALS, DEFAULT_ACTION, type Effect, effectOf, SIG_IGN, SIGNAL_NAMES } from './signals.ts';

/** What a handler's return puts back. */
export interface Frame {
  readonly mask: number;
  readonly onStack: boolean;
  /** What became of the system call that the signal broke into, if it broke into one. */
  readonly interrupted: 'EINTR' | 'ERESTART' | undefined;
  /** The work that the signal broke into. */
  readonly computeNs: number;
  readonly references: References;
}

const ALL_DEFAULT: readonly Action[] = Array.from({ length: SIGNAL_NAMES.length + 1 }, () => DEFAULT_ACTION);

export class ProcessSignals {
  /** By signal number. Never changed in place, so that a child can share its parent's. */
  actions = ALL_DEFAULT;
  pending = 0;
  /** When each pending signal was sent. */
  readonly sentNs: number[] = [];
  /** The signals for which siginterrupt has turned restarting off. */
  interrupting = 0;

  effect(signal: number): Effect {
    return effectOf(signal, this.actions[signal].handler);
  }

  /** Handlers are gone with the old program. What was ignored stays so, and masks and pending signals are kept. */
  resetForExec(): void {
    if (this.actions === ALL_DEFAULT) return;
    this.actions = this.actions.map(({ handler }) =>
      handler === SIG_IGN ? { ...DEFAULT_ACTION, handler } : DEFAULT_ACTION,
    );
    this.interrupting = 0;
  }
}

export class ThreadSignals {
  mask = 0;
  /** Sent to this thread alone. */
  pending = 0;
  /** The mask to return to after sigsuspend, which is saved in the next frame. */
  suspendedMask: number | undefined = undefined;
  frames: Frame[] = [];
  /** The size of the alternate stack; zero if there is none. */
  stackBytes = 0;
  onStack = false;
  /**
   * The signals that may be acted on now, and since when. A recording delivers each signal at a known point
   * in the program, so its replay holds all of them back, even SIGKILL, until that point is reached.
   */
  admitted = ALL_SIGNALS;
  admittedNs = 0;

  /** A new thread takes only the mask; a new process is a copy, down to being inside a handler. */
  inherit(creator: ThreadSignals, isFork: boolean): void {
    this.mask = creator.mask;
    this.admitted = creator.admitted;
    if (!isFork) return;
    this.frames = [...creator.frames];
    this.stackBytes = creator.stackBytes;
    this.onStack = creator.onStack;
  }

  resetForExec(): void {
    this.frames = [];
    this.stackBytes = 0;
    this.onStack = false;
  }
}
