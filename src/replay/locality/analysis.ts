import { memoryCalls } from '../../kernel/vm/calls.ts';
import { createsThread } from '../../workloads/trace/step.ts';
import { countThreadsWithReferences, parentsFirst } from '../../workloads/trace/threads.ts';
import type { Trace } from '../../workloads/trace/workload.ts';
import { startProfile } from './background.ts';
import { nextUses } from './next-uses.ts';
import type { ReferenceProfile } from './profile.ts';
import { type ReferenceSource, runsOf } from './reference-source.ts';

/** What can be known about a trace's references before any run. Each part is computed once. */
export interface ReferenceAnalysis {
  /** Returns undefined if the references are not in order of time. */
  profile(): ReferenceProfile | undefined;
  /** For each reference, the number of the next one to the same page. */
  future(): Int32Array;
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

const analyses = new WeakMap<Trace, Map<number, ReferenceAnalysis>>();

/** Returns the analysis for this page size, which all runs of the trace share. */
export function analysisOf(trace: Trace, pageSize: number): ReferenceAnalysis {
  const bySize = analyses.get(trace) ?? new Map<number, ReferenceAnalysis>();
  let analysis = bySize.get(pageSize);
  if (!analysis) {
    const { batches, references } = trace;
    const source = (): ReferenceSource => ({ batches, references, pageSize, leaders: leadersOf(trace) });
    let future: Int32Array | undefined;
    analysis = {
      profile: references.unordered ? () => undefined : startProfile(source()),
      future: () => (future ??= nextUses(runsOf(source()), references.count)),
    };
    analyses.set(trace, bySize.set(pageSize, analysis));
  }
  return analysis;
}

/**
 * Says why the pages that these traces will use cannot be listed in order beforehand, or returns undefined if they can.
 */
export function whyFutureIsUnknown(traces: readonly Trace[]): string | undefined {
  const users = traces.reduce((sum, { threads }) => sum + countThreadsWithReferences(threads), 0);
  if (users > 1)
    return 'with several processes or threads the order of references depends on the schedule, which depends on the faults';
  const changesPages = (op: string): boolean => op === 'exec' || createsThread(op) || Object.hasOwn(memoryCalls, op);
  for (const { steps } of users > 0 ? traces : [])
    for (const { op } of steps) if (changesPages(op)) return `${op} changes which page an address stands for`;
  return undefined;
}
