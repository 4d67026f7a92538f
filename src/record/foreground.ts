import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { InputError } from '../base/input-error.ts';
import { throwCannotStart } from '../io/programs.ts';
import type { ExitStatus, PreparedRecording } from './recorder.ts';

/** A terminal sends these to the command as well as to kreplay, so they are not forwarded. system(3) does the same. */
const FROM_KEYBOARD: readonly NodeJS.Signals[] = ['SIGINT', 'SIGQUIT'];
const SIGNALS: readonly NodeJS.Signals[] = [...FROM_KEYBOARD, 'SIGTERM', 'SIGHUP'];

/** Signals a process's first child. Returns false if it has none, or if /proc does not say. */
function signalChildOf({ pid }: ChildProcess, signal: NodeJS.Signals): boolean {
  try {
    const child = Number.parseInt(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'), 10);
    return child > 0 && process.kill(child, signal);
  } catch {
    return false;
  }
}

/** Runs a command in the foreground. Until `release`, a signal ends only the command, so its trace is saved. */
export class ForegroundRunner {
  private interrupted = false;
  private forwardSignal: ((signal: NodeJS.Signals) => void) | undefined;

  constructor() {
    for (const signal of SIGNALS) process.on(signal, this.onSignal);
  }

  async run({
    argv: [program, ...args],
    env,
    forks,
  }: PreparedRecording): Promise<{ pid: number; exitStatus: ExitStatus }> {
    if (this.interrupted) throw new InputError('interrupted before the command began');
    try {
      const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: 'inherit' });
      // strace blocks signals while it runs a command, so they are sent straight to its child.
      this.forwardSignal = (signal) => (forks && signalChildOf(child, signal)) || child.kill(signal);
      const [status, signal] = await once(child, 'exit');
      return { pid: child.pid as number, exitStatus: status ?? signal };
    } catch (error) {
      return throwCannotStart(program, error);
    } finally {
      this.forwardSignal = undefined;
    }
  }

  release(): void {
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.interrupted = true;
    if (!FROM_KEYBOARD.includes(signal)) this.forwardSignal?.(signal);
  };
}
