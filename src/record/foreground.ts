import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { InputError } from '../base/input-error.ts';
import { cannotStart } from './programs.ts';
import type { Take } from './recorder.ts';

/** A terminal sends these to the command as well as to us, so they are not passed on. system(3) does the same. */
const FROM_KEYBOARD: readonly NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
const SIGNALS: readonly NodeJS.Signals[] = [...FROM_KEYBOARD, 'SIGTERM', 'SIGHUP'];

/** How the command ended: its exit status, or the name of the signal that killed it. */
export type Ending = number | NodeJS.Signals;

/** False if the process has no child, or the host does not tell. */
function signalChildOf({ pid }: ChildProcess, signal: NodeJS.Signals): boolean {
  try {
    const child = Number.parseInt(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'), 10);
    return child > 0 && process.kill(child, signal);
  } catch {
    return false;
  }
}

/** Gives the terminal to a command. Until `release`, a signal ends that command and not us, so its trace is saved. */
export class Foreground {
  private interrupted = false;
  private passOn: ((signal: NodeJS.Signals) => void) | undefined;

  constructor() {
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
  }

  async run({ argv: [program, ...args], env, forks }: Take): Promise<Ending> {
    if (this.interrupted) throw new InputError('interrupted before the command began');
    try {
      const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: 'inherit' });
      // strace blocks signals while it runs a command, so they go round it.
      this.passOn = (signal) => (forks && signalChildOf(child, signal)) || child.kill(signal);
      const [status, signal] = await once(child, 'exit');
      return status ?? signal;
    } catch (error) {
      return cannotStart(program, error);
    } finally {
      this.passOn = undefined;
    }
  }

  release(): void {
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.interrupted = true;
    if (!FROM_KEYBOARD.includes(signal)) this.passOn?.(signal);
  };
}
