// The ops of the workload CSV, as `kreplay list ops` shows them.

import type { Arguments } from '../../../../kernel/call.ts';
import { createsThread, STEP_SHAPES } from '../../../trace/step.ts';
import { COLUMNS } from './columns.ts';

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

/** Every op with its columns. Optional ones are in brackets, and the values that `what` and `flags` take follow them. */
export function csvOps(): { name: string; columns: string[] }[] {
  const steps = Object.entries(STEP_SHAPES).map(([name, { needs = [], takes = [], words, flags = {} }]) => {
    const choices: Record<string, readonly string[] | undefined> = { what: words, flags: Object.keys(flags) };
    const show = (arg: keyof Arguments): string =>
      COLUMNS[arg].name + (choices[arg]?.length ? `=${choices[arg].join('|')}` : '');
    return {
      name,
      columns: [
        ...needs.map(show),
        ...takes.map((arg) => (arg === 'child' && createsThread(name) ? show(arg) : `[${show(arg)}]`)),
      ],
    };
  });
  return [...Object.entries(OWN_OPS).map(([name, columns]) => ({ name, columns })), ...steps];
}
