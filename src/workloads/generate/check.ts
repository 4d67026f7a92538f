// The faults that show without generating any event, and so also in commands that nothing runs.

import { quote, suggestion } from '../../base/input-error.ts';
import type { World } from './context.ts';
import type { Appointment, Step } from './schema.ts';

export const AFTER_INTERRUPT = 'this is never reached, because an interrupt has ended the job';

function checkName(world: World, table: object, name: string, kind: string): void {
  if (!Object.hasOwn(table, name))
    world.fail(`unknown ${kind} ${quote(name)}; ${suggestion(name, Object.keys(table))}`);
}

function checkCommands(world: World, names: readonly (string | undefined)[]): void {
  for (const name of names) if (name !== undefined) checkName(world, world.description.commands, name, 'command');
}

function checkAppointment(world: World, appointment: Appointment): void {
  const { duration } = world.description;
  const { from, to = duration, steps } = appointment;
  world.at(appointment);
  if (duration === 0) world.fail('a schedule needs the description to have a duration');
  if (from > to || to > duration) world.fail('from and to must be in this order, and within the duration');
  checkSteps(world, steps);
}

function checkSteps(world: World, steps: readonly Step[] = []): void {
  for (const [index, step] of steps.entries()) {
    world.at(step);
    if (steps[index - 1]?.interrupt !== undefined) world.fail(AFTER_INTERRUPT);
    checkCommands(world, step.pipeline?.commands ?? [step.run, step.start, step.abandon]);
    const set = step.stat ?? step.read ?? step.save ?? step.append;
    if (set) checkName(world, world.description.files, set.files, 'set of files');
    checkSteps(world, (step.repeat ?? step.fork ?? step.connect ?? step.accept)?.steps);
    for (const appointment of step.schedule ?? []) checkAppointment(world, appointment);
  }
}

export function checkDescription(world: World): void {
  const { commands, daemons, jobs, users } = world.description;
  for (const names of [daemons, jobs]) {
    world.at(names);
    checkCommands(world, names);
  }
  for (const user of Object.values(users)) {
    world.at(user);
    checkCommands(world, [user.shell]);
    world.at(user.runs);
    checkCommands(world, Object.keys(user.runs));
    checkSteps(world, user.prompt);
  }
  for (const { steps } of Object.values(commands)) checkSteps(world, steps);
}
