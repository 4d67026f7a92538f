// Analyses a trace's references once, for all of its runs.

import { memoryCalls } from '../../kernel/vm/calls.ts';
import { SparseTable, TableOwner } from '../../machine/sparse-table.ts';
import type { ReferenceRun } from '../../workloads/trace/references.ts';
import { createsThread } from '../../workloads/trace/step.ts';
import { countThreadsWithReferences, parentsFirst } from '../../workloads/trace/threads.ts';
import type { Trace } from '../../workloads/trace/workload.ts';
import { startProfile } from './background.ts';
import { type ReferenceSource, runsOf } from './profile.ts';

const NEVER = 2 ** 31 - 1;

/** For each of one thread's references, the number of the next one to the same page. */
function nextUses(runs: Iterable<ReferenceRun>, references: number): Int32Array {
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

/** For each thread, the index of its process's first thread. */
function leadersOf({ threads, steps }: Trace): number[] {
  const isThread = new Set<number>();
  for (const { op, args } of steps) if (op === 'thread') isThread.add(args.child);
  const leaders = Array.from({ length: threads.list.length }, (_, index) => index);
  for (const parent of parentsFirst(threads))
    for (const child of threads.list[parent].children)
      if (isThread.has(threads.list[child].id)) leaders[child] = leaders[parent];
  return leaders;
}

/** Gives what can be known about a trace's references before any run. Each part is computed once. */
function analyse(trace: Trace, pageSize: number) {
  const { batches, references } = trace;
  const source = (): ReferenceSource => ({ batches, references, pageSize, leaders: leadersOf(trace) });
  let future: Int32Array | undefined;
  return {
    /** Returns undefined if the references are not in order of time. */
    profile: references.unordered ? () => undefined : startProfile(source()),
    future: () => (future ??= nextUses(runsOf(source()), references.count)),
  };
}

export type ReferenceAnalysis = ReturnType<typeof analyse>;

const analyses = new WeakMap<Trace, Map<number, ReferenceAnalysis>>();

/** Returns the analysis for this page size, which all runs of the trace share. */
export function analysisOf(trace: Trace, pageSize: number): ReferenceAnalysis {
  const bySize = analyses.get(trace) ?? new Map<number, ReferenceAnalysis>();
  const analysis = bySize.get(pageSize) ?? analyse(trace, pageSize);
  analyses.set(trace, bySize.set(pageSize, analysis));
  return analysis;
}

/** Says why the pages that these traces will use cannot be listed in order beforehand. It is undefined if they can. */
export function whyFutureIsUnknown(traces: readonly Trace[]): string | undefined {
  const users = traces.reduce(
    (sum, { threads, programs }) => sum + countThreadsWithReferences(threads) + (programs?.size ?? 0),
    0,
  );
  if (users > 1)
    return 'with several processes or threads the order of references depends on the schedule, which depends on the faults';
  const changesPages = (op: string): boolean => op === 'exec' || createsThread(op) || Object.hasOwn(memoryCalls, op);
  for (const { steps } of users > 0 ? traces : [])
    for (const { op } of steps) if (changesPages(op)) return `${op} changes which page an address stands for`;
  return undefined;
}
