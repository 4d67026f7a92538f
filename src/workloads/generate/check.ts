// Checks the names and the schedules of a description before any event is generated, even in commands that never run.

import { quote, suggestion } from '../../base/input-error.ts';
import type { GeneratorContext } from './context.ts';
import type { DescribedStep, ScheduleEntry } from './schema.ts';

export const AFTER_INTERRUPT = 'this is never reached, because an interrupt has ended the job';

function checkName(context: GeneratorContext, table: object, name: string, kind: string): void {
  if (!Object.hasOwn(table, name))
    context.reject(`unknown ${kind} ${quote(name)}; ${suggestion(name, Object.keys(table))}`);
}

function checkCommands(context: GeneratorContext, names: readonly (string | undefined)[]): void {
  for (const name of names) if (name !== undefined) checkName(context, context.description.commands, name, 'command');
}

function checkScheduleEntry(context: GeneratorContext, entry: ScheduleEntry): void {
  const { duration } = context.description;
  const { from, to = duration, steps } = entry;
  context.setLineOf(entry);
  if (duration === 0) context.reject('a schedule needs the description to have a duration');
  if (from > to || to > duration) context.reject('from and to must be in this order, and within the duration');
  checkSteps(context, steps);
}

function checkSteps(context: GeneratorContext, steps: readonly DescribedStep[] = []): void {
  for (const [index, step] of steps.entries()) {
    context.setLineOf(step);
    if (steps[index - 1]?.interrupt !== undefined) context.reject(AFTER_INTERRUPT);
    checkCommands(context, step.pipeline?.commands ?? [step.run, step.start, step.abandon]);
    const set = step.stat ?? step.read ?? step.save ?? step.append;
    if (set) checkName(context, context.description.files, set.files, 'set of files');
    checkSteps(context, (step.repeat ?? step.fork ?? step.connect ?? step.accept)?.steps);
    for (const entry of step.schedule ?? []) checkScheduleEntry(context, entry);
  }
}

export function checkDescription(context: GeneratorContext): void {
  const { commands, daemons, jobs, users } = context.description;
  for (const names of [daemons, jobs]) {
    context.setLineOf(names);
    checkCommands(context, names);
  }
  for (const user of Object.values(users)) {
    context.setLineOf(user);
    checkCommands(context, [user.shell]);
    context.setLineOf(user.runs);
    checkCommands(context, Object.keys(user.runs));
    checkSteps(context, user.prompt);
  }
  for (const { steps } of Object.values(commands)) checkSteps(context, steps);
}
