import { memoryCalls } from '../../kernel/vm/calls.ts';
import { createsThread } from '../../workloads/trace/step.ts';
import { countThreadsWithReferences, parentsFirst } from '../../workloads/trace/threads.ts';
import type { Trace } from '../../workloads/trace/workload.ts';
import { startProfile } from './background.ts';
import { nextUses } from './future.ts';
import type { ReferenceProfile } from './profile.ts';
import { runsOf, type Subject } from './subject.ts';

/** What can be known of a trace's references ahead of any run. Each part is worked out once. */
export interface Study {
  /** Undefined if the references are in no order of time. */
  profile(): ReferenceProfile | undefined;
  future(): Int32Array;
}

function leadersOf({ threads, steps }: Trace): number[] {
  const isThread = new Set<number>();
  for (const { op, args } of steps) if (op === 'thread') isThread.add(args.child);
  const leaders = Array.from({ length: threads.list.length }, (_, index) => index);
  for (const parent of parentsFirst(threads))
    for (const child of threads.list[parent].children)
      if (isThread.has(threads.list[child].id)) leaders[child] = leaders[parent];
  return leaders;
}

const studies = new WeakMap<Trace, Map<number, Study>>();

export function studyOf(trace: Trace, pageSize: number): Study {
  const bySize = studies.get(trace) ?? new Map<number, Study>();
  let study = bySize.get(pageSize);
  if (!study) {
    const { batches, references } = trace;
    const subject = (): Subject => ({ batches, references, pageSize, leaders: leadersOf(trace) });
    let future: Int32Array | undefined;
    study = {
      profile: references.unordered ? () => undefined : startProfile(subject()),
      future: () => (future ??= nextUses(runsOf(subject()), references.count)),
    };
    studies.set(trace, bySize.set(pageSize, study));
  }
  return study;
}

/** Why the pages that these traces will use cannot be listed in order beforehand; undefined if they can. */
export function whyFutureIsUnknown(traces: readonly Trace[]): string | undefined {
  const users = traces.reduce((sum, { threads }) => sum + countThreadsWithReferences(threads), 0);
  if (users > 1)
    return 'with several processes or threads the order of references depends on the schedule, which depends on the faults';
  const changesPages = (op: string): boolean => op === 'exec' || createsThread(op) || Object.hasOwn(memoryCalls, op);
  for (const { steps } of users > 0 ? traces : [])
    for (const { op } of steps) if (changesPages(op)) return `${op} changes which page an address stands for`;
  return undefined;
}
