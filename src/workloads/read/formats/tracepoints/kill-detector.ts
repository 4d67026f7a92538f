import { effectOf, SIG, SIG_DFL } from '../../../../kernel/signal/signals.ts';

export const isFatal = (signal: number): boolean => effectOf(signal, SIG_DFL) === 'kill';

/**
 * Whether a signal killed a process; its threads share one of these. Linux delivers most fatal signals as SIGKILL,
 * and ends the other threads with that at an ordinary exit too. The thread that asked for the exit is spared.
 */
export class Fate {
  /** The fatal signal that was delivered, and the latest that was sent and has not been survived. */
  private blow: number | undefined = undefined;
  private suspect: number | undefined = undefined;

  /** `unspared` says that no thread can have exited unseen. */
  constructor(private unspared: boolean) {}

  get killer(): number | undefined {
    if (this.blow !== SIG.KILL) return this.blow;
    return this.suspect ?? (this.unspared ? SIG.KILL : undefined);
  }

  sent(signal: number): void {
    if (isFatal(signal)) this.suspect = signal;
  }

  caught(signal: number): void {
    if (signal === this.suspect) this.suspect = undefined;
  }

  struck(signal: number): void {
    if (this.blow === undefined || signal !== SIG.KILL) this.blow = signal;
  }

  /** A thread has made an exit or an exec of its own accord. */
  spared(): void {
    this.unspared = false;
    this.suspect = undefined;
  }
}
