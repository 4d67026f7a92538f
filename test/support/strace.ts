import { expect } from 'vitest';
import { replay } from '../../src/index.ts';
import { SCHEDULERS } from '../../src/kernel/sched/schedulers/index.ts';
import { workloadCsv } from '../../src/workloads/read/formats/csv/write.ts';
import { read, run } from './files.ts';

/** How a log begins that is neither filtered nor attached. */
export const START = ['1 execve("/bin/demo", ["demo"], 0x7f /* 0 vars */) = 0', '1 brk(NULL) = 0x10000'];

/** Replays a log under every scheduler and through CSV, and gives the result under the default one. */
export async function expectAgreement(log: string[]) {
  const workload = await read(log);
  for (const { name } of SCHEDULERS) {
    const { error, metrics, tables } = replay(workload, { scheduler: name });
    expect([error, tables.disagreements ?? [], metrics['fidelity.brokenOrders']], name).toEqual([undefined, [], 0]);
  }
  const result = replay(workload);
  expect((await run([...workloadCsv(workload)].join(''))).metrics).toEqual(result.metrics);
  return result;
}

/** How many results were derived, or seeded, for each call that had any. */
export function checksOf({ tables }: ReturnType<typeof replay>, kind = 'derived'): Record<string, number> {
  return Object.fromEntries((tables.fidelity ?? []).flatMap((row) => (row[kind] ? [[row.call, row[kind]]] : [])));
}
