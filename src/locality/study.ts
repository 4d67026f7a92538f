import { memoryCalls } from '../kernel/vm/calls.ts';
import { referenceRuns } from '../workloads/references.ts';
import { createsThread } from '../workloads/step.ts';
import type { Trace } from '../workloads/workload.ts';
import { startProfile } from './background.ts';
import { nextUses } from './future.ts';
import type { ReferenceProfile } from './profile.ts';

/** What can be known of a trace's references ahead of any run. Each part is worked out once. */
export interface Study {
  profile(): ReferenceProfile;
  future(): Int32Array;
}

const studies = new WeakMap<Trace, Map<number, Study>>();

export function studyOf(trace: Trace, pageSize: number): Study {
  const bySize = studies.get(trace) ?? new Map<number, Study>();
  let study = bySize.get(pageSize);
  if (!study) {
    const runs = referenceRuns(trace, pageSize);
    const { count } = trace.references;
    let future: Int32Array | undefined;
    study = { profile: startProfile(runs, count), future: () => (future ??= nextUses(runs, count)) };
    studies.set(trace, bySize.set(pageSize, study));
  }
  return study;
}

/** Why the pages that these traces will use cannot be listed in order beforehand; undefined if they can. */
export function whyFutureIsUnknown(traces: readonly Trace[]): string | undefined {
  const users = traces.flatMap(({ threads }) => threads.filter(({ references }) => references > 0));
  if (users.length > 1)
    return 'with several processes or threads the order of references depends on the schedule, which depends on the faults';
  const changesPages = (op: string): boolean => op === 'exec' || createsThread(op) || Object.hasOwn(memoryCalls, op);
  const step = traces.flatMap(({ steps }) => steps).find(({ op }) => changesPages(op));
  return users.length > 0 && step ? `${step.op} changes which page an address stands for` : undefined;
}
