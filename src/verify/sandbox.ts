import { type ChildProcess, fork } from 'node:child_process';
import { packagePath } from '../io/package-files.ts';
import { type Trial, type TrialResult, UNFINISHED } from './trial.ts';

const HEAP_MIB = 1024;

/** `refused` is the message of an InputError about the workload or the options. */
export type SandboxReply = TrialResult & { readonly refused?: string };

/**
 * Runs trials in a child process. A thread would not do, because an array that grows for ever aborts the whole process.
 */
export class Sandbox {
  private child: ChildProcess | undefined;

  /** Only one trial may be under way at a time. */
  run(trial: Trial): Promise<SandboxReply> {
    // What a policy prints would come again for each of hundreds of runs, so it is dropped.
    this.child ??= fork(packagePath('dist/cli/trials.js'), {
      execArgv: [`--max-old-space-size=${HEAP_MIB}`],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const { child } = this;
    return new Promise<SandboxReply>((resolve, reject) => {
      child.on('message', (reply: SandboxReply) => resolve(reply));
      child.on('error', reject);
      child.on('exit', (status, signal) => {
        this.child = undefined;
        const how = signal ? `with ${signal}, as a loop that takes ever more memory does` : `with status ${status}`;
        resolve({ failure: { rule: UNFINISHED, message: `the run ended the host's process ${how}` } });
      });
      child.send(trial);
    }).finally(() => {
      for (const event of ['message', 'error', 'exit']) child.removeAllListeners(event);
    });
  }

  close(): void {
    this.child?.kill('SIGKILL');
  }
}
