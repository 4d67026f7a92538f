// What processes and threads record about signals and interval timers. The code that acts on it is in ../signal.

import type { References } from '../../machine/mmu.ts';
import {
  ALL_SIGNALS,
  actionsAfterExec,
  DEFAULT_ACTIONS,
  dispositionOf,
  type SignalAction,
  sigmask,
} from '../common/signals.ts';
import type { Interruption } from '../common/syscall.ts';
import type { Callout } from '../time/callouts.ts';

/** What is saved when a handler is entered, and restored by sigreturn. */
export interface SignalFrame {
  readonly mask: number;
  readonly onStack: boolean;
  /** The result of the system call that the signal interrupted, if it interrupted one. */
  readonly interrupted: Interruption | undefined;
  /** What was left of the computing or the memory references that the signal interrupted. */
  readonly computeNs: number;
  readonly references: References;
}

/** An object that is told of each signal that is sent to a process, as a signalfd is. */
export interface SignalWatcher {
  signalPosted(signal: number): void;
}

const NO_ACTIONS: ReadonlyMap<number, SignalAction> = new Map();

export class ProcessSignals {
  /** The action for each signal number. The array is replaced and never modified, so a child can share its parent's. */
  actions = DEFAULT_ACTIONS;
  /** The actions that have been set for real-time signals, by number. This is shared in the same way. */
  realTimeActions = NO_ACTIONS;
  pending = 0;
  /** When each pending signal was sent. */
  readonly sentNs: number[] = [];
  /** The signals for which siginterrupt has turned off the restarting of calls. */
  interrupting = 0;
  watchers: Set<SignalWatcher> | undefined = undefined;

  disposition(signal: number) {
    return dispositionOf(signal, this.actions[signal].handler);
  }

  /** Pending signals stay pending. */
  resetForExec(): void {
    if (this.realTimeActions.size > 0) {
      const actions = actionsAfterExec([...this.realTimeActions.values()]);
      this.realTimeActions = new Map([...this.realTimeActions.keys()].map((signal, at) => [signal, actions[at]]));
    }
    if (this.actions === DEFAULT_ACTIONS) return;
    this.actions = actionsAfterExec(this.actions);
    this.interrupting = 0;
  }
}

export class ThreadSignals {
  mask = 0;
  /** The pending signals that were sent to this thread alone. */
  pending = 0;
  /** The mask to restore after a call such as sigsuspend, which sets a temporary one. */
  savedMask: number | undefined = undefined;
  /** When an interrupted nanosleep was to end. It is kept for the restart of the call, unless a handler runs. */
  sleepEndsNs: number | undefined = undefined;
  /** The frames of the handlers that it is in, innermost last. */
  frames: SignalFrame[] = [];
  /** The size of the alternate signal stack, or zero if there is none. */
  stackBytes = 0;
  onStack = false;
  /**
   * The signals that may be delivered now. Whoever controls the thread can narrow this set to choose the point at which
   * each signal arrives, as a debugger does. Unlike the mask, it is invisible to system calls and holds back SIGKILL
   * too.
   */
  deliverable = ALL_SIGNALS;
  /** Time before this does not count toward a signal's delivery latency. */
  deliverableSinceNs = 0;

  /** Whether the signal would be delivered, and not held back by the mask or by `deliverable`. */
  accepts(signal: number): boolean {
    return (this.deliverable & ~this.mask & sigmask(signal)) !== 0;
  }

  /** A new thread inherits only the masks. The child of a fork also inherits the handlers that its parent is in. */
  inherit(creator: ThreadSignals, isFork: boolean): void {
    this.mask = creator.mask;
    this.deliverable = creator.deliverable;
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

export const TIMER_KINDS = ['real', 'virtual', 'prof'] as const;
export type TimerKind = (typeof TIMER_KINDS)[number];

export interface IntervalTimer {
  /** When it expires, on its own clock: real time, the process's user time, or its user and system time. */
  dueNs: number;
  readonly intervalNs: number;
  callout?: Callout;
  /**
   * Set while a periodic real-time timer has no callout, because its signals would all be ignored, or would all merge
   * with one that is pending. They are counted in one step when the timer is resumed.
   */
  suspended?: 'ignored' | 'merged';
}

export type IntervalTimers = Partial<Record<TimerKind, IntervalTimer>>;
