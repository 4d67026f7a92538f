import { SparseTable, TableOwner } from '../../machine/sparse-table.ts';
import type { ReferenceRun } from '../../workloads/trace/references.ts';

const NEVER = 2 ** 31 - 1;

/** For each of one thread's references, the number of the next one to the same page. */
export function nextUses(runs: readonly ReferenceRun[], references: number): Int32Array {
  const next = new Int32Array(references).fill(NEVER);
  /** For each page, one more than the number of its latest reference. */
  const table = new SparseTable<TableOwner>();
  const owner = new TableOwner(1);
  let number = 0;
  for (const { addresses, from, to, pagesPerUnit } of runs) {
    for (let at = from; at < to; at++) {
      const cell = table.ensure(owner, Math.floor(addresses[at] * pagesPerUnit));
      const latest = table.column(0);
      if (latest[cell] > 0) next[latest[cell] - 1] = number;
      latest[cell] = ++number;
    }
  }
  return next;
}
