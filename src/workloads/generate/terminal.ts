// The steps that use a user's terminal.

import { KIB } from '../../base/units.ts';
import type { Typed } from '../../kernel/tty/terminal.ts';
import { transferAll } from './files.ts';
import type { Actor, Handlers } from './process-emitter.ts';
import type { StepValues } from './schema.ts';

/** Standard error, which no pipeline takes away from the terminal. */
export const TERMINAL = 2;

/** The user thinks and then types. */
export function type(actor: Actor, what: Typed, thinkNs: number, size?: number): void {
  const durationNs = actor.world.chance.pause(thinkNs);
  actor.plannedNs += durationNs;
  actor.call({ op: 'type', fd: TERMINAL, what, size, durationNs });
}

/** As `type`, at a command. Gives the suspensions of its job. */
function typeAtJob(actor: Actor, what: Typed, thinkNs: number, size?: number): number[] {
  const { suspensions, world } = actor;
  if (!suspensions)
    return world.fail('this needs a terminal, so it is only for a command that a user runs and waits for');
  actor.typed.add(what);
  type(actor, what, thinkNs, size);
  return suspensions;
}

export const readLine = ({ world }: Actor): void => world.transfer('read', TERMINAL, KIB);

export const terminalSteps: Handlers<Pick<StepValues, 'print' | 'input' | 'suspend' | 'interrupt'>> = {
  print: (actor, size) => transferAll(actor, 'write', TERMINAL, size),

  input(actor, { size, think }) {
    typeAtJob(actor, 'line', think, size);
    readLine(actor);
  },

  /** The read is made again when the shell continues the job, and gets the line that is typed then. */
  suspend(actor, forNs) {
    typeAtJob(actor, 'susp', 0).push(forNs);
    readLine(actor);
  },

  interrupt(actor, afterNs) {
    typeAtJob(actor, 'intr', afterNs);
    actor.call({ op: 'pause' });
  },
};
