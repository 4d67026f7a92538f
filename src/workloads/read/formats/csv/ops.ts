// The ops of the workload CSV, as `kreplay list ops` shows them.

import { argumentsOf, STEP_NAMES } from '../../../trace/step.ts';
import { columnOf, isRequired } from './columns.ts';

const OWN_OPS = {
  alloc: ['id', 'size', '[type]', '[flags]'],
  realloc: ['id', 'size', '[type]', '[flags]'],
  free: ['id', '[offset]'],
  load: ['address or page or id', '[offset]', '[size]'],
  store: ['address or page or id', '[offset]', '[size]'],
  start: ['[time_us]', '[nice]', '[path]', '[flags]'],
  compute: ['duration_us'],
  sleep: ['duration_us or time_us'],
  after: ['id or target'],
};

/** Lists every op with its columns. An optional column is in brackets, and any fixed choices follow a column. */
export function csvOps(): { name: string; columns: string[] }[] {
  const steps = STEP_NAMES.map((op) => ({
    name: op,
    columns: argumentsOf(op).map(([name, argument]) => {
      const choices = argument.words ?? Object.keys(argument.flags ?? {});
      const text = columnOf(name) + (choices.length > 0 ? `=${choices.join('|')}` : '');
      return isRequired(op, name, argument) ? text : `[${text}]`;
    }),
  }));
  return [...Object.entries(OWN_OPS).map(([name, columns]) => ({ name, columns })), ...steps];
}
