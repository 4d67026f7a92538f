import { dispositionOf, SIG, SIG_DFL } from '../../../../kernel/common/signals.ts';

export const isFatal = (signal: number): boolean => dispositionOf(signal, SIG_DFL) === 'kill';

/**
 * Works out whether a signal killed a process, and which one. The threads of a process share one detector.
 *
 * The log does not say so directly. Linux delivers most fatal signals as SIGKILL, and at an ordinary exit it also sends
 * SIGKILL to every thread but the one that asked to exit.
 */
export class KillDetector {
  /** The fatal signal that the log shows being delivered. */
  private fatalSignal: number | undefined = undefined;
  /** The latest fatal signal that was sent to the process, unless the process has survived it. */
  private lastFatalSent: number | undefined = undefined;

  /** Pass true if the log covers the process from its start, so that no thread can have exited unseen. */
  constructor(private noVoluntaryExit: boolean) {}

  get killingSignal(): number | undefined {
    if (this.fatalSignal !== SIG.KILL) return this.fatalSignal;
    return this.lastFatalSent ?? (this.noVoluntaryExit ? SIG.KILL : undefined);
  }

  onSignalSent(signal: number): void {
    if (isFatal(signal)) this.lastFatalSent = signal;
  }

  onSignalCaught(signal: number): void {
    if (signal === this.lastFatalSent) this.lastFatalSent = undefined;
  }

  onFatalSignal(signal: number): void {
    if (this.fatalSignal === undefined || signal !== SIG.KILL) this.fatalSignal = signal;
  }

  /** A thread has called exit or exec without being told to by a signal. */
  onVoluntaryExit(): void {
    this.noVoluntaryExit = false;
    this.lastFatalSent = undefined;
  }
}
