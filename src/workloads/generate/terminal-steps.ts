// Emits the steps of a description that use a terminal.

import { KIB } from '../../base/units.ts';
import type { UserInput } from '../../kernel/tty/typing.ts';
import { transferInChunks } from './file-steps.ts';
import type { ProcessEmitter, StepEmitters } from './process-emitter.ts';

/** Terminal I/O uses standard error, because no pipeline redirects it. */
export const TERMINAL_FD = 2;

/** Emits the user's typing, after a random pause whose mean is `thinkNs`. */
export function typeAtTerminal(emitter: ProcessEmitter, what: UserInput, thinkNs: number, size?: number): void {
  const durationNs = emitter.context.random.exponential(thinkNs);
  emitter.estimatedNs += durationNs;
  emitter.emitCall({ op: 'type', fd: TERMINAL_FD, what, size, durationNs });
}

/** Types at a command in the foreground. Returns the list of its job's suspensions. */
function typeAtJob(emitter: ProcessEmitter, what: UserInput, thinkNs: number, size?: number): number[] {
  const { suspensions, context } = emitter;
  if (!suspensions)
    return context.reject('this needs a terminal, so it is only for a command that a user runs and waits for');
  emitter.typedInput.add(what);
  typeAtTerminal(emitter, what, thinkNs, size);
  return suspensions;
}

export const readLine = ({ context }: ProcessEmitter): void => context.addDescriptorCall('read', TERMINAL_FD, KIB);

export const terminalSteps: StepEmitters<'print' | 'input' | 'suspend' | 'interrupt'> = {
  print: (emitter, size) => transferInChunks(emitter, 'write', TERMINAL_FD, size),

  input(emitter, { size, think }) {
    typeAtJob(emitter, 'line', think, size);
    readLine(emitter);
  },

  /** The read restarts when the shell continues the job, and gets the line that the user types then. */
  suspend(emitter, forNs) {
    typeAtJob(emitter, 'susp', 0).push(forNs);
    readLine(emitter);
  },

  interrupt(emitter, afterNs) {
    typeAtJob(emitter, 'intr', afterNs);
    emitter.emitCall({ op: 'pause' });
  },
};
