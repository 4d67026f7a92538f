import { type ChildProcess, fork } from 'node:child_process';
import { packagePath } from '../io/package-files.ts';
import { type Finding, type Trial, UNFINISHED } from './trial.ts';

const HEAP_MIB = 1024;

/** `refused` says why the workload or the options are no good. */
export type Reply = Finding & { readonly refused?: string };

/** Makes trials in a process of their own. A thread would not do: an array that grows for ever ends all threads. */
export class Sandbox {
  private child: ChildProcess | undefined;

  /** One at a time. */
  attempt(trial: Trial): Promise<Reply> {
    // What a policy prints would come again for each of hundreds of runs, so it is dropped.
    this.child ??= fork(packagePath('dist/cli/trials.js'), {
      execArgv: [`--max-old-space-size=${HEAP_MIB}`],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const { child } = this;
    return new Promise<Reply>((resolve, reject) => {
      child.on('message', (reply: Reply) => resolve(reply));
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
