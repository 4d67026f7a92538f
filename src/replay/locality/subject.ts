import type { EventBatch } from '../../workloads/trace/events.ts';
import { type ReferenceLog, type ReferenceRun, referenceRuns } from '../../workloads/trace/references.ts';

/** All that a study needs of a trace. It is cheap to hand to another thread. */
export interface Subject {
  readonly batches: readonly EventBatch[];
  readonly references: ReferenceLog;
  readonly pageSize: number;
  /** For each thread, the index of its process's first, whose pages it shares. */
  readonly leaders: readonly number[];
}

export function runsOf(subject: Subject): ReferenceRun[] {
  return referenceRuns(subject, subject.pageSize).map((run) => ({ ...run, thread: subject.leaders[run.thread] }));
}
